"""One drone's state machine: from plans and estimates to position setpoints.

grounded -> taking_off -> flying <-> holding
    ^            |           |          |         any -> stopped (motors cut, for good)
    +-------- landing <------+----------+
"""

import math
from enum import Enum

import numpy as np

from dynplan_ros.flight.follower import Follower
from dynplan_ros.flight.guard import STALE_AFTER, Guard, is_finite
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Limits, Scenario
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

HOLD_FOR = 5.0  # s of hovering on stale data before landing; enough to restart a planner
CLIMB_SPEED = 0.6  # m/s
SINK_SPEED = 0.4  # m/s
GENTLE = 1.5  # m/s², for takeoff and landing
FLOOR_ERROR = (
    0.35  # m that the floor may be from where the estimate has it (Loco: up to 0.24 of bias)
)
SETTLED_FOR = 0.3  # s without sinking, near the floor, before the motors stop


class Phase(str, Enum):
    GROUNDED = "grounded"
    TAKING_OFF = "taking_off"
    FLYING = "flying"
    HOLDING = "holding"
    LANDING = "landing"
    STOPPED = "stopped"


class Pilot:
    """No input makes it raise: in flight, whatever is wrong ends in a hover or a landing."""

    def __init__(self, scenario: Scenario, limits: Limits) -> None:
        self.phase = Phase.GROUNDED
        self.reason = ""  # why it is in this phase
        self.fault: str | None = None  # why the guard ended this flight
        self.refusal: str | None = None  # why the latest plan was refused
        self.estimate: Estimate | None = None
        self.limits = limits
        self._scenario = scenario
        self._guard = Guard(scenario.room, limits)
        self._follower = Follower()
        self._reference = Trajectory.braking(0.0, np.zeros(3), np.zeros(3), GENTLE)
        self._planned_at = self._entered_at = self._stepped_at = self._moved_at = -math.inf
        self._lost = False  # the estimated position cannot be trusted

    @property
    def motors_on(self) -> bool:
        return self.phase not in (Phase.GROUNDED, Phase.STOPPED)

    def position(self, now: float) -> Array:
        """Where the drone is meant to be."""
        return np.asarray(self._reference.at(now)[0])

    def report(self, estimate: Estimate, now: float) -> None:
        last = self.estimate
        if last and estimate.stamp <= last.stamp:
            return
        if is_finite(estimate):
            self.estimate = estimate
        if last and self.motors_on and not self._lost:
            # A landing aims below the floor, so the two part company on purpose.
            pressing = (
                self.phase is Phase.LANDING and self.position(now)[2] < self._scenario.room.floor
            )
            if not pressing and (
                fault := self._guard.estimator_fault(last, estimate, self._reference)
            ):
                self.abort(now, fault, lost=True)
        if fault := self._guard.battery_fault(estimate):
            self.abort(now, fault)

    def submit(self, plan: Trajectory, now: float) -> None:
        """Take a plan if the guard allows. On the ground it only shows that a planner is alive."""
        if self.phase in (Phase.GROUNDED, Phase.TAKING_OFF):
            self._planned_at, self.refusal = now, None
        elif self.phase in (Phase.FLYING, Phase.HOLDING) and self.estimate:
            objection = self._guard.objection_to(plan, now, self.estimate)
            self.refusal = objection and f"refused a plan that {objection}"
            if not objection:
                self._planned_at = now
                if self.phase is Phase.FLYING:
                    self._reference = plan

    def staleness(self, now: float) -> str | None:
        """Which of the drone's own inputs is missing or too old to fly on."""
        if (
            not self.estimate
            or now - self.estimate.stamp > STALE_AFTER + self._scenario.sensor.delay
        ):
            return "stale estimate"
        if now - self._planned_at > STALE_AFTER:
            return f"stale plan ({self.refusal})" if self.refusal else "stale plan"
        return None

    def take_off(self, now: float) -> None:
        if self.phase is not Phase.GROUNDED or not self.estimate:
            return
        start = self.estimate.position
        self._reference = self._gently(
            Trajectory.braking(now, start, np.zeros(3), GENTLE),
            self._scenario.lift_off_point(start),
            CLIMB_SPEED,
        )
        self._follower, self._lost, self.fault, self._stepped_at = Follower(), False, None, now
        self._enter(Phase.TAKING_OFF, now, "")

    def land(self, now: float, reason: str) -> None:
        """Brake, step aside from anything static below, and come straight down."""
        if self.phase is Phase.LANDING or not self.motors_on:
            return
        room, descent = self._scenario.room, self._braking(now)
        spot = room.landing_spot(descent.positions[-1], self._scenario.sensor.margin)
        below = np.array([spot[0], spot[1], room.floor - FLOOR_ERROR])
        self._reference = self._gently(self._gently(descent, spot, CLIMB_SPEED), below, SINK_SPEED)
        self._enter(Phase.LANDING, now, reason)

    def abort(self, now: float, fault: str, *, lost: bool = False) -> None:
        """Land because something is wrong. `lost` says that the position estimate is."""
        if not self.motors_on:
            return
        self.fault = self.fault or fault
        if lost and not self._lost:
            self._lost = True
            self._enter(Phase.LANDING, now, fault)
        self.land(now, fault)

    def stop(self, now: float, fault: str) -> None:
        """Motors off at once, wherever the drone is."""
        if self.phase is not Phase.STOPPED:
            self.fault = fault
            self._enter(Phase.STOPPED, now, fault)

    def step(self, now: float, stale_tracks: str | None = None) -> Array | None:
        """The position setpoint to send now, or None for motors off."""
        self._advance_phase(now, self.staleness(now) or stale_tracks)
        if not self.motors_on:
            return None
        dt, self._stepped_at = min(now - self._stepped_at, 0.1), now
        if self._lost:
            return self._follower.setpoint(self._sinking(now), dt)
        setpoint = self._follower.setpoint(self._reference.at(now), dt)
        room = self._scenario.room
        setpoint[:2] = np.maximum(setpoint[:2], room.low[:2])  # not z: a landing aims below it
        return np.minimum(setpoint, room.high)

    def _advance_phase(self, now: float, stale: str | None) -> None:
        if self.phase is Phase.TAKING_OFF and now >= self._reference.times[-1]:
            self._enter(Phase.FLYING, now, "")
        if self.phase is Phase.FLYING and stale:
            self._reference = self._braking(now)
            self._enter(Phase.HOLDING, now, stale)
        elif self.phase is Phase.HOLDING and stale and now - self._entered_at > HOLD_FOR:
            self.abort(now, stale)
        elif self.phase is Phase.HOLDING and not stale and now >= self._reference.times[-1]:
            self._enter(Phase.FLYING, now, "")
        elif self.phase is Phase.LANDING and self._has_touched_down(now):
            self._enter(Phase.GROUNDED, now, self.reason)

    def _has_touched_down(self, now: float) -> bool:
        assert self.estimate  # no takeoff without one
        room, estimate = self._scenario.room, self.estimate
        if abs(estimate.velocity[2]) > SINK_SPEED / 4 or now - estimate.stamp > STALE_AFTER:
            self._moved_at = now
        still_for = now - max(self._moved_at, self._entered_at)
        if self._lost:  # its height means nothing, so wait longer, or for a drop from the ceiling
            longest = (room.high[2] - room.floor) / SINK_SPEED + 2.0
            return still_for > 5 * SETTLED_FOR or now - self._entered_at > longest
        pressed = self.position(now)[2] < estimate.position[2] - 0.1
        low = estimate.position[2] < room.floor + FLOOR_ERROR
        return (pressed and low and still_for > SETTLED_FOR) or now > self._reference.times[
            -1
        ] + 0.5

    def _sinking(self, now: float) -> Array:
        """Straight down from wherever the drone thinks it is: chasing a bad estimate is a fly-away."""
        assert self.estimate
        reference = np.zeros((4, 3))
        reference[1, 2] = -SINK_SPEED
        reference[0] = self.estimate.position + reference[1] * (now - self.estimate.stamp)
        return reference

    def _braking(self, now: float) -> Trajectory:
        position, velocity = self._reference.at(now)[:2]
        return Trajectory.braking(now, position, velocity, self.limits.acceleration)

    def _gently(self, before: Trajectory, target: Array, speed: float) -> Trajectory:
        limits = self.limits
        return before.then(target, min(speed, limits.speed), min(GENTLE, limits.acceleration))

    def _enter(self, phase: Phase, now: float, reason: str) -> None:
        self.phase, self._entered_at, self.reason = phase, now, reason
