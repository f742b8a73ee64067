"""`emulated_mocap`: the cameras of an emulated room. It lives in `dynplan emulate`'s process."""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node

from dynplan_ros.crazyflie.emulator import Emulator
from dynplan_ros.nodes.common.base import initialise_ros
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.motion import header_at, point
from dynplan_ros.nodes.messages.topics import Topic

PERIOD = 0.02  # s
JITTER = 2e-4  # m; real cameras never give the same position twice


class EmulatedMocap:
    """It publishes the true pose of each emulated drone that has a `topic`."""

    def __init__(self, node: Node, emulator: Emulator) -> None:
        self._clock, self._rng = SteadyClock(), np.random.default_rng(emulator.scenario.seed)
        self._outputs = [
            (emulator.drones[name], Topic(topic, PoseStamped).advertise(node))
            for name, topic in emulator.scenario.pose_topics.items()
            if name in emulator.drones
        ]

    def publish(self) -> None:
        for drone, publisher in self._outputs:
            message = PoseStamped(header=header_at(self._clock, self._clock.now()))
            message.pose.position = point(self._rng.normal(drone.position, JITTER))
            turn = message.pose.orientation
            turn.w, turn.x, turn.y, turn.z = self._rng.normal(drone.attitude, JITTER / 2).tolist()
            publisher.publish(message)


@contextmanager
def emulated_motion_capture(emulator: Emulator) -> Iterator[None]:
    """Start ROS, and publish from a thread."""
    with ExitStack() as stack:
        initialise_ros()
        stack.callback(rclpy.try_shutdown)
        node = Node("emulated_mocap")
        stack.callback(node.destroy_node)
        cameras, stopping = EmulatedMocap(node, emulator), threading.Event()

        def publish() -> None:
            while not stopping.wait(PERIOD - time.monotonic() % PERIOD):
                cameras.publish()

        thread = threading.Thread(target=publish, name="emulated_mocap", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(stopping.set)
        yield
