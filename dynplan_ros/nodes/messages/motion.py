"""Poses, odometry and trajectories as messages. Times are seconds on the node's steady clock."""

from typing import Any

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import (
    Point,
    Pose,
    PoseArray,
    PoseStamped,
    Quaternion,
    Transform,
    Twist,
    Vector3,
)
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from transforms3d.quaternions import quat2mat

from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.frames import ARENA_FRAME
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.tracks import DroneState, Estimate
from dynplan_ros.world.trajectory import Trajectory


class BadMessageError(ValueError):
    """Its text completes "refused a message that ...", and holds no figure that varies."""


def header_at(clock: SteadyClock, time: float) -> Header:
    return Header(stamp=clock.stamp(time), frame_id=ARENA_FRAME)


def read_header(clock: SteadyClock, header: Header, within: float = STALE_AFTER) -> float:
    """The time of a message, which must be in our frame and `within` so many seconds of now."""
    if header.frame_id.lstrip("/") not in (ARENA_FRAME, ""):
        raise BadMessageError(f"is in the frame {header.frame_id[:40]!r}, not '{ARENA_FRAME}'")
    return read_stamp(clock, header, within)


def read_stamp(clock: SteadyClock, header: Header, within: float = STALE_AFTER) -> float:
    time = clock.seconds(header.stamp)
    if abs(age := clock.now() - time) > within:
        when = "past" if age > 0 else "future"
        raise BadMessageError(f"is stamped in the {when}; do the clocks agree?")
    return time


def checked(values: Any) -> Array:
    """A contiguous array of doubles, which is what the planner's kernels are compiled for."""
    array = np.array(values, dtype=float, order="C")
    if not (np.abs(array) < LARGEST).all():
        raise BadMessageError(
            "is far out of range" if np.isfinite(array).all() else "is not finite"
        )
    return array


def point(position: Array) -> Point:
    x, y, z = map(float, position)
    return Point(x=x, y=y, z=z)


def xyz(vector: Point | Vector3) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def wxyz(turn: Quaternion) -> tuple[float, float, float, float]:
    return turn.w, turn.x, turn.y, turn.z


def odometry_message(clock: SteadyClock, drone: str, state: DroneState) -> Odometry:
    """The twist is in the body's frame, as the message's definition asks."""
    message = Odometry(header=header_at(clock, state.estimate.stamp), child_frame_id=drone)
    pose, twist = message.pose.pose, message.twist.twist
    turn = pose.orientation
    turn.w, turn.x, turn.y, turn.z = map(float, state.attitude)
    _fill(pose.position, state.estimate.position)
    _fill(twist.linear, state.estimate.velocity @ quat2mat(state.attitude))
    _fill(twist.angular, state.turn_rates)
    return message


def read_odometry(clock: SteadyClock, message: Odometry, within: float) -> Estimate:
    pose = message.pose.pose
    to_world = quat2mat(checked(wxyz(pose.orientation)))
    return Estimate(
        read_header(clock, message.header, within),
        checked(xyz(pose.position)),
        to_world @ checked(xyz(message.twist.twist.linear)),
    )


def setpoints_message(clock: SteadyClock, drone: str, plan: Trajectory) -> MultiDOFJointTrajectory:
    waypoints = []
    offsets = np.rint((plan.times - plan.times[0]) * 1e9).astype(int).tolist()
    for offset, position, velocity in zip(
        offsets, plan.positions.tolist(), plan.velocities.tolist(), strict=True
    ):
        transform, twist = Transform(), Twist()
        _fill(transform.translation, position)
        _fill(twist.linear, velocity)
        after = Duration(sec=offset // 10**9, nanosec=offset % 10**9)
        waypoints.append(
            MultiDOFJointTrajectoryPoint(
                transforms=[transform], velocities=[twist], time_from_start=after
            )
        )
    return MultiDOFJointTrajectory(
        header=header_at(clock, plan.times[0]), joint_names=[drone], points=waypoints
    )


def read_setpoints(clock: SteadyClock, message: MultiDOFJointTrajectory) -> Trajectory:
    """Whether the plan may be flown, its stamp and its numbers included, is for the guard."""
    start = read_header(clock, message.header, within=np.inf)
    waypoints = message.points
    if any(len(each.transforms) != 1 or len(each.velocities) != 1 for each in waypoints):
        raise BadMessageError("does not have one transform and one velocity in each point")
    offsets = [each.time_from_start.sec + each.time_from_start.nanosec / 1e9 for each in waypoints]
    return Trajectory(
        start + np.array(offsets),
        np.array([xyz(each.transforms[0].translation) for each in waypoints]).reshape(-1, 3),
        np.array([xyz(each.velocities[0].linear) for each in waypoints]).reshape(-1, 3),
    )


def path_message(header: Header, corners: Array) -> Path:
    poses = [PoseStamped(header=header, pose=Pose(position=point(each))) for each in corners]
    return Path(header=header, poses=poses)


def read_path(message: Path) -> Array:
    return checked([xyz(each.pose.position) for each in message.poses]).reshape(-1, 3)


def target_message(header: Header, target: Array | None) -> PoseArray:
    return PoseArray(header=header, poses=[] if target is None else [Pose(position=point(target))])


def read_target(message: PoseArray) -> Array | None:
    return checked(xyz(message.poses[0].position)) if message.poses else None


def _fill(vector: Point | Vector3, values: Array) -> None:
    vector.x, vector.y, vector.z = map(float, values)
