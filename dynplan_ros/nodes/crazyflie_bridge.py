"""`crazyflie_bridge`: real drones through cflib, in one process with `lps_state`."""

import sys
from collections.abc import Mapping

from dynplan_ros.crazyflie.briefing import briefing, positioning_briefing
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.flight.course import Course
from dynplan_ros.flight.states import Outcome
from dynplan_ros.nodes.bridge.fleet_node import FleetNode
from dynplan_ros.nodes.bridge.pose_topics import DronePoses
from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.lps_state import LpsState
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.world.tracks import DroneState, Snapshot

HEALTH_EVERY = 0.5  # s between reports of batteries, anchors and links


class CrazyflieBridge(FleetNode):
    def __init__(self) -> None:
        self._lps_state = LpsState()
        super().__init__("crazyflie_bridge", is_simulated=False, state_node=self._lps_state)
        self._virtual = VirtualObstacles(self.scenario)
        self._is_checked = False
        for line in briefing(self.scenario):
            self.get_logger().warning(line)
        self._radios = Radios(self.scenario, listen_only=self.watch_only, streamed=self.streamed)
        if self._radios.streamed != self.streamed:  # the checks say why
            self.streamed = self._radios.streamed
            self.adopt(self.scenario)
        self.serve_emergency(self._radios.emergency)
        self._poses = DronePoses(
            self, self.topic_obstacles.frames, self._radios.pass_on, self._radios.note_refusal
        )
        self.every(HEALTH_EVERY, self._report_health)

    def starting(self) -> str | None:
        if self._is_checked:
            return None
        awaited = self._radios.starting()
        if self._radios.scenario is not self.scenario and not self.fleet.ending:
            self.adopt(self._radios.scenario)
            self._lps_state.announce(self._radios.found)
            self.get_logger().info(positioning_briefing(self._radios.found, self.scenario))
        if awaited:
            return awaited
        self._is_checked = True
        checks = self._radios.checks()
        for check in checks:
            if check.verdict in (Verdict.WARN, Verdict.FAIL):
                self.get_logger().warning(f"{check.verdict.value}: {check}")
        if self.watch_only:
            return None
        failed = [check for check in checks if check.verdict is Verdict.FAIL]
        if not self.get_parameter("auto_takeoff").value:
            self.get_logger().info("No motor starts until a takeoff service is called")
        elif failed:
            self.fleet.end(0.0, Outcome.NOT_READY, str(failed[0]))
        return None

    def unfit(self, drone: str) -> str | None:
        return None if self.fleet.pilots[drone].motors_on else self._radios.objection(drone)

    def prepare(self, drone: str, now: float) -> str | None:
        return self._radios.prepare(self.fleet, drone)

    def sense(self, now: float) -> tuple[Mapping[str, DroneState], Snapshot]:
        self._radios.watch(self.fleet, now)
        states, drones = self._radios.sense(self.clock.origin)
        return states, Snapshot.join([drones, self._virtual.snapshot(now)])

    def send(self, now: float, courses: Mapping[str, Course | None]) -> None:
        self._radios.send(courses, self.clock.origin)

    def drone_values(self, drone: str) -> Mapping[str, object]:
        return {"link_quality": self._radios.link_quality(drone)}

    def close(self) -> None:
        try:
            self._radios.close()
        finally:
            super().close()

    def _report_health(self) -> None:
        self._lps_state.publish(self.clock, self._radios)
        for name in self._radios.drones:
            if problem := self._radios.link_problem(name):
                self.complain(f"{name}: {problem}")


def main() -> int:
    return run(CrazyflieBridge)


if __name__ == "__main__":
    sys.exit(main())
