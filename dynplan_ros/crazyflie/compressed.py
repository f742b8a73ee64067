"""A course in the format of the firmware's `pptraj_compressed.c`.

It begins with x, y, z and yaw. Each piece is then a byte of two bits an axis, which say how many
control points follow, its duration, and those points axis by axis. A duration of 0 ends it.
"""

import math
import struct

import numpy as np

from dynplan_ros.flight.course import Course, Piece
from dynplan_ros.flight.follower import ENDS_BELOW
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room

REACH = 32.767  # m from the origin on each axis, in 16 bits of millimetres
LONGEST_PIECE = 65.535  # s
_STORAGE = {0: 0, 1: 1, 3: 2}  # by the number of control points
# The planner holds a trajectory's last point for ever, with the motors running. A straight piece of
# no duration makes it divide by zero; it then gives up, and the supervisor's watchdog takes over.
_END = struct.pack("<BHh", _STORAGE[1], 0, 0)


def is_within_reach(room: Room) -> bool:
    return bool(max(np.abs(room.low).max(), np.abs(room.high).max()) <= REACH - ENDS_BELOW)


def compress(course: Course) -> bytes:
    """It faces +x: a unit of yaw is 0.1° since 2026.08, and was 10 rad, so only 0 is safe."""
    last = _millimetres(course.origin)
    data = struct.pack("<4h", *last, 0)
    for duration, points in _short_pieces(course):
        axes = [_millimetres(axis) for axis in points.T]
        stored = [[] if set(axis) == {at} else axis for axis, at in zip(axes, last, strict=True)]
        kinds = sum(_STORAGE[len(axis)] << 2 * i for i, axis in enumerate(stored))
        numbers = [number for axis in stored for number in axis]
        data += struct.pack(f"<BH{len(numbers)}h", kinds, max(round(1000 * duration), 1), *numbers)
        last = [axis[-1] for axis in axes]
    return data + _END


def _short_pieces(course: Course) -> list[Piece]:
    """Only a straight piece can be too long: the descent in a tall hall."""
    pieces, first = [], course.origin
    for piece in course.pieces:
        parts = math.ceil(piece.duration / LONGEST_PIECE)
        ends = np.linspace(first, piece.points[-1], parts + 1)[1:, None] if parts > 1 else None
        pieces += [piece] if ends is None else [Piece(piece.duration / parts, end) for end in ends]
        first = piece.points[-1]
    return pieces


def _millimetres(metres: Array) -> list[int]:
    return [round(1000 * min(max(each, -REACH), REACH)) for each in metres.tolist()]
