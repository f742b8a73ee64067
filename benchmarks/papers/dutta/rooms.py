"""The paper's cube, and rooms whose traffic repeats."""

from functools import cache

import numpy as np

from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.scenario import Scenario

WATCH = 120  # s before a flight among shuttles
GOALS = 12  # in each such flight

_shipped = cache(load_scenario)


def cube(obstacles: int, snapshots: int, seed: int) -> Scenario:
    """One crossing from corner to corner, after a snapshot each second."""
    scenario = _shipped("cube")
    drone = scenario.drones["cf1"]
    return scenario.changed(
        drones={"cf1": {"start": drone.start, "goals": drone.goals[:1]}},
        obstacles={"crowd": {"random": {"count": obstacles}}},
        observe=snapshots,
        snapshots=snapshots,
        seed=1000 * seed + 2 * obstacles + snapshots // 20,  # every cell has traffic of its own
    )


def crossing(seed: int) -> Scenario:
    """To and fro across the lanes of five shuttles, each with its own speed, span and phase."""
    rng = np.random.default_rng([seed, 20])
    lanes = [
        [[rng.uniform(0.3, 1.5), y, 1.0], [rng.uniform(3.5, 4.7), y, 1.0]]
        for y in np.linspace(1.3, 4.7, 5) + rng.uniform(-0.1, 0.1, 5)
    ]
    goals = [[rng.uniform(1.5, 3.5), (5.5, 0.5)[i % 2], 1.0] for i in range(GOALS)]
    return _among_shuttles(lanes, goals, (5, 6, 2.5), rng, seed)


def tangle(seed: int) -> Scenario:
    """Random goals among ten shuttles on random lines, which may run along the route or a goal."""
    rng = np.random.default_rng([seed, 21])
    lanes = rng.uniform((0.3, 0.3, 0.6), (4.7, 4.7, 1.9), (10, 2, 3)).tolist()
    goals = rng.uniform((0.5, 0.5, 0.6), (4.5, 4.5, 1.9), (GOALS, 3)).tolist()
    return _among_shuttles(lanes, goals, (5, 5, 2.5), rng, seed)


def spiral(seed: int) -> Scenario:
    """The lab scene at new speeds and phases. Each waypoint is a goal, so `direct` flies it too."""
    scenario = _shipped("lab")
    drone = scenario.drones["cf1"]
    lanes = [body.shuttle.path for body in scenario.obstacles.values()]
    rng = np.random.default_rng([seed, 22])
    goals = [*drone.route, *drone.goals]
    return _among_shuttles(lanes, goals, scenario.arena.max, rng, seed, drone.start)


def _among_shuttles(
    lanes: list,
    goals: list,
    size: tuple[float, ...],
    rng: np.random.Generator,
    seed: int,
    start: tuple[float, ...] = (0.5, 0.5, 0),
) -> Scenario:
    shuttles = {
        f"shuttle{i}": {
            "shuttle": {"path": lane, "speed": rng.uniform(0.3, 1.0), "phase": rng.random()}
        }
        for i, lane in enumerate(lanes)
    }
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": size},
            "drones": {"cf1": {"start": start, "goals": goals}},
            "obstacles": shuttles,
            "observe": WATCH,
            "seed": seed,
        }
    )


SHUTTLE_ROOMS = {"crossing": crossing, "tangle": tangle, "spiral": spiral}
