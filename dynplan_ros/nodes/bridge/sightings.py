"""What trackers publish, in one form. A type is imported only once a topic is found to have it."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import Point, Pose
from std_msgs.msg import Header

from dynplan_ros.nodes.bridge.frames import TF
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.motion import xyz
from dynplan_ros.nodes.messages.topics import Topic
from dynplan_ros.tracking.source import THE_BODY
from dynplan_ros.world.arrays import Array

LOOK_EVERY = 0.5  # s between looks for a publisher, whose type says how to subscribe

POSE, ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"
POSE_ARRAY, TRANSFORMS = "geometry_msgs/msg/PoseArray", "tf2_msgs/msg/TFMessage"
NAMED_POSES = "motion_capture_tracking_interfaces/msg/NamedPoseArray"  # Crazyswarm2's
NAMED_POSES_V2 = f"{NAMED_POSES}V2"


class Sighting(NamedTuple):
    """The poses that share one header."""

    kind: str  # the message's type
    header: Header
    poses: Sequence[Pose]
    names: tuple[str, ...] | None

    @property
    def positions(self) -> Array:
        return np.array([xyz(pose.position) for pose in self.poses], dtype=float).reshape(-1, 3)


def read_sightings(kind: str, message: Any) -> list[Sighting]:
    if kind == TRANSFORMS:
        return [
            Sighting(kind, link.header, [_pose(link.transform)], (link.child_frame_id.lstrip("/"),))
            for link in message.transforms
        ]
    if kind == POSE_ARRAY:
        return [Sighting(kind, message.header, message.poses, None)]
    if kind in (NAMED_POSES, NAMED_POSES_V2):
        names = tuple(each.name for each in message.poses)
        return [Sighting(kind, message.header, [each.pose for each in message.poses], names)]
    pose = message.pose.pose if kind == ODOMETRY else message.pose
    return [Sighting(kind, message.header, [pose], THE_BODY)]


def listen_for_sightings(
    node: BaseNode,
    topics: Mapping[str, str],
    kinds: Collection[str],
    callback: Callable[[str, Sighting], None],
) -> None:
    """`topics` has each listener's, and the callback is given the listener's name."""
    unheard = dict(topics)

    def receive(name: str, kind: str, message: Any) -> None:
        for sighting in read_sightings(kind, message):
            callback(name, sighting)

    def subscribe() -> None:
        for name, topic in list(unheard.items()):
            publishers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
            found = [each.topic_type for each in publishers]
            if kind := next((each for each in found if each in kinds), None):
                package, _, type_name = kind.split("/")
                try:
                    listened = Topic(topic, getattr(import_module(f"{package}.msg"), type_name))
                except (ImportError, AttributeError):
                    node.complain(f"{topic} is {kind}; source a workspace that has {package}")
                    continue
                if kind == TRANSFORMS:
                    listened = listened._replace(requested=TF.requested)
                node.listen(listened, partial(receive, name, kind))
                del unheard[name]
            elif found:
                choices = ", ".join(each.rpartition("/")[2] for each in kinds)
                node.complain(f"{topic} is {found[0]}; publish one of {choices}")

    if unheard:
        node.every(LOOK_EVERY, subscribe)


def _pose(transform: Any) -> Pose:
    x, y, z = xyz(transform.translation)
    return Pose(position=Point(x=x, y=y, z=z), orientation=transform.rotation)
