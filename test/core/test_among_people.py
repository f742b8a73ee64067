"""What the planner does for crowds, and with the rates of doors and lanes."""

from dataclasses import replace

import numpy as np
import pytest
from core.small_rooms import room

from benchmarks.public.crowd.robots import OrcaRobot
from benchmarks.public.crowd.world import Crowd, episode
from dynplan_ros import Estimate, Forecast, Planner, Shape, Windows
from dynplan_ros.planning.costmap import FREE, Costmap, leg_cost
from dynplan_ros.planning.delay import Delay
from dynplan_ros.planning.weights import Weights
from dynplan_ros.traffic.flow import Flow
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.rates import Traffic

HALL = {"min": (-8, -8, 0), "max": (8, 8, 3)}
GOAL = np.array([6.0, 0.0, 1.0])


def walkers(now, starts, velocities):
    count, leads = len(starts), np.array([0.0, 4.0])
    paths = np.ones((count, 2, 3))
    paths[..., :2] = starts[:, None] + (now + leads[:, None]) * velocities[:, None]
    names, shapes = tuple(map(str, range(count))), np.full(count, Shape.PERSON)
    people = Windows(names, np.full(count, now), paths, np.ones((count, 2), bool), shapes)
    return Forecast.around(people, leads, paths, 0.02 + 0.1 * leads)


def flown(planner, starts=(), velocities=(), seconds=20.0, start=(-4.0, 0.0, 1.0)):
    """The path of a drone that follows each plan exactly, and its least distance from anybody."""
    starts, velocities = np.reshape(starts, (-1, 2)), np.reshape(velocities, (-1, 2))
    position, velocity, path, least = np.array(start), np.zeros(3), [], np.inf
    for now in np.arange(0.0, seconds, 0.2):
        forecast = walkers(now, starts, velocities)
        plan = planner.plan("cf", now, Estimate(now, position, velocity), GOAL, forecast)
        apart = np.linalg.norm(forecast.best[:, 0, :2] - position[:2], axis=1)
        least = min(least, apart.min(initial=np.inf))
        position, velocity = plan.trajectory.at(now + 0.2)[:2]
        path.append(position)
    return np.array(path), least


def test_a_drone_passes_a_line_of_people_without_climbing():
    line = [(3, y) for y in (-1.1, 0, 1.1)]
    path, least = flown(Planner(room(arena=HALL)), line, [(-1, 0)] * 3)
    assert least > 0.6
    assert np.abs(path[:, 2] - 1).max() < 0.01
    assert path[-1] == pytest.approx(GOAL, abs=0.15)


def test_the_delay_grows_while_a_drone_is_held_up_and_shrinks_as_it_gets_on():
    delay = Delay()

    def after(times, xs):
        steps = zip(times, np.broadcast_to(xs, len(times)), strict=True)
        return [delay.update(time, np.array([x, 0, 1.0]), GOAL, 1.0) for time, x in steps][-1]

    assert after(range(5), np.arange(-30, -25)) == 0
    assert after(range(5, 15), -26) == 10
    assert after(range(15, 40), np.arange(-25, 0)) == 0
    assert after(range(40, 60), GOAL[0]) == 0  # to hover at the goal is no delay


def quiet():
    low, high = (np.array(HALL[end], float) for end in ("min", "max"))
    return RateGrid(low, high, np.full((32, 32, 6), 0.01))


def test_the_route_keeps_away_from_where_people_appear():
    door = np.linalg.norm(quiet().centres()[..., :2] - (1, 0), axis=-1) < 1
    planner = Planner(room(arena=HALL))
    planner.traffic = Traffic(quiet(), arrivals=replace(quiet(), rates=0.3 * door))
    path, _ = flown(planner, seconds=14)
    assert np.hypot(*(path[:, :2] - (1, 0)).T).min() > 0.8
    assert path[-1] == pytest.approx(GOAL, abs=0.15)


def test_going_with_a_lane_is_cheaper_than_going_against_it():
    flow, east = Flow.empty(room(arena=HALL).room), np.tile([1.0, 0.0], (2000, 1))
    flow.count(np.column_stack([np.linspace(-3, 3, 2000), np.full(2000, 0.1)]), east, east)
    costmap = Costmap.of(Traffic(quiet(), flow=flow), Weights(), 150.0, 1.0)
    a, b = (-2.0, 0.1, 1.0), (2.0, 0.1, 1.0)
    assert leg_cost(costmap, b, a) - 4 > 5 * (leg_cost(costmap, a, b) - 4) > 0


def test_a_leg_pays_for_its_length_inside_a_parked_person():
    costmap = FREE._replace(parked=np.array([[0, 0.3, 9, 0.5, np.inf]]), parked_cost=20.0)
    cost = leg_cost(costmap, (-2.0, 0.0, 1.0), (2.0, 0.0, 1.0))
    assert cost == pytest.approx(4 + 0.8 * 20)


def test_an_episode_of_the_crowd_repeats_for_its_seed():
    first, again, other = (episode(Crowd(seed), OrcaRobot()) for seed in (0, 0, 1))
    assert first == again != other
