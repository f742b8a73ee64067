"""Everything that is learned by watching a room: what `poisson_trainer` does."""

from dataclasses import replace

import numpy as np

from dynplan_ros.traffic.grid import CELL, RateGrid
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.traffic.room_learner import RoomLearner
from dynplan_ros.traffic.survey import survey_for
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot

UPDATE_EVERY = 2.0  # s between handing new rates to the planner


class TrafficLearner:
    """It starts from the scenario's saved rates, if any, and goes on learning in flight."""

    def __init__(self, scenario: Scenario) -> None:
        self._planned = set(scenario.drones)
        self._room = RoomLearner(scenario.room, scenario.collision_distance)
        self._survey = survey_for(scenario)
        if scenario.rates:
            saved = Traffic.load(scenario.rates)
            with naming(scenario.rates):
                grid = _fitted_grid(saved, self._room.traffic().grid)
                self._survey.resume(saved)
            arrivals = saved.arrivals and saved.arrivals.resampled(grid)
            self._room.resume(replace(saved, grid=grid, arrivals=arrivals))

    def observe(self, now: float, bodies: Snapshot) -> None:
        obstacles = bodies.without(self._planned)
        self._room.observe(now, obstacles)
        self._survey.observe(now, obstacles)

    def traffic(self) -> Traffic:
        return self._survey.added_to(self._room.traffic())


def _fitted_grid(saved: Traffic, ours: RateGrid) -> RateGrid:
    grid = saved.grid
    if saved.extent is not None:
        low, high = saved.extent
        # Measured positions stray a little through the floor and the walls.
        if (low < ours.low - CELL).any() or (high > ours.high + CELL).any():
            raise InputError(
                f"made for another arena: its recordings span {low.round(1).tolist()} to "
                f"{high.round(1).tolist()}; train rates for this one, with --scenario"
            )
        return grid.resampled(ours)
    if grid.rates.shape != ours.rates.shape or not np.allclose(
        [grid.low, grid.high], [ours.low, ours.high], atol=0.01
    ):
        raise InputError(
            f"made for another arena, {grid.low.tolist()} to {grid.high.tolist()}; train rates for "
            "this one"
        )
    return grid
