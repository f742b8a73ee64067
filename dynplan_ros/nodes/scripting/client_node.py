"""The client's node, which follows one drone of the first run that it hears."""

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.task import Future
from std_srvs.srv import Trigger

from dynplan_ros.nodes.common.guest import Guest
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import Report, Stage, read_diagnostics
from dynplan_ros.nodes.messages.motion import xyz
from dynplan_ros.world.arrays import Array


class ClientNode(Guest):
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
        if not (report := Report.among(read_diagnostics(message))):
            return
        if report.run.text("stage") == Stage.STARTING:
            self.holdup = report.run.text("reason")
        elif not self.report or self.report.run.subject == report.run.subject:  # not a rival's
            self.report = report
