"""The log variables, with the names, types, units and signs of the firmware."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from cflib.utils.encoding import compress_quaternion
from transforms3d.euler import euler2mat, euler2quat

from dynplan_ros.crazyflie.emulator.board import Board
from dynplan_ros.crazyflie.emulator.log_blocks import Variable
from dynplan_ros.crazyflie.emulator.setpoints import Mode
from dynplan_ros.flight.firmware import BASE_THRUST, GRAVITY

_LEGACY_SIGNS = (1, -1, 1)  # of roll, pitch and yaw
_TDOA3 = 3


def log_variables(board: Board) -> dict[str, Variable]:
    return dict(sorted({**_motion(board), **_health(board), **_positioning(board)}.items()))


def _motion(board: Board) -> dict[str, Variable]:
    controller, estimator, faults = board.controller, board.estimator, board.faults

    def position(axis: int) -> float:
        return math.nan if faults.nan else estimator.position(axis)

    def velocity(axis: int) -> float:
        return math.nan if faults.nan else estimator.velocity(axis)

    def angles() -> tuple[float, float, float]:
        forwards, left = controller.lean
        return math.pi if faults.tumbled else -left, forwards, board.believed_yaw

    def legacy_angle(axis: int) -> float:
        return _LEGACY_SIGNS[axis] * math.degrees(angles()[axis])

    def quaternion() -> list[float]:
        w, x, y, z = euler2quat(*angles()).tolist()
        return [x, y, z, w]

    def felt(axis: int) -> float:
        """m/s² in the world frame, as an accelerometer has them."""
        return controller.acceleration[axis] + GRAVITY * (axis == 2)

    def accelerometer(axis: int) -> float:
        body_axis = euler2mat(*angles()[:2], controller.yaw)[:, axis]
        return float(sum(body_axis[i] * felt(i) for i in range(3))) / GRAVITY

    def target(axis: int) -> float:
        setpoint = board.setpoint
        mode = setpoint.z_mode if axis == 2 else setpoint.xy_mode
        return (setpoint.x, setpoint.y, setpoint.z)[axis] if mode is Mode.POSITION else 0.0

    attitude, rates = ("roll", "pitch", "yaw"), ("Roll", "Pitch", "Yaw")
    return {
        **_each("stateEstimate.", "xyz", "f", position),
        **_each("stateEstimate.v", "xyz", "f", velocity),
        **_each("stateEstimate.a", "xyz", "f", lambda i: controller.acceleration[i] / GRAVITY),
        **_each("stateEstimate.", attitude, "f", legacy_angle),
        **_each("stateEstimate.q", "xyzw", "f", lambda i: quaternion()[i]),
        **_each("stateEstimateZ.", "xyz", "h", lambda i: 1000 * position(i)),
        **_each("stateEstimateZ.v", "xyz", "h", lambda i: 1000 * velocity(i)),
        **_each("stateEstimateZ.a", "xyz", "h", lambda i: 1000 * felt(i)),
        **_each(
            "stateEstimateZ.rate",
            rates,
            "h",
            lambda i: 1000 * _LEGACY_SIGNS[i] * controller.rates[i],
        ),
        "stateEstimateZ.quat": ("I", lambda: compress_quaternion(quaternion())),
        **_each("stabilizer.", attitude, "f", legacy_angle),
        "stabilizer.thrust": ("f", lambda: BASE_THRUST * controller.thrust),
        **_each("motor.m", "1234", "H", lambda _: BASE_THRUST * controller.thrust),
        **_each("kalman.state", "XYZ", "f", position),
        **_each("kalman.var", "XYZ", "f", lambda _: estimator.variance.value),
        **_each("kalman.varP", "XYZ", "f", estimator.velocity_variance_on),
        **_each("gyro.", "xyz", "f", lambda i: math.degrees(controller.rates[i])),
        **_each("acc.", "xyz", "f", accelerometer),
        **_each("ctrltarget.", "xyz", "f", target),
    }


def _health(board: Board) -> dict[str, Variable]:
    battery, supervisor = board.battery, board.supervisor
    return {
        "pm.vbat": ("f", lambda: battery.voltage),
        "pm.vbatMV": ("H", lambda: 1000 * battery.voltage),
        "pm.batteryLevel": ("B", lambda: battery.level),
        "pm.state": ("b", lambda: battery.state),
        "supervisor.info": ("H", lambda: board.info),
        "sys.canfly": ("B", lambda: supervisor.can_fly),
        "sys.isFlying": ("B", lambda: supervisor.is_flying),
        "sys.isTumbled": ("B", lambda: supervisor.tumbled),
        "radio.rssi": ("B", lambda: 40),  # -dBm, a strong signal
        "radio.isConnected": ("B", lambda: True),
    }


def _positioning(board: Board) -> dict[str, Variable]:
    loco, lighthouse = board.positioning.loco, board.positioning.lighthouse

    def heard_anchors() -> int:
        return 0 if loco.mode == _TDOA3 else sum(1 << anchor for anchor in loco.active)

    return {
        "loco.mode": ("B", lambda: loco.mode),
        "ranging.state": ("H", heard_anchors),
        "lighthouse.bsReceive": ("H", lambda: lighthouse.received),
        "lighthouse.bsActive": ("H", lambda: lighthouse.active),
        "lighthouse.status": ("B", lambda: lighthouse.status),
        **_each("locSrv.", "xyz", "f", lambda i: board.positioning.external.position[i]),
    }


def _each(
    prefix: str, endings: Iterable[str], kind: str, read: Callable[[int], float]
) -> dict[str, Variable]:
    return {prefix + ending: (kind, partial(read, i)) for i, ending in enumerate(endings)}
