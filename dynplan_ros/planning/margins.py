"""How far a planner keeps from walls and solids.

The margin for the sensing's drift is a must. That for its bias comes on top, as far as it closes no
way that the drones need.
"""

import logging
from functools import lru_cache
from itertools import pairwise

import numpy as np

from dynplan_ros.planning.navigation import NavigationFunction
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.space import Space, is_free
from dynplan_ros.traffic.course import plan_course
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import NO_SOLIDS, Room
from dynplan_ros.world.scenario import Scenario

_log = logging.getLogger(__name__)

SHARES = (1.0, 0.75, 0.5, 0.25)  # of the way from the least margins to the full, tried in turn


def widest_space(scenario: Scenario) -> tuple[Space, Roadmap]:
    least, full = scenario.sensor.margins, scenario.sensor.full_margins
    if np.array_equal(least, full):
        return mapped_with(scenario, least)
    kept = least
    narrow = mapped = mapped_with(scenario, least)
    for share in SHARES:
        wide = mapped_with(scenario, margins := full - (1 - share) * (full - least))
        if all(_suits(scenario, name, wide, narrow) for name in scenario.drones):
            kept, mapped = margins, wide
            break
    if (kept < full).any():
        _log.warning(
            "A narrow gap or a fixed route leaves %s m from walls and solids, and the sensing asks "
            "for %s m; widen the gap, or give waypoints that keep further off",
            *(kept.round(2).tolist(), full.round(2).tolist()),
        )
    return mapped


def mapped_with(scenario: Scenario, margins: Array) -> tuple[Space, Roadmap]:
    """The latest is kept, since a run checks its routes first, and then plans them."""
    room = scenario.airspace
    return _mapped(np.concatenate([margins, room.low, room.high, room.solids.ravel()]).tobytes())


@lru_cache(maxsize=1)
def _mapped(numbers: bytes) -> tuple[Space, Roadmap]:
    margins, low, high, solids = np.split(np.frombuffer(numbers).copy(), [3, 6, 9])
    space = Space.of(Room(low, high, solids.reshape(-1, NO_SOLIDS.shape[1])), margins)
    return space, Roadmap.through(space)


def _suits(
    scenario: Scenario, name: str, wide: tuple[Space, Roadmap], narrow: tuple[Space, Roadmap]
) -> bool:
    drone = scenario.drones[name]
    if scenario.policy in ("poisson", "poisson-slow"):
        course = plan_course(scenario, name)
        if not all(_holds(scenario, wide[0], leg) for leg in course):
            return False
    stops = [scenario.lift_off_point(np.array(drone.start)), *map(np.array, drone.goals)]
    stops = [scenario.nearest_safe(stop) for stop in stops]
    if drone.goals:  # the policies search the roadmap even for a goal in plain sight
        return all(
            _is_joined(wide, here, goal) or not _is_joined(narrow, here, goal)
            for here, goal in pairwise(stops)
        )
    # It may be sent anywhere, so no part of the room may be cut off.
    cut_off = wide[1].nodes[np.isinf(NavigationFunction(*wide, stops[0]).to_go)]
    way_back = NavigationFunction(*narrow, stops[0])
    return bool(len(wide[1].nodes)) and all(way_back.path_from(node) is None for node in cut_off)


def _is_joined(mapped: tuple[Space, Roadmap], here: Array, goal: Array) -> bool:
    return NavigationFunction(*mapped, goal).path_from(here) is not None


def _holds(scenario: Scenario, space: Space, leg: Array) -> bool:
    """Whether the drone could still turn at each corner of a fixed route."""
    room = Room(space.low, space.high, space.solids)
    return all(is_free(space, a, b) for a, b in pairwise(leg)) and all(
        min(room.fence_distance(corner), room.static_distance(corner)) >= space.margin
        for corner in leg[1:-1]
    )
