"""Where bodies were: one body over time, or all bodies at one moment."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeVar

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.bodies import BY_SHAPE, HEADING, Bodies, Body, traits_of

SHOWS_A_WAY = 0.2  # m that a body must move for its direction to be more than noise
TURNS_OVER = 0.5  # m of its way, in which a box takes a corner
AnySnapshot = TypeVar("AnySnapshot", bound="Snapshot")


@dataclass(frozen=True)
class Track:
    """One body's recorded positions."""

    times: Array  # (n,) s, strictly increasing
    positions: Array  # (n, 3)
    headings: Array | None = None  # (n,) rad about the vertical, unwrapped; if they were recorded

    def at(self, times: float | Array) -> Array:
        """Positions at any times: straight between samples, held beyond the ends."""
        if len(self.times) == 1:
            return np.broadcast_to(self.positions[0], (*np.shape(times), 3)).copy()
        # Not np.interp, which copies each column of a long track on every call.
        after = self.times[1:-1].searchsorted(times) + 1
        start, end = self.times[after - 1], self.times[after]
        share = np.minimum(np.maximum((times - start) / (end - start), 0.0), 1.0)[..., None]
        return np.asarray((1 - share) * self.positions[after - 1] + share * self.positions[after])

    def headings_at(self, times: float | Array) -> Array:
        return np.asarray(np.interp(times, *self._turns))

    @cached_property
    def _turns(self) -> tuple[Array, Array]:
        """Times and headings. Without recorded ones it faces its way, or else along x."""
        if self.headings is not None:
            return self.times, self.headings
        kept, level = [0], self.positions[:, :2].tolist()
        for row, point in enumerate(level):
            kept += [row] * (math.dist(point, level[kept[-1]]) > SHOWS_A_WAY)
        if len(kept) == 1:
            return np.zeros(1), np.zeros(1)
        times, (x, y) = self.times[kept], np.diff(self.positions[kept, :2], axis=0).T
        turning = np.diff(times) * np.minimum(TURNS_OVER / np.hypot(x, y), 1.0) / 2
        knots = np.column_stack([times[:-1] + turning, times[1:] - turning]).ravel()
        return knots, np.unwrap(np.arctan2(y, x), period=np.pi).repeat(2)


Recording = dict[str, Track]  # by the body's name, on one clock


@dataclass(frozen=True)
class Patrol:
    """A track that starts at t = 0, followed forwards and backwards for ever."""

    track: Track
    phase: float = 0.0  # share of a round trip done at t = 0

    def at(self, times: float | Array) -> Array:
        return self.track.at(self.clock(times))

    def clock(self, times: float | Array) -> float | Array:
        """The track's own."""
        one_way = float(self.track.times[-1])
        return there_and_back(times + 2 * one_way * self.phase, one_way)


def there_and_back(times: float | Array, one_way: float) -> float | Array:
    """A clock that runs up to `one_way`, back down to 0, and so on."""
    return one_way - np.abs(times % max(2 * one_way, 1e-9) - one_way)


@dataclass(frozen=True)
class Estimate:
    """What a drone believes about itself."""

    stamp: float  # s, when it was measured
    position: Array
    velocity: Array  # m/s, in the world frame
    battery: float | None = None  # V

    def position_at(self, time: float) -> Array:
        return self.position + self.velocity * (time - self.stamp)


@dataclass(frozen=True)
class DroneState:
    estimate: Estimate
    attitude: Array  # quaternion w, x, y, z; the body's axes are forward, left and up
    turn_rates: Array  # rad/s about the body's axes


@dataclass(frozen=True)
class Snapshot(Bodies):
    """The latest measurement of each body: the content of one `/tracks` message."""

    names: tuple[str, ...]
    stamps: Array  # (n,) s, when each position was measured
    positions: Array  # (n, 3)
    shapes: IntArray  # (n,) values of Shape
    radii: Array = BY_SHAPE  # (n,) m, each body's own size
    boxes: Array = BY_SHAPE  # (n, 5): length, width, height, heading and rate of turn; else zeros

    @staticmethod
    def of(bodies: Mapping[str, Body], stamps: Array, positions: Array) -> Snapshot:
        return Snapshot(tuple(bodies), stamps, positions, **traits_of(bodies.values()))

    @classmethod
    def join(cls: type[AnySnapshot], parts: Sequence[AnySnapshot]) -> AnySnapshot:
        """Of one part or more."""
        columns = {
            column: np.concatenate([getattr(part, column) for part in parts])
            for column in cls.__dataclass_fields__
            if column != "names"
        }
        return cls._of_columns(tuple(name for part in parts for name in part.names), columns)

    def moved(
        self: AnySnapshot, stamps: Array, positions: Array, headings: Array | None = None
    ) -> AnySnapshot:
        """The same bodies, measured again."""
        columns = vars(self) | {"stamps": stamps, "positions": positions}
        if headings is not None:
            columns["boxes"] = np.where(np.arange(5) == HEADING, headings[:, None], self.boxes)
        return self._of_columns(self.names, columns)

    def take(self: AnySnapshot, rows: Sequence[int] | IntArray) -> AnySnapshot:
        columns = {
            name: np.asarray(v).take(rows, 0) for name, v in vars(self).items() if name != "names"
        }
        return self._of_columns(tuple(self.names[row] for row in rows), columns)

    def select(self: AnySnapshot, keep: BoolArray) -> AnySnapshot:
        return self.take(np.flatnonzero(keep))

    def without(self: AnySnapshot, names: Collection[str]) -> AnySnapshot:
        return self.take(_others(self.names, tuple(names)))

    @classmethod
    def _of_columns(
        cls: type[AnySnapshot], names: tuple[str, ...], columns: Mapping[str, Any]
    ) -> AnySnapshot:
        table = object.__new__(cls)  # the traits need no second check, and this is every tick's
        vars(table).update(columns, names=names)
        return table


@lru_cache(maxsize=64)  # the same question is asked at every tick
def _others(names: tuple[str, ...], left_out: tuple[str, ...]) -> IntArray:
    return np.array([row for row, name in enumerate(names) if name not in left_out], dtype=np.int64)


NOBODY = Snapshot((), np.empty(0), np.empty((0, 3)), np.empty(0, dtype=np.int64))
