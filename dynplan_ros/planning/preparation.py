"""What is done before takeoff, so that nothing is compiled or found wanting in flight."""

import numpy as np

from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.predictor import Predictor
from dynplan_ros.planning.navigation import NavigationFunction
from dynplan_ros.planning.openings import narrowest_opening
from dynplan_ros.planning.planner import Planner
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.space import Space, is_free
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Estimate, Snapshot


def check_routes(scenario: Scenario) -> None:
    """Raise InputError, naming the key but not the file, if a drone cannot get to a goal."""
    if not scenario.static:
        return
    space = Space.of(scenario.room, scenario.sensor.margin)
    roadmap = Roadmap.through(space)
    for name, drone in scenario.drones.items():
        start = np.array(drone.start)
        here = scenario.lift_off_point(start)
        above_its_stand = np.minimum(start + np.array([0, 0, DRONE_RADIUS + 0.06]), here)
        if not scenario.room.is_clear(above_its_stand, here, DRONE_RADIUS):
            raise InputError(
                f"drones.{name}.start: a static obstacle is in the way up; move it clear"
            )
        for i, goal in enumerate(map(np.array, drone.goals)):
            in_sight = is_free(space, here, goal)
            if not in_sight and NavigationFunction(space, roadmap, goal).path_from(here) is None:
                raise InputError(
                    f"drones.{name}.goals[{i}]: no route leads to {goal.tolist()}; "
                    f"with {scenario.sensing} sensing a gap must be "
                    f"{narrowest_opening(space):.2f} m wide and high"
                )
            here = goal


def compile_kernels() -> None:
    """Plan once, head-on into a person, which takes every compiled path of the default policy."""
    scenario = Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (4, 2, 2)},
            "static": [{"box": {"min": (3, 0, 0), "max": (3.1, 1, 1)}}],
            "drones": {"drone": {"start": (0.5, 1, 0)}},
        }
    )
    body = Snapshot(("body",), np.zeros(1), np.array([[1.3, 1, 1]]), np.array([Shape.PERSON]))
    forecast = Predictor(ConstantVelocity()).update(0.0, body)
    estimate = Estimate(0.0, np.array([0.5, 1.0, 1.0]), np.zeros(3))
    Planner(scenario).plan("drone", 0.0, estimate, np.array([3.6, 1.5, 1.0]), forecast)
