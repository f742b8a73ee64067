"""The shapes of moving bodies, and the space that each denies to a drone."""

import math
from enum import IntEnum
from typing import Any

import numpy as np

from dynplan_ros.world.arrays import Array, IntArray

DOWNWASH_RADII = (0.125, 0.375)  # m, horizontal and vertical, for each drone (Crazyswarm's values)
PERSON_RADIUS = 0.3  # m, shoulders and elbows around the tracked point


class Shape(IntEnum):
    """The values travel in messages and files."""

    SPHERE = 0
    DRONE = 1
    PERSON = 2
    BOX = 3

    @property
    def default_radius(self) -> float:
        return PERSON_RADIUS if self is Shape.PERSON else 0.0

    def keep_out(
        self, collision_distance: float, radius: float | None = None
    ) -> tuple[float, float]:
        """Horizontal and vertical radii, in metres, that the drone's centre must stay out of."""
        radius = self.default_radius if radius is None else radius
        across = up = collision_distance
        if self is Shape.PERSON:
            up = math.inf
        elif self is Shape.DRONE:
            across, up = (max(collision_distance, 2 * wash) for wash in DOWNWASH_RADII)
        return across + radius, up + radius


def gap(x: Any, y: Any, z: Any, cos: Any, sin: Any, outline: Any) -> Any:
    """Metres from an offset to a body's keep-out: negative inside. Numbers, or arrays.

    An `outline` is a horizontal and a vertical radius round a core, and then that core's half
    length, width and height. Only a box's core is more than a point. It is turned by its heading.
    """
    across, up = outline[0], outline[1]
    ahead, aside = np.abs(x * cos + y * sin) - outline[2], np.abs(y * cos - x * sin) - outline[3]
    above = (np.abs(z) - outline[4]) * across / up
    squares = np.maximum(ahead, 0.0) ** 2 + np.maximum(aside, 0.0) ** 2
    depth = np.minimum(np.maximum(np.maximum(ahead, aside), above), 0.0)
    return np.sqrt(squares + np.maximum(above, 0.0) ** 2) + depth - across


def separations(drone: Array, positions: Array, shapes: IntArray | Shape) -> Array:
    """Centre-to-centre distances. A person counts at every height."""
    offsets = positions - drone
    offsets[..., 2] *= shapes != Shape.PERSON.value
    return np.sqrt(np.einsum("...i,...i", offsets, offsets))


def half_turned(angle: Any) -> Any:
    """The least turn that leaves a box looking as this one does."""
    return (angle + math.pi / 2) % math.pi - math.pi / 2
