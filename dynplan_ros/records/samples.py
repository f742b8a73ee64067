"""From samples in any order to tracks, with an account of what was left out."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np

from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.errors import InputError

_log = logging.getLogger(__name__)

MAX_SAMPLES = 20_000_000  # five hours of 10 bodies at 100 Hz


class Skipped:
    """Counts skipped rows or messages by their cause, to report them in one line."""

    def __init__(self, path: Path, noun: str) -> None:
        self._path, self._noun = path, noun
        self.counts: Counter[str] = Counter()
        self.examples: dict[str, str] = {}

    def add(self, cause: str, count: int = 1, example: str = "") -> None:
        if count:
            self.counts[cause] += count
            self.examples.setdefault(cause, example)

    def __str__(self) -> str:
        return ", ".join(
            f"{count:,} {cause}" + (f" ({self.examples[cause]})" if self.examples[cause] else "")
            for cause, count in self.counts.items()
        )

    def report(self) -> None:
        if total := sum(self.counts.values()):
            noun = self._noun + "s" * (total > 1)
            _log.warning("%s: skipped %s %s: %s", self._path, f"{total:,}", noun, self)


def refuse_too_many(samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(f"over the limit of {MAX_SAMPLES:,} samples; split or thin it")


def in_time_order(times: Array, skipped: Skipped) -> IntArray:
    """Indices that make the times strictly increasing. Of equal times, the first is kept."""
    kept = np.unique(times, return_index=True)[1]
    skipped.add("with a repeated time", len(times) - len(kept))
    if len(kept) > 2 and times[kept[0]] == 0 and times[kept[1]] > 1e8:
        skipped.add("with a time of 0 among Unix times")
        return kept[1:]
    return kept
