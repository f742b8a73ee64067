"""Motion capture for `dynplan check`, which has no bridge to pass the poses on."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

import rclpy
from rclpy.executors import SingleThreadedExecutor

from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.nodes.bridge.frames import Frames
from dynplan_ros.nodes.bridge.pose_topics import DronePoses
from dynplan_ros.nodes.common.base import BaseNode, initialise_ros


@contextmanager
def pose_relay(radios: Radios) -> Iterator[Callable[[float], None]]:
    """Gives a function that waits, at most so many seconds, for a pose to pass on."""
    with ExitStack() as stack:
        initialise_ros()
        stack.callback(rclpy.try_shutdown)
        node, executor = BaseNode("pose_relay"), SingleThreadedExecutor()
        executor.add_node(node)
        stack.callback(node.destroy_node)
        stack.callback(executor.shutdown)
        node.scenario = radios.scenario
        DronePoses(node, Frames(node), radios.pass_on, radios.note_refusal)
        yield executor.spin_once
