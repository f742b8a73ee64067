"""A node that joins a run from outside. With its own context and thread, its owner needs no ROS."""

import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import rclpy
from geometry_msgs.msg import Pose, PoseStamped
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import point
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.frames import ARENA_FRAME


def start_ros(**options: Any) -> None:
    try:  # without its own signal handlers, which would end publishing
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO, **options)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start: {str(error).partition(', at ')[0]}") from None


class Guest:
    """Ask for each `client` and `goals` early, so that the bridge has met it when it is needed."""

    def __init__(self, name: str, namespace: str) -> None:
        self._context = rclpy.Context()
        start_ros(args=[], context=self._context)
        node = self.node = rclpy.create_node(
            f"{name}_{time.time_ns()}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
        )
        self.client = cache(lambda service: node.create_client(Trigger, service))
        self.goals = cache(lambda drone: topics.GOAL.of(drone).advertise(node))
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self.is_open = True
        self._thread = threading.Thread(target=self._spin, name=name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._thread.join()
            self._executor.shutdown()
            self.node.destroy_node()
            self._context.try_shutdown()

    def listen(self, topic: topics.Topic, callback: Callable[[Any], None]) -> Subscription:
        return self.node.create_subscription(topic.type, topic.name, callback, topic.requested)

    def publish_goal(self, drone: str, position: Array, goal_id: int) -> None:
        """The id is the stamp, in nanoseconds."""
        header = Header(frame_id=ARENA_FRAME)
        header.stamp.sec, header.stamp.nanosec = divmod(goal_id, 10**9)
        self.goals(drone).publish(PoseStamped(header=header, pose=Pose(position=point(position))))

    def _spin(self) -> None:
        while self.is_open:
            self._executor.spin_once(timeout_sec=0.1)
