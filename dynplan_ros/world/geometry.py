"""The room: its fence and its static obstacles.

The two distance functions use scalars only, so that the planner can compile them while the bridge
runs them without loading numba.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dynplan_ros.world.arrays import Array

DRONE_RADIUS = 0.07  # m, from the centre of a Crazyflie 2.1 to a propeller's tip
CORNER_ROOM = 0.06  # m that routes keep beyond the margin, because a smooth flight cuts corners
APPROACH_SLOPE = 0.25  # the margin narrows at this slope towards a point that is itself too close


def static_distance(x: float, y: float, z: float, solids: Array) -> float:
    """Signed distance to the nearest solid: negative inside one, infinite if there is none.

    A solid is a row (centre x y z, half sizes x y z, radius): an upright prism whose footprint is a
    rectangle grown by the radius. A box has no radius, and a cylinder no half sizes in x and y.
    """
    nearest = math.inf
    for i in range(len(solids)):
        dx = abs(x - solids[i, 0]) - solids[i, 3]
        dy = abs(y - solids[i, 1]) - solids[i, 4]
        above = abs(z - solids[i, 2]) - solids[i, 5]
        beside = math.sqrt(max(dx, 0.0) ** 2 + max(dy, 0.0) ** 2) + min(max(dx, dy), 0.0)
        beside -= solids[i, 6]
        outside = math.sqrt(max(beside, 0.0) ** 2 + max(above, 0.0) ** 2)
        nearest = min(nearest, outside + min(max(beside, above), 0.0))
    return nearest


def fence_distance(x: float, y: float, z: float, low: Array, high: Array) -> float:
    """Distance to the nearest wall, floor or ceiling: negative outside."""
    return min(x - low[0], high[0] - x, y - low[1], high[1] - y, z - low[2], high[2] - z)


def box_solid(low: Array, high: Array) -> Array:
    return np.concatenate([(low + high) / 2, (high - low) / 2, [0.0]])


def cylinder_solid(x: float, y: float, radius: float, bottom: float, height: float) -> Array:
    return np.array([x, y, bottom + height / 2, 0.0, 0.0, height / 2, radius])


@dataclass(frozen=True)
class Room:
    """An axis-aligned fence, whose bottom is the floor, and the solids inside it."""

    low: Array
    high: Array
    solids: Array = field(default_factory=lambda: np.empty((0, 7)))

    @property
    def floor(self) -> float:
        return float(self.low[2])

    def static_distance(self, point: Array) -> float:
        return static_distance(point[0], point[1], point[2], self.solids)

    def fence_distance(self, point: Array) -> float:
        return fence_distance(point[0], point[1], point[2], self.low, self.high)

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

    def landing_spot(self, position: Array, margin: float, taken: Sequence[Array] = ()) -> Array:
        """The nearest point at this height, in plain sight, with a clear drop to the floor.

        Where it can, it keeps `margin` from solids and walls, and a metre beside the `taken`
        points. Failing all, it is `position`.
        """
        angles = np.linspace(0, 2 * np.pi, 16, endpoint=False)
        ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
        inset = np.minimum([margin, margin, 0.0], (self.high - self.low) / 2)
        on_the_way = min(margin, self.static_distance(position) - 0.01)
        for beside_drop, others in ((margin, taken), (margin, ()), (2 * DRONE_RADIUS, ())):
            for radius in np.arange(0.0, 3.0, 0.2):
                for spot in np.clip(position + radius * ring, self.low + inset, self.high - inset):
                    if any(math.dist(spot[:2], other[:2]) < 1.0 for other in others):
                        continue
                    below = np.array([spot[0], spot[1], self.floor])
                    if self.is_clear(below, spot, beside_drop) and self.is_clear(
                        position, spot, on_the_way
                    ):
                        return np.array(spot)
        return position
