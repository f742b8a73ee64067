"""The simulator's drone, given a heading and every mode of `controller_pid.c`."""

import math
from collections.abc import Sequence

from dynplan_ros.crazyflie.emulator.estimator import Estimator
from dynplan_ros.crazyflie.emulator.hardware import STEP
from dynplan_ros.crazyflie.emulator.parameters import Parameters
from dynplan_ros.crazyflie.emulator.setpoints import Mode, Setpoint
from dynplan_ros.crazyflie.tuning import GAINS
from dynplan_ros.flight import firmware
from dynplan_ros.sim.drone import SimulatedDrone, within

STEEPEST = math.radians(60)  # the model means nothing beyond this tilt
FASTEST_TURN = math.radians(400)  # a second
LEAST_HEIGHT_CAP = 0.5  # m/s, whatever posCtlPid.zVelMax says


class Controller:
    def __init__(self, body: SimulatedDrone, yaw: float) -> None:
        self.body = body
        self.yaw = yaw  # rad, the truth
        self.thrust = 0.0  # as commanded, in shares of the base thrust
        self.lean = [0.0, 0.0]  # rad, forwards and to the left, as it believes
        self.rates = [0.0, 0.0, 0.0]  # rad/s about the body's x, y and z
        self.acceleration = [0.0, 0.0, 0.0]
        self._modes = (Mode.ANGLE, Mode.THRUST, Mode.RATE)

    @property
    def load(self) -> float:
        """The commanded thrust, as a share of what this drone needs to hover."""
        return self.thrust * firmware.BASE_THRUST_CARRIES / self.body.airframe.mass

    def step(
        self, setpoint: Setpoint, estimator: Estimator, parameters: Parameters, lifts: bool
    ) -> None:
        """Without `lifts` the motors may run, but carry nothing."""
        body, modes = self.body, (setpoint.xy_mode, setpoint.z_mode, setpoint.yaw_mode)
        body.gains = firmware.Gains(**{field: parameters[name] for name, field in GAINS.items()})
        if modes != self._modes or not self.thrust:
            body.reset_controller()
        self._modes, believed_yaw = modes, self.yaw + estimator.yaw_error
        lean, self.thrust, turn = self._control(setpoint, estimator, parameters, believed_yaw)

        velocity, (forwards, left) = list(body.velocity), self.lean
        turn = within(turn, FASTEST_TURN) if self.thrust and lifts else 0.0
        self.yaw = math.remainder(self.yaw + turn * STEP, math.tau)
        tilt = _rotated([within(angle, STEEPEST) for angle in lean], self.yaw)
        body.move(STEP, tilt if self.thrust else (0.0, 0.0), self.thrust if lifts else 0.0)
        self.lean = _rotated(body.tilt, -self.yaw)
        self.rates = [(left - self.lean[1]) / STEP, (self.lean[0] - forwards) / STEP, turn]
        self.acceleration = [(body.velocity[i] - velocity[i]) / STEP for i in range(3)]

    def _control(
        self, setpoint: Setpoint, estimator: Estimator, parameters: Parameters, yaw: float
    ) -> tuple[list[float], float, float]:
        """Lean, thrust and rate of turn."""
        if not math.isfinite(setpoint.x + setpoint.y + setpoint.z + setpoint.yaw):
            # The firmware's clamps turn NaN into their lower limits.
            return [firmware.MAX_TILT, firmware.MAX_TILT], firmware.THRUST_RANGE[0], 0.0
        asked = self._velocity(setpoint, estimator, parameters, yaw)
        tilt, thrust = self.body.velocity_loop(STEP, asked, [*map(estimator.velocity, range(3))])
        lean = _rotated(tilt, -yaw)
        if setpoint.xy_mode is Mode.ANGLE:
            lean = [setpoint.x, setpoint.y]
        elif setpoint.xy_mode is Mode.RATE:
            lean = [
                angle + firmware.TILT_LAG * rate
                for angle, rate in zip(self.lean, (setpoint.x, setpoint.y), strict=True)
            ]
        turn = setpoint.yaw
        if setpoint.yaw_mode is Mode.ANGLE:
            turn = math.remainder(setpoint.yaw - yaw, math.tau) * parameters["pid_attitude.yaw_kp"]
        return lean, setpoint.z if setpoint.z_mode is Mode.THRUST else thrust, turn

    def _velocity(
        self, setpoint: Setpoint, estimator: Estimator, parameters: Parameters, yaw: float
    ) -> list[float]:
        """What the velocity loop is asked for, in the world frame. The caps are in the body's."""
        target = [setpoint.x, setpoint.y, setpoint.z]
        wanted = self.body.position_loop(STEP, target, [*map(estimator.position, range(3))])
        caps = [parameters[f"posCtlPid.{axis}VelMax"] for axis in "xyz"]
        caps[2] = max(caps[2], LEAST_HEIGHT_CAP)
        capped = [
            within(speed, firmware.SPEED_CAP_OVERHEAD * cap)
            for speed, cap in zip([*_rotated(wanted, -yaw), wanted[2]], caps, strict=True)
        ]
        if setpoint.xy_mode is Mode.POSITION:
            target[:2] = _rotated(capped, yaw)
        elif setpoint.xy_mode is Mode.BODY_VELOCITY:
            target[:2] = _rotated(target, yaw)
        if setpoint.z_mode is Mode.POSITION:
            target[2] = capped[2]
        return target


def _rotated(vector: Sequence[float], angle: float) -> list[float]:
    cos, sin = math.cos(angle), math.sin(angle)
    return [cos * vector[0] - sin * vector[1], sin * vector[0] + cos * vector[1]]
