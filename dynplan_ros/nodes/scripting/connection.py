"""The client's node. It has a context and a thread of its own, so a script need not know ROS."""

import threading
import time
from typing import NamedTuple

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rclpy.task import Future
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import DRONE, RUN, Stage, Status, read_diagnostics
from dynplan_ros.nodes.messages.motion import point, xyz
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.frames import ARENA_FRAME


class Report(NamedTuple):
    """One message of the bridge, from the start of its run on."""

    heard_at: float  # by time.monotonic()
    run: Status
    drones: dict[str, Status]

    @property
    def time(self) -> float:
        return self.run.number("t") or 0.0

    @property
    def is_last(self) -> bool:
        return self.run.text("stage") == Stage.OVER


class Connection:
    def __init__(self, drone: str, namespace: str) -> None:
        self.report: Report | None = None  # the latest
        self.position: tuple[float, float, float] | None = None
        self.holdup = ""  # why the run has not started, if its bridge is heard
        self._context = rclpy.Context()
        rclpy.init(args=[], context=self._context, signal_handler_options=SignalHandlerOptions.NO)
        node = self._node = rclpy.create_node(
            f"client_{drone}_{time.time_ns()}",
            namespace=namespace,
            context=self._context,
            start_parameter_services=False,
        )
        for topic, callback in (
            (topics.DIAGNOSTICS, self._on_diagnostics),
            (topics.ODOM.of(drone), self._on_odometry),
        ):
            node.create_subscription(topic.type, topic.name, callback, topic.requested)
        self._goals = topics.GOAL.of(drone).advertise(node)
        # Made now, so that the bridge has met them by the time that they are needed.
        names = {name: f"{drone}/{name}" for name in ("takeoff", "land", "cancel")}
        self._services = {
            key: node.create_client(Trigger, name)
            for key, name in (names | {"emergency": "emergency"}).items()
        }
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)
        self.is_open = True
        self._thread = threading.Thread(target=self._spin, name="dynplan client", daemon=True)
        self._thread.start()

    def close(self) -> None:
        if self.is_open:
            self.is_open = False
            self._thread.join()
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.try_shutdown()

    def ask(self, service: str) -> Future:
        return self._services[service].call_async(Trigger.Request())

    def send_goal(self, position: Array, goal_id: int) -> None:
        """The id is the stamp, in nanoseconds."""
        header = Header(frame_id=ARENA_FRAME)
        header.stamp.sec, header.stamp.nanosec = divmod(goal_id, 10**9)
        self._goals.publish(PoseStamped(header=header, pose=Pose(position=point(position))))

    def _spin(self) -> None:
        while self.is_open:
            self._executor.spin_once(timeout_sec=0.1)

    def _on_odometry(self, message: Odometry) -> None:
        self.position = xyz(message.pose.pose.position)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        statuses = read_diagnostics(message)
        for run in (status for status in statuses if status.kind == RUN):
            if run.text("stage") == Stage.STARTING:
                self.holdup = run.text("reason")
            elif not self.report or self.report.run.subject == run.subject:  # and not a rival's
                drones = {status.subject: status for status in statuses if status.kind == DRONE}
                self.report = Report(time.monotonic(), run, drones)
