"""The Kalman filter's variance of position, after the firmware's own code and real TDoA flights."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from dynplan_ros.crazyflie.emulator.hardware import STEP
from dynplan_ros.flight.firmware import TDOA_STDDEV

# m² on each axis, while measurements come
ON_TDOA, ON_TWR, ON_POSES, ON_STATIONS = 3.1e-4, 6e-4, 4e-4, (math.inf, 5e-3, 5e-6)
FIRST = 100.0**2  # just after a reset
SETTLING_TIME = 0.1  # s, the time constant of a fall
_GROWTH = (1.0, 3.0, 4.5, 3.37, 1.28, 0.19)  # from ON_TDOA, a polynomial in the time without a fix
SHUT_OUTS, SHUT_OUT_LASTS = 0.1, 0.2  # a second, and mean s: of TDoA's outlier gate, at TDOA_STDDEV


class Variance:
    def __init__(self, rng: np.random.Generator | None) -> None:
        """Without `rng`, no measurement is so far off that the gate shuts it out."""
        self.value = self._grown_from = ON_TDOA
        self._grown_for = self._shut_for = 0.0  # s
        self._rng = rng

    def reset(self) -> None:
        self.value = self._grown_from = FIRST

    def on_tdoa(self, stddev: float) -> float:
        """What it heads for in this step. The gate is 2.5 `stddev` wide."""
        width = min(max(stddev / TDOA_STDDEV, 0.1), 100.0) if math.isfinite(stddev) else 1.0
        self._shut_for -= STEP
        if self._rng and self._rng.random() < SHUT_OUTS * STEP:
            self._shut_for = self._rng.exponential(SHUT_OUT_LASTS / width**3)
        return math.inf if self._shut_for > 0 else ON_TDOA * math.pow(width, 4 / 3)

    def step(self, steady: float) -> None:
        """Towards `steady`, which is infinite without a fix. A small variance grows sooner."""
        if self.value < steady:
            self._grown_for += STEP
            age = self._grown_for * (ON_TDOA / self._grown_from) ** 0.25
            self.value = min(self._grown_from * float(polyval(age, _GROWTH)), steady, FIRST)
        else:
            self.value = steady + (self.value - steady) * math.exp(-STEP / SETTLING_TIME)
            self._grown_from, self._grown_for = self.value, 0.0
