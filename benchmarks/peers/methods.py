"""Every method that is compared, as a simulation made from a scenario and a setting of its dial."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.peers.orca import Orca
from benchmarks.peers.rrt import RrtReplanning
from benchmarks.worlds import PLANE
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.forecast import Forecast, Forecaster, Windows
from dynplan_ros.planning.planner import Planner
from dynplan_ros.planning.policy import PlanningContext, Policy
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.sim.loop import Simulation, unaided
from dynplan_ros.world.plugins import POLICIES
from dynplan_ros.world.scenario import Box, Scenario
from dynplan_ros.world.tracks import Estimate, Snapshot

# The best of those tried on the tuning seeds.
ORCA_HORIZON = 0.7  # s
RRT_LEAD = 0.6  # s


class TrueFuture:
    """The limit, and the one forecaster that sees more than a sensor could."""

    step, length = 0.1, 2

    def __init__(self, scenario: Scenario) -> None:
        self._obstacles = VirtualObstacles(scenario)
        self._rows = {name: row for row, name in enumerate(self._obstacles.names)}
        self._leads = self.step * np.arange(31)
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


class WithoutRates(Simulation):
    def replan(self, now: float, estimates: dict[str, Estimate], bodies: Snapshot) -> None:
        self.learner.traffic = lambda: None
        super().replan(now, estimates, bodies)


def _simulation(
    scenario: Scenario,
    forecaster: Forecaster | None = None,
    policy: Callable[[PlanningContext], Policy] | None = None,
    kind: type[Simulation] = Simulation,
) -> Simulation:
    """Where all the goals are on the plane, the planner gets a room too thin to climb in."""
    simulation = unaided(kind(scenario, forecaster=forecaster, policy=policy))
    if all(goal[2] == PLANE for drone in scenario.drones.values() for goal in drone.goals):
        low, high, half = scenario.arena.min, scenario.arena.max, scenario.sensor.margin - 0.005
        slab = Box(min=(*low[:2], PLANE - half), max=(*high[:2], PLANE + half))
        thin = Scenario.model_construct(**vars(scenario) | {"arena": slab})  # too thin to be valid
        make = policy or POLICIES.load(scenario.policy)
        simulation.planner = Planner(thin, lambda ours: make(replace(ours, scenario=scenario)))
    return simulation


def _shipped(policy: str) -> Callable[[Scenario, float | None], Simulation]:
    """The papers' policies bring their own forecasts, and fly without the local layer."""
    return lambda s, r: _simulation(s.changed(policy=policy, risk=r), ConstantVelocity())


def _peer(policy: Callable[..., Policy]) -> Callable[[Scenario, float], Simulation]:
    return lambda s, margin: _simulation(s, ConstantVelocity(), partial(policy, margin=margin))


class Method(NamedTuple):
    make: Callable[[Scenario, float | None], Simulation]
    dials: Sequence[float | None]  # None is the method's default


METHODS = {
    "fused": Method(lambda s, r: _simulation(s.changed(risk=r)), (1, 3, 10, 20, 50, None)),
    "ORCA": Method(_peer(partial(Orca, horizon=ORCA_HORIZON)), (0.03, 0.06, 0.12, 0.2)),
    "RRT* replanning": Method(_peer(partial(RrtReplanning, lead=RRT_LEAD)), (0.05, 0.2)),
    "pcmp-classification": Method(_shipped("pcmp-classification"), (0.5, None)),
    "pcmp-regression": Method(_shipped("pcmp-regression"), (None,)),
    "poisson": Method(_shipped("poisson"), (None,)),
    "poisson-slow": Method(_shipped("poisson-slow"), (None,)),
    "true future": Method(lambda s, r: _simulation(s.changed(risk=r), TrueFuture(s)), (10, None)),
    "no LSTM": Method(lambda s, r: _simulation(s.changed(risk=r), ConstantVelocity()), (3, 30)),
    "no local layer": Method(
        lambda s, r: _simulation(s.changed(risk=r, local_layer=False)), (None,)
    ),
    "no rates": Method(lambda s, r: _simulation(s.changed(risk=r), kind=WithoutRates), (None,)),
}
