"""Keep forecasts until their time has come, to judge them by what happened."""

from collections import deque
from collections.abc import Iterator
from functools import lru_cache
from typing import Generic, TypeVar

import numpy as np

from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.world.arrays import Array, IntArray

Claim = TypeVar("Claim")


class Pending(Generic[Claim]):
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._claims: deque[tuple[float, Claim]] = deque()

    def add(self, now: float, claim: Claim) -> None:
        self._claims.append((now, claim))

    def due(self, now: float) -> Iterator[Claim]:
        while self._claims and now - self._claims[0][0] >= self._seconds - 1e-6:
            yield self._claims.popleft()[1]


class Tally:
    """Numbers for each body, which begin at zero and go when it does."""

    def __init__(self, *shape: int) -> None:
        self._names: tuple[str, ...] = ()
        self._values = np.zeros((0, *shape))

    def of(self, windows: Windows) -> Array:
        """A row for each of these bodies, to be changed in place."""
        if windows.names != self._names:
            blank = np.zeros((1, *self._values.shape[1:]))
            self._values = np.concatenate([self._values, blank])[
                rows_in(self._names, windows.names)
            ]
            self._names = windows.names
        return self._values


@lru_cache(maxsize=8)
def rows_in(table: tuple[str, ...], names: tuple[str, ...]) -> IntArray:
    """Where each name stands in the table, or -1."""
    row_of = {name: row for row, name in enumerate(table)}
    return np.array([row_of.get(name, -1) for name in names], dtype=np.int64)
