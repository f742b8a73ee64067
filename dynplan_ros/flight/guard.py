"""The last stage before either bridge, for the whole fleet. Nothing reaches a drone but through it.

a pilot's reference -> the reflex, if no plan is dodging -> limits, fence and solids -> a course
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from dynplan_ros.flight import reflex
from dynplan_ros.flight.course import Course
from dynplan_ros.flight.follower import Follower
from dynplan_ros.flight.lead import LeadCorrection
from dynplan_ros.flight.pilot import Pilot
from dynplan_ros.flight.states import State
from dynplan_ros.flight.surroundings import NO_PATHS, Paths, Surroundings
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.following import TrackingMeter
from dynplan_ros.world.roster import body_named
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

LOOK_EVERY = 0.09  # s: every fifth tick
LATE_PLAN = 0.06  # s that a renewal waits for the next plan, which would replace it at once
LONGEST_GAP = 0.3  # s between two estimates that are learned from
LEAST_DOUBT = 0.04  # m
LAST_RESORT = 0.5  # share of the doubt that is left while a plan or a path steers the drone


@dataclass
class _Flight:
    follower: Follower
    course: Course | None = None
    followed: Trajectory | None = None  # the reference behind that course; None for an escape
    shift: Array | float = 0.0  # m from the motion to the estimate, once that is lost
    steered_at: float = -math.inf
    looked_at: float = -math.inf
    compared: tuple[float, Array] | None = None  # the latest stamp, and the motion's state then


class Guard:
    def __init__(
        self, scenario: Scenario, pilots: Mapping[str, Pilot], surroundings: Surroundings
    ) -> None:
        # Only a benchmark's baselines turn these off.
        self.has_reflex = True
        self.parts_planned_drones = True
        self._scenario, self._pilots, self._surroundings = scenario, pilots, surroundings
        self._flights: dict[str, _Flight] = {}
        self.meters = {name: TrackingMeter(scenario.sensor.tracking) for name in pilots}
        self.corrections = {name: LeadCorrection() for name in pilots}

    def step(self, now: float) -> dict[str, Course | None]:
        """The course that each drone is to hold, or None for motors off."""
        for name, pilot in self._pilots.items():
            if not pilot.motors_on:
                self._flights.pop(name, None)
                continue
            if name not in self._flights:
                follower = Follower(self._scenario.room, pilot.feed, self.corrections[name], now)
                self._flights[name] = _Flight(follower)
            self._compare(pilot, self._flights[name], now)
            if pilot.state is not State.ADRIFT:
                self._steer(pilot, self._flights[name], now)
        return {
            name: self._flights[name].course if name in self._flights else None
            for name in self._pilots
        }

    def _compare(self, pilot: Pilot, flight: _Flight, now: float) -> None:
        """Learn from how the drone follows the commanded motion, ten times a second."""
        estimate, last, motion = pilot.steady_estimate, flight.compared, pilot.governor.motion
        if not (estimate and pilot.is_steered) or estimate.stamp < motion.times[0]:
            return
        if last and estimate.stamp < last[0] + LOOK_EVERY:
            return
        state = motion.at(estimate.stamp)[:3]
        flight.compared = estimate.stamp, state
        correction, meter = self.corrections[pilot.name], self.meters[pilot.name]
        if not last or (dt := estimate.stamp - last[0]) > LONGEST_GAP:
            correction.restart()
            return
        behind = state[0] - estimate.position
        if pilot.state is not State.LANDING:  # which aims below the floor
            flight.follower.note_sag(float(behind[2]), dt)
        if pilot.state is State.FLYING:
            # The plan counts, even where the guard cannot command all of it.
            withheld = pilot.reference.at(now)[0] - motion.at(now)[0]
            speed = math.hypot(*state[1].tolist())
            if flight.followed is not None and pilot.is_dodging(now):
                meter.add(math.hypot(*(behind + withheld).tolist()), speed, dt)
            scatter = max(meter.error.at(speed), math.hypot(*behind) / 2)  # upsets teach little
            correction.update(dt, (state - last[1]) / dt, behind, scatter)

    def _steer(self, pilot: Pilot, flight: _Flight, now: float) -> None:
        """Ten times a second, or as soon as there is news and the last upload has had its time."""
        is_due = _needs_a_course(pilot, flight, now)
        is_free = now - flight.steered_at >= pilot.feed.latency + 0.01
        if is_free and (is_due or now - flight.looked_at > LOOK_EVERY):
            flight.looked_at = now
            self._decide(pilot, flight, now, is_due)
        if not pilot.feed.cubics:
            flight.course = flight.follower.setpoint(self._as_flown(pilot, flight), now)

    def _decide(self, pilot: Pilot, flight: _Flight, now: float, is_due: bool) -> None:
        governor, start = pilot.governor, now + pilot.feed.latency
        motion = governor.motion
        if is_due:
            if flight.course and flight.followed is None:
                pilot.resume_after_escape(now)
            motion = governor.govern(pilot.reference, start, pilot.clearance())
        if escape := self._escape(pilot, motion, now):
            motion = governor.govern(escape, start, pilot.clearance(escaping=True))
        if is_due or escape:
            governor.motion = motion
            flight.steered_at, flight.followed = now, None if escape else pilot.reference
            if pilot.feed.cubics:
                self._renew_course(pilot, flight, start)

    def _renew_course(self, pilot: Pilot, flight: _Flight, start: float) -> None:
        motion, spot = self._as_flown(pilot, flight), None
        if pilot.state is not State.SINKING:
            stop = flight.follower.stop_point(motion, start)
            spot = self._scenario.room.landing_spot(stop, self._scenario.sensor.margin + 0.1)
        flight.course = flight.follower.course(motion, start, spot)
        pilot.course_ends_at = flight.course.motors_stop_at

    def _as_flown(self, pilot: Pilot, flight: _Flight) -> Trajectory:
        """A drone that is lost gets the motion's velocity, from wherever it thinks it is."""
        motion, anchor = pilot.governor.motion, pilot.steady_estimate
        if pilot.state is not State.SINKING or not anchor:
            return motion
        if anchor.stamp >= motion.times[0]:
            flight.shift = anchor.position - motion.at(anchor.stamp)[0]
        return replace(motion, positions=motion.positions + flight.shift)

    def _escape(self, pilot: Pilot, motion: Trajectory, now: float) -> Trajectory | None:
        wariness = pilot.wariness(now)
        if not self.has_reflex or not wariness:
            return None
        start = now + pilot.feed.latency
        bodies = self._threats(pilot, start + reflex.AHEAD, now)
        if not bodies.names:
            return None
        doubt = LEAST_DOUBT + 0.6 * self._scenario.sensor.error + reflex.DOUBT_GROWS * reflex.AHEAD
        doubt *= LAST_RESORT if pilot.is_dodging(now) else wariness
        room, clearance = self._scenario.room, pilot.clearance(escaping=True)
        return reflex.escape(motion, start, bodies, doubt, room, pilot.limits, clearance)

    def _threats(self, pilot: Pilot, times: Array, now: float) -> Paths:
        """A plan dodges the obstacles, and a path is meant to meet the virtual ones."""
        scenario, surroundings = self._scenario, self._surroundings
        ignored = {pilot.name}
        if pilot.name not in scenario.drones:
            ignored.update(surroundings.virtual_bodies())
        elif pilot.is_dodging(now):
            if len(self._pilots) == 1:
                return NO_PATHS
            ignored |= {*surroundings.bodies.names} - self._pilots.keys()
            ignored.update(() if self.parts_planned_drones else self._pilots)
        # Where our own drones will be is known. In flight their downwash is the planner's concern.
        steered = [n for n, other in self._pilots.items() if other.is_steered and n not in ignored]
        bodies = surroundings.coasting(times, ignored.union(steered))
        for name in steered:
            keep_out = np.array([body_named(scenario, name).keep_out(scenario.collision_distance)])
            keep_out[:, 1] = keep_out[:, 0] if pilot.is_dodging(now) else keep_out[:, 1]
            path = self._pilots[name].governor.motion.sample(times)[None, :, 0]
            bodies += Paths((name,), path, keep_out)
        return bodies


def _needs_a_course(pilot: Pilot, flight: _Flight, now: float) -> bool:
    since, renewal = now - flight.steered_at, pilot.feed.renewal
    if flight.followed is None:  # an escape is looked at afresh each time
        return since > LOOK_EVERY
    awaits_a_plan = pilot.is_dodging(now) and renewal < 2 * LOOK_EVERY
    is_running_out = since > renewal - 0.01 + LATE_PLAN * awaits_a_plan
    return is_running_out or pilot.reference is not flight.followed
