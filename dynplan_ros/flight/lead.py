"""How much more lead one drone needs than the usual drone, learned from how it follows.

The extra lead is a sum of the reference's velocity, acceleration and jerk, each with a gain. A
wrong gain shows as an error that is its term, filtered by the drone's closed loop. Recursive least
squares on the filtered terms finds the gains. The reference does not depend on the estimate, so
this adds no fast feedback, which the radio's delay would make unstable.
"""

from functools import cache

import numpy as np
from scipy.linalg import expm

from dynplan_ros.flight import firmware
from dynplan_ros.world.arrays import Array

DOUBT = np.array([0.04, 0.03, 0.006])  # s, s² and s³: how far each gain may be off at first
FARTHEST = 3 * DOUBT  # a gain goes no further, whatever is measured
FORGETS_IN = 120.0  # s, as the battery runs down
CORRELATED_FOR = 0.8  # s over which the errors are no news to each other
_PRIOR = np.diag(DOUBT**2)
_GROUPS = (slice(0, 2), slice(2, 3))  # x and y share their gains


class LeadCorrection:
    def __init__(self) -> None:
        self.gains = np.zeros((3, 3))  # rows for velocity, acceleration and jerk; a column an axis
        self._covariances = [_PRIOR.copy() for _ in _GROUPS]
        self.restart()

    def restart(self) -> None:
        """After a gap in the measurements. What has been learned is kept."""
        self._filtered = np.zeros((3, 9))  # the closed loop's three states, for each term

    def update(self, dt: float, terms: Array, behind: Array, scatter: float) -> None:
        """`terms` are the reference's means over the last `dt`, laid out like `gains`.

        The drone is now `behind` it. `scatter` is the part of that, in m, which no lead explains.
        """
        transition, response = _closed_loop(round(dt, 2))
        self._filtered = transition @ self._filtered + response * terms.ravel()
        filtered = self._filtered[0].reshape(3, 3)
        noise = scatter**2 * CORRELATED_FOR / dt
        for axes, covariance in zip(_GROUPS, self._covariances, strict=True):
            covariance += (_PRIOR - covariance) * (dt / FORGETS_IN)
            gains = self.gains[:, axes.start]
            change = np.zeros(3)
            for term, error in zip(filtered.T[axes], behind[axes], strict=True):
                spread = covariance @ term
                weights = spread / (noise + term @ spread)
                change += weights * (error - term @ change)
                covariance -= weights[:, None] * spread
            self.gains[:, axes] = (gains + change).clip(-FARTHEST, FARTHEST)[:, None]


@cache
def _closed_loop(dt: float) -> tuple[Array, Array]:
    """From a held setpoint to position, velocity and acceleration: x' = A x + b u, over `dt`."""
    rate, lag = firmware.GRAVITY * firmware.TILT_GAIN, firmware.TILT_LAG
    stiffness = firmware.POSITION_GAIN * rate
    system = np.eye(4, k=1)
    system[2] = np.array([-stiffness, -rate, -1.0, stiffness]) / lag
    step = expm(system * dt)
    return step[:3, :3], step[:3, 3:]
