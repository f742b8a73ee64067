"""Short flights on Loco (take off, one goal, land), in which the ground is never far away."""

import argparse
from functools import partial
from typing import Any

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import (
    Result,
    compared,
    fly,
    fly_control,
    on_all_cores,
    parsed,
)
from dynplan_ros.world.scenario import Scenario

SIZE = np.array([5.0, 4.0, 2.5])
INSET = 0.6  # m from the walls to the start and the goal
START, GOAL = ALONG, ACROSS = 0, 1
ROWS = {  # the share of the seeds, and which spot a person paces over, on which axis
    "8 bodies": (1, None),
    "a person pacing over the start": (0.25, (START, ALONG)),
    "a person pacing under the goal": (0.25, (GOAL, ALONG)),
    "the same, across the room": (0.125, (GOAL, ACROSS)),
}


def sortie(row: str, seed: int) -> Scenario:
    rng = np.random.default_rng([seed, 14])
    start, goal = rng.uniform(INSET, SIZE - INSET, (2, 3))
    obstacles: dict[str, Any] = {"crowd": {"random": {"count": 8}}}
    if pacing := ROWS[row][1]:
        spot, axis = pacing
        obstacles = {"walker": _pacing_over((start, goal)[spot], axis, rng)}
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": SIZE.tolist()},
            "drones": {"cf1": {"start": (*start[:2], 0), "goals": [goal.tolist()]}},
            "obstacles": obstacles,
            "sensing": "loco",
            "seed": seed,
        }
    )


def _pacing_over(spot: np.ndarray, axis: int, rng: np.random.Generator) -> dict[str, Any]:
    """From wall to wall through the spot, at 1.0 to 1.3 m/s, turning round in no time."""
    ends = np.array([[*spot[:2], 1.7]] * 2)
    ends[:, axis] = 0.3, SIZE[axis] - 0.3
    shuttle = {"path": ends.tolist(), "speed": rng.uniform(1.0, 1.3), "phase": rng.random()}
    return {"shuttle": shuttle, "shape": "person"}


def _fly(row: str, seed: int) -> tuple[Result, Result]:
    return fly(scenario := sortie(row, seed)), fly_control(scenario)


def _row(title: str, pairs: list[tuple[Result, Result]]) -> dict[str, object]:
    results, controls = zip(*pairs, strict=True)
    row = {"Among": title, **compared(results, controls)}
    del row["More time, %"]
    return row | {"Mean flight, s": f"{np.mean([result.flight_s for result in results]):.1f}"}


if __name__ == "__main__":
    seeds = parsed(argparse.ArgumentParser(description=__doc__), 400).seeds
    flown = {
        row: on_all_cores(partial(_fly, row), seeds[: round(share * len(seeds))])
        for row, (share, _) in ROWS.items()
    }
    flown["All"] = [pair for pairs in flown.values() for pair in pairs]
    print(table(_row(*row) for row in flown.items()))
