"""What trackers publish, in one form. A message is rclpy's or a bag's, which have like fields."""

from collections.abc import Sequence
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros.tracking.source import THE_BODY
from dynplan_ros.world.arrays import Array

POSE, ODOMETRY = "geometry_msgs/msg/PoseStamped", "nav_msgs/msg/Odometry"
POSE_ARRAY, TRANSFORMS = "geometry_msgs/msg/PoseArray", "tf2_msgs/msg/TFMessage"
CRAZYSWARM = "motion_capture_tracking_interfaces/msg/"
NAMED_POSES, NAMED_POSES_V2 = f"{CRAZYSWARM}NamedPoseArray", f"{CRAZYSWARM}NamedPoseArrayV2"
NAMED = (NAMED_POSES, NAMED_POSES_V2)
ARRAYS = (POSE_ARRAY, *NAMED)
LAYOUTS = {  # of Crazyswarm2's types, as they are sent
    f"{CRAZYSWARM}NamedPose": "string name\ngeometry_msgs/Pose pose",
    f"{CRAZYSWARM}LatencyInfo": "string source\nuint32 latency",
    NAMED_POSES: "std_msgs/Header header\nNamedPose[] poses",
    NAMED_POSES_V2: "std_msgs/Header header\nuint64 timestamp\nLatencyInfo[] latencies\n"
    "NamedPose[] poses",
}
XYZ, XYZW = attrgetter(*"xyz"), attrgetter(*"xyzw")


class _PoseFields(NamedTuple):
    """The fields of `geometry_msgs/Pose`."""

    position: Any
    orientation: Any = None


POSE_IN: dict[str, Any] = {  # the types that carry one body
    POSE: attrgetter("pose"),
    ODOMETRY: attrgetter("pose.pose"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": attrgetter("pose.pose"),
    "geometry_msgs/msg/PointStamped": lambda message: _PoseFields(message.point),
    "geometry_msgs/msg/TransformStamped": lambda link: _pose_of(link),
}


class Sighting(NamedTuple):
    """The poses that share one header."""

    kind: str  # the message's type
    header: Any
    poses: Sequence[Any]
    names: tuple[str, ...] | None

    @property
    def positions(self) -> Array:
        return np.array([XYZ(pose.position) for pose in self.poses], dtype=float).reshape(-1, 3)

    @property
    def attitudes(self) -> Array:
        """Quaternions as x, y, z and w. A bare point has zeros."""
        turns = [XYZW(pose.orientation) if pose.orientation else (0,) * 4 for pose in self.poses]
        return np.array(turns, dtype=float).reshape(-1, 4)


def read_sightings(kind: str, message: Any) -> list[Sighting]:
    """TF ignores a leading slash, which is left over from ROS 1."""
    if kind in POSE_IN:
        return [Sighting(kind, message.header, [POSE_IN[kind](message)], THE_BODY)]
    if kind == TRANSFORMS:
        return [
            Sighting(kind, link.header, [_pose_of(link)], (link.child_frame_id.lstrip("/"),))
            for link in message.transforms
        ]
    if kind == POSE_ARRAY:
        return [Sighting(kind, message.header, message.poses, None)]
    names = tuple(each.name for each in message.poses)
    return [Sighting(kind, message.header, [each.pose for each in message.poses], names)]


def _pose_of(link: Any) -> _PoseFields:
    return _PoseFields(link.transform.translation, link.transform.rotation)
