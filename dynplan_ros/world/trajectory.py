"""Timed waypoints with velocities: what a planner asks a drone to fly."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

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

    def at(self, time: float) -> Array:
        """Rows of position, velocity, acceleration and jerk."""
        i = int(self.times.searchsorted(time, side="right")) - 1
        if not 0 <= i < len(self.times) - 1:
            at_rest = np.zeros((4, 3))
            at_rest[0] = self.positions[max(i, 0)]
            return at_rest
        h = float(self.times[i + 1] - self.times[i])
        s = (time - float(self.times[i])) / h
        # The cubic Hermite basis and its derivatives, for both positions and then both velocities.
        r = 1 - s
        basis = [
            [1 - s * s * (3 - 2 * s), s * s * (3 - 2 * s), h * s * r * r, -h * s * s * r],
            [-6 * s * r / h, 6 * s * r / h, r * (1 - 3 * s), s * (3 * s - 2)],
            [(12 * s - 6) / h**2, (6 - 12 * s) / h**2, (6 * s - 4) / h, (6 * s - 2) / h],
            [12 / h**3, -12 / h**3, 6 / h**2, 6 / h**2],
        ]
        ends = np.concatenate([self.positions[i : i + 2], self.velocities[i : i + 2]])
        return np.array(basis) @ ends
