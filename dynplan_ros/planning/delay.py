"""How long a drone has been held up on its way to its goals."""

import math

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import GOAL_TOLERANCE

FAIR_PACE = 0.5  # share of the speed limit, at which the delay neither grows nor shrinks
LONGEST = 20.0  # s of delay that are remembered


class Delay:
    """In a crowd that never clears, to wait always looks best. So waiting makes a drone bolder."""

    def __init__(self) -> None:
        self._goal, self._time, self._away, self._seconds = np.full(3, np.nan), 0.0, 0.0, 0.0

    def update(self, now: float, position: Array, goal: Array, speed: float) -> float:
        """The delay outlasts a change of goal, as the crowd does. To hover at the goal is none."""
        away, elapsed = math.dist(position, goal), max(now - self._time, 0.0)
        if away < GOAL_TOLERANCE:
            self._seconds -= elapsed
        elif math.dist(goal, self._goal) < GOAL_TOLERANCE:
            self._seconds += elapsed - (self._away - away) / (FAIR_PACE * speed)
        self._seconds = min(max(self._seconds, 0.0), LONGEST)
        self._goal, self._time, self._away = goal, now, away
        return self._seconds
