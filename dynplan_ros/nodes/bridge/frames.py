"""The frame of another node's message: from the scenario's `frames`, or else from TF."""

import time
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Header
from transforms3d.quaternions import mat2quat, quat2mat

from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import BadMessageError, checked, header_at, wxyz, xyz
from dynplan_ros.tracking.frame_tree import FrameTree
from dynplan_ros.world.frames import ARENA_FRAME, IDENTITY, MOCAP_FRAME, Transform

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # the ROS wheels lack it
    TFMessage = None

# Many nodes share these topics, so the newest message is not enough.
_RECENT = QoSProfile(depth=30, reliability=ReliabilityPolicy.BEST_EFFORT)
_ALL_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TF = topics.Topic("/tf", TFMessage, _RECENT, topics.EVERY)
TF_STATIC = topics.Topic("/tf_static", TFMessage, _ALL_LATCHED, topics.LATCHED)


class Frames:
    """It also publishes the scenario's frames, so that rviz knows its fixed frame and theirs."""

    def __init__(self, node: BaseNode) -> None:
        self._node, self._tree = node, FrameTree(node.scenario.transforms)
        self._follows_tf = self._tf_places_mocap = False
        if TFMessage:
            header = header_at(node.clock, node.clock.now())
            children = {"arena": IDENTITY, **node.scenario.transforms}
            links = [
                link_message(header, *each) for each in children.items() if each[0] != ARENA_FRAME
            ]
            TF_STATIC.advertise(node).publish(TFMessage(transforms=links))
            node.listen(TF_STATIC, lambda message: self.hear(message, is_static=True))

    def to_arena(self, header: Header, override: str | None = None) -> Transform:
        name = override or header.frame_id.lstrip("/")
        if transform := self._tree.to_arena(name, time.monotonic()):
            return transform
        if TFMessage and not self._follows_tf:  # not before it is needed, since it is a busy topic
            self._follows_tf = True
            self._node.create_subscription(TF.type, TF.name, self.hear, TF.requested)
        if name == MOCAP_FRAME and not self._tf_places_mocap:
            return IDENTITY
        raise BadMessageError(
            f"is in the frame {name[:40]!r}, which is unknown; add it to the scenario's `frames`"
        )

    def hear(self, message: Any, *, is_static: bool = False) -> None:
        """Take in a TFMessage."""
        clock = self._node.clock
        for link in message.transforms:
            with suppress(BadMessageError):  # another's bad link may be none that we need
                rotation = quat2mat(checked(wxyz(link.transform.rotation)))
                self._tree.link(
                    link.child_frame_id.lstrip("/"),
                    link.header.frame_id.lstrip("/"),
                    Transform(rotation, checked(xyz(link.transform.translation))),
                    np.inf if is_static else clock.origin + clock.seconds(link.header.stamp),
                )
        if not self._tf_places_mocap:  # from then on, a link that lapses is not guessed
            self._tf_places_mocap = bool(self._tree.to_arena(MOCAP_FRAME, time.monotonic()))


def link_message(header: Header, child: str, transform: Transform) -> TransformStamped:
    link = TransformStamped(header=header, child_frame_id=child)
    shift, turn = link.transform.translation, link.transform.rotation
    shift.x, shift.y, shift.z = map(float, transform.offset)
    turn.w, turn.x, turn.y, turn.z = map(float, mat2quat(transform.rotation))
    return link
