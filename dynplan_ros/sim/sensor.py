"""The errors and delay of a positioning system."""

from collections import deque

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.sensing import Sensing

_CORRELATION_TIME = 2.146  # time constants, where (1 + t) exp(-t) falls to 1/e


class Drift:
    """Slow error, independent for each body: white noise through two equal low-pass filters.

    One filter alone would be twice as rough over 0.1 s as the measured Loco error is.
    """

    def __init__(self, sensing: Sensing, bodies: int, rng: np.random.Generator) -> None:
        self._rng, self._drifts = rng, any(sensing.drift)
        self._sigma = np.array(sensing.drift) * np.sqrt(2)  # the second filter halves the variance
        self._time_constant = np.array(sensing.drift_time) / _CORRELATION_TIME
        self._rough = self._sigma * rng.standard_normal((bodies, 3))
        self.error: Array = (self._rough + self._sigma * rng.standard_normal((bodies, 3))) / 2

    def advance(self, dt: float) -> None:
        if not self._drifts:
            return
        kept = np.exp(-dt / self._time_constant)
        fresh = self._sigma * np.sqrt(1 - kept**2) * self._rng.standard_normal(self.error.shape)
        self._rough = kept * self._rough + fresh
        self.error = kept * self.error + (1 - kept) * self._rough


class DelayLine:
    """Gives back what it was given `delay` seconds ago, interpolated."""

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._past: deque[tuple[float, Array]] = deque()

    def put(self, now: float, value: Array) -> None:
        self._past.append((now, value))
        while len(self._past) > 1 and self._past[1][0] <= now - self._delay:
            self._past.popleft()

    def get(self) -> tuple[float, Array]:
        """The delayed value, and the time that it is from."""
        stamp = self._past[-1][0] - self._delay
        start, earlier = self._past[0]
        if stamp <= start:
            return stamp, earlier
        end, later = self._past[1]
        return stamp, earlier + (later - earlier) * ((stamp - start) / (end - start))
