"""The dynamic forest of SANDO (Kondo, Tordesillas and How, 2026), at its hard level."""

import math

import numpy as np

from benchmarks.public.flying.course import Ending, fly
from dynplan_ros import Scenario, Shape, Snapshot

START, GOAL = np.array([0.0, 0.0, 2.0]), np.array([105.0, 0.0, 2.0])
FOREST = (5, -6, 0.5), (100, 6, 4.5)  # m, where the obstacles' centres are drawn from
CUBES, PILLARS, BEAMS = 130, 25, 45
CUBE, PILLAR, BEAM = np.full(3, 0.8), np.array([0.4, 0.4, 4.0]), np.array([0.4, 4.0, 0.4])
LIMITS = {"speed": 5, "acceleration": 20, "jerk": 100}
LOWEST, HIGHEST = 0.5, 6.0  # m
SENSOR_RANGE = 15.0  # m
ARRIVED, AT_REST = 0.5, 0.1  # m from the goal, and m/s
TIME_LIMIT = 60.0  # s


def trial(seed: int) -> Ending:
    rng = np.random.default_rng([seed, 31])
    centres, solids = rng.uniform(*FOREST, (CUBES, 3)), rng.uniform(*FOREST, (PILLARS + BEAMS, 3))
    spans = rng.uniform(2, 4, (CUBES, 3)) / (6, 5, 2)
    phases, periods = rng.uniform(0, 3, CUBES), rng.uniform(4, 6, CUBES)
    solids[:PILLARS, 2] = PILLAR[2] / 2
    halves = np.array([PILLAR] * PILLARS + [BEAM] * BEAMS) / 2
    boxes = [
        {"min": low, "max": high}
        for low, high in np.stack([solids - halves, solids + halves], 1).tolist()
    ]
    scenario = Scenario.model_validate(
        {
            "arena": {"min": (-2, -9, LOWEST), "max": (107, 9, HIGHEST)},
            "static": [{"box": box} for box in boxes],
            "drones": {"drone": {"start": START.tolist()}},
            "limits": LIMITS,
            "collision_distance": 0.1,
            "sensing": "exact",
        }
    )

    def cubes(now: float) -> np.ndarray:
        """Each flies a trefoil knot."""
        u = now / periods + phases
        knot = np.sin(u) + 2 * np.sin(2 * u), np.cos(u) - 2 * np.cos(2 * u), -np.sin(3 * u)
        return centres + spans * np.column_stack(knot)

    def sense(now: float, position: np.ndarray) -> Snapshot:
        places = cubes(now)
        seen = np.flatnonzero(np.linalg.norm(places - position, axis=1) < SENSOR_RANGE)
        names, same = tuple(map(str, seen)), np.ones(len(seen))
        sizes = np.outer(same, [*CUBE, 0, 0])
        return Snapshot(names, now * same, places[seen], np.full(len(seen), Shape.BOX), boxes=sizes)

    def judge(now: float, state: np.ndarray) -> str | None:
        position, velocity = state
        inside = np.abs(cubes(now) - position) < CUBE / 2, np.abs(solids - position) < halves
        if np.vstack(inside).all(axis=1).any():
            return "collision"
        if not LOWEST <= position[2] <= HIGHEST:
            return "out of bounds"
        if math.dist(position, GOAL) < ARRIVED and math.hypot(*velocity) < AT_REST:
            return "success"
        return "timeout" if now > TIME_LIMIT else None

    return fly(scenario, START, GOAL, sense, judge)
