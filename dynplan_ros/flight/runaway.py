"""How a drone's estimate would run away if its fixes ended now.

The firmware's filter bends its velocity and its tilt to follow Loco's drift, and knows nothing of
its accelerometer's bias. While fixes come, they hold that in check. Once they cease, the last
errors stay and carry the drone off. Each correction shows on the ground, as a step of the position
that the velocity does not explain, and the filter's gains say what it did to the velocity and the
tilt. A slower Kalman filter adds those up. Its one measurement: the position's error stays small.
"""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.tracking.picture import JUMP
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import PERIOD, STALE_AFTER, is_due
from dynplan_ros.world.sensing import Sensing
from dynplan_ros.world.tracks import Estimate

LEAST_ERROR = 0.01  # m, as which a finer system's counts: the filter's own lag is that large
MOST_RUNAWAY = 0.4  # m/s of level runaway that is believed

# An axis has five states: the errors of position, velocity, acceleration and drag, and the
# gyroscope's bias as a rate of acceleration. Each one's doubt, and its wander in a second:
_DOUBT = np.array([0.1, 0.1, 0.07, 0.08, 0.007])
_WANDER = np.array([0.0, 0.02, 0.007, 0.0, 0.0005])
_IS_LEVEL = np.array([1.0, 1.0, 0.0])
_DAMPING = firmware.USUAL_DRAG * _IS_LEVEL + 1e-4  # 1/s, of a velocity's error


class Runaway(NamedTuple):
    """The estimate's errors of motion at the last fix."""

    velocity: Array
    acceleration: Array

    def after(self, seconds: Array) -> tuple[Array, Array]:
        """What its position and its velocity have gained on the truth, each as (n, 3)."""
        times, final = seconds.clip(0.0)[:, None], self.acceleration / _DAMPING
        fading = (self.velocity - final) * np.exp(-_DAMPING * times)
        return final * times + (self.velocity - final - fading) / _DAMPING, final + fading


class RunawayFilter:
    """It serves one drone in flight. The bias is kept from one flight to the next."""

    def __init__(self, sensing: Sensing) -> None:
        self.height_bandwidth = sensing.height_bandwidth  # rad/s; a real drone's variances show it
        self._bandwidth = sensing.bandwidth
        errors = np.maximum(sensing.errors, LEAST_ERROR)
        self._noise = 2 * max(sensing.drift_time) * errors[:, None] ** 2  # m² s
        self._states = np.zeros((3, 5))
        self._states[2, 2] = -math.sqrt(math.prod(firmware.VERTICAL_BIASES))
        self._last: Estimate | None = None
        self._updated: Estimate | None = None
        self._travel: Array = np.zeros(3)  # m since the update, by the velocity alone
        self._restart(None)

    @property
    def bias(self) -> float:
        """The accelerometer's, in m/s²."""
        return float(self._states[2, 2])

    @property
    def lasting_error(self) -> float:
        """What that bias adds to the vertical velocity while fixes come, in m/s."""
        return math.sqrt(2) * self.bias / self.height_bandwidth

    def forecast(self) -> Runaway:
        velocity, acceleration = self._states.T[1:3]
        most = np.array([MOST_RUNAWAY, MOST_RUNAWAY, math.inf])
        return Runaway(
            velocity.clip(-most, most), acceleration.clip(-most * _DAMPING, most * _DAMPING)
        )

    def observe(self, estimate: Estimate) -> None:
        last, self._last = self._last, estimate
        if not (last and self._updated and estimate.stamp - last.stamp < STALE_AFTER):
            self._restart(estimate)
            return
        self._travel += (last.velocity + estimate.velocity) * ((estimate.stamp - last.stamp) / 2)
        if not is_due(dt := estimate.stamp - self._updated.stamp, 2 * PERIOD):
            return
        correction = estimate.position - self._updated.position - self._travel
        if math.hypot(*correction) > JUMP:  # as when the firmware's filter is reset
            self._restart(estimate)
        else:
            self._update(dt, correction, self._travel * _IS_LEVEL)
            self._updated, self._travel = estimate, np.zeros(3)

    def _restart(self, estimate: Estimate | None) -> None:
        self._states *= np.outer(1 - _IS_LEVEL, np.arange(5) == 2)
        self._covariances = np.tile(np.diag(_DOUBT**2), (3, 1, 1))
        self._updated, self._travel = estimate, np.zeros(3)

    def _update(self, dt: float, correction: Array, travel: Array) -> None:
        step = np.tile(np.eye(5), (3, 1, 1))
        step[:, 0, 1] = step[:, 1, 2] = dt
        step[:, 0, 2], step[:, 2, 4] = dt * dt / 2, dt * _IS_LEVEL
        step[:, 1, 1], step[:, 1, 3] = 1 - _DAMPING * dt, travel
        level = firmware.filter_gains(self._bandwidth, tilts=True)
        gains = np.zeros((3, 5))
        gains[:, :3] = level, level, firmware.filter_gains(self.height_bandwidth, tilts=False)
        half = gains / gains[:, :1] * correction[:, None] / 2  # it came all through the interval
        states = (step @ (self._states + half)[..., None])[..., 0] + half
        covariances = step @ self._covariances @ step.transpose(0, 2, 1) + np.diag(_WANDER**2 * dt)
        weights = covariances[:, 0] / (covariances[:, :1, 0] + self._noise / dt)
        self._states = states - weights * states[:, :1]
        self._covariances = covariances - weights[..., None] * covariances[:, None, 0]
