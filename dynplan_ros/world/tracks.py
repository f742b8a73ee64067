"""Where bodies were: one body over time, or all bodies at one moment."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray, IntArray


@dataclass(frozen=True)
class Track:
    """One body's recorded positions."""

    times: Array  # (n,) s, strictly increasing
    positions: Array  # (n, 3)

    def at(self, times: float | Array) -> Array:
        """Positions at any times: straight between samples, held beyond the ends."""
        return np.stack([np.interp(times, self.times, axis) for axis in self.positions.T], axis=-1)


Recording = dict[str, Track]  # by the body's name, on one clock


@dataclass(frozen=True)
class Snapshot:
    """The latest measurement of each body: the content of one `/tracks` message."""

    names: tuple[str, ...]
    stamps: Array  # (n,) s, when each position was measured
    positions: Array  # (n, 3)
    shapes: IntArray  # (n,) values of Shape

    @staticmethod
    def join(parts: Iterable[Snapshot]) -> Snapshot:
        parts = [NOBODY, *parts]
        return Snapshot(
            tuple(name for part in parts for name in part.names),
            np.concatenate([part.stamps for part in parts]),
            np.concatenate([part.positions for part in parts]),
            np.concatenate([part.shapes for part in parts]),
        )

    def select(self, keep: BoolArray) -> Snapshot:
        names = tuple(name for name, kept in zip(self.names, keep.tolist(), strict=True) if kept)
        return Snapshot(names, self.stamps[keep], self.positions[keep], self.shapes[keep])

    def without(self, names: Collection[str]) -> Snapshot:
        return self.select(np.array([name not in names for name in self.names], dtype=bool))


NOBODY = Snapshot((), np.empty(0), np.empty((0, 3)), np.empty(0, dtype=np.int64))
