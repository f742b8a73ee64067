"""The checks that trust neither the planner nor the estimator. Each gives its reason in words."""

import math

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import DRONE_RADIUS, Room, static_distance
from dynplan_ros.world.scenario import Limits
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

STALE_AFTER = 0.5  # s, for plans; for measurements, on top of the sensing delay
LIMIT_TOLERANCE = 1.15  # a plan may ask for this multiple of the limits
FARTHEST_START = 0.75  # m from the drone to where a plan wants it now
LONGEST_PLAN = 2000  # waypoints; checking more would delay the setpoints
FARTHEST_AHEAD = 3600.0  # s to the end of a plan
LOOK_EVERY = 0.1  # m along a plan
AT_REST = 0.05  # m/s

JUMP = 0.5  # m of change between two estimates that their velocity does not explain
ASTRAY = 0.9  # m between the estimate and the reference; Loco error alone stays under 0.55 m
BEYOND_FENCE = 0.4  # m of the estimate outside the arena
LOW_BATTERY = 3.2  # V, the firmware's own threshold
LOW_BATTERY_FOR = 2.0  # s, since a climb pulls the voltage down for a moment

# From a cubic's mean, first and last velocity: its velocity at each inner quarter, which with the
# ends finds its top speed to 3%; then duration times acceleration at the ends, where that peaks.
_CUBIC = np.array([[18, 3, -5], [24, -4, -4], [18, -5, 3], [96, -64, -32], [96, -32, -64]]) / 16


class Guard:
    """Watches over one drone."""

    def __init__(self, room: Room, limits: Limits) -> None:
        self._room, self._limits = room, limits
        self._battery_low_since: float | None = None

    def objection_to(self, plan: Trajectory, now: float, estimate: Estimate) -> str | None:
        """Why this plan must not be flown."""
        if objection := malformation(plan, now):
            return objection
        if (plan.positions < self._room.low).any() or (plan.positions > self._room.high).any():
            return "is outside the fence"
        return (
            self._objection_to_motion(plan)
            or self._objection_to_start(plan.at(now)[0], estimate.position_at(now))
            or self._objection_to_path(plan)
        )

    def _objection_to_motion(self, plan: Trajectory) -> str | None:
        if _longest(plan.velocities) > LIMIT_TOLERANCE * self._limits.speed:
            return "is too fast"
        spans = np.diff(plan.times)[:, None]
        mean = np.diff(plan.positions, axis=0) / spans
        cubics = np.array([mean, plan.velocities[:-1], plan.velocities[1:]])
        shapes = (_CUBIC @ cubics.reshape(3, -1)).reshape(len(_CUBIC), -1, 3)
        if _longest(shapes[:3]) > LIMIT_TOLERANCE * self._limits.speed:
            return "is too fast"
        if _longest(shapes[3:] / spans) > LIMIT_TOLERANCE * self._limits.acceleration:
            return "accelerates too hard"
        return "does not end at rest" if _longest(plan.velocities[-1:]) > AT_REST else None

    def _objection_to_start(self, start: Array, drone: Array) -> str | None:
        """The firmware closes the gap in a straight line, which no plan describes."""
        room = self._room
        if math.dist(start, drone) > FARTHEST_START:
            return "starts too far from the drone"
        # The estimate of a drone beside a solid may lie a little inside it.
        if len(room.solids) and not room.is_clear(
            drone, start, min(0.02, room.static_distance(drone) - 0.1)
        ):
            return "runs into a static obstacle"
        return None

    def _objection_to_path(self, plan: Trajectory) -> str | None:
        """Look between waypoints too, wherever the drone's own width does not bridge them."""
        room, times, points = self._room, plan.times, plan.positions
        reaches = np.diff(times) * np.linalg.norm(plan.velocities, axis=1).max()
        reaches = np.maximum(reaches, np.linalg.norm(np.diff(points, axis=0), axis=1))
        if reaches.sum() / LOOK_EVERY > LONGEST_PLAN:
            return "is too long"
        between = [
            plan.at(time)[0]
            for i in np.flatnonzero(reaches > 2 * DRONE_RADIUS)
            for time in np.linspace(times[i], times[i + 1], int(reaches[i] / LOOK_EVERY) + 2)
        ]
        if any(room.fence_distance(point) < -1e-9 for point in between):
            return "is outside the fence"
        if len(room.solids):
            # A drone that is too close already must be allowed to leave.
            least = min(DRONE_RADIUS, room.static_distance(points[0]) - 0.01)
            if any(
                static_distance(x, y, z, room.solids) < least
                for x, y, z in [*points.tolist(), *between]
            ):
                return "runs into a static obstacle"
        return None

    def estimator_fault(self, last: Estimate, new: Estimate, reference: Trajectory) -> str | None:
        """Why the drone's idea of its position can no longer be flown on."""
        if not is_finite(new):
            return "estimate is not finite"
        dt = new.stamp - last.stamp
        expected = last.position + (last.velocity + new.velocity) * dt / 2
        # Over a gap in the telemetry, the drone may have turned unseen.
        if math.dist(new.position, expected) > JUMP + self._limits.speed * max(dt - 0.2, 0.0):
            return "estimate jumped"
        # The floor is no fence: a landing aims below it, and a biased estimate rests below it.
        if self._room.fence_distance(self._above_floor(new.position)) < -BEYOND_FENCE:
            return "estimate diverged beyond the fence"
        time = max(new.stamp, reference.times[0])  # a late estimate is older than the newest plan
        if math.dist(new.position_at(time), self._above_floor(reference.at(time)[0])) > ASTRAY:
            return "estimate diverged from the plan"
        return None

    def _above_floor(self, point: Array) -> Array:
        floor = self._room.floor
        return point if point[2] >= floor else np.array([point[0], point[1], floor])

    def battery_fault(self, estimate: Estimate) -> str | None:
        if estimate.battery is None or estimate.battery >= LOW_BATTERY:
            self._battery_low_since = None
            return None
        if self._battery_low_since is None:
            self._battery_low_since = estimate.stamp
        if estimate.stamp - self._battery_low_since < LOW_BATTERY_FOR:
            return None
        return f"low battery ({estimate.battery:.2f} V)"


def malformation(plan: Trajectory, now: float) -> str | None:
    """What is wrong with a plan wherever the drone is."""
    times = plan.times
    if not 0 < len(times) <= LONGEST_PLAN:
        return "is too long" if len(times) else "is empty"
    if not all(np.isfinite(part).all() for part in (times, plan.positions, plan.velocities)):
        return "is not finite"
    if abs(now - times[0]) > STALE_AFTER:
        return "is stamped in the past" if times[0] < now else "is stamped in the future"
    if (times[1:] < times[:-1] + 1e-4).any():
        return "has waypoints out of order"
    return "is too long" if times[-1] > now + FARTHEST_AHEAD else None


def is_finite(estimate: Estimate) -> bool:
    numbers = (estimate.stamp, *estimate.position.tolist(), *estimate.velocity.tolist())
    return all(map(math.isfinite, numbers))


def _longest(vectors: Array) -> float:
    return math.sqrt(np.einsum("...i,...i", vectors, vectors).max(initial=0.0))
