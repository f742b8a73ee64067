"""The shapes of moving bodies, and the space that each denies to a drone."""

import math
from enum import IntEnum
from typing import Any

DOWNWASH_RADII = (0.125, 0.375)  # m, horizontal and vertical, for each drone (Crazyswarm's values)
PERSON_RADIUS = 0.3  # m, shoulders and elbows around the tracked point


class Shape(IntEnum):
    """The values travel in messages and files."""

    SPHERE = 0
    DRONE = 1
    PERSON = 2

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


def gap(x: Any, y: Any, z: Any, across: Any, up: Any) -> Any:
    """Metres from an offset to a keep-out with these radii: negative inside. Numbers, or arrays."""
    return (x * x + y * y + (z * across / up) ** 2) ** 0.5 - across
