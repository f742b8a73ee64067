"""The checks that trust neither the planner nor the estimator. Each gives its reason in words."""

import math

import numpy as np

from dynplan_ros.world.geometry import DRONE_RADIUS, Room, static_distance
from dynplan_ros.world.scenario import Limits
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

STALE_AFTER = 0.5  # s, for plans; for measurements, on top of the sensing delay
LIMIT_TOLERANCE = 1.15  # a plan may ask for this multiple of the limits
FARTHEST_START = 0.75  # m from the drone to where a plan wants it now
LONGEST_PLAN = 2000  # waypoints; checking more would delay the setpoints

JUMP = 0.5  # m of change between two estimates that their velocity does not explain
ASTRAY = 0.9  # m between the estimate and the reference; Loco error alone stays under 0.55 m
BEYOND_FENCE = 0.4  # m of the estimate outside the arena
LOW_BATTERY = 3.2  # V, the firmware's own threshold
LOW_BATTERY_FOR = 2.0  # s, since a climb pulls the voltage down for a moment


class Guard:
    """Watches over one drone."""

    def __init__(self, room: Room, limits: Limits) -> None:
        self._room, self._limits = room, limits
        self._battery_low_since: float | None = None

    def objection_to(self, plan: Trajectory, now: float, estimate: Estimate) -> str | None:
        """Why this plan must not be flown."""
        times, positions, velocities = plan.times, plan.positions, plan.velocities
        if not 0 < len(times) <= LONGEST_PLAN:
            return f"has {len(times)} waypoints"
        if not math.isfinite(times.sum() + positions.sum() + velocities.sum()):
            return "is not finite"
        spans = np.diff(times)[:, None]
        if (spans < 1e-4).any():
            return "has waypoints out of order"
        if abs(now - times[0]) > STALE_AFTER:
            return "is stamped in the past" if times[0] < now else "is stamped in the future"
        if (positions < self._room.low).any() or (positions > self._room.high).any():
            return "is outside the fence"

        # A cubic's acceleration is greatest at its ends, and its curve stays in the hull of its ends
        # and these two control points.
        mean = np.diff(positions, axis=0) / spans
        first, last = velocities[:-1], velocities[1:]
        speeds = np.vstack([velocities, 1.5 * mean - (first + last) / 4])
        if _longest(speeds) > LIMIT_TOLERANCE * self._limits.speed:
            return "is too fast"
        pulls = np.vstack(
            [(6 * mean - 4 * first - 2 * last) / spans, (6 * mean - 2 * first - 4 * last) / spans]
        )
        if _longest(pulls) > LIMIT_TOLERANCE * self._limits.acceleration:
            return "accelerates too hard"
        if _longest(velocities[-1:]) > 0.05:
            return "does not end at rest"
        if math.dist(plan.at(now)[0], estimate.position_at(now)) > FARTHEST_START:
            return "starts too far from the drone"
        return self._objection_to_path(plan)

    def _objection_to_path(self, plan: Trajectory) -> str | None:
        """Look between waypoints too, about every 0.1 m."""
        room, points = self._room, plan.positions
        reaches = np.diff(plan.times) * np.linalg.norm(plan.velocities, axis=1).max()
        reaches = np.maximum(reaches, np.linalg.norm(np.diff(points, axis=0), axis=1))
        if (reaches / 0.1).sum() > LONGEST_PLAN:
            return "is too long"
        between = [
            plan.at(time)[0]
            for i in np.flatnonzero(reaches > 0.15)
            for time in np.linspace(plan.times[i], plan.times[i + 1], int(reaches[i] / 0.1) + 2)
        ]
        if any(room.fence_distance(point) < 0 for point in between):
            return "is outside the fence"
        if len(room.solids):
            # A drone that is too close already must be allowed to leave.
            least = min(DRONE_RADIUS, room.static_distance(points[0]) - 0.01)
            if any(
                static_distance(*point, room.solids) < least
                for point in [*points.tolist(), *between]
            ):
                return "runs into a static obstacle"
        return None

    def estimator_fault(self, last: Estimate, new: Estimate, reference: Trajectory) -> str | None:
        """Why the drone's idea of its position can no longer be flown on."""
        if not is_finite(new):
            return "estimate is not finite"
        dt = new.stamp - last.stamp
        expected = last.position + (last.velocity + new.velocity) * dt / 2
        if math.dist(new.position, expected) > JUMP + self._limits.speed * max(dt - 0.2, 0.0):
            return "estimate jumped"
        if self._room.fence_distance(new.position) < -BEYOND_FENCE:
            return "estimate diverged beyond the fence"
        if math.dist(new.position, reference.at(max(new.stamp, reference.times[0]))[0]) > ASTRAY:
            return "estimate diverged from the plan"
        return None

    def battery_fault(self, estimate: Estimate) -> str | None:
        if estimate.battery is None or estimate.battery >= LOW_BATTERY:
            self._battery_low_since = None
            return None
        if self._battery_low_since is None:
            self._battery_low_since = estimate.stamp
        if estimate.stamp - self._battery_low_since < LOW_BATTERY_FOR:
            return None
        return f"low battery ({estimate.battery:.2f} V)"


def is_finite(estimate: Estimate) -> bool:
    return math.isfinite(estimate.stamp + estimate.position.sum() + estimate.velocity.sum())


def _longest(vectors: np.ndarray) -> float:
    return math.sqrt(np.einsum("ij,ij->i", vectors, vectors).max(initial=0.0))
