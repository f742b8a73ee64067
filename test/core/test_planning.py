import itertools
import math

import numpy as np
import pytest
from core.small_rooms import room, sighting
from hypothesis import given, settings
from hypothesis import strategies as st

from dynplan_ros import Estimate, InputError, Planner, Predictor, Simulation
from dynplan_ros.flight.checks import malformation, objection_to
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.geometry import DRONE_RADIUS

WALL = {"box": {"min": (1.9, 0, 0), "max": (2.1, 2, 2)}}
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


@settings(max_examples=25)
@given(
    st.integers(0, 2**31), st.sampled_from([(1, 2.5, 25), (3, 11.3, 60), (5, 20, 100), (2, 2, 3)])
)
def test_no_plan_leaves_the_arena_touches_a_solid_or_breaks_a_limit(seed, limits):
    """Among a swarm that drives it to the walls, and from an estimate that is about to hit one."""
    rng, keys = np.random.default_rng(seed), ("speed", "acceleration", "jerk")
    scenario = room(static=[WALL], limits=dict(zip(keys, limits, strict=True)), risk=3000)
    swarm = rng.uniform(0, (4, 3, 2), (40, 3)), rng.uniform(-2, 2, (40, 3))
    planner, forecast = Planner(scenario), forecast_of(*swarm)
    here, velocity = rng.uniform(0.05, (1.7, 2.95, 1.95)), rng.normal(0, limits[0] / 2, 3)
    for now in np.arange(15) / 10:
        path = planner.plan("cf", now, Estimate(now, here, velocity), GOAL, forecast).trajectory
        points = path.sample(np.linspace(now, path.times[-1], 300))[:, 0]
        assert (points > -1e-3).all() and (points < np.add((4, 3, 2), 1e-3)).all()
        assert scenario.room.static_distances(points).min() > DRONE_RADIUS
        steps = np.diff(path.times)[:, None]
        accelerations = np.diff(path.velocities, axis=0) / steps
        jerks = np.diff(accelerations, axis=0) / ((steps[1:] + steps[:-1]) / 2)
        for rates, limit in zip((path.velocities, accelerations, jerks), limits, strict=True):
            assert np.linalg.norm(rates, axis=1).max(initial=0) < 1.06 * limit
        here, velocity = path.at(now + 0.1)[:2]


def test_a_goal_is_not_entered_just_before_a_body_passes_through_it():
    forecast = forecast_of([GOAL + np.array([0, 0.9, 0])], [(0, -0.9, 0)])
    path = plan_from(Planner(room()), GOAL - [0.8, 0, 0], forecast, (0.9, 0, 0))[0].trajectory
    times = np.linspace(0, 2, 41)
    body = GOAL + np.outer(1 - times, [0, 0.9, 0])
    assert np.linalg.norm(path.sample(times)[:, 0] - body, axis=1).min() > 0.3


def test_a_drone_that_has_arrived_is_left_in_peace():
    ends = {"there": [(2, 1.5, 1)] * 2, "passing": [(0.5, 1.5, 1), (3.5, 1.5, 1)]}
    drones = {name: {"start": (*a[:2], 0), "goals": [b]} for name, (a, b) in ends.items()}
    planner, nobody = Planner(room(drones=drones)), forecast_of([], [])
    states = {name: (np.array(a, float), np.zeros(3)) for name, (a, _) in ends.items()}
    for now in np.arange(45) / 10:
        for name, (_, goal) in ends.items():
            plan = planner.plan(name, now, Estimate(now, *states[name]), np.array(goal), nobody)
            states[name] = plan.trajectory.at(now + 0.1)[:2]
        assert math.dist(states["there"][0], ends["there"][1]) < 0.03
        assert math.dist(states["there"][0], states["passing"][0]) > 0.3
    assert math.dist(states["passing"][0], ends["passing"][1]) < 0.15


def test_limits_beyond_a_crazyflies_are_planned_for_and_not_flown():
    scenario = room(limits={"speed": 5, "acceleration": 20, "jerk": 100})
    path = plan_from(Planner(scenario), (0.5, 1.5, 1), forecast_of([], []))[0].trajectory
    assert np.linalg.norm(path.velocities, axis=1).max() > 3
    with pytest.raises(InputError, match=r"limits.speed.*Crazyflie"):
        Simulation(scenario)
