"""Which way bodies go: for each place and heading, how many passed, and where they went next."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from dynplan_ros.traffic.grid import CELL, STRIDE
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.bodies import FASTEST
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.tracks import Snapshot

MOST_CELLS = 2500
HEADINGS = 8  # sectors of the compass; one more holds the bodies that stand still
STILL = 0.2  # m/s
STRIDES_BEFORE, STRIDES_AFTER = 2, 5  # over which the velocities before and after are averaged

# The sums that a cell keeps of the level velocities before (b) and after (a) each passage.
COUNT, BEFORE_X, BEFORE_Y, AFTER_X, AFTER_Y, BEFORE_SQUARED, AFTER_SQUARED, PRODUCT = range(8)
SUMS = 8


@dataclass(frozen=True)
class Flow:
    """A map of the floor. Sums can be added, so flows from several days make one."""

    low: Array  # (2,) m
    cell: float  # m
    sums: Array  # (nx, ny, HEADINGS + 1, SUMS)

    @staticmethod
    def empty(room: Room) -> Flow:
        """Its cells line up with the origin, so that those of two rooms coincide."""
        cell = CELL
        while np.prod((room.high - room.low)[:2] / cell) > MOST_CELLS:
            cell *= 2
        first, last = np.floor(room.low[:2] / cell), np.ceil(room.high[:2] / cell)
        return Flow(first * cell, cell, np.zeros((*(last - first).astype(int), HEADINGS + 1, SUMS)))

    def count(self, positions: Array, before: Array, after: Array) -> None:
        """Add passages through `positions`, with their level velocities, each (n, 2)."""
        products = [(u * v).sum(axis=1) for u, v in ((before,) * 2, (after,) * 2, (before, after))]
        sums = np.column_stack([np.ones(len(positions)), before, after, *products])
        self.add(positions, _sectors(before), sums)

    def add(self, positions: Array, sectors: IntArray, sums: Array) -> None:
        """Add rows, such as `rows` gives. Those outside the map are left out."""
        cells = np.floor((positions[:, :2] - self.low) / self.cell)
        inside = ((cells >= 0) & (cells < self.sums.shape[:2])).all(axis=1)
        np.add.at(self.sums, (*cells[inside].astype(int).T, sectors[inside]), sums[inside])

    def rows(self) -> tuple[Array, IntArray, Array]:
        """The centre (n, 2), sector and sums of each entry that is not empty."""
        entries = np.argwhere(self.sums[..., COUNT] > 0)
        centres = self.low + (entries[:, :2] + 0.5) * self.cell
        return centres, entries[:, 2], self.sums[tuple(entries.T)]

    def table(self) -> Array:
        """`rows` as one array, for a file or a message."""
        return np.column_stack(self.rows())

    @staticmethod
    def from_table(table: Array, room: Room) -> Flow:
        """What is no table of a flow raises a ValueError."""
        table = table.astype(float).reshape(len(table), 3 + SUMS)
        sectors, sums = table[:, 2], table[:, 3:]
        largest = FASTEST**2 * sums[:, COUNT, None].clip(max=1e12)
        if not (np.isin(sectors, range(HEADINGS + 1)).all() and (np.abs(sums) <= largest).all()):
            raise ValueError
        flow = Flow.empty(room)
        flow.add(table[:, :2], sectors.astype(np.int64), sums)
        return flow

    def velocities(self, points: Array) -> tuple[Array, Array]:
        """At each point, the mean level velocity (n, 2) and the mean squared speed (n,).

        A drone at velocity u meets bodies in proportion to the root of E|v - u|², which these give.
        Where little was seen, the mean shrinks to zero and the speed to that of the whole room.
        """
        sums = self.sums.sum(axis=2)
        usual = (sums[..., BEFORE_SQUARED].sum() + 1) / (sums[..., COUNT].sum() + 1)
        cells = np.floor((points[:, :2] - self.low) / self.cell).astype(int)
        here = sums[tuple(cells.clip(0, np.array(sums.shape[:2]) - 1).T)]
        counts = here[:, COUNT] + 1
        means = here[:, [BEFORE_X, BEFORE_Y]] / counts[:, None]
        return means, (here[:, BEFORE_SQUARED] + usual) / counts


class FlowLearner:
    """Counts each passage once it has seen where the body went."""

    def __init__(self, room: Room) -> None:
        self._flow = Flow.empty(room)
        self._recent: deque[Snapshot] = deque(maxlen=STRIDES_BEFORE + 1 + STRIDES_AFTER)

    def resume(self, saved: Flow) -> None:
        self._flow.add(*saved.rows())

    def observe(self, bodies: Snapshot) -> None:
        """Give it a snapshot every `STRIDE`."""
        self._recent.append(bodies)
        if len(self._recent) != self._recent.maxlen:
            return
        moments = self._recent[0], self._recent[STRIDES_BEFORE], bodies
        indices = [{name: row for row, name in enumerate(moment.names)} for moment in moments]
        stayed = [name for name in bodies.names if name in indices[0] and name in indices[1]]
        rows = [[index[name] for name in stayed] for index in indices]
        places = np.array([m.positions[r, :2] for m, r in zip(moments, rows, strict=True)])
        times = np.diff([m.stamps[r] for m, r in zip(moments, rows, strict=True)], axis=0)
        velocities = np.diff(places, axis=0) / np.maximum(times, 1e-9)[..., None]
        expected = STRIDE * np.array([[STRIDES_BEFORE], [STRIDES_AFTER]])
        is_sound = (np.abs(times / expected - 1) < 0.5) & ((velocities**2).sum(2) < FASTEST**2)
        sound = is_sound.all(axis=0)  # it was not lost on the way, and did not jump
        self._flow.count(places[1, sound], *velocities[:, sound])

    def flow(self) -> Flow:
        return Flow(self._flow.low, self._flow.cell, self._flow.sums.copy())


def _sectors(velocities: Array) -> IntArray:
    turns = np.arctan2(velocities[:, 1], velocities[:, 0]) / (2 * np.pi)
    sectors = np.rint(turns * HEADINGS).astype(np.int64) % HEADINGS
    return np.where(np.hypot(*velocities.T) < STILL, HEADINGS, sectors)
