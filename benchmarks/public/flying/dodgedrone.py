"""The state-based DodgeDrone challenge (ICRA 2022), on worlds drawn as its generator draws them."""

import numpy as np

from benchmarks.public.flying.course import Ending, fly
from dynplan_ros import Scenario, Shape, Snapshot
from dynplan_ros.world.tracks import there_and_back

START, FINISH = np.array([0.0, 0.0, 1.0]), 60.0  # m, and the x that must be passed
LOW, HIGH = np.array([-5.0, -10.0, 0.0]), np.array([65.0, 10.0, 10.0])
KEPT_CLEAR = np.array([[(-3, -3, 0), (3, 3, 5)], [(57, -3, 0), (61, 3, 5)]])  # start and finish
# How many, from which x on, their diameters in m, and their most speed and acceleration on an axis.
GROUPS = (
    (384, 0, (0.1, 3.0), 0, 0),
    (84, 40, (0.1, 3.0), 0, 0),
    (88, 20, (0.5, 2.0), 1, 0),
    (44, 40, (0.5, 1.5), 1, 5),
)
LIMITS = {"speed": 3, "acceleration": 11.3}
NEAREST, SENSOR_RANGE = 15, 10.0  # spheres that the drone is told of, and m
STEP, TIME_LIMIT = 0.02, 30.0  # s


def _spheres(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Paths (n, steps, 3), the steps until each leaves its part of the world, and radii."""
    paths, lasts, radii, steps = [], [], [], round(TIME_LIMIT / STEP)
    for count, first_x, diameters, speed, acceleration in GROUPS:
        low, high = np.array([first_x, *LOW[1:]]), np.array([FINISH, *HIGH[1:]])
        pushes = STEP * rng.uniform(-acceleration, acceleration, (count, steps, 3))
        velocities = rng.uniform(-speed, speed, (count, 1, 3)) + pushes.cumsum(axis=1)
        paths.append(rng.uniform(low, high, (count, 1, 3)) + STEP * velocities.cumsum(axis=1))
        is_inside = ((low <= paths[-1]) & (paths[-1] <= high)).all(axis=2)
        lasts.append(is_inside.cumprod(axis=1).sum(axis=1).clip(1) - 1)
        radii.append(rng.uniform(*diameters, count) / 2)
    return np.concatenate(paths), np.concatenate(lasts), np.concatenate(radii)


def trial(seed: int) -> Ending:
    paths, lasts, radii = _spheres(np.random.default_rng([seed, 32]))
    scenario = Scenario.model_validate(
        {
            "arena": {"min": LOW.tolist(), "max": HIGH.tolist()},
            "drones": {"drone": {"start": START.tolist()}},
            "limits": LIMITS,
            "collision_distance": 0.1,
            "sensing": "exact",
        }
    )
    rows, turns = np.arange(len(radii)), STEP * lasts.clip(1)

    def spheres(now: float) -> np.ndarray:
        """Each goes back and forth on its path, and is far away while that is in a clear zone."""
        steps = turns * there_and_back(now / turns, 1.0) / STEP
        places = paths[rows, steps.round().astype(int)]
        is_inside = (KEPT_CLEAR[:, :1] < places) & (places < KEPT_CLEAR[:, 1:])
        return places + 1000 * is_inside.all(axis=2).any(axis=0)[:, None]

    def sense(now: float, position: np.ndarray) -> Snapshot:
        places = spheres(now)
        distances = np.linalg.norm(places - position, axis=1)
        seen = np.array(
            [row for row in distances.argsort()[:NEAREST] if distances[row] < SENSOR_RANGE], int
        )
        stamps, shapes = np.full(len(seen), now), np.full(len(seen), Shape.SPHERE)
        return Snapshot(tuple(map(str, seen)), stamps, places[seen], shapes, radii[seen])

    def judge(now: float, state: np.ndarray) -> str | None:
        position = state[0]
        if (np.linalg.norm(spheres(now) - position, axis=1) < radii).any():
            return "collision"
        if (position < LOW).any() or (position > HIGH).any():
            return "out of bounds"
        return "success" if position[0] > FINISH else "timeout" if now > TIME_LIMIT else None

    return fly(scenario, START, np.array([FINISH + 2, 0.0, 2.5]), sense, judge)
