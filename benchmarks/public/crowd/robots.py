"""The two robots that cross the crowd: ORCA, and a drone that `fused` flies."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.public.crowd.world import HEIGHT, PACE, ROBOT_RADIUS, STEP, Disc, Orca
from dynplan_ros import Estimate, Planner, Predictor, Scenario, Shape, Snapshot
from dynplan_ros.world.arrays import Array

# The benchmark has no walls and no limit on acceleration, so these are far off and at their most.
SCENARIO = Scenario.model_validate(
    {
        "arena": {"min": (-15, -15, 0), "max": (15, 15, 2 * HEIGHT)},
        "drones": {"robot": {"start": (0, 0, 0)}},
        "obstacles": {"people": {"topic": "/people", "shape": "person"}},
        "limits": {"speed": PACE, "acceleration": 3.5},
        "collision_distance": ROBOT_RADIUS,
        "sensing": "exact",
    }
)


def sighting(now: float, people: list[Disc]) -> Snapshot:
    return Snapshot(
        tuple(person.name for person in people),
        np.full(len(people), now),
        np.array([[*person.position, HEIGHT] for person in people]).reshape(-1, 3),
        np.full(len(people), Shape.PERSON),
        np.array([person.radius for person in people]),
    )


class OrcaRobot:
    """As in the benchmark, it knows true velocities, and takes every person to be of its own size.

    Someone who has left its sight is thought to walk straight on.
    """

    def __init__(self) -> None:
        self._orca = Orca()
        self._known: dict[str, Disc] = {}

    def __call__(self, now: float, robot: Disc, people: list[Disc]) -> Array:
        for person in self._known.values():
            person.position = person.position + STEP * person.velocity
        self._known |= {person.name: replace(person, radius=ROBOT_RADIUS) for person in people}
        return self._orca.velocities([robot, *self._known.values()])[0]


class FusedRobot:
    """It is told positions and radii only, and keeps to a drone's acceleration, jerk and delay."""

    def __init__(self, model: Path | None = None) -> None:
        self._predictor, self._planner = Predictor(model, SCENARIO), Planner(SCENARIO)
        self._velocity = np.zeros(3)
        self.height = HEIGHT  # m; it counts for nothing, since a person has no top

    def __call__(self, now: float, robot: Disc, people: list[Disc]) -> Array:
        seen = sighting(now, people)
        here, goal = np.append(robot.position, self.height), np.append(robot.goal, HEIGHT)
        forecast = self._predictor.update(now, seen)
        self._planner.watch(now, seen)
        plan = self._planner.plan("robot", now, Estimate(now, here, self._velocity), goal, forecast)
        there, self._velocity = plan.trajectory.at(now + STEP)[:2]
        self.height = float(there[2])
        return (there - here)[:2] / STEP
