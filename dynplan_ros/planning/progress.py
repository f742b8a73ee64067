"""How long a drone has been held up on its way to a goal."""

import math

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import GOAL_TOLERANCE

FAIR_PACE = 0.5  # share of the speed limit, at which the delay neither grows nor shrinks
PATIENCE = 6.0  # s of delay at which the foresight has fallen half way to its least
LEAST_FORESIGHT = 0.5


class ProgressMonitor:
    """Waiting always looks free of risk, since it puts a danger off beyond the horizon.

    In a crowd that never clears, a drone would so retreat for ever. The longer it is held up, the
    less far ahead it therefore looks for danger. What is imminent always counts in full.
    """

    def __init__(self) -> None:
        self._goal, self._time, self._away = np.full(3, np.nan), 0.0, 0.0
        self._delay = 0.0  # s

    def foresight(self, now: float, position: Array, goal: Array, speed: float) -> float:
        """From 1 for a drone that gets on, down to `LEAST_FORESIGHT`."""
        away = math.dist(position, goal)
        if math.dist(goal, self._goal) < GOAL_TOLERANCE < away:
            gained = (self._away - away) / (FAIR_PACE * speed)
            self._delay = min(max(self._delay + now - self._time - gained, 0.0), 3 * PATIENCE)
        else:
            self._delay = 0.0
        self._goal, self._time, self._away = goal, now, away
        return LEAST_FORESIGHT + (1 - LEAST_FORESIGHT) / (1 + (self._delay / PATIENCE) ** 2)
