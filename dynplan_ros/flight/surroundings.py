"""What the bridge knows of the bodies round its drones: raw tracks, and other nodes' advice."""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from dynplan_ros.flight.checks import STALE_AFTER
from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.bodies import FASTEST
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import NOBODY, Snapshot

VELOCITY_OVER = 0.2  # s between the two positions that give a body's velocity
FORECAST_HOLDS = 1.6  # s that the planner can dodge an unseen body by its forecast alone
UNSEEN_SPEED = 0.75  # m/s, at which the place where it may be grows
UNSEEN_GROWTH = 0.25  # m/s, at which the reflex gives it more room


@dataclass(frozen=True)
class Paths:
    """Where n bodies are expected at k times, and the space that each denies to a drone."""

    names: tuple[str, ...]
    positions: Array  # (n, k, 3)
    keep_outs: Array  # (n, 2) m, horizontal and vertical radii

    def __add__(self, other: "Paths") -> "Paths":
        return Paths(
            self.names + other.names,
            np.concatenate([self.positions, other.positions]),
            np.concatenate([self.keep_outs, other.keep_outs]),
        )

    def select(self, rows: IntArray) -> "Paths":
        names = tuple(self.names[row] for row in rows)
        return Paths(names, self.positions[rows], self.keep_outs[rows])

    def without(self, names: Collection[str]) -> "Paths":
        kept = [row for row, name in enumerate(self.names) if name not in names]
        return self.select(np.array(kept, dtype=np.int64))

    def gaps(self, points: Array) -> Array:
        """Metres from m paths (m, k, 3) to each keep-out: (m, n, k), and negative inside one."""
        across = self.keep_outs[:, :1]
        offsets = points[:, None] - self.positions
        offsets[..., 2] *= across / self.keep_outs[:, 1:]
        return np.asarray(np.sqrt(np.einsum("...i,...i", offsets, offsets)) - across)


NO_PATHS = Paths((), np.empty((0, 0, 3)), np.empty((0, 2)))


class Surroundings:
    """Advice only chooses when and where to take off and land. The reflex never reads it."""

    def __init__(self, scenario: Scenario) -> None:
        self.bodies = NOBODY  # the latest measurement of each
        self.forecast: Forecast | None = None
        self.rates: RateGrid | None = None
        real = [name for name, obstacle in scenario.obstacles.items() if not obstacle.is_virtual]
        self.real = (*scenario.drones, *real)  # the scenario's keys for what is in the room
        self._room, self._distance = scenario.room, scenario.collision_distance
        self._velocities = np.empty((0, 3))
        self._past: deque[tuple[float, Snapshot]] = deque()

    def see(self, bodies: Snapshot, now: float) -> None:
        """A body that is unseen keeps its velocity; a new one, or one that leaps, has none."""
        self._past.append((now, bodies))
        while len(self._past) > 1 and self._past[1][0] <= now - VELOCITY_OVER + 1e-6:
            self._past.popleft()
        earlier = self._past[0][1]
        spans = bodies.stamps - _matched(earlier.stamps, earlier, bodies, math.nan)
        moves = bodies.positions - _matched(earlier.positions, earlier, bodies, math.nan)
        kept = _matched(self._velocities, self.bodies, bodies, 0.0)
        is_measured = (spans > VELOCITY_OVER / 3)[:, None]
        velocities = np.where(is_measured, moves / np.maximum(spans, 1e-6)[:, None], kept)
        velocities[np.abs(velocities).max(axis=1, initial=0.0) > FASTEST] = 0.0
        self.bodies, self._velocities = bodies, velocities

    def unseen_near(self, position: Array, now: float) -> str | None:
        """A body that is unseen for longer than a forecast holds, and could be here by now."""
        ages = now - self.bodies.stamps
        if not ages.max(initial=0.0) > FORECAST_HOLDS:
            return None
        bodies = self.bodies
        there = Paths(bodies.names, bodies.positions[:, None], bodies.keep_outs(self._distance))
        is_near = there.gaps(position[None, None])[0, :, 0] < UNSEEN_SPEED * ages
        ages = np.where(is_near, ages, 0.0)
        return bodies.names[int(ages.argmax())] if ages.max() > FORECAST_HOLDS else None

    def virtual_bodies(self) -> list[str]:
        """Those that exist only in software."""
        real = set(self.real)
        return [
            each for each in self.bodies.names if real.isdisjoint((each, each.partition("/")[0]))
        ]

    def coasting(self, times: Array, without: Collection[str]) -> Paths:
        """Every body at constant velocity. An unseen one goes on for a second, and grows."""
        bodies = self.bodies
        ages = (times[0] - bodies.stamps).clip(0.0)
        ahead = times - times[0] + np.minimum(ages, 1.0)[:, None]
        positions = bodies.positions[:, None] + ahead[..., None] * self._velocities[:, None]
        growth = UNSEEN_GROWTH * (ages - STALE_AFTER).clip(0.0, 2.0)[:, None]
        paths = Paths(bodies.names, positions, bodies.keep_outs(self._distance) + growth)
        return paths.without(without)

    def expected(self, times: Array, without: Collection[str]) -> Paths:
        """Every body at constant velocity, again as if it turned back at the fence, and again
        as it is forecast, if that is fresh.
        """
        paths, forecast = self.coasting(times, without), self.forecast
        paths += replace(paths, positions=self._room.turned_back(paths.positions))
        if not forecast or not forecast.names:
            return paths
        stamp = float(forecast.stamps.max())
        if not math.isclose(stamp, times[0], abs_tol=2 * STALE_AFTER):
            return paths
        positions = np.stack([forecast.best_at(time - stamp) for time in times], axis=1)
        foreseen = Paths(forecast.names, positions, forecast.keep_outs(self._distance))
        return paths + foreseen.without(without)


def _matched(values: Array, theirs: Snapshot, ours: Snapshot, missing: float) -> Array:
    """The rows of one snapshot's values, in the order of another's bodies."""
    if theirs.names == ours.names:
        return values
    row_of = {name: row for row, name in enumerate(theirs.names)}
    padded = np.concatenate([values, np.full((1, *values.shape[1:]), missing)])
    return np.asarray(padded[np.array([row_of.get(name, -1) for name in ours.names], dtype=int)])
