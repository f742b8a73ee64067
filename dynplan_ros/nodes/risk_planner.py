"""`risk_planner`: each forecast sets off a replan for every drone.

A plan starts at the time of the tracks behind its forecast. Old data thus makes an old plan, which
the bridge's guard refuses.
"""

import sys
import time
from collections import deque
from collections.abc import Mapping
from functools import partial

from geometry_msgs.msg import PoseArray
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter
from sensor_msgs.msg import PointCloud2

from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.common.heartbeat_node import HeartbeatNode
from dynplan_ros.nodes.messages import motion, topics
from dynplan_ros.nodes.messages.clouds import cloud_message, read_forecast, read_tracks
from dynplan_ros.nodes.messages.diagnostics import Status, read_tracking
from dynplan_ros.nodes.messages.traffic import TrafficSubscriber
from dynplan_ros.planning.checked_policy import policy_for
from dynplan_ros.planning.planner import Plan, Planner
from dynplan_ros.planning.preparation import cautions, check_routes, rehearse
from dynplan_ros.plugins.sandbox import LIVE_PATIENCE
from dynplan_ros.records.score import percentiles
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.scenario import HIGHEST_RISK
from dynplan_ros.world.tracks import Estimate

TIMED_PLANS = 18_000  # the latest half hour's


class RiskPlanner(HeartbeatNode):
    def __init__(self) -> None:
        super().__init__("risk_planner")
        rehearse()
        planner = self._planner = self._new_planner()
        planner.risk = self.setting(
            "risk",
            float(planner.risk),
            "Low is bold, high is cautious",
            (0.0, HIGHEST_RISK),
            live=True,
        )
        planner.speed = self.setting(
            "speed", planner.speed, "m/s, up to the scenario's", (0.05, planner.speed), live=True
        )
        self.add_on_set_parameters_callback(self._on_parameters)

        self._plan_ms: deque[float] = deque(maxlen=TIMED_PLANS)
        self._tracks: PointCloud2 | None = None  # the latest; only one in five is ever read
        self._odometry: dict[str, Odometry] = {}
        self._targets: dict[str, Array | None] = {}
        self._traffic = TrafficSubscriber(self)
        self._outputs = {
            name: [
                t.of(name).advertise(self) for t in (topics.SETPOINTS, topics.PATH, topics.RISKS)
            ]
            for name in self.scenario.drones
        }
        for name in self.scenario.drones:
            self.listen(topics.ODOM.of(name), partial(self._odometry.__setitem__, name))
            self.listen(topics.TARGET.of(name), partial(self._on_target, name))
        self.listen(topics.TRACKS, partial(setattr, self, "_tracks"))
        self.listen(topics.FORECASTS, self._on_forecast)

    def adopt(self) -> None:
        check_routes(self.scenario)
        for caution in cautions(self.scenario):
            self.get_logger().warning(caution)
        planner = self._new_planner()
        planner.risk, planner.speed = self._planner.risk, self._planner.speed
        self._planner = planner

    def _new_planner(self) -> Planner:
        return Planner(self.scenario, policy_for(self.scenario, patience=LIVE_PATIENCE))

    def values(self) -> Mapping[str, object]:
        times = {f"plan_ms_{key}": value for key, value in percentiles(self._plan_ms).items()}
        return {"risk": self._planner.risk, "speed": self._planner.speed, **times}

    def hear(self, statuses: list[Status]) -> None:
        super().hear(statuses)
        self._planner.tracking |= {s.subject: t for s in statuses if (t := read_tracking(s))}

    def _on_target(self, drone: str, message: PoseArray) -> None:
        self._targets[drone] = motion.read_target(message)

    def _on_forecast(self, message: PointCloud2) -> None:
        if self.awaits_positioning:  # its margins could be too narrow
            return
        started = time.perf_counter()
        now, forecast = read_forecast(self.clock, message)
        self._planner.traffic = self._traffic.latest
        if self._tracks:
            tracks, self._tracks = self._tracks, None
            self._planner.watch(now, read_tracks(self.clock, tracks)[1])
        faults = {}
        for drone in self.scenario.drones:
            if drone in self._targets and (estimate := self._estimate(drone)):
                plan = self._planner.plan(drone, now, estimate, self._targets[drone], forecast)
                self._publish(drone, plan)
                faults[drone] = plan.fault
        self.hold_drones(faults)
        if any(target is not None for target in self._targets.values()):
            self._plan_ms.append(1000 * (time.perf_counter() - started))

    def _estimate(self, drone: str) -> Estimate | None:
        if drone not in self._odometry:
            return None
        try:
            within = STALE_AFTER + self.scenario.sensor.delay
            return motion.read_odometry(self.clock, self._odometry[drone], within)
        except motion.BadMessageError as error:
            self.complain(f"no plan for {drone}, whose latest odometry {error}")
            return None

    def _publish(self, drone: str, plan: Plan) -> None:
        setpoints, path, risks = self._outputs[drone]
        message = motion.setpoints_message(self.clock, drone, plan.trajectory)
        setpoints.publish(message)
        risks.publish(
            cloud_message(message.header, plan.trajectory.positions, risk=plan.risks.astype("<f4"))
        )
        path.publish(motion.path_message(message.header, plan.route))

    def _on_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        dials = {each.name: each.value for each in changes if each.name in ("risk", "speed")}
        for name, value in dials.items():
            if objection := self.objection_to_number(name, value):
                return SetParametersResult(successful=False, reason=objection)
        for name, value in dials.items():
            setattr(self._planner, name, float(value))
        return SetParametersResult(successful=True)


def main() -> int:
    return run(RiskPlanner)


if __name__ == "__main__":
    sys.exit(main())
