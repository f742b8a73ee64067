"""Three drones with the errors of real TDoA, beside the `direct` control."""

import argparse
from functools import partial

import numpy as np

from benchmarks.lab.detected_people import FAIR, SIDE, walkers
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import Result, compared, fly, fly_control, on_all_cores, parsed
from benchmarks.rigs.worlds import replayed
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sensing import TDOA_ERROR

DRONES, GOALS = 3, 10
HEIGHT = 3.0  # m
BODIES, PEOPLE = ROWS = "10 random bodies", "People, through a detector"


def room(row: str, seed: int) -> Scenario:
    rng, obstacles = np.random.default_rng([seed, 40]), {"crowd": {"random": {"count": 10}}}
    if row == PEOPLE:
        replay = replayed(walkers(seed, 60.0 * GOALS), loop=False)["recorded"]
        obstacles = {"people": replay | {"shape": "person", "detector": FAIR}}
    goals = rng.uniform(0.7, np.array([SIDE, SIDE, HEIGHT]) - 0.7, (DRONES, GOALS, 3)).tolist()
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (SIDE, SIDE, HEIGHT)},
            "drones": {
                f"cf{i}": {"start": (1.5 * (i + 1), 0.7, 0), "goals": goals[i]}
                for i in range(DRONES)
            },
            "obstacles": obstacles,
            "sensing": "loco",
            "sensing_error": TDOA_ERROR,
            "seed": seed,
        }
    )


def _fly(row: str, seed: int) -> tuple[Result, Result]:
    return fly(scenario := room(row, seed)), fly_control(scenario)


if __name__ == "__main__":
    seeds = parsed(argparse.ArgumentParser(description=__doc__), 30).seeds
    flown = {row: zip(*on_all_cores(partial(_fly, row), seeds), strict=True) for row in ROWS}
    print(table({"Among": row, **compared(*sides)} for row, sides in flown.items()))
