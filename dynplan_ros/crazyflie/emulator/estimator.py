"""The Kalman filter as it is seen from outside: its error, its variance and its reset.

The errors of flight are the simulated drone's. Those of a reset, of external poses and of faults
are added here.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults
from dynplan_ros.crazyflie.emulator.parameters import KALMAN, Parameters
from dynplan_ros.crazyflie.emulator.positioning import Positioning
from dynplan_ros.sim.drone import SimulatedDrone
from dynplan_ros.sim.sensor import Drift
from dynplan_ros.world.sensing import Sensing

RESET_BEYOND = (100.0, 10.0)  # m and m/s on any axis, from `kalman_supervisor.c`
FIRST_VARIANCE = (100.0**2, 0.05)  # m² and (m/s)², just after a reset
STEADY_VARIANCE = (0.0004, 0.0015)  # as the firmware's filter has them on TDoA
# Without a fix each grows by this multiple of itself a second: polynomials in the time since.
VARIANCE_GROWTH = ((3.0, 9.0, 10.1, 5.1, 0.95), (2.0, 3.0, 1.1))
SETTLING_TIME = 0.1  # s, the time constant of error and variance with a fix
SNAPS_BACK_AFTER = 1.0  # s without a fix, when the variance is so large that the next one prevails


class Estimator:
    """It starts converged, like a drone that has stood in the room for a while."""

    def __init__(
        self,
        body: SimulatedDrone,
        positioning: Positioning,
        parameters: Parameters,
        faults: Faults,
        sensing: Sensing,
        rng: np.random.Generator,
    ) -> None:
        self.error = [0.0, 0.0, 0.0]  # m, the estimate minus the truth
        self.velocity_error = [0.0, 0.0, 0.0]
        self.yaw_error = 0.0  # rad
        self.variance = list(STEADY_VARIANCE)  # of position, and of velocity
        self._body, self._positioning = body, positioning
        self._parameters, self._faults = parameters, faults
        self._noise, self._rng, self._drift = sensing.noise, rng, Drift(sensing, 1, rng)
        self._stray = [0.0, 0.0, 0.0]  # m of error that a fix would remove
        self._blind_for = 0.0  # s
        self._pose_error = [0.0, 0.0, 0.0]  # m, of the latest external pose when it came
        self._pose_yaw_error: float | None = None  # rad
        self._reset_errors()

    def position(self, axis: int) -> float:
        return self._body.position[axis] + self.error[axis]

    def velocity(self, axis: int) -> float:
        return self._body.velocity[axis] + self.velocity_error[axis]

    def step(self, true_yaw: float) -> None:
        if self._parameters["kalman.resetEstimation"] or self._is_out_of_bounds():
            self.reset(true_yaw)
        body, divergence = self._body, self._faults.divergence
        fix = self._fix(true_yaw)
        self._drift.advance(STEP)
        drags = (self._parameters.get(f"kalman.dragB_{axis}", 0.0) for axis in "xy")
        body.filter_drag = [drag if 0 < drag < 1 / STEP else 0.0 for drag in drags]
        if fix and not any(divergence):
            self._correct(*fix)
        else:
            self._coast(divergence)
        sensed, offset = self._rng.normal(0.0, self._noise, 3).tolist(), self._faults.offset
        for i, error in enumerate(body.errors):
            self.error[i] = error.position + sensed[i] + self._stray[i] + offset[i]
            self.velocity_error[i] = error.velocity + divergence[i]

    def _correct(self, error: list[float], yaw_error: float | None) -> None:
        drift, kept = self._drift.error[0].tolist(), math.exp(-STEP / SETTLING_TIME)
        if self._blind_for > SNAPS_BACK_AFTER:
            for i, axis in enumerate(self._body.errors):
                self._stray[i] += axis.position - drift[i]
            self._reset_errors()
        self._blind_for = 0.0
        self._body.filter(STEP, drift)
        self._stray = [kept * self._stray[i] + (1 - kept) * error[i] for i in range(3)]
        if yaw_error is not None:
            self.yaw_error += (1 - kept) * math.remainder(yaw_error - self.yaw_error, math.tau)
        self.variance = [kept * self.variance[i] + (1 - kept) * STEADY_VARIANCE[i] for i in (0, 1)]

    def _coast(self, divergence: Sequence[float]) -> None:
        self._blind_for += STEP
        self._body.filter(STEP, None)
        for i in range(3):
            self._stray[i] += STEP * divergence[i]
        for i, growth in enumerate(VARIANCE_GROWTH):
            grown = STEP * STEADY_VARIANCE[i] * float(polyval(self._blind_for, growth))
            self.variance[i] = min(self.variance[i] + grown, FIRST_VARIANCE[0])

    def reset(self, true_yaw: float) -> None:
        """Believe the `kalman.initial*` parameters."""
        parameters = self._parameters
        parameters["kalman.resetEstimation"] = 0
        initial = [parameters[f"kalman.initial{axis}"] for axis in ("X", "Y", "Z", "Yaw")]
        initial = [value if math.isfinite(value) else 0.0 for value in initial]
        self._stray = [initial[i] - self._body.position[i] for i in range(3)]
        self._reset_errors()
        self.yaw_error = initial[3] - true_yaw
        self.variance, self._blind_for = list(FIRST_VARIANCE), 0.0

    def _reset_errors(self) -> None:
        for error, drift in zip(self._body.errors, self._drift.error[0].tolist(), strict=True):
            error.reset(drift)

    def _fix(self, true_yaw: float) -> tuple[list[float], float | None] | None:
        """The errors of position and yaw in the best measurement. Anchors measure no yaw."""
        positioning, external = self._positioning, self._positioning.external
        if not external.age:
            self._pose_error = [external.position[i] - self._body.position[i] for i in range(3)]
            self._pose_yaw_error = None if external.yaw is None else external.yaw - true_yaw
        external.step()
        if self._parameters["stabilizer.estimator"] != KALMAN:
            return None
        if external.has_fix:
            if math.isfinite(sum(self._pose_error) + (self._pose_yaw_error or 0.0)):
                return self._pose_error, self._pose_yaw_error
            self.reset(true_yaw)
            return None
        if positioning.lighthouse.has_fix:
            return [0.0, 0.0, 0.0], 0.0
        return ([0.0, 0.0, 0.0], None) if positioning.loco.has_fix else None

    def _is_out_of_bounds(self) -> bool:
        farthest, fastest = RESET_BEYOND
        return any(
            abs(self.position(i)) > farthest or abs(self.velocity(i)) > fastest for i in range(3)
        )
