"""Where a drone may fly: the room, less a margin."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.world import geometry
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.compiled import compiled
from dynplan_ros.world.geometry import APPROACH_SLOPE, CORNER_ROOM

static_distance = compiled(geometry.static_distance)
fence_distance = compiled(geometry.fence_distance)


class Space(NamedTuple):
    low: Array
    high: Array
    solids: Array
    margin: float  # m from walls and solids to the drone's centre

    @staticmethod
    def of(room: geometry.Room, margin: float) -> "Space":
        return Space(room.low, room.high, room.solids, margin)

    def inner_bounds(self) -> tuple[Array, Array]:
        """The box that routes stay in. It is flat where the room is thinner than two margins."""
        inset = np.minimum(self.margin + CORNER_ROOM, (self.high - self.low) / 2)
        return self.low + inset, self.high - inset


@compiled
def distance(a: Array, b: Array) -> float:
    return math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2)


@compiled
def between(a: Array, b: Array, share: float) -> tuple[float, float, float]:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])


@compiled
def is_clear(space: Space, point: Array) -> bool:
    """Whether a route may turn at this point."""
    return static_distance(point[0], point[1], point[2], space.solids) >= space.margin + CORNER_ROOM


@compiled
def is_free(space: Space, a: Array, b: Array) -> bool:
    """Whether a route may run straight from a to b. Either end may lie inside the margin."""
    if len(space.solids) == 0:
        return True
    length = max(distance(a, b), 1e-9)
    at_a = max(static_distance(a[0], a[1], a[2], space.solids), 0.05)
    at_b = max(static_distance(b[0], b[1], b[2], space.solids), 0.05)
    full = space.margin + CORNER_ROOM
    along = 0.0
    while along < length:
        x, y, z = between(a, b, along / length)
        clearance = static_distance(x, y, z, space.solids)
        needed = min(full, at_a + APPROACH_SLOPE * along, at_b + APPROACH_SLOPE * (length - along))
        if clearance < needed - 0.02:
            return False
        along += max(clearance - full, 0.04)
    return True


@compiled
def are_free(space: Space, points: Array, pairs: IntArray) -> BoolArray:
    free = np.empty(len(pairs), dtype=np.bool_)
    for i in range(len(pairs)):
        free[i] = is_free(space, points[pairs[i, 0]], points[pairs[i, 1]])
    return free


@compiled
def clearances(space: Space, points: Array) -> Array:
    result = np.empty(len(points))
    for i in range(len(points)):
        result[i] = static_distance(points[i, 0], points[i, 1], points[i, 2], space.solids)
    return result
