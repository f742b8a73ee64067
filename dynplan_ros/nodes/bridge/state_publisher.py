"""What the room's sensing says, on `odom`, `tracks` and TF: the same from either bridge."""

from collections.abc import Iterable, Mapping

from geometry_msgs.msg import Transform, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node

from dynplan_ros.flight.checks import is_finite
from dynplan_ros.nodes.bridge.frames import TF, TFMessage
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.clouds import tracks_message
from dynplan_ros.nodes.messages.motion import odometry_message
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.world.tracks import DroneState


class StatePublisher:
    def __init__(self, node: Node, clock: SteadyClock, drones: Iterable[str]) -> None:
        self._clock = clock
        self._odometry = {name: topics.ODOM.of(name).advertise(node) for name in drones}
        self._tracks = topics.TRACKS.advertise(node)
        self._tf = TFMessage and TF.advertise(node)
        self._stamps: dict[str, float] = {}

    def publish(self, now: float, states: Mapping[str, DroneState], bodies: Picture) -> None:
        """Each estimate goes out once, and before the tracks, which set off a replan."""
        messages = []
        for name, state in states.items():
            if state.estimate.stamp != self._stamps.get(name) and is_finite(state.estimate):
                self._stamps[name] = state.estimate.stamp
                messages.append(odometry_message(self._clock, name, state))
                self._odometry[name].publish(messages[-1])
        self._tracks.publish(tracks_message(self._clock, now, bodies))
        if self._tf and messages:
            self._tf.publish(TFMessage(transforms=[_transform(each) for each in messages]))


def _transform(odometry: Odometry) -> TransformStamped:
    pose = odometry.pose.pose
    shift = Vector3(x=pose.position.x, y=pose.position.y, z=pose.position.z)
    return TransformStamped(
        header=odometry.header,
        child_frame_id=odometry.child_frame_id,
        transform=Transform(translation=shift, rotation=pose.orientation),
    )
