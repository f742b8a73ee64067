import itertools
import math

import numpy as np
import pytest
from core.small_rooms import room, sighting
from hypothesis import given, settings
from hypothesis import strategies as st

from dynplan_ros import Estimate, InputError, Planner, Predictor
from dynplan_ros.flight.checks import malformation, objection_to
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.planning.policies import fused
from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.traffic.learner import TrafficLearner

WALL = {"box": {"min": (1.9, 0, 0), "max": (2.1, 2, 2)}}
CORNER = {"box": {"min": (3.8, 2.8, 0), "max": (4, 3, 2)}}  # an open room gets no search
GOAL = np.array([3.5, 1.5, 1.0])


def forecast_of(positions, velocities):
    predictor = Predictor(ConstantVelocity())
    for time in (-0.1, 0.0):
        places = np.reshape(positions, (-1, 3)) + time * np.reshape(velocities, (-1, 3))
        bodies = sighting(time, **{f"body{i}": place for i, place in enumerate(places)})
        forecast = predictor.update(time, bodies)
    return forecast


def plan_from(planner, position, forecast, velocity=(0, 0, 0), goal=GOAL):
    estimate = Estimate(0.0, np.array(position, float), np.array(velocity, float))
    return planner.plan("cf", 0.0, estimate, goal, forecast), estimate


def length_of(route):
    return sum(itertools.starmap(math.dist, itertools.pairwise(route)))


@settings(max_examples=30)
@given(st.integers(0, 2**31), st.sampled_from([0.4, 1.0, 2.0]), st.sampled_from([1.0, 2.5]))
def test_the_guard_accepts_every_plan(seed, speed, acceleration):
    rng = np.random.default_rng(seed)
    scenario = room(static=[WALL], limits={"speed": speed, "acceleration": acceleration})
    forecast = forecast_of(rng.uniform(0, (4, 3, 2), (25, 3)), rng.uniform(-0.6, 0.6, (25, 3)))
    here, velocity = rng.uniform((0.5, 0.5, 0.5), (1.4, 2.5, 1.5)), rng.uniform(-0.2, 0.2, 3)
    plan, estimate = plan_from(Planner(scenario), here, forecast, velocity)
    assert not malformation(plan.trajectory, 0.0)
    assert not objection_to(plan.trajectory, 0.0, estimate.position, scenario.room, scenario.limits)


def test_the_direct_route_is_nearly_the_shortest_way_round_a_wall():
    planner = Planner(room(static=[WALL], policy="direct"))
    plan, _ = plan_from(planner, (0.5, 1.5, 1), forecast_of([], []))
    # Tangents to a circle of the margin about each of the wall's corners, and the arcs between.
    margin, corner = 0.215, math.hypot(1.4, 0.5)
    turn = math.atan2(0.5, 1.4) + math.asin(margin / corner)
    shortest = 2 * (math.sqrt(corner**2 - margin**2) + margin * turn) + 0.2
    assert length_of(plan.route) == pytest.approx(shortest, rel=0.03)


@pytest.mark.parametrize(("policy", "clears"), [("fused", True), ("direct", False)])
def test_a_body_that_comes_head_on(policy, clears):
    forecast = forecast_of([(2.3, 1.5, 1)], [(-0.8, 0, 0)])
    plan, _ = plan_from(Planner(room(policy=policy)), (0.5, 1.5, 1), forecast, (1, 0, 0))
    body = [2.3, 1.5, 1] + plan.trajectory.times[:, None] * [-0.8, 0, 0]
    assert (np.linalg.norm(plan.trajectory.positions - body, axis=1).min() > 0.3) == clears
    assert (plan.risks.max() < 0.2) == clears


def test_the_dial_buys_distance():
    forecast = forecast_of([(1.5, 1.6, 1)], [(0, 0, 0)])
    plans = [plan_from(Planner(room(risk=r)), (0.5, 1.5, 1), forecast)[0] for r in (1, 150, 3000)]
    risks = [plan.risks.sum() for plan in plans]
    assert risks[0] > risks[1] > risks[2]


def test_a_search_out_of_budget_still_gives_a_safe_plan(monkeypatch):
    monkeypatch.setattr(fused, "BUDGET", 1)
    scenario, forecast = room(static=[CORNER]), forecast_of([(2.3, 1.5, 1)], [(-0.8, 0, 0)])
    plan, estimate = plan_from(Planner(scenario), (0.5, 1.5, 1), forecast, (1, 0, 0))
    assert not malformation(plan.trajectory, 0.0)
    assert not objection_to(plan.trajectory, 0.0, estimate.position, scenario.room, scenario.limits)
    assert plan.risks.max() < 0.2


def test_the_rates_send_the_route_through_the_quiet_door():
    doors = [{"box": {"min": (1.7, 1, 0), "max": (2.3, 2, 2)}}]
    for busy in (0.5, 2.5):
        scenario = room(static=doors)
        learner = TrafficLearner(scenario)
        for time in np.arange(0, 60, 0.2):
            lane = {f"b{i}": (2 + math.sin(time + i), busy, 0.2 + 0.2 * i) for i in range(9)}
            learner.observe(time, sighting(time, **lane))
        planner = Planner(scenario)
        planner.traffic = learner.traffic()
        route = plan_from(planner, (0.5, 1.5, 1), forecast_of([], []))[0].route
        assert abs(np.interp(2.0, route[:, 0], route[:, 1]) - busy) > 1.5


def test_a_goal_behind_a_closed_wall_is_refused_and_one_behind_a_door_is_not():
    check_routes(room(static=[WALL]))
    with pytest.raises(InputError, match=r"drones.cf.goals\[0\]: no route"):
        check_routes(room(static=[{"box": {"min": (1.9, 0, 0), "max": (2.1, 2.8, 2)}}]))


def test_with_no_route_in_flight_the_plan_is_to_stay():
    scenario = room(static=[{"box": {"min": (1.9, 0, 0), "max": (2.1, 3, 2)}}])
    plan, estimate = plan_from(Planner(scenario), (0.5, 1.5, 1), forecast_of([], []))
    assert np.abs(plan.trajectory.positions - estimate.position).max() < 0.01
