"""How closely a drone follows its plan: the bridge measures it, and the planner allows for it."""

import math
from typing import NamedTuple


class TrackingError(NamedTuple):
    """A drone's scatter about its plan, on top of the error of its positioning system."""

    at_rest: float  # m, standard deviation on each axis
    per_speed: float  # m for each m/s; the two add in quadrature

    def at(self, speed: float) -> float:
        """The standard deviation on each axis, in metres, at so many m/s."""
        return math.hypot(self.at_rest, self.per_speed * speed)
