"""How far a planner keeps from walls and solids.

The margin for the sensing's drift is a must. That for its bias comes on top, as far as it closes no
way that the drones need.
"""

import logging
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.navigation import NavigationFunction
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.space import Space, is_free
from dynplan_ros.traffic.survey import survey_for
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import CORNER_ROOM, NO_SOLIDS, Room
from dynplan_ros.world.scenario import Scenario

_log = logging.getLogger(__name__)

SHARES = (1.0, 0.75, 0.5, 0.25)  # of the way from the least margins to the full, tried in turn
TIGHT = 0.01  # m in place of `CORNER_ROOM`; the drone then slows down to keep its margin


class Mapped(NamedTuple):
    space: Space
    roadmap: Roadmap

    def leads(self, here: Array, goal: Array) -> bool:
        return NavigationFunction(*self, goal).path_from(here) is not None


def widest_space(scenario: Scenario) -> Mapped:
    least, full = scenario.sensor.margins, scenario.sensor.full_margins
    kept, narrow = least, narrowest_space(scenario)
    if np.array_equal(least, full):
        return narrow
    mapped = narrow
    for share in SHARES:
        wide = _mapped_with(scenario, margins := full - (1 - share) * (full - least))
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


def narrowest_space(scenario: Scenario) -> Mapped:
    """With the least margins. Routes hug them only in a room where a goal needs that."""
    roomy = _mapped_with(scenario, scenario.sensor.margins)
    if goal_out_of_reach(scenario, roomy):
        return _mapped_with(scenario, scenario.sensor.margins, TIGHT)
    return roomy


def goal_out_of_reach(scenario: Scenario, mapped: Mapped) -> tuple[str, int] | None:
    """The first, by its drone and its index."""
    for name in scenario.drones if scenario.static else ():
        for i, (here, goal) in enumerate(pairwise(_stops(scenario, name))):
            if not (is_free(mapped.space, here, goal) or mapped.leads(here, goal)):
                return name, i
    return None


def _stops(scenario: Scenario, name: str) -> list[Array]:
    drone = scenario.drones[name]
    stops = [scenario.lift_off_point(np.array(drone.start)), *map(np.array, drone.goals)]
    return [scenario.nearest_safe(stop) for stop in stops]


def _mapped_with(scenario: Scenario, margins: Array, corner_room: float = CORNER_ROOM) -> Mapped:
    """The latest are kept, since a run checks its routes first, and then plans them."""
    room = scenario.airspace
    numbers = [corner_room], margins, room.low, room.high, room.solids.ravel()
    return _mapped(np.concatenate(numbers).tobytes())


@lru_cache(maxsize=2)
def _mapped(numbers: bytes) -> Mapped:
    corner_room, margins, low, high, solids = np.split(np.frombuffer(numbers).copy(), [1, 4, 7, 10])
    room = Room(low, high, solids.reshape(-1, NO_SOLIDS.shape[1]))
    space = Space.of(room, margins, corner_room.item())
    return Mapped(space, Roadmap.through(space))


def _suits(scenario: Scenario, name: str, wide: Mapped, narrow: Mapped) -> bool:
    drone = scenario.drones[name]
    if not all(_holds(wide.space, leg) for leg in survey_for(scenario).fixed_route(name)):
        return False
    stops = _stops(scenario, name)
    if drone.goals:  # the policies search the roadmap even for a goal in plain sight
        return all(wide.leads(*leg) or not narrow.leads(*leg) for leg in pairwise(stops))
    # It may be sent anywhere, so no part of the room may be cut off.
    cut_off = wide.roadmap.nodes[np.isinf(NavigationFunction(*wide, stops[0]).to_go)]
    way_back = NavigationFunction(*narrow, stops[0])
    return bool(len(wide.roadmap.nodes)) and all(
        way_back.path_from(node) is None for node in cut_off
    )


def _holds(space: Space, leg: Array) -> bool:
    """Whether the drone could still turn at each corner of a fixed route."""
    room = Room(space.low, space.high, space.solids)
    return all(is_free(space, a, b) for a, b in pairwise(leg)) and all(
        min(room.fence_distance(corner), room.static_distance(corner)) >= space.margin
        for corner in leg[1:-1]
    )
