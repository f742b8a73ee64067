"""The motion that is really commanded: any reference, within the limits, the fence and the solids.

It always continues smoothly from itself, and ends at rest somewhere clear. A reference can bend it
but never break it, so the bounds hold across any sequence of references.
"""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import (
    STEP,
    VELOCITY_GAIN,
    Row,
    advanced,
    stopping_gap,
    stopping_speed,
)
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.trajectory import Trajectory

STEPS = 26  # for which a reference is followed before the motion brakes
CATCH_UP_GAIN = 2.0  # m/s for each metre behind the reference
CATCH_UP_SPEED = 1.07  # times the limit
AT_REST = 0.003  # m/s
LOOK_EVERY = 0.05  # m along the motion
REMEMBERED = 1.0  # s of past motion, which late estimates are compared with


class Clearance(NamedTuple):
    """Metres that the drone's centre keeps; minus infinity lifts a bound."""

    walls: float  # and the ceiling
    floor: float
    solids: float


UNBOUNDED = Clearance(-math.inf, -math.inf, -math.inf)


class Governor:
    def __init__(self, room: Room, limits: Limits) -> None:
        self._room, self._limits = room, limits
        self.restart(0.0, np.zeros(3), np.zeros(3))

    def restart(self, now: float, position: Array, velocity: Array) -> None:
        """Begin afresh from a measured state."""
        too_fast = max(math.hypot(*velocity) / self._limits.speed, 1.0)
        rows = self._braked([(*position.tolist(), *(velocity / too_fast).tolist(), 0, 0, 0)])
        self.motion = _trajectory(rows, now)
        self._held = np.full(7, -math.inf)

    def govern(self, reference: Trajectory, start: float, clearance: Clearance) -> Trajectory:
        """The present motion until `start`, and then as much of the reference as is allowed.

        It is commanded once it is made the `motion`.
        """
        least = self._least(start, clearance)
        rows = self._followed(reference, start, clearance)
        for length in range(self._clear_for(rows, least), 0, -1):
            stopping = self._braked(rows[length - 1 : length])
            if self._clear_for(stopping, least) == len(stopping):
                ahead = _trajectory(rows[: length - 1] + stopping, start)
                return self.motion.spliced(ahead, start - REMEMBERED)
        return self.motion  # it was clear to its end when it was made

    def _least(self, start: float, clearance: Clearance) -> Array:
        """A drone that is too close already may leave or stay, but not come closer."""
        walls, floor, solids = clearance
        wanted = np.array([walls, walls, floor, walls, walls, walls, solids])
        if (self._held < wanted).any():
            ahead = self.motion.positions[self.motion.times > start]
            kept = self._clearances(np.vstack([self.motion.at(start)[0], ahead])).min(axis=0)
            self._held = np.maximum(self._held, kept - 0.005)
        self._held = np.minimum(self._held, wanted)
        return self._held

    def _followed(self, reference: Trajectory, start: float, clearance: Clearance) -> list[Row]:
        """A plan that keeps to the planner's own law comes through unchanged."""
        steps = min(max(math.ceil((reference.times[-1] - start) / STEP), 0) + 10, STEPS)
        samples = reference.sample(start + STEP * np.arange(steps + 1, dtype=float))
        asked = samples[1:, 1] + (1 / VELOCITY_GAIN - STEP / 2) * samples[1:, 2]
        inset = np.array([clearance.walls, clearance.walls, clearance.floor]) + 0.01
        lows = (self._room.low + inset).tolist()
        highs = (self._room.high - clearance.walls - 0.01).tolist()
        limit, fastest = self._limits.acceleration, CATCH_UP_SPEED * self._limits.speed
        reach = stopping_gap(fastest, limit)  # further from the fence, it slows nothing
        rows: list[Row] = [tuple(self.motion.at(start)[:3].ravel().tolist())]
        for due, velocity in zip(samples[:-1, 0].tolist(), asked.tolist(), strict=True):
            here = rows[-1]
            gain = math.sqrt(0.5 * limit / (math.dist(due, here[:3]) + 1e-9))
            gain = gain if gain < CATCH_UP_GAIN else CATCH_UP_GAIN
            for i in (0, 1, 2):
                velocity[i] += gain * (due[i] - here[i])
                below, above = here[i] - lows[i], highs[i] - here[i]
                if below < reach or above < reach:
                    velocity[i] = _fenced(velocity[i], below, above, limit)
            x, y, z = velocity
            if (speed := math.hypot(x, y, z)) > fastest:
                x, y, z = x * fastest / speed, y * fastest / speed, z * fastest / speed
            rows.append(advanced(here, (x, y, z), limit))
        return rows

    def _braked(self, rows: list[Row]) -> list[Row]:
        while (
            len(rows) < 2 or math.hypot(*rows[-1][3:6]) + STEP * math.hypot(*rows[-1][6:]) > AT_REST
        ):
            rows.append(advanced(rows[-1], (0.0, 0.0, 0.0), self._limits.acceleration))
        return rows

    def _clear_for(self, rows: list[Row], least: Array) -> int:
        """How many rows come before the first that is reached through somewhere forbidden."""
        corners = np.array(rows)[:, :3]
        parts = math.ceil(STEP * self._limits.speed / LOOK_EVERY)
        shares = np.arange(1, parts + 1)[:, None] / parts
        points = corners[:-1, None] + shares * (corners[1:] - corners[:-1])[:, None]
        is_clear = (self._clearances(points.reshape(-1, 3)) >= least).all(axis=1)
        return len(rows) if is_clear.all() else 1 + int(is_clear.argmin()) // parts

    def _clearances(self, points: Array) -> Array:
        """(n, 7): from the three low faces of the fence, the three high ones, and the solids."""
        room = self._room
        solids = room.static_distances(points)[:, None]
        return np.hstack([points - room.low, room.high - points, solids])


def _fenced(velocity: float, below: float, above: float, limit: float) -> float:
    """On one axis, cut so that the drone slides along a face that is so many metres off."""
    gap, sign = (above, 1.0) if (velocity > 0 and below > 0) or above < 0 else (below, -1.0)
    return sign * min(sign * velocity, stopping_speed(gap, limit))


def _trajectory(rows: list[Row], start: float) -> Trajectory:
    states = np.array(rows, dtype=float)
    states[-1, 3:6] = 0.0
    return Trajectory(
        start + STEP * np.arange(len(rows), dtype=float), states[:, :3], states[:, 3:6]
    )
