"""How long a drone has been held up on its way to a goal."""

import math

import numpy as np

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import GOAL_TOLERANCE

FAIR_PACE = 0.5  # share of the speed limit, at which the delay neither grows nor shrinks
PATIENCE = 6.0  # s of delay at which half of the patience is gone
LONGEST = 3 * PATIENCE  # s of delay that are remembered
LEAST_FORESIGHT = 0.5  # share of the usual look ahead


class ProgressMonitor:
    """Waiting always looks free of risk, since it puts a danger off beyond the horizon.

    In a crowd that never clears, a drone would so retreat for ever. The longer it is held up, the
    less far ahead it therefore looks for danger. What is imminent always counts in full.
    """

    def __init__(self) -> None:
        self._goal, self._time, self._away = np.full(3, np.nan), 0.0, 0.0
        self._delay = 0.0  # s

    def update(self, now: float, position: Array, goal: Array, speed: float) -> None:
        """The delay outlasts a change of goal, as the crowd does. To hover at the goal is none."""
        away, elapsed = math.dist(position, goal), max(now - self._time, 0.0)
        if away < GOAL_TOLERANCE:
            self._delay -= elapsed
        elif math.dist(goal, self._goal) < GOAL_TOLERANCE:
            self._delay += elapsed - (self._away - away) / (FAIR_PACE * speed)
        self._delay = min(max(self._delay, 0.0), LONGEST)
        self._goal, self._time, self._away = goal, now, away

    @property
    def patience(self) -> float:
        """From 1 for a drone that gets on, down to nearly 0."""
        return 1 / (1 + (self._delay / PATIENCE) ** 2)

    @property
    def foresight(self) -> float:
        return LEAST_FORESIGHT + (1 - LEAST_FORESIGHT) * self.patience
