"""The limit of any forecast."""

import numpy as np

from dynplan_ros import Forecast, Scenario, Windows
from dynplan_ros.records.obstacles import VirtualObstacles


class TrueFuture:
    """The one forecaster that sees more than a sensor could."""

    step, length = 0.1, 2

    def __init__(self, scenario: Scenario) -> None:
        self._obstacles = VirtualObstacles(scenario)
        self._rows = {name: row for row, name in enumerate(self._obstacles.names)}
        self._leads = self.step * np.arange(41)
        self._positions: list[np.ndarray] = []  # a step apart, from the first stamp
        self._start = -scenario.sensor.delay

    def forecast(self, windows: Windows) -> Forecast:
        first = round((windows.stamps.max(initial=0.0) - self._start) / self.step)
        while len(self._positions) < first + len(self._leads):
            time = max(self._start + self.step * len(self._positions), 0.0)
            self._positions.append(self._obstacles.at(time))
        paths = np.stack(self._positions[first : first + len(self._leads)], axis=1)
        rows = [self._rows.get(name, 0) for name in windows.names]
        return Forecast.around(windows, self._leads, paths[rows], np.full(len(self._leads), 0.01))
