"""Timed waypoints with velocities: what a planner asks a drone to fly."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from dynplan_ros.world.arrays import Array


@dataclass(frozen=True)
class Trajectory:
    """A cubic joins each waypoint to the next. Beyond either end the drone is at rest."""

    times: Array  # (n,) s, strictly increasing
    positions: Array  # (n, 3)
    velocities: Array  # (n, 3) m/s

    @staticmethod
    def braking(now: float, position: Array, velocity: Array, deceleration: float) -> Trajectory:
        """Stop in a straight line."""
        duration = max(math.hypot(*velocity) / deceleration, 0.05)
        return Trajectory(
            np.array([now, now + duration]),
            np.array([position, position + velocity * duration / 2]),
            np.array([velocity, np.zeros(3)]),
        )

    def then(self, target: Array, speed: float, acceleration: float) -> Trajectory:
        """This trajectory, which ends at rest, followed by a straight move to rest at `target`."""
        start = self.positions[-1]
        length = math.dist(start, target)
        if length < 1e-3:
            return self
        speed = min(speed, math.sqrt(0.9 * length * acceleration))  # leave a stretch to cruise
        ramp = speed / acceleration
        cruise = (target - start) * speed / length
        return Trajectory(
            np.append(self.times, self.times[-1] + np.cumsum([ramp, length / speed - ramp, ramp])),
            np.vstack(
                [self.positions, start + cruise * ramp / 2, target - cruise * ramp / 2, target]
            ),
            np.vstack([self.velocities, cruise, cruise, np.zeros(3)]),
        )

    def cut_short(self, now: float, slowest: float) -> Trajectory:
        """Ending where it last slows to so many m/s, and no earlier than `now`."""
        moving = np.flatnonzero(np.linalg.norm(self.velocities, axis=1) > slowest)
        last = max(moving.max(initial=-1) + 1, int(self.times.searchsorted(now)))
        if last >= len(self.times):
            return Trajectory(np.array([now]), self.positions[-1:], np.zeros((1, 3)))
        velocities = np.vstack([self.velocities[:last], np.zeros(3)])
        return Trajectory(self.times[: last + 1], self.positions[: last + 1], velocities)

    def since(self, start: float) -> Trajectory:
        """What is left of it."""
        kept, state = int(self.times.searchsorted(start + 1e-3)), self.at(start)
        return Trajectory(
            np.concatenate([[start], self.times[kept:]]),
            np.concatenate([state[:1], self.positions[kept:]]),
            np.concatenate([state[1:2], self.velocities[kept:]]),
        )

    def spliced(self, later: Trajectory, since: float) -> Trajectory:
        """This one from about `since` until `later` starts, which must be on it, and then that."""
        first = max(int(self.times.searchsorted(since)) - 1, 0)
        kept = slice(first, int(self.times.searchsorted(later.times[0] - 1e-3)))
        return Trajectory(
            np.concatenate([self.times[kept], later.times]),
            np.concatenate([self.positions[kept], later.positions]),
            np.concatenate([self.velocities[kept], later.velocities]),
        )

    def at(self, time: float) -> Array:
        """Rows of position, velocity, acceleration and jerk."""
        i = int(self.times.searchsorted(time, side="right"))
        return np.asarray(_taylor(time - float(self.times[max(i - 1, 0)])) @ self._knots[i])

    def sample(self, times: ArrayLike) -> Array:
        """What `at` gives for each of n times: (n, 4, 3)."""
        times = np.asarray(times, dtype=float).reshape(-1)
        i = self.times.searchsorted(times, side="right")
        since = times - self.times[np.maximum(i - 1, 0)]
        return np.asarray(_taylor(since[:, None, None]) @ self._knots[i])

    @cached_property
    def _knots(self) -> Array:
        """Those four rows at rest before the start, as each cubic begins, and at rest after it."""
        spans = np.diff(self.times)[:, None]
        mean, velocities = np.diff(self.positions, axis=0) / spans, self.velocities
        first, last = velocities[:-1], velocities[1:]
        knots = np.zeros((len(self.times) + 1, 4, 3))
        knots[0, 0], knots[1:, 0], knots[1:-1, 1] = self.positions[0], self.positions, first
        knots[1:-1, 2] = (6 * mean - 4 * first - 2 * last) / spans
        knots[1:-1, 3] = 6 * (first + last - 2 * mean) / spans**2
        return knots


_POWERS = np.maximum(np.arange(4) - np.arange(4)[:, None], 0)
_FACTORS = np.triu(1 / np.array([1, 1, 2, 6])[_POWERS])


def _taylor(since: float | Array) -> Array:
    """The matrix that carries a cubic's value and derivatives so many seconds on."""
    return np.asarray(_FACTORS * since**_POWERS)
