"""Setpoint packets, after `crtp_commander_generic.c` and `crtp_commander_rpyt.c`."""

import struct
from enum import Enum, auto
from math import radians
from typing import NamedTuple

from cflib.utils.encoding import decompress_quaternion
from transforms3d.euler import quat2euler

from dynplan_ros.crazyflie.emulator.hardware import Hardware
from dynplan_ros.flight.firmware import BASE_THRUST

_LEAST_THRUST, _MOST_THRUST = 1000, 60_000  # of the attitude port
_LAST_LEGACY_TYPE = 7


class Mode(Enum):
    POSITION = auto()
    VELOCITY = auto()
    BODY_VELOCITY = auto()
    ANGLE = auto()
    RATE = auto()
    THRUST = auto()


class Setpoint(NamedTuple):
    """SI units, with thrust as a share of the base thrust. By default the motors are off.

    As angles or rates, `x` and `y` lean the drone forwards and to its left.
    """

    xy_mode: Mode = Mode.ANGLE
    x: float = 0.0
    y: float = 0.0
    z_mode: Mode = Mode.THRUST
    z: float = 0.0
    yaw_mode: Mode = Mode.RATE
    yaw: float = 0.0

    @staticmethod
    def at(x: float, y: float, z: float, yaw: float) -> "Setpoint":
        return Setpoint(Mode.POSITION, x, y, Mode.POSITION, z, Mode.ANGLE, yaw)

    def levelled(self) -> "Setpoint":
        return Setpoint(z_mode=self.z_mode, z=self.z)


class Decoder:
    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        self._thrust_locked = True  # until a thrust of zero has come

    def attitude(self, packet: bytes) -> Setpoint:
        roll, pitch, yaw_rate, thrust = struct.unpack_from("<fffH", packet)
        self._thrust_locked = self._thrust_locked and thrust != 0
        thrust = 0 if self._thrust_locked or thrust < _LEAST_THRUST else min(thrust, _MOST_THRUST)
        return _leaning(Mode.ANGLE, roll, pitch, -yaw_rate, Mode.THRUST, thrust / BASE_THRUST)

    def generic(self, packet: bytes) -> Setpoint:
        """A type that this firmware does not know stops the motors, as type 0 does."""
        kind, body = packet[0], packet[1:]
        if self._hardware.is_legacy and kind > _LAST_LEGACY_TYPE:
            return Setpoint()
        turn = -1 if kind in (1, 2, 5) else 1  # the older types turn the other way
        match kind:
            case 1 | 8:  # velocity in the world
                x, y, z, rate = struct.unpack("<4f", body)
                return Setpoint(Mode.VELOCITY, x, y, Mode.VELOCITY, z, yaw=radians(turn * rate))
            case 2 | 9 | 4:  # attitude, with a height or (4) a rate of climb
                roll, pitch, rate, z = struct.unpack("<4f", body)
                z_mode = Mode.VELOCITY if kind == 4 else Mode.POSITION
                return _leaning(Mode.ANGLE, roll, pitch, turn * rate, z_mode, z)
            case 3:
                return _radio_control(body)
            case 5 | 10:  # hover
                x, y, rate, z = struct.unpack("<4f", body)
                return Setpoint(
                    Mode.BODY_VELOCITY, x, y, Mode.POSITION, z, yaw=radians(turn * rate)
                )
            case 6:  # full state, of which the PID controller uses the position and the yaw
                x, y, z, compressed = struct.unpack("<3h12xI6x", body)
                *vector, scalar = decompress_quaternion(compressed)
                return Setpoint.at(x / 1000, y / 1000, z / 1000, quat2euler([scalar, *vector])[2])
            case 7:  # position
                x, y, z, yaw = struct.unpack_from("<4f", body)
                return Setpoint.at(x, y, z, radians(yaw))
            case 11:  # manual
                roll, pitch, rate, thrust, as_rates = struct.unpack("<3fH?", body)
                mode = Mode.RATE if as_rates else Mode.ANGLE
                return _leaning(mode, roll, pitch, rate, Mode.THRUST, thrust / BASE_THRUST)
        return Setpoint()


def _radio_control(body: bytes) -> Setpoint:
    """Pulse widths of 1000 to 2000 µs. A low first switch asks for rates in place of angles."""
    roll, pitch, yaw, thrust, *switches = struct.unpack(f"<x{4 + (body[0] & 0x0F)}H", body)
    mode, full = (Mode.RATE, 720) if switches and switches[0] < 1500 else (Mode.ANGLE, 50)
    roll, pitch, yaw = ((1500 - pulse) / 500 for pulse in (roll, pitch, yaw))
    share = max(thrust - 1000, 0) / 1000 * 65_535 / BASE_THRUST
    return _leaning(mode, full * roll, full * pitch, 400 * yaw, Mode.THRUST, share)


def _leaning(
    mode: Mode, roll: float, pitch: float, yaw_rate: float, z_mode: Mode, z: float
) -> Setpoint:
    """From degrees with the firmware's legacy signs: positive is nose up, and right side down."""
    return Setpoint(mode, -radians(pitch), -radians(roll), z_mode, z, yaw=radians(yaw_rate))
