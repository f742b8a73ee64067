"""The last stage before either bridge, for the whole fleet. Nothing reaches a drone but through it.

a pilot's reference -> the shield -> the commanded motion -> a course
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from dynplan_ros.flight import shield
from dynplan_ros.flight.course import Course
from dynplan_ros.flight.follower import Follower
from dynplan_ros.flight.manoeuvres import BRISK
from dynplan_ros.flight.meter import TrackingMeter
from dynplan_ros.flight.outlook import Outlook
from dynplan_ros.flight.pilot import Pilot
from dynplan_ros.flight.runaway import Runaway
from dynplan_ros.flight.states import RULES, FlightState
from dynplan_ros.plugins.registry import is_a_control
from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.periods import PERIOD, TICK, is_due
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

LATE_PLAN = 3 * TICK  # s that a look waits for the next plan, which would replace it at once
_EVERYWHERE = Room(np.full(3, -LARGEST), np.full(3, LARGEST))


@dataclass
class _Steering:
    follower: Follower
    course: Course | None = None
    followed: Trajectory | None = None  # the reference behind that course
    was_clear: bool = False  # the shield found nothing in its way
    shift: Array | float = 0.0  # m from the motion to the estimate, once that is lost
    steered_at: float = -math.inf
    looked_at: float = -math.inf
    compared_at: float = -math.inf


class Guard:
    def __init__(self, scenario: Scenario, pilots: Mapping[str, Pilot], outlook: Outlook) -> None:
        self.meters = {name: TrackingMeter(scenario.sensor.tracking) for name in pilots}
        self.stepped_in_at = dict.fromkeys(pilots, -math.inf)  # when the shield last did
        # A virtual body cannot be hit, so a control may be flown as it is meant to be.
        self.is_a_control = is_a_control(scenario)
        self._scenario, self._pilots, self.outlook = scenario, pilots, outlook
        self._flights: dict[str, _Steering] = {}
        rest = Trajectory.braking(0.0, scenario.room.high, np.zeros(3), 1.0)
        for pilot in list(pilots.values())[:1]:  # so that nothing is compiled in flight
            shield.check(rest, rest, 0.0, *self._bounds(pilot, FlightState.HOLDING, 0.0))

    def step(self, now: float) -> dict[str, Course | None]:
        """The course that each drone is to hold, or None for motors off."""
        for name, pilot in self._pilots.items():
            if not pilot.motors_on:
                self._flights.pop(name, None)
                continue
            if name not in self._flights:
                self._flights[name] = _Steering(Follower(self._scenario, name, pilot.feed, now))
            self._compare(pilot, self._flights[name])
            if pilot.state is not FlightState.ADRIFT:
                self._steer(pilot, self._flights[name], now)
        return {
            name: self._flights[name].course if name in self._flights else None
            for name in self._pilots
        }

    def _steer(self, pilot: Pilot, flight: _Steering, now: float) -> None:
        """Ten times a second, or as soon as there is news and the last upload has had its time."""
        feed, is_new = pilot.feed, pilot.reference is not flight.followed
        awaits_a_plan = pilot.is_on_plan and feed.renewal <= PERIOD
        must_look = is_new or is_due(now - flight.looked_at, PERIOD + LATE_PLAN * awaits_a_plan)
        if must_look and is_due(now - flight.steered_at, feed.latency + TICK):
            start, flight.looked_at, flight.followed = now + feed.latency, now, pilot.reference
            bounds = self._bounds(pilot, pilot.state, start)
            verdict = shield.check(pilot.motion, pilot.reference, start, *bounds)
            is_running_out = is_due(now - flight.steered_at, feed.renewal)
            if is_new or is_running_out or not (verdict.is_clear and flight.was_clear):
                pilot.motion, flight.steered_at = verdict.motion, now
                flight.was_clear = verdict.is_clear
                if verdict.steps_in:
                    self.stepped_in_at[pilot.name] = now
                    pilot.give_way(now)
                    flight.followed = pilot.reference
                if feed.cubics:
                    self._renew_course(pilot, flight, start)
        if not feed.cubics:
            flight.course = flight.follower.setpoint(self._as_flown(pilot, flight), now)

    def _bounds(
        self, pilot: Pilot, state: FlightState, start: float
    ) -> tuple[shield.Bounds, shield.KeepOuts]:
        scenario, rules, limits = self._scenario, RULES[state], pilot.limits
        is_planned, is_flying = pilot.name in scenario.drones, state is FlightState.FLYING
        is_on_a_path = is_flying and not is_planned  # that is the user's own, and was checked
        errors = scenario.sensor.binding_errors * (rules.dodges and not is_on_a_path)
        if pilot.last_fix and state is FlightState.SINKING:
            limits = limits.model_copy(update={"speed": max(limits.speed, 1.5 * BRISK)})
        bounds = shield.Bounds(
            scenario.airspace if rules.is_fenced else _EVERYWHERE,
            limits,
            0.0 if is_on_a_path else shield.TRACKING_ROOM,
            tuple((shield.DEVIATIONS * errors).tolist()),
            scenario.room.floor if rules.is_aloft else float(pilot.site[2]),
            None if rules.is_aloft else pilot.stops_at,
        )
        with_virtual = is_planned and not (is_flying and self.is_a_control)
        bodies = self.outlook.of(pilot.name, start, with_virtual=with_virtual)[1]
        return bounds, bodies if rules.dodges else shield.KeepOuts(*(each[:0] for each in bodies))

    def _renew_course(self, pilot: Pilot, flight: _Steering, start: float) -> None:
        runaway, is_lost = None, pilot.state is FlightState.SINKING
        if pilot.feed.carries_position or (is_lost and pilot.last_fix):
            up, bias = np.array([0.0, 0.0, 1.0]), pilot.runaway.bias
            blind_for = start - pilot.last_fix[0] if pilot.last_fix else 0.0
            runaway = Runaway(up * (pilot.runaway.lasting_error + bias * blind_for), up * bias)
        motion = self._as_flown(pilot, flight)
        flight.course = flight.follower.course(motion, start, runaway, is_lost=is_lost)
        pilot.course_ends_at = flight.course.motors_stop_at

    def _as_flown(self, pilot: Pilot, flight: _Steering) -> Trajectory:
        """A drone that is lost gets the motion's velocity, from wherever it thinks it is."""
        motion, anchor = pilot.motion, pilot.steady_estimate
        flight.follower.velocity_error = pilot.runaway.lasting_error
        if pilot.state is not FlightState.SINKING or not anchor:
            return motion
        if pilot.last_fix:
            drift, velocity = pilot.runaway.forecast().after(motion.times - pilot.last_fix[0])
            motion = Trajectory(
                motion.times, motion.positions + drift, motion.velocities + velocity
            )
            flight.follower.velocity_error = 0.0
        if anchor.stamp >= motion.times[0]:
            flight.shift = anchor.position - motion.at(anchor.stamp)[0]
        return Trajectory(motion.times, motion.positions + flight.shift, motion.velocities)

    def _compare(self, pilot: Pilot, flight: _Steering) -> None:
        """Note how the drone follows the commanded motion, ten times a second."""
        estimate, motion = pilot.steady_estimate, pilot.motion
        if not (estimate and pilot.is_steered) or estimate.stamp < motion.times[0]:
            return
        if not is_due(dt := estimate.stamp - flight.compared_at, PERIOD):
            return
        flight.compared_at, dt = estimate.stamp, min(dt, 2 * PERIOD)
        position, velocity = motion.at(estimate.stamp)[:2]
        if pilot.state is not FlightState.SETTLING:  # which aims below the ground
            below = float(position[2] - estimate.position[2])
            flight.follower.note_sag(below, dt, is_climbing=pilot.state is FlightState.TAKING_OFF)
        if pilot.is_on_plan:
            apart, speed = math.dist(position, estimate.position), math.hypot(*velocity)
            self.meters[pilot.name].add(apart, speed, dt)
