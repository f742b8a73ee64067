"""The fixed route of the Poisson policies: the user's waypoints, or those of an OMPL planner."""

import itertools
import math
from functools import lru_cache, partial

import numpy as np

from dynplan_ros.papers.dutta.ompl_route import CHECK_EVERY, PLANNERS, ompl_route
from dynplan_ros.traffic.survey import Legs
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.geometry import APPROACH_SLOPE, CORNER_ROOM
from dynplan_ros.world.scenario import GOAL_TOLERANCE, Scenario

SEED = 1  # not the scenario's, so that saved rates fit the route of every run in the same room
ITERATIONS = (500, 4000, 20_000)  # a planner starts again with the next number if it has no route


def plan_route(scenario: Scenario, drone: str) -> Legs:
    """The same in every process and on every call. Raises InputError where there is no route."""
    keys = {"arena", "static", "drones", "sensing", "sensing_error", "range_sensor"}
    layout = scenario.model_dump_json(include=keys)
    with naming(f"drones.{drone}.route"):
        return _route(layout, drone)


@lru_cache(maxsize=16)
def _route(layout: str, name: str) -> Legs:
    """Waypoints are used in order: up to a goal that is among them, or else all before it."""
    scenario = Scenario.model_validate_json(layout)
    drone = scenario.drones[name]
    planner, waypoints = (
        (drone.route, ()) if isinstance(drone.route, str) else (PLANNERS[0], drone.route)
    )
    if planner not in PLANNERS:
        raise InputError(
            f"unknown planner '{planner}'; give waypoints, or one of {', '.join(PLANNERS)}"
        )
    legs, here = [], scenario.lift_off_point(np.array(drone.start))
    for goal in map(np.array, drone.goals):
        corridor = _Corridor(scenario, here, goal)
        if waypoints:
            at_goal = [math.dist(point, goal) <= GOAL_TOLERANCE for point in waypoints]
            count = [*at_goal, True].index(True)
            legs.append(corridor.through(np.array(waypoints[:count]).reshape(-1, 3)))
            waypoints = waypoints[count + 1 :]
        else:
            legs.append(corridor.planned_by(planner))
        here = goal
    return tuple(legs)


class _Corridor:
    """Where one leg may run."""

    def __init__(self, scenario: Scenario, start: Array, goal: Array) -> None:
        self._room, self._margin = scenario.airspace.narrowed(scenario.sensor.margins)
        self._start, self._goal = start, goal
        self._ends = [(end.tolist(), self._room.static_distance(end)) for end in (start, goal)]
        inset = np.minimum(self._margin, (self._room.high - self._room.low) / 2 - 1e-3)
        self._low, self._high = self._room.low + inset, self._room.high - inset

    def through(self, waypoints: Array) -> Array:
        corners = self._with_ends(waypoints)
        for a, b in itertools.pairwise(corners):
            if not self._is_open(a, b, self._margin):
                raise InputError(
                    f"the edge from {a.round(2).tolist()} to {b.round(2).tolist()} comes within "
                    f"{self._margin:.2f} m of a static obstacle; add a waypoint that leads round it"
                )
        return corners

    def planned_by(self, planner: str) -> Array:
        margin = self._margin + CORNER_ROOM
        if self._is_open(self._start, self._goal, margin):  # what every planner converges to
            return np.array([self._start, self._goal])
        for iterations in ITERATIONS:
            corners = ompl_route(
                self._start,
                self._goal,
                (self._low, self._high),
                partial(self._allows, margin),
                planner=planner,
                seed=SEED,
                iterations=iterations,
            )
            if corners is not None:
                return self._with_ends(corners[1:-1])
        raise InputError(
            f"{planner} found no way to {self._goal.tolist()}; give waypoints, or another planner"
        )

    def _with_ends(self, waypoints: Array) -> Array:
        """Waypoints in the fence's margin are moved inwards, since the drone will not enter it."""
        corners = [self._start]
        for point in waypoints.clip(self._low, self._high):
            if math.dist(point, corners[-1]) > 1e-3:
                corners.append(point)
        return np.array([*corners, self._goal])

    def _is_open(self, a: Array, b: Array, margin: float) -> bool:
        points = np.linspace(a, b, 2 + int(math.dist(a, b) / CHECK_EVERY)).tolist()
        return all(self._allows(margin, *point) for point in points)

    def _allows(self, margin: float, x: float, y: float, z: float) -> bool:
        clearance = self._room.static_distance(np.array([x, y, z]))
        return clearance >= margin or any(
            clearance >= at_end + APPROACH_SLOPE * math.dist((x, y, z), end) - 0.01
            for end, at_end in self._ends
        )
