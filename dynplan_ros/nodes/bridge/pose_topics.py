"""The drones' own poses, from a motion capture driver."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import Pose as PoseMessage

from dynplan_ros.crazyflie.poses import Pose
from dynplan_ros.nodes.bridge import sightings
from dynplan_ros.nodes.bridge.frames import Frames
from dynplan_ros.nodes.bridge.sightings import Sighting, listen_for_sightings
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.motion import BadMessageError, read_stamp, wxyz, xyz
from dynplan_ros.tracking.source import THE_BODY
from dynplan_ros.world.arrays import LARGEST
from dynplan_ros.world.frames import Transform


class DronePoses:
    """Whether a pose may be passed on, its stamp and its numbers included, is for the PoseFeed."""

    def __init__(
        self,
        node: BaseNode,
        frames: Frames,
        offer: Callable[[str, Pose], None],
        refuse: Callable[[str, str], None] = lambda *_: None,
    ) -> None:
        """`refuse` is told why a drone's topic gives it nothing to offer."""
        self._clock, self._frames, self._offer, self._refuse = node.clock, frames, offer, refuse
        scenario = node.scenario
        self._overrides = {
            name: (scenario.drones.get(name) or scenario.obstacles[name]).frame
            for name in scenario.pose_topics
        }
        topics = {name: node.resolve_topic_name(t) for name, t in scenario.pose_topics.items()}
        listeners = Counter(topics.values())
        self._sharing = {name for name, topic in topics.items() if listeners[topic] > 1}
        listen_for_sightings(node, scenario.pose_topics, sightings.OF_DRONES, self.hear, refuse)

    def hear(self, drone: str, sighting: Sighting) -> None:
        if sighting.names == THE_BODY and drone in self._sharing:
            raise BadMessageError("has one pose for several drones; give each drone its own topic")
        frame = self._frames.to_arena(sighting.header, self._overrides[drone])
        stamp = self._clock.origin + read_stamp(self._clock, sighting.header, within=math.inf)
        if sighting.names != THE_BODY and drone not in (sighting.names or ()):
            self._refuse(drone, f"has no pose named {drone}; can the cameras see a body so named?")
        for name, pose in zip(sighting.names or (), sighting.poses, strict=True):
            if name in (drone, *THE_BODY):
                self._offer(drone, read_pose(stamp, pose, frame))


def read_pose(stamp: float, message: PoseMessage, frame: Transform) -> Pose:
    """In the arena's frame. Zeros and invalid numbers are kept, so that they can be refused."""
    position, turn = np.array(xyz(message.position)), np.array(wxyz(message.orientation))
    if 0 < math.hypot(*position) < LARGEST:
        position = frame(position)
    # A tracker of single markers leaves the default, zeros or NaN here.
    if not turn[1:].any() or np.isnan(turn).all():
        return Pose(stamp, position, None)
    length = math.hypot(*turn)
    return Pose(stamp, position, length * frame.attitude(turn) if length < LARGEST else turn)
