"""Pasts with their true futures, as the forecasters of the PCMP paper learn from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.world.arrays import Array, BoolArray, IntArray


@dataclass(frozen=True)
class Observations:
    past: Array  # (n, length, 3)
    seen: BoolArray  # (n, length)
    future: Array  # (n, leads, 3)

    def __len__(self) -> int:
        return len(self.past)

    def __getitem__(self, rows: slice | IntArray | BoolArray) -> Observations:
        return Observations(self.past[rows], self.seen[rows], self.future[rows])

    def windows(self) -> Windows:
        count = len(self)
        return Windows(("",) * count, np.zeros(count), self.past, self.seen, np.zeros(count, int))
