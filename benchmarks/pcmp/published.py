"""The paper's two methods on its map, by the code that the policies fly with."""

import numpy as np

from benchmarks.pcmp.world import MAP, TOUCHING, World
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.pcmp import Kind, PcmpForecaster, shipped_weights
from dynplan_ros.planning.pcmp.astar import timed_astar
from dynplan_ros.planning.pcmp.edge_risk import Outlook


class Published:
    def __init__(self, world: World, kind: Kind) -> None:
        self._world = world
        self._forecaster = PcmpForecaster.load(shipped_weights(kind, axes=2), np.zeros(3), MAP)

    def foresee(self, windows: Windows) -> None:
        forecast = self._forecaster.forecast(windows)
        reach = np.full((len(windows.names), 2), TOUCHING)
        self._outlook = Outlook.of(forecast, 2, self._forecaster.cell, reach)

    def next_node(self, rows: slice, t0: float, node: int, goal: int, risk_weight: float) -> int:
        world, outlook = self._world, self._outlook.select(rows)
        way, _ = timed_astar(
            world.roadmap, outlook, node, goal, world.distances[goal], t0, 1.0, risk_weight
        )
        return int(way[1])
