"""The room of AMSwarm (Adajania et al., ICRA 2023): fifty drones change places among 16 poles.

This is the whole closed loop, so they also take off and land, and all of that is judged.
"""

import numpy as np
from scipy.spatial.distance import pdist

from benchmarks.public.flying.course import Ending
from dynplan_ros import Scenario, Simulation
from dynplan_ros.forecast.baselines import ConstantVelocity

DRONES, POLES = 50, 16
HALF_SIDE, CEILING = 2.0, 2.2  # m
POLE = 0.13  # m of radius
HULL = np.array([0.135, 0.135, 0.4])  # m between two drones' centres, within which they collide
APART = 0.3  # m between two places, and from a place to a pole's centre
HEIGHTS = 0.5, 1.9  # m, of the goals
TIME_LIMIT = 120.0  # s


def _scattered(
    rng: np.random.Generator, count: int, reach: float, apart: float, others: np.ndarray
) -> np.ndarray:
    points = others
    while len(points) < len(others) + count:
        point = rng.uniform(-reach, reach, 2)
        if np.linalg.norm(points - point, axis=1).min(initial=np.inf) > apart:
            points = np.vstack([points, point])
    return points[len(others) :]


def room(seed: int, drones: int = DRONES) -> Scenario:
    rng = np.random.default_rng([seed, 33])
    poles = _scattered(rng, POLES, 1.65, 0.6, np.empty((0, 2)))
    starts, goals = (_scattered(rng, drones, 1.85, APART, poles).tolist() for _ in range(2))
    return Scenario.model_validate(
        {
            "arena": {"min": (-HALF_SIDE, -HALF_SIDE, 0), "max": (HALF_SIDE, HALF_SIDE, CEILING)},
            "static": [
                {"cylinder": {"center": pole, "radius": POLE, "height": CEILING}}
                for pole in poles.tolist()
            ],
            "drones": {
                f"cf{i}": {"start": (*start, 0), "goals": [(*goal, rng.uniform(*HEIGHTS))]}
                for i, (start, goal) in enumerate(zip(starts, goals, strict=True))
            },
            "limits": {"speed": 1.5},
            "collision_distance": HULL[0],
            "observe": 0,
            "seed": seed,
        }
    )


def trial(seed: int) -> Ending:
    """Its time runs until the last goal is reached."""
    scenario = room(seed)
    simulation = Simulation(scenario, forecaster=ConstantVelocity())  # there is no one to forecast
    world, fleet, seconds, outcome = simulation.world, simulation.fleet, 0.0, None
    while not outcome:
        simulation.step()
        seconds = seconds if fleet.goals_reached == DRONES else world.now
        flying = np.array([world.drones[name].position for name in fleet.airborne]).reshape(-1, 3)
        poles = scenario.room.static_distances(flying).min(initial=np.inf)
        if (
            pdist(flying / HULL).min(initial=np.inf) < 1
            or poles < HULL[0] / 2
            or simulation.score.collisions
        ):
            outcome = "collision"
        elif fleet.outcome or world.now > TIME_LIMIT:
            outcome = "success" if fleet.outcome == "done" else "timeout"
    return Ending(outcome, seconds, float(np.median(simulation.plan_ms)), np.zeros(3))
