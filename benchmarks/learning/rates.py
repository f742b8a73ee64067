"""What the learned rates earn in flight: the same flights with them, and with none."""

import argparse
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from benchmarks.rigs.data import write_tracks
from benchmarks.rigs.figures import avoided, table
from benchmarks.rigs.flights import (
    Result,
    extra_time,
    fly_control,
    on_all_cores,
    parsed,
)
from dynplan_ros import Scenario, Simulation, Snapshot
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.sim.intervals import with_interval
from dynplan_ros.traffic.grid import STRIDE
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.tracks import Recording, Track

WATCHED = 300.0  # s of other traffic in the same place, which the rates are learned from
LONGEST_GOAL = 30.0  # s of traffic that are made for each goal
HEIGHT = 1.5  # m, of the bodies and the goals
TURN = 7  # samples over which a corner is rounded

Box = tuple[tuple[float, float], tuple[float, float]]


class Place(NamedTuple):
    """Bodies are tracked only along their ways, and heed nobody."""

    title: str
    size: tuple[float, float]  # m
    ways: Sequence[Sequence[tuple[float, float]]]
    every: float  # s between bodies on each way, on average
    speeds: tuple[float, float]  # m/s
    goals: Sequence[Box]  # each goal is drawn from the next of these
    shape: str = "person"


PLACES = {
    "doors": Place(
        "A room with two doors in one wall",
        (9, 5),
        [[(3, 0), (3, 2), (1, 5)], [(6, 0), (6, 2), (8, 5)]],
        5.0,
        (1.0, 1.5),
        [((7.8, 0.5), (8.5, 1.2)), ((0.5, 0.5), (1.2, 1.2))],
    ),
    "hatch": Place(
        "A room that things are shot across",
        (7, 5),
        [[(3.5, 0), (3.5, 9)]],
        0.8,
        (3.0, 5.0),
        [((5.5, 0.5), (6.5, 1.2)), ((0.5, 0.5), (1.5, 1.2))],
        "sphere",
    ),
    "lanes": Place(
        "A corridor with a lane each way",
        (14, 4),
        [[(0, 1.1), (14, 1.1)], [(14, 2.9), (0, 2.9)]],
        3.5,
        (0.9, 1.4),
        [((10.5, 0.6), (11.5, 3.4)), ((2.5, 0.6), (3.5, 3.4))],
    ),
}


def traffic(place: Place, seconds: float, rng: np.random.Generator) -> Recording:
    """Poisson arrivals, each on a slightly different line and at their own speed."""
    recording: Recording = {}
    for way in map(np.array, place.ways):
        for start in rng.uniform(0, seconds, rng.poisson(seconds / place.every)):
            corners = way + rng.normal(0, 0.2, 2) + rng.normal(0, 0.1, way.shape)
            legs = np.linalg.norm(np.diff(corners, axis=0), axis=1)
            reached = np.append(0, legs.cumsum()) / rng.uniform(*place.speeds)
            times = np.arange(0, reached[-1], 0.1)
            straight = Track(reached, np.column_stack([corners, np.full(len(way), HEIGHT)])).at(
                times
            )
            path = straight.copy()
            path[TURN:-TURN] = uniform_filter1d(straight, TURN, axis=0)[TURN:-TURN]
            recording[f"body{len(recording)}"] = Track(start + times, path)
    return recording


def scenario_of(place: Place, goals: int, seconds: float, seed: int, file: Path) -> Scenario:
    rng = np.random.default_rng([seed, 16])
    write_tracks(file, traffic(place, seconds, rng))
    boxes = [place.goals[i % len(place.goals)] for i in range(goals)]
    points = [(*rng.uniform(*box), HEIGHT) for box in boxes]
    replay = {"file": file, "read": {"time_unit": "s"}}
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (*place.size, 2.5)},
            "drones": {"drone": {"start": (0.4, place.size[1] / 2, 0), "goals": points}},
            "obstacles": {"traffic": {"replay": replay, "shape": place.shape}},
            "seed": seed,
        }
    )


def learn(scenario: Scenario, file: Path) -> None:
    learner, bodies = TrafficLearner(scenario), VirtualObstacles(scenario)
    for now in np.arange(0, WATCHED, STRIDE):
        everyone = bodies.snapshot(now)
        learner.observe(now, everyone.select(np.isfinite(everyone.positions[:, 0])))
    learner.traffic().save(file)


class NeverLearns(TrafficLearner):
    def observe(self, now: float, bodies: Snapshot) -> None:
        """Its rates stay level, and its flow empty."""


def flights(name: str, seed: int, goals: int) -> tuple[Result, Result, Result]:
    """With rates, without, and the control."""
    place = PLACES[name]
    with tempfile.TemporaryDirectory() as folder:
        before, today, rates = (Path(folder, file) for file in ("a.csv", "b.csv", "rates.npz"))
        learn(scenario_of(place, 1, WATCHED, seed + 10_000, before), rates)
        scenario = scenario_of(place, goals, LONGEST_GOAL * goals, seed, today)
        informed, ignorant = Simulation(scenario.changed(rates=rates)), Simulation(scenario)
        ignorant.learner = NeverLearns(scenario)
        informed.run()
        ignorant.run()
        return Result.of(informed), Result.of(ignorant), fly_control(scenario)


def row(name: str, results: Sequence[tuple[Result, Result, Result]]) -> dict[str, object]:
    informed, ignorant, controls = zip(*results, strict=True)
    counts = [[len(each.collisions) for each in side] for side in (informed, ignorant, controls)]
    return {
        "Place": PLACES[name].title,
        "Collisions: with, without, the control's": ", ".join(str(sum(each)) for each in counts),
        "Fewer with rates, %": with_interval(avoided(*counts[:2]), 0),
        "More time with them, %": with_interval(extra_time(informed, controls), 0),
        "Without": with_interval(extra_time(ignorant, controls), 0),
        "Goals missed": ", ".join(
            str(sum(r.goals_missed for r in s)) for s in (informed, ignorant)
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("places", nargs="*", metavar="PLACE", help=", ".join(PLACES))
    parser.add_argument("--goals", type=int, default=12, help="in each flight")
    arguments = parsed(parser, seeds=8)
    if unknown := set(arguments.places) - set(PLACES):
        parser.error(f"unknown place {min(unknown)}")
    seeds = arguments.seeds
    rows = []
    for name in arguments.places or PLACES:
        runs = [(name, seed, arguments.goals) for seed in seeds]
        rows.append(row(name, on_all_cores(flights, *zip(*runs, strict=True))))
    print(table(rows))


if __name__ == "__main__":
    main()
