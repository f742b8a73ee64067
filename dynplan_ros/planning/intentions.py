"""What the drones that we plan for know of each other."""

from collections.abc import Iterable
from itertools import compress

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Track
from dynplan_ros.world.trajectory import Trajectory

LEADS = np.linspace(0.0, 2.6, 14)  # s, of a plan as other drones see it
SPREAD = 0.01 + 0.01 * LEADS  # m; it is small, since the next plan minds the others in its turn
NOTICE = 0.6  # s of the others' plans that a drone heeds once it has arrived


class Intentions:
    """The latest plan of each drone, as a forecast for the others."""

    def __init__(self, names: Iterable[str]) -> None:
        self._rows = {name: row for row, name in enumerate(names)}
        self._stamps = np.full(len(self._rows), np.nan)
        self._paths = np.zeros((len(self._rows), len(LEADS), 3))

    def announce(self, drone: str, plan: Trajectory) -> None:
        if len(self._rows) > 1:
            row, start = self._rows[drone], plan.times[0]
            self._stamps[row] = start
            self._paths[row] = Track(plan.times, plan.positions).at(start + LEADS)

    def of_others(self, drone: str, *, has_arrived: bool) -> list[Forecast]:
        """It is for a drone that is under way to go round one that has arrived."""
        known = np.isfinite(self._stamps)
        known[self._rows[drone]] = False
        if not (names := tuple(compress(self._rows, known))):
            return []
        heeded = LEADS.searchsorted(NOTICE if has_arrived else np.inf, side="right")
        paths, count = self._paths[known, :heeded], len(names)
        seen, shapes = np.ones((count, 1), bool), np.full(count, Shape.DRONE.value)
        present = Windows(names, self._stamps[known], paths[:, :1], seen, shapes)
        return [Forecast.around(present, LEADS[:heeded], paths, SPREAD[:heeded])]
