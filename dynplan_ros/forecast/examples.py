"""Pasts with their true futures, cut from recordings, for training and evaluation."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.history import SEEN_WITHIN
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Track

AIRBORNE = 0.2  # m; a drone that stands on the floor would flatter every forecaster
LONGEST_GAP = 0.5  # s without a measurement, or 1.5 steps if that is longer
MOST_EXAMPLES = 400_000  # beyond this, recordings are thinned evenly


@dataclass(frozen=True)
class Examples:
    past: Array  # (n, length, 3)
    seen: BoolArray  # (n, length)
    future: Array  # (n, leads, 3)

    def __len__(self) -> int:
        return len(self.past)

    def __getitem__(self, rows: slice | IntArray | BoolArray) -> Examples:
        return Examples(self.past[rows], self.seen[rows], self.future[rows])

    @staticmethod
    def join(parts: Sequence[Examples]) -> Examples:
        return Examples(
            np.concatenate([part.past for part in parts]),
            np.concatenate([part.seen for part in parts]),
            np.concatenate([part.future for part in parts]),
        )

    @property
    def is_planar(self) -> bool:
        return not np.ptp(self.past[..., 2], axis=1).any()

    def windows(self) -> Windows:
        count = len(self)
        return Windows(("",) * count, np.zeros(count), self.past, self.seen, np.zeros(count, int))


def cut_examples(
    tracks: Iterable[Track],
    step: float,
    length: int,
    leads: Sequence[float],
    stride: float | None = None,
) -> Examples:
    """Every full window without a long gap, in order, `stride` seconds apart (by default a step).

    Of a body that flies, only windows wholly in the air count.
    """
    tracks = list(tracks)
    duration = sum(track.times[-1] - track.times[0] for track in tracks)
    stride = stride or step
    stride *= max(1, int(np.ceil(duration / stride / MOST_EXAMPLES)))
    parts = [_cut(track, step, length, np.array(leads), stride) for track in tracks]
    if not sum(map(len, parts)):
        raise InputError(
            f"no body is tracked for {step * (length - 1) + leads[-1]:.1f} s on end, in the air "
            f"and without a gap of {max(LONGEST_GAP, 1.5 * step):g} s; record for longer"
        )
    return Examples.join(parts)


def _cut(track: Track, step: float, length: int, leads: Array, stride: float) -> Examples:
    times, ages = track.times, step * np.arange(length - 1, -1, -1)
    ends = np.arange(times[0] + ages[0], times[-1] - leads[-1] + 1e-6, stride)[:, None]
    whole = np.append(-ages, np.arange(step, leads[-1] + step / 2, step))

    wanted = ends + whole
    after = times.searchsorted(wanted).clip(min(1, len(times) - 1), len(times) - 1)
    since, until = wanted - times[after - 1], times[after] - wanted
    seen = np.minimum(since, np.abs(until)) <= SEEN_WITHIN * step
    in_gap = ~seen & (since + until > max(LONGEST_GAP, 1.5 * step))
    usable = seen[:, length - 1] & ~in_gap.any(axis=1)
    if track.positions[:, 2].max() > AIRBORNE and np.ptp(track.positions[:, 2]) > AIRBORNE:
        usable &= (np.interp(wanted, times, track.positions[:, 2]) > AIRBORNE).all(axis=1)
    ends = ends[usable]
    return Examples(track.at(ends - ages), seen[usable, :length], track.at(ends + leads))
