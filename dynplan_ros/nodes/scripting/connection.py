"""The client's node, which follows one drone of the first run that it hears."""

import time
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.task import Future
from std_srvs.srv import Trigger

from dynplan_ros.nodes.common.guest import Guest
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import DRONE, RUN, Stage, Status, read_diagnostics
from dynplan_ros.nodes.messages.motion import xyz
from dynplan_ros.world.arrays import Array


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


class Connection(Guest):
    def __init__(self, drone: str, namespace: str) -> None:
        super().__init__(f"client_{drone}", namespace)
        self.report: Report | None = None  # the latest
        self.position: tuple[float, float, float] | None = None
        self.holdup = ""  # why the run has not started, if its bridge is heard
        self._drone = drone
        self.goals(drone)
        self._services = {
            key: self.client(f"{drone}/{key}") for key in ("takeoff", "land", "cancel")
        }
        self._services["emergency"] = self.client("emergency")
        self.listen(topics.DIAGNOSTICS, self._on_diagnostics)
        self.listen(topics.ODOM.of(drone), self._on_odometry)

    def ask(self, service: str) -> Future:
        return self._services[service].call_async(Trigger.Request())

    def send_goal(self, position: Array, goal_id: int) -> None:
        self.publish_goal(self._drone, position, goal_id)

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
