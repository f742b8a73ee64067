"""Everything that is learned by watching a room: what `poisson_trainer` does."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from dynplan_ros.traffic.course import plan_course
from dynplan_ros.traffic.cycles import CycleLearner
from dynplan_ros.traffic.edges import EdgeCounter, LegRates, rates_along
from dynplan_ros.traffic.grid import CELL, RateGrid
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.traffic.room_learner import RoomLearner
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot

UPDATE_EVERY = 2.0  # s between handing new rates to the planner


class TrafficLearner:
    """It starts from the scenario's saved rates, if any, and goes on learning in flight.

    Only the counts along the route stop at takeoff, as they do in the paper.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._planned = set(scenario.drones)
        self._has_route = scenario.policy in ("poisson", "poisson-slow")
        self._keeps_time = scenario.policy == "poisson"
        self._room = RoomLearner(scenario.room, scenario.collision_distance)
        legs = _unwatched_legs(scenario) if self._has_route else ()
        ours = replace(self._room.traffic(), legs=legs)
        saved = _load(scenario.rates, ours) if scenario.rates else ours
        self._room.resume(saved)
        snapshots = scenario.snapshots or max(round(scenario.observe), 1)
        self._edges = EdgeCounter(
            saved.legs, scenario.collision_distance, scenario.observe, snapshots
        )
        self._cycles = CycleLearner(scenario.sensor.error, saved.cycles.items())

    def observe(self, now: float, bodies: Snapshot) -> None:
        obstacles = bodies.without(self._planned)
        self._room.observe(now, obstacles)
        if self._has_route:
            self._edges.observe(now, obstacles)
        if self._keeps_time:
            self._cycles.observe(now, obstacles)

    def traffic(self) -> Traffic:
        return replace(self._room.traffic(), legs=self._edges.legs, cycles=self._cycles.cycles())


def _unwatched_legs(scenario: Scenario) -> tuple[LegRates, ...]:
    """Every drone's legs. One that is flown twice is counted once."""
    legs = {leg.tobytes(): leg for drone in scenario.drones for leg in plan_course(scenario, drone)}
    return tuple(map(LegRates.unwatched, legs.values()))


def _load(path: Path, ours: Traffic) -> Traffic:
    """Saved rates, on our grid and our legs."""
    saved = Traffic.load(path)
    legs = [rates_along(leg.corners, saved.legs or ours.legs) for leg in ours.legs]
    grid = _fitted_grid(path, saved, ours.grid)
    for leg, found in zip(ours.legs, legs, strict=True):
        if not found:
            raise InputError(
                f"{path}: made for another route, without this one's leg to "
                f"{leg.corners[-1].tolist()}; train rates for this one"
            )
    arrivals = saved.arrivals and saved.arrivals.resampled(grid)
    return replace(saved, grid=grid, legs=tuple(filter(None, legs)), extent=None, arrivals=arrivals)


def _fitted_grid(path: Path, saved: Traffic, ours: RateGrid) -> RateGrid:
    grid = saved.grid
    if saved.extent is not None:
        low, high = saved.extent
        # Measured positions stray a little through the floor and the walls.
        if (low < ours.low - CELL).any() or (high > ours.high + CELL).any():
            raise InputError(
                f"{path}: made for another arena: its recordings span {low.round(1).tolist()} "
                f"to {high.round(1).tolist()}; train rates for this one, with --scenario"
            )
        return grid.resampled(ours)
    if grid.rates.shape != ours.rates.shape or not np.allclose(
        [grid.low, grid.high], [ours.low, ours.high], atol=0.01
    ):
        raise InputError(
            f"{path}: made for another arena, {grid.low.tolist()} to {grid.high.tolist()}; "
            "train rates for this one"
        )
    return grid
