"""The parameter port, after `param_logic.c`, with the firmware's names, types and defaults."""

import errno
import struct

from dynplan_ros.crazyflie.emulator.battery import LOW_BRUSHLESS
from dynplan_ros.crazyflie.emulator.hardware import Hardware
from dynplan_ros.crazyflie.emulator.toc import PARAMETERS, Toc, padded
from dynplan_ros.flight.firmware import (
    BASE_THRUST,
    COMPLEMENTARY,
    CRITICAL_VOLTAGE,
    DEFAULT_SPEED_CAP,
    KALMAN,
    LOW_VOLTAGE,
    TDOA_STDDEV,
)

_TOC, _READ, _WRITE, _MISC = range(4)
_SET_BY_NAME = 0
_TYPES = {"B": 0x08, "H": 0x09, "I": 0x0A, "f": 0x06}  # by struct format
_READ_ONLY = 0x40


def _table(hardware: Hardware) -> dict[str, tuple[str, float]]:
    has_deck = hardware.deck or hardware.lighthouse
    table: dict[str, tuple[str, float]] = {
        "commander.enHighLevel": ("B", 0),
        "deck.bcDWM1000": ("B", hardware.deck),
        "deck.bcFlow2": ("B", 0),
        "deck.bcLighthouse4": ("B", hardware.lighthouse),
        "deck.bcLoco": ("B", hardware.deck),
        "deck.bcMultiranger": ("B", 0),
        "deck.bcZRanger2": ("B", hardware.range_sensor),
        "firmware.modified": ("B", 0),
        "firmware.revision0": ("I", 0),
        "firmware.revision1": ("H", 0),
        "hlCommander.groupmask": ("B", 0),
        "kalman.resetEstimation": ("B", 0),
        "kalman.robustTdoa": ("B", 0),
        **{f"kalman.initial{axis}": ("f", 0.0) for axis in ("X", "Y", "Z", "Yaw")},
        "lighthouse.method": ("B", 1),  # each sweep by itself
        "locSrv.extQuatStdDev": ("f", 0.0045),
        "loco.mode": ("B", 0),
        "pid_attitude.yaw_ki": ("f", 1.0),
        "pid_attitude.yaw_kp": ("f", 6.0),
        "pm.criticalLowVoltage": ("f", CRITICAL_VOLTAGE),
        "pm.lowVoltage": ("f", LOW_BRUSHLESS if hardware.brushless else LOW_VOLTAGE),
        **{f"posCtlPid.{axis}VelMax": ("f", DEFAULT_SPEED_CAP) for axis in "xyz"},
        **{f"posCtlPid.{axis}Kp": ("f", 2.0) for axis in "xyz"},
        **{f"posCtlPid.{axis}Ki": ("f", 0.5 if axis == "z" else 0.0) for axis in "xyz"},
        "posCtlPid.thrustBase": ("H", BASE_THRUST),
        "posCtlPid.thrustMin": ("H", 20_000),
        **{f"velCtlPid.v{axis}Kp": ("f", 25.0) for axis in "xyz"},
        **{f"velCtlPid.v{axis}Kd": ("f", 0.0) for axis in "xyz"},
        **{f"velCtlPid.v{axis}Ki": ("f", 15.0 if axis == "z" else 1.0) for axis in "xyz"},
        "stabilizer.controller": ("B", 1),  # PID
        "stabilizer.estimator": ("B", KALMAN if has_deck else COMPLEMENTARY),
        "stabilizer.stop": ("B", 0),
        "tdoa2.stddev": ("f", TDOA_STDDEV),
        "tdoa3.stddev": ("f", 0.0),  # until the deck switches to that mode
    }
    if not hardware.is_legacy:
        table |= {"supervisor.landedTimeout": ("H", 3000), "supervisor.prefltTimeout": ("H", 30000)}
        table |= {f"kalman.dragB_{axis}": ("f", 0.0) for axis in "xyz"}
    return table


def _is_read_only(name: str) -> bool:
    return name.startswith(("deck.", "firmware."))


class Parameters(dict[str, float]):
    """Values by name."""

    def __init__(self, hardware: Hardware) -> None:
        table = padded(_table(hardware), PARAMETERS, ("f", 0.0))
        super().__init__({name: default for name, (_, default) in table.items()})
        self._names = [name for name in table if name not in hardware.lacks]
        self._formats = {name: kind for name, (kind, _) in table.items()}
        self._toc = Toc(
            (name, _TYPES[self._formats[name]] | _READ_ONLY * _is_read_only(name))
            for name in self._names
        )

    def answer(self, channel: int, request: bytes) -> bytes | None:
        if channel == _TOC:
            return self._toc.answer(request)
        if channel == _MISC:
            return self._set_by_name(request) if request[0] == _SET_BY_NAME else None
        (index,) = struct.unpack_from("<H", request)
        if index >= len(self._names):
            return request[:2] + bytes([errno.ENOENT])
        name = self._names[index]
        if channel == _READ:
            return request[:2] + struct.pack(f"<x{self._formats[name]}", self[name])
        if _is_read_only(name):
            return None
        (self[name],) = struct.unpack_from(f"<{self._formats[name]}", request, 2)
        return request

    def _set_by_name(self, request: bytes) -> bytes:
        group, member, typed_value = request[1:].split(b"\0", 2)
        name, status = f"{group.decode()}.{member.decode()}", 0
        if name not in self._names:
            status = errno.ENOENT
        elif typed_value[0] != _TYPES[self._formats[name]]:
            status = errno.EINVAL
        elif _is_read_only(name):
            status = errno.EACCES
        else:
            (self[name],) = struct.unpack_from(f"<{self._formats[name]}", typed_value, 1)
        return request.removesuffix(typed_value) + bytes([status])
