"""The Kalman filter as it is seen from outside: its error, its variance and its reset.

The errors of flight are the simulated drone's. Those of a reset, of external poses and of faults
are added here.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults
from dynplan_ros.crazyflie.emulator.parameters import Parameters
from dynplan_ros.crazyflie.emulator.positioning import ExternalPose, FixSources
from dynplan_ros.crazyflie.emulator.variance import (
    ON_POSES,
    ON_STATIONS,
    ON_TWR,
    SETTLING_TIME,
    Variance,
)
from dynplan_ros.flight.firmware import GRAVITY, KALMAN, filter_gains
from dynplan_ros.sim.drone import NO_ERROR, SimulatedDrone
from dynplan_ros.sim.sensor import Drift
from dynplan_ros.world.sensing import Sensing

RESET_BEYOND = (100.0, 10.0)  # m and m/s on any axis, from `kalman_supervisor.c`
FIRST_VARIANCE, STEADY_VARIANCE = 0.05, 0.0015  # (m/s)², just after a reset, and on TDoA
GROWTH = (2.0, 3.0, 1.1)  # multiples of that a second: a polynomial in the time without a fix
TILT_WANDER = 0.032  # rad/s at 100 poses a second; over their stddev it is the filter's gain
WRECKED_BY = 12.0  # m on each axis, by a measurement in the very millisecond of a reset
SNAPS_BACK_AFTER = 1.0  # s without a fix, when the variance is so large that the next one prevails


class _Fix(NamedTuple):
    """What a measurement has wrong. None is what it does not measure."""

    position: Sequence[float] = NO_ERROR  # m
    yaw: float | None = None  # rad
    tilt: complex | None = None  # rad, as `true_tilt` has it


class Estimator:
    """It starts converged, like a drone that has stood in the room for a while."""

    def __init__(
        self,
        body: SimulatedDrone,
        positioning: FixSources,
        parameters: Parameters,
        faults: Faults,
        sensing: Sensing,
        rng: np.random.Generator,
        is_legacy: bool,
    ) -> None:
        self.error = [0.0, 0.0, 0.0]  # m, the estimate minus the truth
        self.velocity_error = [0.0, 0.0, 0.0]
        self.yaw_error = 0.0  # rad
        self.variance = Variance(rng.spawn(1)[0] if any(sensing.drift) else None)
        self.velocity_variance = STEADY_VARIANCE
        self._bandwidth, self._height_bandwidth = sensing.bandwidth, sensing.height_bandwidth
        self._is_legacy, self._is_lost = is_legacy, False
        self._body, self._positioning = body, positioning
        self._parameters, self._faults = parameters, faults
        self._noise, self._rng, self._drift = sensing.noise, rng, Drift(sensing, 1, rng)
        self._stray = [0.0, 0.0, 0.0]  # m of error that a fix would remove
        self._blind_for = self._wreck = 0.0  # s, and m on each axis
        self._pose = _Fix()  # the latest external one, when it came
        self._reset_errors()

    def position(self, axis: int) -> float:
        return self._body.position[axis] + self.error[axis]

    def velocity(self, axis: int) -> float:
        return self._body.velocity[axis] + self.velocity_error[axis]

    def velocity_variance_on(self, axis: int) -> float:
        """In height it is to the position's as the square of the filter's bandwidth."""
        in_height = self._height_bandwidth**2 * self.variance.value
        return min(in_height, FIRST_VARIANCE) if axis == 2 else self.velocity_variance

    def step(self, true_yaw: float) -> None:
        if self._parameters["kalman.resetEstimation"] or self._is_out_of_bounds():
            self.reset(true_yaw)
        body, divergence = self._body, self._faults.divergence
        fix, steady = (None, math.inf) if any(divergence) else self._fix(true_yaw)
        self._drift.advance(STEP)
        self.variance.step(steady)
        drags = (self._parameters.get(f"kalman.dragB_{axis}", 0.0) for axis in "xy")
        body.filter_drag = [drag if 0 < drag < 1 / STEP else 0.0 for drag in drags]
        if fix:
            self._correct(fix, true_yaw)
        else:
            self._coast(divergence)
        sensed, offset = self._rng.normal(0.0, self._noise, 3).tolist(), self._faults.offset
        for i, error in enumerate(body.errors):
            self.error[i] = error.position + sensed[i] + self._stray[i] + offset[i] + self._wreck
            self.velocity_error[i] = error.velocity + divergence[i]

    def _correct(self, fix: _Fix, true_yaw: float) -> None:
        drift, kept = self._drift.error[0].tolist(), math.exp(-STEP / SETTLING_TIME)
        errors = self._body.errors
        if self._is_lost:
            for i, axis in enumerate(errors):
                self._stray[i] += axis.position - drift[i] - fix.position[i]
                axis.reset(drift[i])
                axis.position += fix.position[i]
        self._blind_for, self._is_lost = 0.0, False
        self._body.filter(STEP, drift)
        for i, (axis, wrong) in enumerate(zip(errors, fix.position, strict=True)):
            first, second, third = filter_gains(self._bandwidth, tilts=i < 2)
            axis.acceleration += third * wrong * STEP
            axis.velocity += second * wrong * STEP
            axis.position += first * wrong * STEP
        self._stray = [kept * each for each in self._stray]
        if fix.yaw is not None:
            self.yaw_error += (1 - kept) * math.remainder(fix.yaw - self.yaw_error, math.tau)
        if fix.tilt is not None:
            self._correct_tilt(fix.tilt, true_yaw)
        self.velocity_variance += (1 - kept) * (STEADY_VARIANCE - self.velocity_variance)

    def _correct_tilt(self, wrong: complex, true_yaw: float) -> None:
        x, y, _ = self._body.errors
        miss = GRAVITY * wrong - complex(x.acceleration, y.acceleration)
        if self._is_legacy:  # `mm_pose.c` mixed up the body's axes and the world's
            miss *= cmath.rect(1.0, true_yaw)
        gain = TILT_WANDER / max(1e-3, self._parameters["locSrv.extQuatStdDev"])
        for axis, part in ((x, miss.real), (y, miss.imag)):
            axis.acceleration += gain * part * STEP
            axis.velocity += gain / self._bandwidth * part * STEP  # what that tilt has done so far

    def _coast(self, divergence: Sequence[float]) -> None:
        self._blind_for += STEP
        self._is_lost |= self._blind_for > SNAPS_BACK_AFTER
        self._body.filter(STEP, None)
        for i in range(3):
            self._stray[i] += STEP * divergence[i]
        self.velocity_variance += STEP * STEADY_VARIANCE * float(polyval(self._blind_for, GROWTH))

    def reset(self, true_yaw: float) -> None:
        """Believe the `kalman.initial*` parameters."""
        parameters = self._parameters
        parameters["kalman.resetEstimation"] = 0
        initial = [parameters[f"kalman.initial{axis}"] for axis in ("X", "Y", "Z", "Yaw")]
        initial = [value if math.isfinite(value) else 0.0 for value in initial]
        self._stray = [initial[i] - self._body.position[i] for i in range(3)]
        self._reset_errors()
        self.yaw_error = initial[3] - true_yaw
        self._wreck = WRECKED_BY * (self._faults.bad_resets > 0)
        self._faults.bad_resets = max(self._faults.bad_resets - 1, 0)
        self.variance.reset()
        self.velocity_variance, self._blind_for, self._is_lost = FIRST_VARIANCE, 0.0, True

    def _reset_errors(self) -> None:
        for error, drift in zip(self._body.errors, self._drift.error[0].tolist(), strict=True):
            error.reset(drift)

    def _fix(self, true_yaw: float) -> tuple[_Fix | None, float]:
        """The best measurement, and the variance that it leads to. Anchors measure no yaw."""
        positioning, external = self._positioning, self._positioning.external
        if not external.age:
            self._pose = self._error_of(external, true_yaw)
        if self._parameters["stabilizer.estimator"] != KALMAN:
            return None, math.inf
        if external.has_fix:
            if math.isfinite(sum(self._pose.position) + (self._pose.yaw or 0.0)):
                return self._pose, ON_POSES
            self.reset(true_yaw)
        elif positioning.lighthouse.has_fix:
            return _Fix(yaw=0.0), ON_STATIONS[positioning.lighthouse.usable.bit_count()]
        elif positioning.loco.has_fix:
            stddev = self._parameters.get(f"tdoa{positioning.loco.mode}.stddev")
            return _Fix(), ON_TWR if stddev is None else self.variance.on_tdoa(stddev)
        return None, math.inf

    def _error_of(self, pose: ExternalPose, true_yaw: float) -> _Fix:
        """The filter takes a pose for the present, so a late one is a wrong one."""
        position = [pose.position[i] - self._body.position[i] for i in range(3)]
        if pose.yaw is None:
            return _Fix(position)
        return _Fix(position, pose.yaw - true_yaw, pose.tilt - true_tilt(self._body))

    def _is_out_of_bounds(self) -> bool:
        farthest, fastest = RESET_BEYOND
        return any(
            abs(self.position(i)) > farthest or abs(self.velocity(i)) > fastest for i in range(3)
        )


def true_tilt(body: SimulatedDrone) -> complex:
    """Radians that it leans towards +x, and as the imaginary part towards +y."""
    x, y, _ = body.errors
    is_aloft = any(body.velocity)
    return is_aloft * (complex(*body.tilt) - complex(x.acceleration, y.acceleration) / GRAVITY)
