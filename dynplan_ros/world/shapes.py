"""The shapes of moving bodies, and the space that each denies to a drone."""

import math
from enum import IntEnum

DOWNWASH_RADII = (0.125, 0.375)  # m, horizontal and vertical, for each drone (Crazyswarm's values)
PERSON_RADIUS = 0.3  # m, shoulders and elbows around the tracked point


class Shape(IntEnum):
    """The values travel in messages and files."""

    SPHERE = 0
    DRONE = 1
    PERSON = 2

    def keep_out(self, collision_distance: float) -> tuple[float, float]:
        """Horizontal and vertical radii, in metres, that the drone's centre must stay out of."""
        if self is Shape.PERSON:
            return collision_distance + PERSON_RADIUS, math.inf
        if self is Shape.DRONE:
            across, along = DOWNWASH_RADII
            return max(collision_distance, 2 * across), max(collision_distance, 2 * along)
        return collision_distance, collision_distance
