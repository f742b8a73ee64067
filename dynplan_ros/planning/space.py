"""Where a drone may fly: the room, less a margin."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.vectors import along, direction, distance, row
from dynplan_ros.support.compiled import compiled, inner
from dynplan_ros.world import geometry
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.dynamics import Vector
from dynplan_ros.world.geometry import APPROACH_SLOPE, CORNER_ROOM

PROBE_EVERY = 0.04  # m along a leg, where it is near a solid
PROBE_SLACK = 0.02  # m of the margin that a leg may lose
MOST_CELLS = 4096  # of the floor, each with a list of the solids that are near it

_static_distance = inner(geometry.static_distance)
_fence_distance = inner(geometry.fence_distance)


class Space(NamedTuple):
    low: Array
    high: Array
    solids: Array
    margin: float  # m from walls and solids to the drone's centre
    route_margin: float  # m; a little more, since a smooth flight cuts a route's corners
    reach: float  # m; any more clearance than this counts as this
    cell: float  # m
    cells: IntArray  # (nx, ny, 2): where each cell's solids begin and end in `near`
    near: IntArray

    @staticmethod
    def of(
        room: geometry.Room, margins: Array | float, corner_room: float = CORNER_ROOM
    ) -> "Space":
        room, margin = room.narrowed(np.broadcast_to(margins, 3))
        return Space.indexed(room, margin, margin + corner_room, 2 * margin + 0.5)

    @staticmethod
    def indexed(room: geometry.Room, margin: float, route_margin: float, reach: float) -> "Space":
        size = (room.high - room.low)[:2]
        cell = max(reach, math.sqrt(size.prod() / MOST_CELLS))
        counts = (size / cell).astype(int) + 1
        turns, halves = np.abs(room.solids[:, 7:]), room.solids[:, 3:5]
        spans = np.column_stack([np.sum(each * halves, axis=1) for each in (turns, turns[:, ::-1])])
        spans += room.solids[:, 6:7] + reach
        corners = room.solids[:, :2] - room.low[:2] + np.array([-spans, spans])
        numbers = np.arange(counts.prod()).reshape(counts)
        covered = [
            numbers[x0 : x1 + 1, y0 : y1 + 1].ravel()
            for x0, y0, x1, y1 in np.hstack((corners // cell).clip(0, counts - 1).astype(int))
        ]
        owners = np.concatenate([numbers[0, :0], *covered])
        order = owners.argsort(kind="stable")
        cells = np.stack([owners[order].searchsorted(numbers + end) for end in (0, 1)], axis=2)
        near = np.repeat(np.arange(len(covered)), [len(each) for each in covered])[order]
        return Space(
            room.low, room.high, room.solids, margin, route_margin, reach, cell, cells, near
        )

    def inner_bounds(self) -> tuple[Array, Array]:
        """The box that routes stay in. It is flat where the room is thinner than two margins."""
        room = geometry.Room(self.low, self.high)
        return room.inside(self.low, self.route_margin), room.inside(self.high, self.route_margin)


@inner
def solid_clearance(space: Space, point: Vector) -> float:
    cells, (x, y, z), least = space.cells, point, space.reach
    i = min(max(int((x - space.low[0]) / space.cell), 0), cells.shape[0] - 1)
    j = min(max(int((y - space.low[1]) / space.cell), 0), cells.shape[1] - 1)
    for slot in range(cells[i, j, 0], cells[i, j, 1]):
        solid = space.near[slot]
        least = min(least, _static_distance(x, y, z, space.solids[solid : solid + 1]))
    return least


@inner
def fence_clearance(space: Space, point: Vector) -> float:
    return _fence_distance(point[0], point[1], point[2], space.low, space.high)


@inner
def is_clear(space: Space, point: Vector) -> bool:
    """Whether a route may turn at this point."""
    return solid_clearance(space, point) >= space.route_margin


@inner
def is_free(space: Space, a: Array | Vector, b: Array | Vector) -> bool:
    """Whether a route may run straight from a to b. Either end may lie inside the margin."""
    if len(space.solids) == 0:
        return True
    start, end = (a[0], a[1], a[2]), (b[0], b[1], b[2])
    length, heading = distance(start, end), direction(start, end)
    at_a, at_b = max(solid_clearance(space, start), 0.05), max(solid_clearance(space, end), 0.05)
    full = space.route_margin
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
