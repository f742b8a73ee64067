"""Everything that is learned by watching a room: what `poisson_trainer` does."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from dynplan_ros.traffic.grid import GridLearner, RateGrid
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot

UPDATE_EVERY = 2.0  # s between handing new rates to the planner


@dataclass(frozen=True)
class Traffic:
    grid: RateGrid

    def save(self, path: Path) -> None:
        self.grid.save(path)


class TrafficLearner:
    """It starts from the scenario's saved rates, if any, and goes on learning in flight."""

    def __init__(self, scenario: Scenario) -> None:
        self._planned = set(scenario.drones)
        self._grid = GridLearner(scenario.room, scenario.collision_distance)
        self._saved = self._load(scenario.rates) if scenario.rates else None

    def observe(self, now: float, bodies: Snapshot) -> None:
        self._grid.observe(now, bodies.without(self._planned))

    def traffic(self) -> Traffic:
        grid, saved = self._grid.grid(), self._saved
        if saved and saved.watched:
            watched = grid.watched + saved.watched
            rates = (grid.rates * grid.watched + saved.rates * saved.watched) / watched
            grid = replace(grid, rates=rates, watched=watched)
        return Traffic(grid)

    def _load(self, path: Path) -> RateGrid:
        saved, ours = RateGrid.load(path), self._grid.grid()
        if saved.rates.shape != ours.rates.shape or not np.allclose(
            [saved.low, saved.high], [ours.low, ours.high], atol=0.01
        ):
            raise InputError(
                f"{path}: made for another arena, {saved.low.tolist()} to {saved.high.tolist()}; "
                "train rates for this one"
            )
        return saved
