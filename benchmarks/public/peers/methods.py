"""Every method that is compared, as a simulation made from a scenario and a setting of its dial."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from benchmarks.public.peers.orca import Orca
from benchmarks.public.peers.rrt import RrtReplanning
from benchmarks.rigs.flights import unaided
from benchmarks.rigs.true_future import TrueFuture
from benchmarks.rigs.worlds import PLANE
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.forecast import Forecaster
from dynplan_ros.planning.planner import Planner
from dynplan_ros.planning.policy import PlanningContext, Policy
from dynplan_ros.plugins.registry import POLICIES
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Box, Scenario

# The best of those tried on the tuning seeds.
ORCA_HORIZON = 0.7  # s
RRT_LEAD = 0.6  # s


def _simulation(
    scenario: Scenario,
    forecaster: Forecaster | None = None,
    policy: Callable[[PlanningContext], Policy] | None = None,
) -> Simulation:
    """Where all the goals are on the plane, the planner gets a room too thin to climb in."""
    simulation = unaided(Simulation(scenario, forecaster=forecaster, policy=policy))
    if all(goal[2] == PLANE for drone in scenario.drones.values() for goal in drone.goals):
        low, high, half = scenario.arena.min, scenario.arena.max, scenario.sensor.margin - 0.005
        slab = Box(min=(*low[:2], PLANE - half), max=(*high[:2], PLANE + half))
        thin = Scenario.model_construct(**vars(scenario) | {"arena": slab})  # too thin to be valid
        make = policy or POLICIES.load(scenario.policy)
        simulation.planner = Planner(thin, lambda ours: make(replace(ours, scenario=scenario)))
    return simulation


def _peer(policy: Callable[..., Policy]) -> Callable[[Scenario, float], Simulation]:
    return lambda s, margin: _simulation(s, ConstantVelocity(), partial(policy, margin=margin))


class Method(NamedTuple):
    make: Callable[[Scenario, float | None], Simulation]
    dials: Sequence[float | None]  # None is the method's default


METHODS = {
    "fused": Method(lambda s, r: _simulation(s.changed(risk=r)), (1, 3, 10, 20, 50, None)),
    "ORCA": Method(_peer(partial(Orca, horizon=ORCA_HORIZON)), (0.03, 0.06, 0.12, 0.2)),
    "RRT* replanning": Method(_peer(partial(RrtReplanning, lead=RRT_LEAD)), (0.05, 0.2)),
    "true future": Method(lambda s, r: _simulation(s.changed(risk=r), TrueFuture(s)), (10, None)),
    "no LSTM": Method(lambda s, r: _simulation(s.changed(risk=r), ConstantVelocity()), (3, 30)),
    "no local layer": Method(
        lambda s, r: _simulation(s.changed(risk=r, local_layer=False)), (None,)
    ),
}
