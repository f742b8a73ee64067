"""Seeded random rooms, to find exceptions, hangs, and touches of the fence or a static obstacle."""

import argparse
import sys
import traceback
from collections import Counter, deque
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import on_all_cores
from dynplan_ros.flight.states import Outcome
from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.periods import TICK
from dynplan_ros.world.scenario import Scenario

HANG = 400.0  # s of simulated time; a blocked goal is given up long before
SENSINGS = ("exact", "mocap", "loco")
TOO_CLOSE = "two drones within the collision distance"
BREACH, TOUCH = "breach of the fence", "touch of a static obstacle"
TOO_FAST, SPAN = "true speed over 1.4 times the limit, for 0.2 s", 10  # ticks


def random_room(seed: int, sensing: str | None = None) -> Scenario:
    """1 to 5 solids, 1 to 4 drones, up to 8 bodies. One that `dynplan check` refuses is redrawn."""
    rng = np.random.default_rng([seed, 13])
    keys = {"seed": seed, "observe": 0.5, "sensing": sensing or SENSINGS[seed % 3]}
    while True:
        size = rng.uniform((3, 3, 2), (7, 7, 4))
        keys |= {
            "arena": {"min": (0, 0, 0), "max": size.tolist()},
            "static": [_solid(rng, size) for _ in range(rng.integers(1, 6))],
            "drones": {f"cf{i}": _drone(rng, size) for i in range(1 + seed % 4)},
            "obstacles": {"crowd": {"random": {"count": int(rng.integers(9))}}},
        }
        try:
            scenario = Scenario.model_validate(keys)
            check_routes(scenario)
        except (ValidationError, InputError):
            continue
        return scenario


def _solid(rng: np.random.Generator, size: np.ndarray) -> dict[str, Any]:
    centre, half = rng.uniform(0, size), rng.uniform(0.05, 0.8, 3)
    if rng.random() < 0.4:
        height = rng.uniform(0.5, size[2])
        return {
            "cylinder": {"center": centre[:2].tolist(), "radius": half[0] / 2, "height": height}
        }
    low = (centre - half) * [1, 1, rng.random() < 0.3]  # most boxes stand on the floor
    return {"box": {"min": low.tolist(), "max": (centre + half).tolist()}}


def _drone(rng: np.random.Generator, size: np.ndarray) -> dict[str, Any]:
    start, goal = rng.uniform(0, size, (2, 3))
    return {"start": [*start[:2].tolist(), 0], "goals": [goal.tolist()]}


def findings(scenario: Scenario) -> set[str]:
    """The run's outcome, and whatever went wrong in it, on true positions."""
    simulation, room, found = Simulation(scenario), scenario.room, set()
    drones, recent = simulation.world.drones.values(), deque(maxlen=SPAN + 1)
    while not simulation.fleet.outcome:
        if simulation.world.now > HANG:
            return found | {"hang"}
        simulation.step()
        recent.append(np.array([drone.position for drone in drones]))
        fastest = np.linalg.norm(recent[-1] - recent[0], axis=1).max() / (SPAN * TICK)
        if fastest > 1.4 * scenario.limits.speed:
            found.add(TOO_FAST)
        for drone in drones:
            if room.fence_distance(drone.position) < 0:
                found.add(BREACH)
            if room.static_distance(drone.position) < DRONE_RADIUS:
                found.add(TOUCH)
    if any(other in scenario.drones for _, _, other in simulation.score.collisions):
        found.add(TOO_CLOSE)
    return found | {simulation.fleet.outcome.value}


def _findings_in(sensing: str, seed: int) -> set[str]:
    try:
        found = findings(random_room(seed, sensing))
    except Exception:
        traceback.print_exc()
        found = {"exception"}
    if found != {"done"}:
        print(f"room {seed} ({sensing}): {', '.join(sorted(found))}", file=sys.stderr, flush=True)
    return found


def _title(finding: str) -> str:
    return f"ended `{finding}`" if finding in {each.value for each in Outcome} else finding


def main(seeds: range, sensings: list[str]) -> None:
    counts = {
        sensing: Counter(
            f for found in on_all_cores(partial(_findings_in, sensing), seeds) for f in found
        )
        for sensing in sensings
    }
    usual = ("done", "exception", "hang", TOO_CLOSE, BREACH, TOUCH, TOO_FAST)
    print(
        table(
            {
                f"Rooms, of {len(seeds)}": _title(finding),
                **{f"`{s}`": c[finding] for s, c in counts.items()},
            }
            for finding in dict.fromkeys([*usual, *sum(counts.values(), Counter())])
        )
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, default=100, help="for each sensing")
    parser.add_argument("--sensing", nargs="+", choices=SENSINGS, default=["mocap", "loco"])
    parser.add_argument("--first-seed", type=int, default=1000, help="those below were tuned on")
    arguments = parser.parse_args()
    main(range(arguments.first_seed, arguments.first_seed + arguments.rooms), arguments.sensing)
