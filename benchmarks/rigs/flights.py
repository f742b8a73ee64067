"""Seeded flights, beside those of the control."""

import os
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Any

from tqdm import tqdm

from benchmarks.rigs.figures import avoided
from dynplan_ros.flight.outlook import Outlook
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.sim.intervals import Interval, mean_interval, with_interval
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario

FIRST_SEED = 100  # figures are reported from here up; settings were tuned on seeds below it


@dataclass(frozen=True)
class Result:
    collisions: list[tuple[float, str, str]]  # when each began, the drone, the other body
    flight_s: float
    closest_m: float
    goals_missed: int
    outcome: str

    @staticmethod
    def of(simulation: Simulation) -> "Result":
        score, fleet = simulation.score, simulation.fleet
        missed = sum(mission.goals_left for mission in fleet.missions.values())
        outcome = simulation.summary()["outcome"]
        return Result(score.collisions, score.flight_time, score.closest, missed, outcome)


def unaided(simulation):
    """For a baseline: its shield is shown no body, and it gets no advice on takeoff and landing."""
    fleet, step = simulation.fleet, simulation.fleet.step
    fleet.guard.outlook = Outlook(simulation.scenario, dict)

    def step_without_advice(now):
        fleet.sites.forecast = fleet.sites.rates = None
        return step(now)

    fleet.step = step_without_advice
    return simulation


def fly(scenario: Scenario, *, baseline: bool = False, **parts: Any) -> Result:
    """One whole run of the closed loop. `parts` are those of `Simulation`.

    A `baseline` gets no help from the bridge.
    """
    simulation = Simulation(scenario, **parts)
    (unaided(simulation) if baseline else simulation).run()
    return Result.of(simulation)


def on_all_cores(function: Callable[..., Any], *arguments: Iterable[Any]) -> list[Any]:
    """`map` over worker processes, with a progress bar. The results keep their order."""
    jobs = int(os.environ.get("JOBS", os.cpu_count() or 1))
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        return list(tqdm(pool.map(function, *arguments), leave=False, disable=None))


def fly_control(scenario: Scenario) -> Result:
    """`direct` never looks at the forecast, so it is given the cheapest."""
    return fly(scenario.changed(policy="direct"), forecaster=ConstantVelocity(), baseline=True)


def parsed(parser: ArgumentParser, seeds: int, first: int = FIRST_SEED) -> Namespace:
    """The command line, whose `seeds` is a range."""
    parser.add_argument("--seeds", type=int, default=seeds, metavar="N")
    parser.add_argument("--first-seed", type=int, default=first, metavar="N")
    arguments = parser.parse_args()
    arguments.seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    return arguments


def extra_time(results: Sequence[Result], controls: Sequence[Result]) -> Interval:
    """The percentage, and its 95% interval over seeds."""
    pairs = zip(results, controls, strict=True)
    return mean_interval([100 * (ours.flight_s / control.flight_s - 1) for ours, control in pairs])


def compared(results: Sequence[Result], controls: Sequence[Result]) -> dict[str, object]:
    """The columns of flights beside their controls."""
    ours, theirs = ([len(each.collisions) for each in side] for side in (results, controls))
    return {
        "Flights `done`": f"{sum(each.outcome == 'done' for each in results)} of {len(results)}",
        "Collisions: ours, the control's": f"{sum(ours)}, {sum(theirs)}",
        "Fewer, %": with_interval(avoided(ours, theirs)),
        "More time, %": with_interval(extra_time(results, controls)),
    }
