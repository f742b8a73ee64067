"""Solids that are not square to the axes, and rooms with very many."""

import math

import numpy as np
import pytest
from core.small_rooms import room
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from benchmarks.cost.solids import forest
from dynplan_ros import InputError, Scenario, Simulation
from dynplan_ros.planning.preparation import cautions, check_routes
from dynplan_ros.planning.space import Space, clearances
from dynplan_ros.report.scenery import prisms
from dynplan_ros.world.geometry import Room, box_solid

SQUARE = {"min": (0, 0, 0), "max": (6, 6, 2.5)}
seeds = st.integers(0, 2**31)


def wall(first, last, yaw, heights=(0, 2.5)):
    """A stretch of the line through the room's middle that is turned from y by `yaw`."""
    x, y = 3 + (first + last) / 2 * np.array([-math.sin(yaw), math.cos(yaw)])
    low, high = np.array([x, y]) + np.outer([-1, 1], [0.05, (last - first) / 2])
    return {"box": {"min": (*low, heights[0]), "max": (*high, heights[1]), "yaw": yaw}}


def divided(static, yaw):
    start, goal = 3 + np.outer([-2, 2], [math.cos(yaw - 0.5), math.sin(yaw - 0.5)])
    drone = {"start": (*start, 0), "goals": [(*goal, 1)]}
    return room(arena=SQUARE, static=static, drones={"cf1": drone})


@given(seeds)
def test_the_distance_to_a_turned_box_is_that_to_its_nearest_point(seed):
    rng = np.random.default_rng(seed)
    centre, half, yaw, point = rng.normal(size=3), rng.uniform(0.1, 2, 3), *rng.normal(size=(2, 3))
    own = Rotation.from_euler("z", -yaw[0]).apply(point - centre)
    expected = math.dist(own, own.clip(-half, half)) or -(half - abs(own)).min()
    place = Room(
        -9 * np.ones(3), 9 * np.ones(3), box_solid(centre - half, centre + half, yaw[0])[None]
    )
    assert place.static_distance(point) == pytest.approx(expected)
    assert place.static_distances(point[None])[0] == pytest.approx(expected)
    assert place.static_distances(next(prisms(place)).reshape(-1, 3)) == pytest.approx(0, abs=1e-9)


def test_a_wall_that_is_cut_off_by_the_fence_is_drawn_in_its_place():
    place = divided([wall(-9, 9, 0.4), wall(20, 21, 0.4)], 0.4).room
    ((bottom, _),) = prisms(place)
    assert sorted(bottom[:, 1]) == pytest.approx([0, 0, 6, 6])
    assert place.static_distances(bottom + np.array([0, 0, 1])) == pytest.approx(0, abs=1e-9)


@given(seeds)
def test_the_index_of_the_solids_misses_none(seed):
    rng = np.random.default_rng(seed)
    centres, halves = rng.uniform(-1, 11, (30, 3)), np.exp(rng.uniform(-3, 1, (30, 3)))
    solids = np.array([*map(box_solid, centres - halves, centres + halves, rng.uniform(0, 7, 30))])
    place, points = Room(np.zeros(3), np.full(3, 10.0), solids), rng.uniform(0, 10, (300, 3))
    space = Space.of(place, rng.uniform(0.1, 0.6))
    expected = np.minimum(place.static_distances(points), space.reach)
    assert clearances(space, points) == pytest.approx(expected)


@pytest.mark.parametrize("yaw", [0.3, 0.785, -1.1, 2.0])
@pytest.mark.parametrize("opening", ["door", "window", "kinked"])
def test_the_narrowest_opening_in_a_slanted_wall_is_found(yaw, opening):
    def static(width):
        sides = [wall(-6, -width / 2, yaw), wall(width / 2, 6, yaw)]
        if opening == "kinked":  # a square post, with a corner towards the wall's end
            post = wall(width / 2 + 0.2828 - 0.2, width / 2 + 0.2828 + 0.2, yaw)["box"]
            grown = np.array([0.15, 0, 0])
            post |= {"min": post["min"] - grown, "max": post["max"] + grown, "yaw": yaw + 0.7854}
            return [sides[0], {"box": post}, wall(width / 2 + 0.3, 6, yaw)]
        spans = [(0, 1), (1 + width, 2.5)] if opening == "window" else []
        return sides + [wall(-1, 1, yaw, heights) for heights in spans]

    check_routes(divided(static(0.46), yaw))
    with pytest.raises(InputError, match="no route"):
        check_routes(divided(static(0.3), yaw))


@pytest.mark.parametrize("yaw", [0.5, -0.9])
def test_a_drone_flies_through_a_slanted_door(yaw):
    scenario = divided([wall(-6, -0.3, yaw), wall(0.3, 6, yaw)], yaw)
    simulation, path = Simulation(scenario), []
    while not simulation.fleet.outcome:
        simulation.step()
        path.append(list(simulation.world.drones["cf1"].position))
    across, along, _ = np.abs(Rotation.from_euler("z", -yaw).apply(np.array(path) - 3)).T
    assert simulation.summary()["outcome"] == "done"
    assert along[across < 0.12].max() < 0.3 - 0.07


def test_degrees_and_too_many_solids_are_refused():
    with pytest.raises(ValidationError, match=r"30° is 0\.5236"):
        divided([wall(-1, 1, 30)], 0)
    with pytest.raises(ValidationError, match="limit of 3000"):
        Scenario.model_validate(forest(3001, 0))


def test_a_forest_of_200_is_crossed():
    simulation = Simulation(Scenario.model_validate(forest(200, 0) | {"observe": 0.5}))
    assert simulation.run()["outcome"] == "done"


def test_a_start_or_a_goal_that_the_sensing_makes_unsafe_gets_a_caution():
    drone = {"start": (2.8, 3, 0), "goals": [(5.9, 3, 1)]}
    scenario = room(arena=SQUARE, static=[wall(-1, 1, 0)], drones={"cf1": drone})
    assert not [*cautions(scenario)]
    start, goal = cautions(scenario.changed(sensing="loco"))
    assert "start: it climbs 0.15 m from a solid" in start
    assert "nearest safe point, [5.52, 3.0, 1.0]" in goal
