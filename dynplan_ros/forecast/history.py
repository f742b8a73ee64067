"""Turn measurements that arrive at any rate, with gaps, into evenly spaced windows."""

from itertools import compress

import numpy as np

from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.support.compiled import compiled
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.bodies import traits_of
from dynplan_ros.world.tracks import Snapshot

LINGER = 10.0  # s that a body is kept after its last measurement: unseen is not the same as gone
SEEN_WITHIN = 0.6  # steps between a window's time and a measurement, for it to count as seen
_NEVER = -1e12  # s, the time of an empty slot


class History:
    """The recent measurements of every body."""

    def __init__(self, step: float, length: int) -> None:
        self._step, self._length = float(step), int(length)
        self._rows: dict[str, int] = {}
        slots = 3 * length  # kept samples are at least a third of a step apart
        self._times = np.empty((0, slots))
        self._positions = np.empty((0, slots, 3))
        self._traits = traits_of(())
        self._unseen: list[str] = []  # those that the last snapshot gave with an old stamp
        self._is_tracked = False

    def add(self, snapshot: Snapshot) -> None:
        """Keep the measurements that are finite and newer than the body's last.

        A tracker's picture says who is there. A plain snapshot may only have missed a body.
        """
        self._is_tracked = isinstance(snapshot, Picture)
        if gone := set(self._rows if self._is_tracked else self._unseen).difference(snapshot.names):
            self._keep(np.array([name not in gone for name in self._rows], dtype=bool))
        finite = np.isfinite(snapshot.positions).all(axis=1) & np.isfinite(snapshot.stamps)
        if not finite.all():
            snapshot = snapshot.select(finite)
        self._admit(snapshot)
        rows = np.array([self._rows[name] for name in snapshot.names], dtype=np.int64)
        newer = snapshot.stamps > self._times[rows, -1]
        self._unseen = list(compress(snapshot.names, (~newer).tolist()))
        rows = rows[newer]
        latest = snapshot.stamps[newer].astype(float), snapshot.positions[newer].astype(float)
        _append(self._times, self._positions, rows, *latest, self._step / 3)
        for trait, column in snapshot.traits(newer).items():
            self._traits[trait][rows] = column

    def windows(self, now: float) -> Windows:
        if not self._is_tracked:
            self._keep(self._times[:, -1] >= now - max(LINGER, 2 * self._step))
        positions, seen = _resampled(self._times, self._positions, self._step, self._length)
        traits = {trait: column.copy() for trait, column in self._traits.items()}
        return Windows(tuple(self._rows), self._times[:, -1].copy(), positions, seen, **traits)

    def _admit(self, snapshot: Snapshot) -> None:
        new = {name: i for i, name in enumerate(snapshot.names) if name not in self._rows}
        if not new:
            return
        for name in new:
            self._rows[name] = len(self._rows)
        chosen, slots = list(new.values()), self._times.shape[1]
        self._times = np.vstack([self._times, np.full((len(new), slots), _NEVER)])
        first = np.repeat(snapshot.positions[chosen, None], slots, axis=1)
        if isinstance(snapshot, Picture):  # it was tracked before it was shown, or by another name
            velocities = snapshot.velocities[chosen]
            first -= 2 * self._step * velocities[:, None]
            earlier = np.where(
                velocities.any(axis=1), snapshot.stamps[chosen] - 2 * self._step, _NEVER
            )
            self._times[-len(new) :, -1] = earlier
        self._positions = np.vstack([self._positions, first])
        self._traits = {
            trait: np.concatenate([self._traits[trait], column])
            for trait, column in snapshot.traits(np.array(chosen)).items()
        }

    def _keep(self, keep: BoolArray) -> None:
        if keep.all():
            return
        names = [name for name, row in self._rows.items() if keep[row]]
        self._rows = {name: row for row, name in enumerate(names)}
        self._times, self._positions = self._times[keep], self._positions[keep]
        self._traits = {trait: column[keep] for trait, column in self._traits.items()}


@compiled
def _append(
    times: Array, positions: Array, rows: IntArray, stamps: Array, latest: Array, spacing: float
) -> None:
    """The last slot holds the latest, and moves on once it is `spacing` after the one before."""
    for i, row in enumerate(rows):
        own_times, own_positions = times[row], positions[row].reshape(-1)
        if own_times[-1] - own_times[-2] >= spacing:
            for slot in range(len(own_times) - 1):
                own_times[slot] = own_times[slot + 1]
            for cell in range(len(own_positions) - 3):
                own_positions[cell] = own_positions[cell + 3]
        own_times[-1] = stamps[i]
        for axis in range(3):
            positions[row, -1, axis] = latest[i, axis]


@compiled
def _resampled(times: Array, positions: Array, step: float, length: int) -> tuple[Array, BoolArray]:
    even, seen = np.empty((len(times), length, 3)), np.empty((len(times), length), dtype=np.bool_)
    for row in range(len(times)):
        after = times.shape[1] - 1
        for i in range(length - 1, -1, -1):
            wanted = times[row, -1] - step * (length - 1 - i)
            while after > 1 and times[row, after - 1] >= wanted:
                after -= 1
            since, until = wanted - times[row, after - 1], times[row, after] - wanted
            share = min(max(since / max(since + until, 1e-9), 0.0), 1.0)
            seen[row, i] = min(since, until) <= SEEN_WITHIN * step
            for axis in range(3):
                earlier = positions[row, after - 1, axis]
                even[row, i, axis] = earlier + share * (positions[row, after, axis] - earlier)
    return even, seen
