"""The room: its fence and its static obstacles.

The two distance functions use scalars only, so that the planner and the shield can compile them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np

from dynplan_ros.world.arrays import Array

DRONE_RADIUS = 0.07  # m, from the centre of a Crazyflie 2.1 to a propeller's tip
CORNER_ROOM = 0.06  # m that routes keep beyond the margin, because a smooth flight cuts corners
APPROACH_SLOPE = 0.25  # the margin narrows at this slope towards a point that is itself too close
TURNS_WITHIN = 0.3  # m of the fence, where a body may turn back
ON_A_SOLID = 3.0  # m of detour that the floor is worth, since not every solid bears a drone
FEW_SOLIDS = 12  # a loop over so many is quicker than arrays
SEARCHED = 4.0  # m around a drone, in which a solid can matter to its landing spot
MOST_TRIES = 40  # landing spots whose way is checked; more would hold up the setpoints

# Where a landing spot is looked for: here, and on rings of 16 points.
_AROUND = np.array(
    [[0.0, 0.0, 0.0]]
    + [
        [radius * math.cos(angle), radius * math.sin(angle), 0.0]
        for radius in (0.2, 0.4, 0.6, 0.9, 1.2, 1.5, 1.9, 2.4, 3.0)
        for angle in np.arange(16) * math.tau / 16
    ]
)
# The 26 unit vectors to the faces, edges and corners of a cube.
DIRECTIONS = np.array([way for way in product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
DIRECTIONS /= np.linalg.norm(DIRECTIONS, axis=1, keepdims=True)
# Where a clear point is looked for, in shares of the margin.
_NEARBY = np.vstack([share * DIRECTIONS for share in np.linspace(0.1, 1.6, 16)])


def static_distance(x: float, y: float, z: float, solids: Array) -> float:
    """Signed distance to the nearest solid: negative inside one, infinite if there is none.

    A solid is a row (centre x y z, half sizes x y z, radius, cosine and sine of its yaw): an
    upright prism whose footprint is a rectangle grown by the radius. A box has no radius, and a
    cylinder no half sizes in x and y.
    """
    nearest = math.inf
    for i in range(len(solids)):
        east, north = x - solids[i, 0], y - solids[i, 1]
        dx = abs(east * solids[i, 7] + north * solids[i, 8]) - solids[i, 3]
        dy = abs(north * solids[i, 7] - east * solids[i, 8]) - solids[i, 4]
        above = abs(z - solids[i, 2]) - solids[i, 5]
        beside = math.sqrt(max(dx, 0.0) ** 2 + max(dy, 0.0) ** 2) + min(max(dx, dy), 0.0)
        beside -= solids[i, 6]
        outside = math.sqrt(max(beside, 0.0) ** 2 + max(above, 0.0) ** 2)
        nearest = min(nearest, outside + min(max(beside, above), 0.0))
    return nearest


def fence_distance(x: float, y: float, z: float, low: Array, high: Array) -> float:
    """Distance to the nearest wall, floor or ceiling: negative outside."""
    return min(x - low[0], high[0] - x, y - low[1], high[1] - y, z - low[2], high[2] - z)


def _from_corner(a: Array, b: Array) -> Array:
    """Signed distance to a right-angled corner, from the distances beyond its two faces."""
    outside = np.hypot(np.maximum(a, 0.0), np.maximum(b, 0.0))
    return np.asarray(outside + np.minimum(np.maximum(a, b), 0.0))


def beside(points: Array, solids: Array) -> Array:
    """Signed distances, seen from above, with one more axis for the solids."""
    x, y = points[..., :1] - solids[:, 0], points[..., 1:2] - solids[:, 1]
    _, _, _, half_x, half_y, _, radius, cos, sin = solids.T
    beyond = np.abs(x * cos + y * sin) - half_x, np.abs(y * cos - x * sin) - half_y
    return np.asarray(_from_corner(*beyond) - radius)


def box_solid(low: Array, high: Array, yaw: float = 0.0) -> Array:
    return np.concatenate([(low + high) / 2, (high - low) / 2, [0.0, math.cos(yaw), math.sin(yaw)]])


def cylinder_solid(x: float, y: float, radius: float, bottom: float, height: float) -> Array:
    return np.array([x, y, bottom + height / 2, 0.0, 0.0, height / 2, radius, 1.0, 0.0])


def axes_of(solid: Array) -> Array:
    """Its own x, y and z as rows, so that `offset @ axes` leads from its frame into the arena's."""
    cos, sin = solid[7:]
    return np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])


NO_SOLIDS = np.empty((0, 9))


@dataclass(frozen=True)
class Room:
    """An axis-aligned fence, whose bottom is the floor, and the solids inside it."""

    low: Array
    high: Array
    solids: Array = field(default_factory=NO_SOLIDS.copy)

    @property
    def floor(self) -> float:
        return float(self.low[2])

    def static_distance(self, point: Array) -> float:
        if len(self.solids) > FEW_SOLIDS:
            return float(self.static_distances(point))
        return static_distance(point[0], point[1], point[2], self.solids)

    def static_distances(self, points: Array) -> Array:
        """`static_distance` of many points at once."""
        if not len(self.solids):
            return np.full(points.shape[:-1], math.inf)
        above = np.abs(points[..., 2:] - self.solids[:, 2]) - self.solids[:, 5]
        return np.asarray(_from_corner(beside(points, self.solids), above).min(axis=-1))

    def fence_distance(self, point: Array) -> float:
        return fence_distance(point[0], point[1], point[2], self.low, self.high)

    def near(self, point: Array, reach: float) -> "Room":
        """At least with the solids within that reach, seen from above."""
        if len(self.solids) <= FEW_SOLIDS:
            return self
        return Room(self.low, self.high, self.solids[beside(point, self.solids) < reach])

    def without_tops(self) -> "Room":
        """With every solid reaching up for ever."""
        return Room(self.low, self.high, self.solids + np.array([0, 0, 1e3, 0, 0, 1e3, 0, 0, 0]))

    def narrowed(self, margins: Array) -> tuple["Room", float]:
        """A room in which one margin means what a margin for each axis does in this one."""
        margin = float(margins.min())
        extra = margins - margin
        inset = np.minimum(extra, (self.high - self.low) / 2 - DRONE_RADIUS)
        solids = self.solids.copy()
        solids[:, 3] += np.linalg.norm(solids[:, [7, 8]] * extra[:2], axis=1)
        solids[:, 4] += np.linalg.norm(solids[:, [8, 7]] * extra[:2], axis=1)
        solids[:, 5] += extra[2]
        return Room(self.low + inset, self.high - inset, solids), margin

    def inside(self, points: Array, margins: Array | float) -> Array:
        """Moved that far in from the fence, or to the middle where the room is too narrow."""
        inset = np.minimum(margins, (self.high - self.low) / 2)
        return np.asarray(points.clip(self.low + inset, self.high - inset))

    def nearest_clear(self, point: Array, margins: Array) -> Array:
        """In plain sight of `point`, and with these margins, or as much of them as can be had."""
        room, margin = self.narrowed(margins)
        inside = self.inside(point, margins)
        least = min(2 * DRONE_RADIUS, self.static_distance(point) - 1e-3)  # it comes no nearer
        if room.static_distance(inside) >= margin and self.is_clear(point, inside, least):
            return inside
        nearby = point + np.vstack([np.zeros(3), margins * _NEARBY])
        spots = np.vstack([nearby, self.inside(nearby, margins)])
        lacking = np.abs(spots - self.inside(spots, margins)).max(axis=1)
        lacking = np.maximum(lacking, margin - room.static_distances(spots))
        costs = 10 * lacking + np.linalg.norm(spots - point, axis=1)  # room matters far more
        return next((s for s in spots[costs.argsort()] if self.is_clear(point, s, least)), point)

    def turned_back(self, paths: Array) -> Array:
        """Paths (n, k, 3) as they would be if each body turned round just short of the fence."""
        first = paths[:, :1]
        low, high = self.low + TURNS_WITHIN, self.high - TURNS_WITHIN
        return np.asarray(2 * paths.clip(np.minimum(low, first), np.maximum(high, first)) - paths)

    def is_clear(self, start: Array, end: Array, margin: float) -> bool:
        """Whether a segment stays `margin` from every solid, to within a centimetre."""
        length = math.dist(start, end)
        travelled = 0.0
        while True:
            spare = self.static_distance(start + (end - start) * travelled / max(length, 1e-9))
            if spare < margin:
                return False
            if travelled >= length:
                return True
            travelled = min(length, travelled + max(spare - margin, 0.02))

    def landing_spot(
        self, position: Array, margin: float, costs: Callable[[Array], Array] | None = None
    ) -> Array:
        """A point on the floor or on a solid's top, with a clear way over to it and down.

        It is the nearest, once the `costs` of n such points, in metres, are added to their
        distances; by default a solid costs `ON_A_SOLID`. Where it can, it keeps `margin` from
        walls, solids and edges. Failing all, it is under `position`.
        """
        return self.near(position, SEARCHED + 2 * margin)._landing_spot(position, margin, costs)

    def _landing_spot(
        self, position: Array, margin: float, costs: Callable[[Array], Array] | None
    ) -> Array:
        above = self.inside(position + _AROUND, np.array([margin, margin, -math.inf]))
        spots, room = self._drops(above if costs else above[:1])
        if not costs and spots[0, 2] == self.floor and room[0] >= margin:
            return np.array(spots[0])
        spots, room = (spots, room) if costs else self._drops(above)
        totals = costs(spots) if costs else ON_A_SOLID * (spots[:, 2] > self.floor)
        totals = totals + np.linalg.norm(above - position, axis=1)
        totals += 4 * np.maximum(margin - room, 0.0) + 2 * (room < margin)
        on_the_way = min(margin, self.static_distance(position) - 0.01)
        order = totals.argsort(kind="stable")
        for i in order[room[order] >= 2 * DRONE_RADIUS][:MOST_TRIES]:
            at_last = self.static_distance(above[i])
            if self.is_clear(position, above[i], min(on_the_way, at_last - 0.01)):
                return np.array(spots[i])
        return self.ground_under(position)

    def ground_under(self, point: Array) -> Array:
        return np.array(self._drops(point[None])[0][0])

    def _drops(self, points: Array) -> tuple[Array, Array]:
        """Where each point would come down, and how far that drop is from any solid or edge."""
        if not len(solids := self.solids):
            return points * [1, 1, 0] + [0, 0, self.floor], np.full(len(points), math.inf)
        heights, tops = points[:, 2:], solids[:, 2] + solids[:, 5]
        aside = beside(points, solids)
        is_under = (aside < 0) & (tops <= heights + 1e-6)
        ground = np.where(is_under, tops, self.floor).max(axis=1, initial=self.floor)[:, None]
        room = _from_corner(aside, solids[:, 2] - solids[:, 5] - heights)
        room = np.where(tops > ground, room, np.where(is_under & (tops == ground), -aside, np.inf))
        return np.hstack([points[:, :2], ground]), room.min(axis=1)
