"""Where a drone may fly: the room, less a margin."""

from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.vectors import along, direction, distance, row
from dynplan_ros.world import geometry
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.compiled import compiled, inner
from dynplan_ros.world.dynamics import Vector
from dynplan_ros.world.geometry import APPROACH_SLOPE, CORNER_ROOM

PROBE_EVERY = 0.04  # m along a leg, where it is near a solid
PROBE_SLACK = 0.02  # m of the margin that a leg may lose

_static_distance = inner(geometry.static_distance)
_fence_distance = inner(geometry.fence_distance)


class Space(NamedTuple):
    low: Array
    high: Array
    solids: Array
    margin: float  # m from walls and solids to the drone's centre

    @staticmethod
    def of(room: geometry.Room, margins: Array | float) -> "Space":
        room, margin = room.narrowed(np.broadcast_to(margins, 3))
        return Space(room.low, room.high, room.solids, margin)

    def inner_bounds(self) -> tuple[Array, Array]:
        """The box that routes stay in. It is flat where the room is thinner than two margins."""
        inset = np.minimum(self.margin + CORNER_ROOM, (self.high - self.low) / 2)
        return self.low + inset, self.high - inset


@inner
def solid_clearance(space: Space, point: Vector) -> float:
    return _static_distance(point[0], point[1], point[2], space.solids)


@inner
def fence_clearance(space: Space, point: Vector) -> float:
    return _fence_distance(point[0], point[1], point[2], space.low, space.high)


@inner
def is_clear(space: Space, point: Vector) -> bool:
    """Whether a route may turn at this point."""
    return solid_clearance(space, point) >= space.margin + CORNER_ROOM


@inner
def is_free(space: Space, a: Array | Vector, b: Array | Vector) -> bool:
    """Whether a route may run straight from a to b. Either end may lie inside the margin."""
    if len(space.solids) == 0:
        return True
    start, end = (a[0], a[1], a[2]), (b[0], b[1], b[2])
    length, heading = distance(start, end), direction(start, end)
    at_a, at_b = max(solid_clearance(space, start), 0.05), max(solid_clearance(space, end), 0.05)
    full = space.margin + CORNER_ROOM
    gone = 0.0
    while gone <= length:
        clearance = solid_clearance(space, along(start, heading, gone))
        needed = min(full, at_a + APPROACH_SLOPE * gone, at_b + APPROACH_SLOPE * (length - gone))
        if clearance < needed - PROBE_SLACK:
            return False
        gone += max(clearance - full, PROBE_EVERY)
    return True


@compiled
def are_free(space: Space, points: Array, pairs: IntArray) -> BoolArray:
    free = np.empty(len(pairs), dtype=np.bool_)
    for i in range(len(pairs)):
        free[i] = is_free(space, row(points, pairs[i, 0]), row(points, pairs[i, 1]))
    return free


@compiled
def clearances(space: Space, points: Array) -> Array:
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = solid_clearance(space, row(points, i))
    return result
