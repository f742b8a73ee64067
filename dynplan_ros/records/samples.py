"""From samples in any order to tracks, with an account of what was left out."""

from __future__ import annotations

import logging
from collections import Counter
from pathlib import Path

import numpy as np

from dynplan_ros.tracking.past_motion import lost_at_zero
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Track

_log = logging.getLogger(__name__)

MAX_SAMPLES = 20_000_000  # five hours of 10 bodies at 100 Hz


class Remarks:
    """What there is to say of one file. On a clean exit, one line counts all that was skipped."""

    def __init__(self, path: Path, noun: str) -> None:
        self._path, self.noun = path, noun
        self.skipped: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def note(self, text: str) -> None:
        _log.info("%s: %s", self._path, text)

    def warn(self, text: str) -> None:
        _log.warning("%s: %s", self._path, text)

    def skip(self, cause: str, count: int = 1, example: str = "") -> None:
        if count:
            self.skipped[cause] += count
            self._examples.setdefault(cause, example and f" ({example})")

    def __str__(self) -> str:
        return ", ".join(f"{n:,} {why}{self._examples[why]}" for why, n in self.skipped.items())

    def __enter__(self) -> Remarks:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if not error and (total := self.skipped.total()):
            self.warn(f"skipped {total:,} {self.noun}{'s' * (total > 1)}: {self}")


def refuse_too_many(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"over the limit of {MAX_SAMPLES:,} samples; split or thin it")


def in_time_order(times: Array, values: Array, remarks: Remarks) -> Track:
    """Of equal times, the first is kept."""
    kept = np.unique(times, return_index=True)[1]
    remarks.skip("with a repeated time", len(times) - len(kept))
    if len(kept) > 2 and times[kept[0]] == 0 and times[kept[1]] > 1e8:
        remarks.skip("with a time of 0 among Unix times")
        kept = kept[1:]
    return Track(times[kept], values[kept])


def without_zeros(track: Track, remarks: Remarks, surely_lost: bool = False) -> Track:
    zero = lost_at_zero(track, surely=surely_lost)
    remarks.skip("of zeros, where the body was lost", int(zero.sum()))
    return Track(track.times[~zero], track.positions[~zero]) if zero.any() else track
