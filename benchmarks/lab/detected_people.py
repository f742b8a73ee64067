"""People who come through a detector with all its faults, beside the `direct` control."""

import argparse
import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import (
    Result,
    compared,
    fly,
    fly_control,
    on_all_cores,
    parsed,
)
from benchmarks.rigs.worlds import replayed
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Recording, Track

SIDE = 6.0  # m, of the arena
GOALS = 15  # for each seed
ARRIVE_EVERY = 4.0  # s, on average
FAIR = {"rate": 15, "delay": 0.2, "noise": 0.03, "missed": 0.1, "false_rate": 1, "new_id_every": 5}
ROWS = {
    "never": FAIR,
    "up to 10 s, every 60 s": FAIR | {"occluded_every": 60, "longest_occlusion": 10},
    "up to 10 s, every 20 s": FAIR | {"occluded_every": 20, "longest_occlusion": 10},
}


def walkers(seed: int, seconds: float) -> Recording:
    """Each walks in, curves through two points at 0.6 to 1.4 m/s, and leaves. None gives way."""
    rng, people = np.random.default_rng([seed, 21]), {}
    for start in np.sort(rng.uniform(0, seconds, round(seconds / ARRIVE_EVERY))):
        angles = rng.uniform(0, math.tau) + np.array([0, rng.uniform(0.5, 1.5) * math.pi])
        door, exit_ = SIDE / 2 + 6.5 * np.column_stack([np.cos(angles), np.sin(angles)])
        stops = sorted(rng.uniform(0.5, SIDE - 0.5, (2, 2)), key=lambda p: math.dist(p, door))
        points = np.array([door, *stops, exit_])
        walked = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
        knots = start + walked / rng.uniform(0.6, 1.4)
        times = np.arange(knots[0], knots[-1], 0.1)
        path = CubicSpline(knots, points, bc_type="natural")(times)
        heads = np.full(len(times), rng.uniform(1.5, 1.9))
        people[f"person{len(people)}"] = Track(times, np.column_stack([path, heads]))
    first = people["person0"].times[0]
    return {name: Track(track.times - first, track.positions) for name, track in people.items()}


def room_with(people: Recording, seed: int, detector: dict | None) -> Scenario:
    goals = np.random.default_rng([seed, 23]).uniform(
        (0.5, 0.5, 0.6), (SIDE - 0.5, SIDE - 0.5, 1.8), (GOALS, 3)
    )
    replay = replayed(people, loop=False)["recorded"]
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (SIDE, SIDE, 2.5)},
            "drones": {"drone": {"start": (0.5, 0.5, 0), "goals": goals.tolist()}},
            "obstacles": {"people": replay | {"shape": "person", "detector": detector}},
            "seed": seed,
        }
    )


def fly_seed(seed: int, rows: Sequence[str]) -> list[Result]:
    """The control, and then each row's flight among the same people."""
    people = walkers(seed, 30.0 * GOALS)
    control = fly_control(room_with(people, seed, None))
    return [control, *(fly(room_with(people, seed, ROWS[row])) for row in rows)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    arguments = parsed(parser, seeds=8)
    seeds = arguments.seeds
    controls, *flown = zip(
        *on_all_cores(partial(fly_seed, rows=arguments.rows), seeds), strict=True
    )
    rows = zip(arguments.rows, flown, strict=True)
    print(table({"Each person is hidden": name, **compared(r, controls)} for name, r in rows))
