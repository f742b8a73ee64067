"""The route that the Poisson policies keep to."""

import itertools
import math

import numpy as np
import pytest

from dynplan_ros.papers.dutta.ompl_route import PLANNERS, ompl_route
from dynplan_ros.papers.dutta.route import plan_route
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario


def round_a_ball(planner, seed, radius=1.0):
    def allows(*point):
        return math.dist(point, (2, 2, 2)) > radius

    ends = np.zeros(3), np.full(3, 4.0)
    iterations = 4000 if "FMT" in planner else 400  # those two begin with 1,000 samples
    return ompl_route(*ends, ends, allows, planner=planner, seed=seed, iterations=iterations)


def room(route, goals=((3.5, 1, 1),), wall_to=2):
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (4, 4, 2)},
            "static": [{"box": {"min": (1.9, 0, 0), "max": (2.1, wall_to, 2)}}],
            "drones": {"cf1": {"start": (0.5, 1, 0), "goals": goals, "route": route}},
        }
    )


@pytest.mark.parametrize("planner", PLANNERS)
def test_every_planner_repeats_its_route(planner):
    first = round_a_ball(planner, seed=1)
    round_a_ball("RRT", seed=2)
    assert len(first) > 2
    assert np.array_equal(first, round_a_ball(planner, seed=1))


def test_rrt_star_comes_near_the_shortest_way_by_another_route_for_each_seed():
    first, second = (round_a_ball("RRTstar", seed) for seed in (1, 2))
    shortest = 2 * math.sqrt(12 - 1) + 2 * math.asin(1 / math.sqrt(12))  # two tangents and an arc
    assert shortest - 0.01 < np.linalg.norm(np.diff(first, axis=0), axis=1).sum() < 1.03 * shortest
    assert not np.array_equal(first, second)


def test_no_route_is_none():
    assert round_a_ball("RRTstar", seed=1, radius=3.0) is None


def test_a_planned_course_keeps_its_margin():
    scenario = room("RRTstar")
    (leg,) = plan_route(scenario, "cf1")
    assert leg[-1].tolist() == [3.5, 1, 1]
    for a, b in itertools.pairwise(leg):
        assert scenario.room.is_clear(a, b, scenario.sensor.margin)


def test_waypoints_are_shared_out_among_the_goals():
    goals = [(1, 3, 1), (3.5, 1, 1)]
    legs = plan_route(room([(0.5, 2, 1), goals[0], (3, 3, 1)], goals), "cf1")
    assert [leg[1:].tolist() for leg in legs] == [
        [[0.5, 2, 1], [1, 3, 1]],
        [[3, 3, 1], [3.5, 1, 1]],
    ]


@pytest.mark.parametrize(
    ("route", "reason"),
    [("RRTSTAR", "unknown planner 'RRTSTAR'.*RRTstar"), ([(1, 1, 1)], "add a waypoint")],
)
def test_a_route_that_cannot_be_flown_names_its_key(route, reason):
    with pytest.raises(InputError, match=f"drones.cf1.route: .*{reason}"):
        plan_route(room(route), "cf1")


def test_the_lab_scene_is_a_rising_spiral_crossed_by_five_shuttles():
    scenario = load_scenario("lab")
    (leg,) = plan_route(scenario, "cf1")
    assert (np.diff(leg[:, 2]) > 0).all()
    assert np.hypot(*(leg[:, :2] - 2.5).T) == pytest.approx(1.5, abs=0.01)
    assert len({body.shuttle.speed for body in scenario.obstacles.values()}) == 5
