"""Short flights on Loco (take off, one goal, land), in which the ground is never far away.

With `--baseline` each row is flown again, with a bridge that is shown no body and no forecast.
"""

import argparse
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import FIRST_SEED, count_interval, fly, on_all_cores, table
from dynplan_ros.world.scenario import Scenario

SIZE = np.array([5.0, 4.0, 2.5])
INSET = 0.6  # m from the walls to the start and the goal
START, GOAL = ALONG, ACROSS = 0, 1
ROWS = {  # the number of flights, and which spot a person paces over, on which axis
    "8 bodies": (400, None),
    "a person pacing over the start": (100, (START, ALONG)),
    "a person pacing under the goal": (100, (GOAL, ALONG)),
    "the same, across the room": (50, (GOAL, ACROSS)),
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


def _fly(row: str, baseline: bool, seed: int) -> Any:
    return fly(sortie(row, seed), baseline=baseline)


def measure(row: str, seeds: range, baseline_too: bool) -> dict[str, object]:
    results = on_all_cores(partial(_fly, row, False), seeds)
    bare = on_all_cores(partial(_fly, row, True), seeds) if baseline_too else []
    outcomes = Counter(result.outcome for result in results)
    return {
        "among": row,
        "flights": len(seeds),
        "ended `done`": outcomes["done"],
        "collisions": count_interval(sum(len(result.collisions) for result in results)),
        **({"without the shield": sum(len(each.collisions) for each in bare)} if bare else {}),
        "mean flight, s": f"{np.mean([result.flight_s for result in results]):.1f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of flights")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    parser.add_argument("--baseline", action="store_true")
    arguments = parser.parse_args()
    first = arguments.first_seed
    print(
        table(
            measure(row, range(first, first + round(arguments.share * count)), arguments.baseline)
            for row, (count, _) in ROWS.items()
        )
    )
