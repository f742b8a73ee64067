"""How a drone's estimate would run away if its fixes ended now.

The firmware's filter follows Loco's drift, and bends its velocity and its tilt to do so. While
fixes come, later ones undo that. Once they cease, the last errors stay and carry the drone off.

Each correction shows on the ground, as a step of the position that the velocity does not explain,
and the filter's gains say what it did to the velocity and the tilt. A slower Kalman filter adds
those up. Its only measurement is that the position's error stays small.
"""

import math

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.flight.checks import JUMP
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.sensing import Sensing
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

UPDATE_EVERY = 0.19  # s
LONGEST_GAP = 0.35  # s between two estimates, beyond which a correction cannot be told from motion
FASTEST = 0.4  # m/s of runaway that is believed
# An axis has five states: the errors of position, velocity, acceleration and drag, and the
# gyroscope's bias as a rate of acceleration. Each one's doubt, and its wander in a second:
_DOUBT = np.array([0.1, 0.1, 0.07, 0.08, 0.007])
_WANDER = np.array([0.0, 0.02, 0.007, 0.0, 0.0005])
_DAMPING = np.array([firmware.USUAL_DRAG, firmware.USUAL_DRAG, 0.0])  # 1/s, of a velocity's error
_IS_SIDEWAYS = np.array([1.0, 1.0, 0.0])


class RunawayFilter:
    def __init__(self, sensing: Sensing) -> None:
        gains = np.array([firmware.filter_gains(sensing.bandwidth, tilts=i < 2) for i in range(3)])
        self._gains = np.pad(gains / gains[:, :1], ((0, 0), (0, 2)))  # for a metre of correction
        self._noise = 2 * max(sensing.drift_time) * sensing.error**2  # m² s
        self._last: Estimate | None = None
        self._restart(None)

    def _restart(self, estimate: Estimate | None) -> None:
        self._states = np.zeros((3, 5))
        self._covariances = np.tile(np.diag(_DOUBT**2), (3, 1, 1))
        self._covariances[2, 2, 2] = 0.03**2  # an accelerometer's bias, and no tilt
        self._updated = estimate
        self._travel = np.zeros(3)  # m since the update, by the velocity alone

    def observe(self, estimate: Estimate) -> None:
        last, self._last = self._last, estimate
        if not (last and self._updated and estimate.stamp - last.stamp < LONGEST_GAP):
            self._restart(estimate)
            return
        self._travel += (last.velocity + estimate.velocity) * ((estimate.stamp - last.stamp) / 2)
        if (dt := estimate.stamp - self._updated.stamp) < UPDATE_EVERY:
            return
        correction = estimate.position - self._updated.position - self._travel
        if math.hypot(*correction) > JUMP:  # as when the firmware's filter is reset
            self._restart(estimate)
        else:
            self._update(dt, correction, self._travel * _IS_SIDEWAYS)
            self._updated, self._travel = estimate, np.zeros(3)

    def forecast(self, since: float, duration: float) -> Trajectory:
        """What the estimate gains on the truth, if its last fix was at `since`."""
        times = np.linspace(0.0, duration, math.ceil(duration / max(0.5, duration / 100)) + 1)
        velocity, acceleration = self._states.T[1:3]
        drag, sideways = firmware.USUAL_DRAG, _IS_SIDEWAYS
        kept = np.exp(-np.outer(times, _DAMPING))
        # The height's slow errors are left out: a wrong one would keep the drone in the air.
        velocities = kept * velocity + (1 - kept) * sideways * acceleration / drag
        velocities = velocities.clip(-FASTEST, FASTEST)
        velocities[:, 2] = velocities[:, 2].clip(max=FASTEST / 2)
        steps = (velocities[1:] + velocities[:-1]) * (times[1] / 2)
        return Trajectory(since + times, np.vstack([np.zeros(3), steps.cumsum(axis=0)]), velocities)

    def _update(self, dt: float, correction: Array, travel: Array) -> None:
        step = np.tile(np.eye(5), (3, 1, 1))
        step[:, 0, 1] = step[:, 1, 2] = dt
        step[:, 2, 4] = dt * _IS_SIDEWAYS
        step[:, 1, 1], step[:, 1, 3] = 1 - _DAMPING * dt, travel
        half = self._gains * correction[:, None] / 2  # it came all through the interval
        states = (step @ (self._states + half)[..., None])[..., 0] + half
        covariances = step @ self._covariances @ step.transpose(0, 2, 1) + np.diag(_WANDER**2 * dt)
        weights = covariances[:, 0] / (covariances[:, :1, 0] + self._noise / dt)
        self._states = states - weights * states[:, :1]
        self._covariances = covariances - weights[:, :, None] * covariances[:, None, 0]
