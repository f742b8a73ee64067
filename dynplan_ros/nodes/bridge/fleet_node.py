"""The node that both bridges are: one Fleet behind the topics, services and diagnostics.

A bridge supplies `sense` and `send`, calls `serve_emergency`, and may supply `starting`, `unfit`,
`prepare`, `drone_values` and `close`. All run on the executor's thread, between two ticks, so none
but `close` may block. Their times are seconds from the run's start, which was at `clock.origin` by
`time.monotonic()`.
"""

import math
from collections.abc import Callable, Mapping

from rclpy.duration import Duration
from rclpy.node import Node

from dynplan_ros.flight.course import Course
from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.flight.states import Outcome, Phase
from dynplan_ros.nodes.bridge.advice import listen_for_advice
from dynplan_ros.nodes.bridge.emergency_stop import EmergencyStop
from dynplan_ros.nodes.bridge.fleet_commands import FleetCommands
from dynplan_ros.nodes.bridge.roll_call import RollCall
from dynplan_ros.nodes.bridge.state_publisher import StatePublisher
from dynplan_ros.nodes.bridge.topic_obstacles import TopicObstacles
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.launching.graph import LANDING_TAKES
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import DRONE, RUN, Level, Stage, Status, tracking_values
from dynplan_ros.nodes.messages.motion import header_at, target_message
from dynplan_ros.plugins.registry import is_a_control
from dynplan_ros.records.obstacles import drone_starts, flown_patrols
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.periods import TICK
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import DroneState, Snapshot

REPORT_EVERY = 0.2  # s; a change of state is reported at once
STALL = 0.2  # s between two setpoints that count as a problem
LINGER = 0.3  # s of "motors off" after the last landing
LINGER_AFTER_EMERGENCY = 2.0  # s, to get through a bad link
LAST_WORD = Duration(seconds=1)  # for the other nodes to hear that the run is over


class FleetNode(BaseNode):
    def __init__(self, name: str, *, is_simulated: bool, state_node: Node | None = None) -> None:
        """`state_node` publishes odometry and tracks."""
        super().__init__(name)
        self._is_simulated = is_simulated
        self.watch_only = self.setting(
            "watch_only", False, "Start no motor, and end after the scenario's `observe` seconds"
        )
        self._is_automatic = self.setting(
            "auto_takeoff", is_simulated, "Take off without being asked"
        )
        self.streamed = self.setting(
            "stream_setpoints", False, "Send single setpoints: a drone falls if its link dies"
        )
        self.tracker = Tracker(self.scenario, is_simulated=is_simulated)
        self.tracker.origin = self.clock.origin
        self.fleet = self._new_fleet()
        self.topic_obstacles = TopicObstacles(self, self.tracker)
        self.partners = [state_node] if state_node else []
        self._state = StatePublisher(state_node or self, self.clock, drone_starts(self.scenario))
        self._commands = FleetCommands(self, lambda: self.fleet, self._refusal)
        self._emergency_stop: EmergencyStop | None = None
        listen_for_advice(self, lambda: self.fleet)
        self._roll_call = RollCall(self)
        self._targets = {
            name: topics.TARGET.of(name).advertise(self) for name in self.fleet.missions
        }
        self._sent_targets: dict[str, list[float] | None] = {}
        self._stage = Stage.STARTING
        self._holdup = ""  # why the run has not started
        self._shown: dict[str, str] = {}  # each status's message, as last reported
        self._reported_at, self._leaves_at = -math.inf, math.inf
        self._sent_at = self._longest_gap = 0.0
        self.every(TICK, self._tick)

    def adopt(self, scenario: Scenario) -> None:
        """Fly this scenario instead, with any goals sent so far. Before the run only."""
        self.scenario, earlier = scenario, self.fleet
        self.fleet = self._new_fleet()
        for name, mission in earlier.missions.items():
            if mission.sent_goal is not None:
                self.fleet.missions[name].send_goal(
                    mission.sent_goal, 0.0, mission.goal_status.id or 0
                )

    def _new_fleet(self) -> Fleet:
        return Fleet(
            self.scenario,
            flown_patrols(self.scenario),
            auto_takeoff=self._is_automatic,
            watch_only=self.watch_only,
            streamed=self.streamed,
            tracker=self.tracker,
            prepare=lambda drone, now: self.topic_obstacles.objection() or self.prepare(drone, now),
        )

    def serve_emergency(self, cut_motors: Callable[[], None]) -> None:
        """From now until `close` has returned. `cut_motors` is called from another thread."""
        self._emergency_stop = EmergencyStop(cut_motors, gamepad=bool(self._commands.gamepad))

    def sense(self, now: float) -> tuple[Mapping[str, DroneState], Snapshot]:
        """The latest state of each drone heard so far, and the bodies that no topic reports."""
        raise NotImplementedError

    def send(self, now: float, courses: Mapping[str, Course | None]) -> None:
        """Each flown drone's course, or None for motors off."""
        raise NotImplementedError

    def starting(self) -> str | None:
        """Asked at each tick until the run starts: None lets it start, and text says why not."""
        return None

    def unfit(self, drone: str) -> str | None:
        """Why a call to the takeoff service must be refused, if that is known already."""
        return None

    def prepare(self, drone: str, now: float) -> str | None:
        """Asked at each tick while a takeoff is due: None lets it go, and text says why not yet.

        Start slow work, such as checks and arming, at the first call. If it fails for good, call
        `fleet.call_off(drone)` and return the reason.
        """
        return None

    def drone_values(self, drone: str) -> Mapping[str, object]:
        """More figures for a drone's status, such as its link's quality."""
        return {}

    def stop(self, reason: str) -> None:
        self.fleet.interrupt(self.clock.now(), reason)

    def close(self) -> None:
        if self._emergency_stop:
            self._emergency_stop.close()

    def survive(self, error: Exception) -> None:
        if isinstance(error, InputError) and self._stage is Stage.STARTING:
            self.fleet.end(0.0, Outcome.NOT_READY, str(error))
            self.fleet.step(0.0)
            self._stage = Stage.OVER
            self.report({}, self._run_status(0.0))
            self.diagnostics.wait_for_all_acked(LAST_WORD)
            raise error
        super().survive(error)
        now = self.clock.now()
        self._leaves_at = min(self._leaves_at, now + LANDING_TAKES)
        if now >= self._leaves_at:  # the error recurs, and the landing cannot be flown
            self.exit_status = 1
        self.fleet.end(now, Outcome.ABORTED, f"internal error ({type(error).__name__})")

    def _tick(self) -> None:
        if self._emergency_stop and self._emergency_stop.was_called:
            self.fleet.emergency(self.clock.now())
        if self._stage is Stage.STARTING and not self._start():
            return
        now, fleet = self.clock.now(), self.fleet
        states, bodies = self.sense(now)
        for name, pilot in fleet.pilots.items():
            if name in states:
                pilot.report(states[name].estimate, now)
        for name in fleet.missions:
            fleet.pilots[name].planning_fault = self._roll_call.planning_fault(name)
        fleet.guard.is_a_control = is_a_control(self.scenario, self._roll_call.risk)
        fleet.see(bodies, now)
        self.send(now, fleet.step(now))
        self._note_gap(now)

        self._publish_targets(now)
        self._state.publish(now, states, fleet.outlook.picture)
        self._advance_stage(now)
        self._report(now)
        if self._stage is Stage.OVER:
            self.diagnostics.wait_for_all_acked(LAST_WORD)
            self.exit_status = 0 if fleet.outcome is Outcome.DONE else 1

    def _start(self) -> bool:
        """Start the run's clock once the other nodes are there to see the whole run."""
        if self._roll_call.has_rival:
            raise InputError(
                "another run is live on these topics; end it, or choose another namespace or "
                "ROS_DOMAIN_ID"
            )
        waited = self.clock.now()
        awaited = ", ".join(self._roll_call.awaited(waited))
        self._holdup = self.starting() or (awaited and f"waiting for {awaited}")
        if self._holdup and not self.fleet.ending:
            self._report(waited)
            return False
        self.clock.restart()
        self.tracker.origin = self.clock.origin
        self._stage, self._reported_at = Stage.RUNNING, -math.inf
        return True

    def _refusal(self, drone: str) -> str | None:
        starting = self._stage is Stage.STARTING
        holdup = (self._holdup or "starting") if starting else self.topic_obstacles.objection()
        return self.unfit(drone) or (f"not ready: {holdup}" if holdup else None)

    def _advance_stage(self, now: float) -> None:
        if self.fleet.outcome:
            cut = self.fleet.outcome is Outcome.EMERGENCY
            self._leaves_at = min(
                self._leaves_at, now + (LINGER_AFTER_EMERGENCY if cut else LINGER)
            )
        if self.fleet.ending:
            self._stage = Stage.OVER if now >= self._leaves_at else Stage.ENDING

    def _note_gap(self, now: float) -> None:
        gap, self._sent_at = now - self._sent_at, now
        if any(pilot.motors_on for pilot in self.fleet.pilots.values()):
            self._longest_gap = max(self._longest_gap, gap)
            if gap > STALL:
                self.complain(f"setpoints stalled for over {STALL} s; is the machine overloaded?")

    def _publish_targets(self, now: float) -> None:
        for name, mission in self.fleet.missions.items():
            target = mission.target
            plain = None if target is None else target.tolist()
            if name not in self._sent_targets or plain != self._sent_targets[name]:
                self._sent_targets[name] = plain
                self._targets[name].publish(target_message(header_at(self.clock, now), target))

    def _report(self, now: float) -> None:
        run, drones = self._run_status(now), self.fleet.pilots
        told = {RUN: run.message} | {name: self._told(name) for name in drones}
        changed = [f"{who}: {text}" for who, text in told.items() if text != self._shown.get(who)]
        if not changed and now - self._reported_at < REPORT_EVERY - TICK / 2:
            return
        self._reported_at, self._shown = now, told
        for line in changed:
            self.get_logger().info(line)
        if self._stage is Stage.RUNNING:
            for problem in self._roll_call.problems():
                self.complain(problem)
        statuses = [run, *(self._drone_status(name, now) for name in drones)]
        statuses += self.topic_obstacles.statuses(now)
        self.report({"longest_gap_ms": 1000 * self._longest_gap}, *statuses)

    def _told(self, drone: str) -> str:
        phase, reason = self.fleet.status(drone)
        return _told(phase.value, reason)

    def _run_status(self, now: float) -> Status:
        fleet, starting = self.fleet, self._stage is Stage.STARTING
        outcome, reason = fleet.ending or (None, self._holdup)
        values = {
            "stage": self._stage.value,
            "t": None if starting else now,
            "outcome": outcome.value if outcome and fleet.outcome else None,
            "reason": reason,
            "goals_reached": fleet.goals_reached,
            "simulated": self._is_simulated,
            "gamepad": self._commands.gamepad and self._commands.gamepad.health,
        }
        level = Level.ERROR if outcome in (Outcome.ABORTED, Outcome.EMERGENCY) else Level.OK
        return Status(RUN, self._roll_call.run_id, level, _told(self._stage.value, reason), values)

    def _drone_status(self, name: str, now: float) -> Status:
        pilot, planned_at = self.fleet.pilots[name], self._commands.planned_at.get(name)
        phase, reason = self.fleet.status(name)
        mission, stepped_in_at = self.fleet.missions.get(name), self.fleet.guard.stepped_in_at[name]
        values = {
            "state": phase.value,
            "reason": reason,
            "battery_v": pilot.estimate and pilot.estimate.battery,
            "estimate_age_s": pilot.estimate and now - pilot.estimate.stamp,
            "plan_age_s": planned_at and now - planned_at,
            "shield_at_s": stepped_in_at if stepped_in_at > -math.inf else None,
            "takeoff_due": self.fleet.is_takeoff_due(name) or None,
            "planned": bool(mission),
            "position": pilot.estimate and pilot.estimate.position,
            "goal": mission and mission.goal,
            **self._nearest(name),
            **(mission.goal_status.values() if mission else {}),
            **tracking_values(self.fleet.guard.meters[name]),
            **self.drone_values(name),
        }
        wary = phase is Phase.HOLDING or (phase is Phase.FLYING and pilot.refusal)
        level = Level.ERROR if pilot.fault else Level.WARN if wary else Level.OK
        uri = (self.scenario.drones.get(name) or self.scenario.obstacles[name]).uri
        return Status(DRONE, name, level, _told(phase.value, reason), values, uri or "")

    def _nearest(self, drone: str) -> dict[str, object]:
        """The body whose surface is nearest, and how far that is from the drone's centre."""
        estimate, others = self.fleet.pilots[drone].estimate, self.fleet.outlook.picture
        others = others.without([drone]).as_expected()
        if not (estimate and others.names):
            return {}
        gaps = others.surface_distances(estimate.position - others.positions)
        return {"nearest": others.names[gaps.argmin()], "nearest_m": float(gaps.min())}


def _told(state: str, reason: str) -> str:
    return f"{state}: {reason}" if reason else state
