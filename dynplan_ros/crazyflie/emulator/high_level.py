"""The high-level commander, after `crtp_commander_high_level.c` and `planner.c`."""

import errno
import logging
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from dynplan_ros.crazyflie.emulator.hardware import Hardware
from dynplan_ros.crazyflie.emulator.parameters import Parameters
from dynplan_ros.crazyflie.emulator.setpoints import Setpoint
from dynplan_ros.world.arrays import Array

_log = logging.getLogger(__name__)

_SET_GROUPS, _STOP, _GO_TO, _START, _DEFINE, _TAKE_OFF, _LAND = 0, 3, 4, 5, 6, 7, 8
_GO_TO_2, _START_2 = 12, 13  # not in legacy firmware
_REFUSED = 1
_PIECE_BYTES = 132  # eight floats for each of x, y, z and yaw, then the duration
# Position, velocity, acceleration and jerk at both ends of a septic on [0, 1].
_ENDS = np.array(
    [[math.perm(n, k) * end ** max(n - k, 0) for n in range(8)] for end in (0, 1) for k in range(4)]
)
_CONTROL_POINTS = (0, 1, 3, 7)  # by an axis's two bits in a compressed piece's header


@dataclass(frozen=True)
class _Polynomial:
    duration: float
    coefficients: Array  # (8, 4): rising powers of time, for x, y, z and yaw

    @staticmethod
    def between(start: Array, end: Array, duration: float) -> "_Polynomial":
        """From and to rows of position, velocity and acceleration, with no jerk at either end."""
        if not duration > 0:  # a jump
            return _Polynomial(0.0, np.vstack([end[0], np.zeros((7, 4))]))
        scales, no_jerk = duration ** np.arange(8.0)[:, None], np.zeros(4)
        ends = np.vstack([start * scales[:3], no_jerk, end * scales[:3], no_jerk])
        return _Polynomial(duration, np.linalg.solve(_ENDS, ends) / scales)

    def at(self, time: float, derivative: int = 0) -> Array:
        derived = (
            polynomial.polyder(self.coefficients, derivative) if derivative else self.coefficients
        )
        return np.asarray(time ** np.arange(len(derived)) @ derived)


class HighLevelCommander:
    """While it is idle it asks for motors off."""

    def __init__(self, hardware: Hardware, parameters: Parameters, memory: bytearray) -> None:
        self.is_active = False
        self._hardware, self._parameters, self._memory = hardware, parameters, memory
        turn = math.radians(0.1) if hardware.firmware >= "2026.08" else 10.0
        self._units = np.array([1e-3, 1e-3, 1e-3, turn])  # m and rad, of a compressed x, y, z, yaw
        self._is_landing = self._is_disabled = False
        self._pieces: list[_Polynomial] = []
        self._started_at = 0.0
        self._defined: dict[int, tuple[int, int, bool]] = {}  # offset, pieces, is it compressed

    def is_finished(self, now: float) -> bool:
        return now - self._started_at >= sum(piece.duration for piece in self._pieces)

    def setpoint(self, now: float) -> Setpoint | None:
        """None once a trajectory has given an x of NaN: the planner is then disabled."""
        if self.is_active and self.is_finished(now):
            self._is_disabled = bool(np.isnan(self._pieces[-1].coefficients[0, 0]))
            self.is_active = not (self._is_landing or self._is_disabled)
        if self._is_disabled:
            return None
        return Setpoint.at(*self._planned(now).tolist()) if self.is_active else Setpoint()

    def answer(self, request: bytes, now: float, state: Array, can_fly: bool) -> bytes:
        """`state` is the estimate: position, velocity and acceleration, of x, y, z and yaw."""
        if self.is_active:
            state = np.array([self._planned(now, derivative) for derivative in range(3)])
        with np.errstate(all="ignore"):  # nonsense makes a plan of NaN, as it does on board
            status = self._obey(request, now, state, can_fly)
        return request[:3].ljust(3, b"\0") + bytes([status])

    def _obey(self, request: bytes, now: float, state: Array, can_fly: bool) -> int:
        command, groups, body = request[0], request[1], request[2:]
        if command == _SET_GROUPS:
            self._parameters["hlCommander.groupmask"] = groups
            return 0
        if command == _DEFINE:
            identifier, compressed, offset, count = struct.unpack("<xBxBIB", request)
            self._defined[identifier] = (offset, count, bool(compressed))
            return 0
        if groups and not groups & int(self._parameters["hlCommander.groupmask"]):
            return 0
        if command == _STOP:
            self.is_active = self._is_disabled = False
            return 0
        if not can_fly:
            return errno.EBUSY
        if self.is_active and (command == _TAKE_OFF or (command == _LAND and self._is_landing)):
            return _REFUSED
        if not (pieces := self._plan(command, body, state)):
            _log.warning("high-level command %d is refused: unknown, or not emulated", command)
            return errno.ENOEXEC
        self._pieces, self._started_at = pieces, now
        self.is_active, self._is_landing, self._is_disabled = True, command == _LAND, False
        return 0

    def _plan(self, command: int, body: bytes, state: Array) -> list[_Polynomial]:
        if command in (_TAKE_OFF, _LAND):
            height, yaw, keep_yaw, duration = struct.unpack("<ff?f", body)
            state[1:] = 0.0  # these two start from rest, however the drone moves
            goal = [*state[0, :2], height, state[0, 3] if keep_yaw else yaw]
            return [_move(state, goal, duration, linear=False)]
        if command in (_GO_TO, _START):  # as their successors, with the newer switch off
            body = body[:1] + b"\0" + body[1:]
        elif self._hardware.is_legacy:
            return []
        if command in (_GO_TO, _GO_TO_2):
            relative, linear, *goal, duration = struct.unpack("<??5f", body)
            return [_move(state, goal + relative * state[0], duration, linear)]
        if command in (_START, _START_2):
            return self._uploaded(body, state[0])
        return []

    def _uploaded(self, body: bytes, here: Array) -> list[_Polynomial]:
        relative, relative_yaw, backwards, identifier, slowdown = struct.unpack("<???Bf", body)
        offset, count, compressed = self._defined.get(identifier, (0, 0, False))
        if compressed and slowdown == 1 and not (backwards or relative):
            origin = np.array(struct.unpack_from("<4h", self._memory, offset)) * self._units
            return _decompressed(self._memory, offset + 8, origin, self._units)
        if compressed or not count or relative_yaw or backwards or not slowdown > 0:
            return []
        stored = np.frombuffer(self._memory[offset : offset + count * _PIECE_BYTES], "<f4")
        rows = stored.reshape(count, -1).astype(float)
        coefficients = rows[:, :32].reshape(count, 4, 8) / slowdown ** np.arange(8.0)
        if relative:
            coefficients[:, :3, 0] += here[:3] - coefficients[0, :3, 0]
        return [_Polynomial(slowdown * rows[i, 32], coefficients[i].T) for i in range(count)]

    def _planned(self, now: float, derivative: int = 0) -> Array:
        time = now - self._started_at
        for piece in self._pieces:
            if time < piece.duration:
                return piece.at(time, derivative)
            time -= piece.duration
        return np.zeros(4) if derivative else piece.at(piece.duration)


def _decompressed(memory: bytearray, address: int, first: Array, units: Array) -> list[_Polynomial]:
    """Bézier curves from one point to the next, up to a piece of no duration."""
    pieces: list[_Polynomial] = []
    while (header := struct.unpack_from("<BH", memory, address))[1]:
        address, duration, coefficients = address + 3, header[1] / 1000, np.zeros((8, 4))
        for axis in range(4):
            degree = _CONTROL_POINTS[header[0] >> 2 * axis & 3]
            stored = np.array(struct.unpack_from(f"<{degree}h", memory, address))
            points, address = np.append(first[axis], stored * units[axis]), address + 2 * degree
            for power in range(degree + 1):
                difference = np.diff(points, power)[0]
                coefficients[power, axis] = math.comb(degree, power) * difference / duration**power
        pieces.append(_Polynomial(duration, coefficients))
        first = pieces[-1].at(duration)
    if header[0] & 3:  # its x moves, in no time
        pieces.append(_Polynomial(0.0, np.full((8, 4), np.nan)))
    return pieces


def _move(start: Array, goal: Sequence[float], duration: float, linear: bool) -> _Polynomial:
    end = np.array([goal, np.zeros(4), np.zeros(4)])
    end[0, 3] = start[0, 3] + (end[0, 3] - start[0, 3] + math.pi) % math.tau - math.pi
    if linear and duration > 0:
        start[1] = end[1] = (end[0] - start[0]) / duration
        start[2] = 0.0
    return _Polynomial.between(start, end, duration)
