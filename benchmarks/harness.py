"""What the benchmarks share: one flight's result, intervals, and tables."""

import os
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats
from tqdm import tqdm

from dynplan_ros.flight.outlook import Outlook
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.sim import intervals
from dynplan_ros.sim.intervals import avoided as avoided
from dynplan_ros.sim.intervals import mean_interval as mean_interval
from dynplan_ros.sim.intervals import with_interval as with_interval
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Recording

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FIRST_SEED = 100  # figures are reported from here up; settings were tuned on seeds below it


def public_data(*parts: str) -> Path:
    """A path among the public recordings, which may not be redistributed."""
    if not DATA.is_dir():
        sys.exit(f"This benchmark needs the public recordings in {DATA}")
    return DATA.joinpath(*parts)


def write_tracks(path: Path, recording: Recording) -> None:
    with path.open("w") as file:
        file.write("t,id,x,y,z\n")
        for name, track in recording.items():
            rows = np.column_stack([track.times, track.positions])
            np.savetxt(file, rows, f"%.3f,{name},%.4f,%.4f,%.4f")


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


def extra_time(results: Sequence[Result], controls: Sequence[Result]) -> tuple[float, float, float]:
    """The percentage, and its 95% interval over seeds."""
    pairs = zip(results, controls, strict=True)
    return mean_interval([100 * (ours.flight_s / control.flight_s - 1) for ours, control in pairs])


def count_interval(count: int) -> str:
    """A Poisson count, with its exact 95% interval."""
    return with_interval(intervals.count_interval(count), digits=0)


def share_interval(count: int, trials: int) -> tuple[float, float, float]:
    """A percentage, and its exact 95% interval."""
    share = stats.binomtest(count, trials).proportion_ci()
    return 100 * count / trials, 100 * share.low, 100 * share.high


def table(rows: Iterable[Mapping[str, object]]) -> str:
    """Markdown, with the first row's keys as the header."""
    rows = list(rows)
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
