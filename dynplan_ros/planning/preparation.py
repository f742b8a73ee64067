"""What is done before takeoff, so that nothing is compiled or found wanting in flight."""

import math
from collections.abc import Iterator

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.planning.margins import goal_out_of_reach, narrowest_space
from dynplan_ros.planning.openings import narrowest_opening
from dynplan_ros.planning.planner import Planner
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Estimate


def check_routes(scenario: Scenario) -> None:
    """Raise InputError, naming the key but not the file, if a drone cannot get to a goal."""
    if not scenario.static:
        return
    for name, drone in scenario.drones.items():
        top = scenario.lift_off_point(start := np.array(drone.start))
        above_its_stand = np.minimum(start + np.array([0, 0, DRONE_RADIUS + 0.06]), top)
        if not scenario.room.is_clear(above_its_stand, top, DRONE_RADIUS):
            raise InputError(
                f"drones.{name}.start: a static obstacle is in the way up; move it clear"
            )
    mapped = narrowest_space(scenario)
    if unreachable := goal_out_of_reach(scenario, mapped):
        (name, i), space = unreachable, mapped.space
        wide, _, high = narrowest_opening(space) + 2 * (scenario.sensor.margins - space.margin)
        gap = f"{wide:.2f} m wide and " + ("high" if wide == high else f"{high:.2f} m high")
        raise InputError(
            f"drones.{name}.goals[{i}]: no route leads to {[*scenario.drones[name].goals[i]]}; "
            f"with {scenario.sensing} sensing a gap must be {gap}"
        )


def cautions(scenario: Scenario) -> Iterator[str]:
    """What can be flown, but not as it is written or not with all the margin that it needs."""
    room, margins = scenario.room, scenario.sensor.full_margins
    for axis, size, margin in zip("xyz", room.high - room.low, margins, strict=True):
        if size < 2 * margin:
            yield (
                f"arena: it is {size:g} m {'high' if axis == 'z' else 'wide'}, and the sensing's "
                f"error in {axis} asks for {2 * margin:.2f} m; drones keep to the middle, and may "
                "still touch a side"
            )
    stray = DRONE_RADIUS + 2 * scenario.sensor.error
    for name, drone in scenario.drones.items():
        if (spare := room.static_distance(scenario.lift_off_point(np.array(drone.start)))) < stray:
            yield (
                f"drones.{name}.start: it climbs {spare:.2f} m from a solid, and may touch that "
                f"with this sensing; move it {stray:.2f} m clear"
            )
        for i, goal in enumerate(drone.goals):
            safe = scenario.nearest_safe(np.array(goal))
            if math.dist(safe, goal) > 0.01:
                yield (
                    f"drones.{name}.goals[{i}]: {[*goal]} is too near a wall, the floor or a solid "
                    "for this sensing; it counts as reached from the nearest safe point, "
                    f"{safe.round(2).tolist()}"
                )


def rehearse() -> None:
    """Plan once, head-on into a person, which takes every compiled path of the default policy."""
    scenario = Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (4, 2, 2)},
            "static": [{"box": {"min": (3, 0, 0), "max": (3.1, 1, 1)}}],
            "drones": {"drone": {"start": (0.5, 1, 0), "goals": [goal := (3.6, 0.5, 0.5)]}},
        }
    )
    check_routes(scenario)
    leads, standing = np.array([0.0, 4.0]), np.tile([1.3, 1, 1], (1, 2, 1))
    person = Windows(("",), np.zeros(1), standing, np.ones((1, 2), bool), np.array([Shape.PERSON]))
    forecast = Forecast.around(person, leads, standing, 0.1 * leads)
    estimate = Estimate(0.0, np.array([0.5, 1.0, 1.0]), np.zeros(3))
    Planner(scenario).plan("drone", 0.0, estimate, np.array(goal), forecast)
