"""Poisson rates over the whole arena."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

CELL = 0.5  # m, or more in an arena so large that there would be over MOST_CELLS
MOST_CELLS = 8000
STRIDE = 0.4  # s between the positions that are joined up; any closer, and noise looks like travel
PRIOR_CROSSINGS = 1.0  # the weight of the belief that a cell is as busy as the room's average
BLUR = 0.6  # cells over which neighbours share evidence; a keep-out reaches the next one anyway


@dataclass(frozen=True)
class RateGrid:
    """How often a body's surface comes within the collision distance of a point, in equal cells."""

    low: Array
    high: Array
    rates: Array  # (nx, ny, nz) encounters a second
    watched: float = 0.0  # s of watching behind them

    def centres(self) -> Array:
        """Shape (nx, ny, nz, 3)."""
        cells = np.moveaxis(np.indices(self.rates.shape), 0, -1)
        return np.asarray(self.low + (cells + 0.5) * (self.high - self.low) / self.rates.shape)

    def at(self, points: Array) -> Array:
        """The rate of each point's cell. Outside the grid it is that of the quietest cell."""
        cells = np.floor((points - self.low) / (self.high - self.low) * self.rates.shape)
        inside = np.asarray(((cells >= 0) & (cells < self.rates.shape)).all(axis=-1))
        indices = np.moveaxis(cells * inside[..., None], -1, 0).astype(int)
        return np.where(inside, self.rates[tuple(indices)], self.rates.min())

    def resampled(self, onto: RateGrid) -> RateGrid:
        """These rates, averaged over each cell of another grid."""
        cell = (onto.high - onto.low) / onto.rates.shape
        offsets = cell * (np.argwhere(np.ones((4, 4, 4))) - 1.5) / 4
        rates = self.at(onto.centres()[..., None, :] + offsets).mean(axis=-1)
        return RateGrid(onto.low, onto.high, rates, self.watched)

    def pooled(self, other: RateGrid) -> RateGrid:
        """With the rates of another watch, on the same cells."""
        watched = self.watched + other.watched
        if not other.watched:
            return self
        rates = (self.rates * self.watched + other.rates * other.watched) / watched
        return RateGrid(self.low, self.high, rates, watched)


class Crossings:
    """Counts crossings of each cell. Under a gamma prior, one that saw none keeps some rate."""

    def __init__(self, room: Room, collision_distance: float, least_rate: float) -> None:
        """`least_rate` is the crossings of a cell a second, where nothing at all has been seen."""
        size = room.high - room.low
        cell = max(CELL, (size.prod() / MOST_CELLS) ** (1 / 3))
        self._room, self._collision_distance = room, collision_distance
        self._least_rate = least_rate
        self._shape = tuple(np.maximum(np.rint(size / cell), 1).astype(int))
        self._cell = size / self._shape
        self._counts = {BLUR: np.zeros(self._shape)}  # by the blur that suits the bodies' size
        self._side = float(self._cell.prod() ** (1 / 3))

    def count(self, bodies: Snapshot, starts: Array, lengths: Array) -> None:
        """Spread `lengths` of travel over each body's run from its start to its position.

        A large body counts as many points: its cross-section over that of one.
        """
        upright, reach = bodies.shapes == Shape.PERSON, self._collision_distance + bodies.radii
        sections = np.where(upright, 2 * reach * self._side, np.pi * reach**2)  # m², in one layer
        shares = (np.arange(4) + 0.5) / 4
        crossed = lengths / len(shares) / self._side
        crossed *= sections / (np.pi * self._collision_distance**2)
        # A disc's standard deviation is half of its radius.
        blurs = BLUR * np.maximum(np.rint(reach / 2 / self._side / BLUR), 1)
        for blur, share in product(set(blurs.tolist()), shares):
            counts = self._counts.setdefault(blur, np.zeros(self._shape))
            points = starts + share * (bodies.positions - starts)
            cells = np.floor((points - self._room.low) / self._cell)
            cells[upright, 2] = 0
            counted = ((cells >= 0) & (cells < self._shape)).all(axis=1) & (blurs == blur)
            for chosen, axes in ((counted & ~upright, 3), (counted & upright, 2)):
                amounts = crossed[chosen] if axes == 3 else crossed[chosen, None]  # whole columns
                np.add.at(counts, tuple(cells[chosen, :axes].astype(int).T), amounts)

    def rates(self, watched: float) -> RateGrid:
        counts = np.sum([_blurred(n, blur) for blur, n in self._counts.items()], axis=0)
        average = max(counts.mean() / max(watched, STRIDE), self._least_rate)
        rates = (counts + PRIOR_CROSSINGS) / (watched + PRIOR_CROSSINGS / average)
        # A point that crosses a cell passes near a given place in it with about this probability.
        encounters = np.pi * self._collision_distance**2 / self._side**2
        return RateGrid(self._room.low, self._room.high, rates * encounters, watched)


def _blurred(counts: Array, cells: float) -> Array:
    """By a Gaussian of so many cells, which the walls reflect."""
    for size in counts.shape if cells else ():
        at = np.arange(size)
        images = np.array([at, -1 - at, 2 * size - 1 - at])
        shares = np.exp(-0.5 * ((at[:, None, None] - images) / cells) ** 2).sum(axis=1)
        counts = np.tensordot(counts, shares / shares.sum(axis=0), (0, 1))
    return counts
