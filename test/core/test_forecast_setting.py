"""The forecast uses the body's kind, the room, its neighbours and the flow."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros import Predictor, Scenario, Shape, Snapshot, Windows
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.features import walls
from dynplan_ros.forecast.lstm import heading_frames
from dynplan_ros.forecast.place import Place
from dynplan_ros.forecast.weights_file import load_lstm
from dynplan_ros.traffic.flow import Flow
from dynplan_ros.world.geometry import Room, box_solid

CUBE = Scenario.model_validate(
    {"arena": {"min": (0, 0, 0), "max": (5, 5, 5)}, "drones": {"cf": {"start": (1, 1, 0)}}}
)


def sighting(now, paths, shape):
    places = np.array([path(now) for path in paths], dtype=float)
    names = tuple(f"body{i}" for i in range(len(paths)))
    return Snapshot(names, np.full(len(paths), now), places, np.full(len(paths), shape))


def watched(*paths, scenario=None, shape=Shape.PERSON, seconds=3.0, flow=None):
    predictor = Predictor(scenario=scenario)
    predictor.use_flow(flow)
    for now in np.arange(0, seconds + 0.05, 0.1):
        forecast = predictor.update(now, sighting(now, paths, shape))
    return forecast


@pytest.mark.parametrize("shape", [Shape.PERSON, Shape.SPHERE])
def test_a_straight_walker_is_expected_to_walk_on(shape):
    forecast = watched(lambda t: [1.4 * t, 0, 1.7], shape=shape)
    assert forecast.best_at(2.0)[0] == pytest.approx([7.0, 0, 1.7], abs=0.1)


def test_a_wall_turns_a_body_back_unless_its_kind_goes_through_walls():
    def flier(t):
        return [0.7 + 0.9 * abs(t - 4), 1 + 0.2 * t, 0.5 + 0.3 * t]  # at x = 4.3 after 8 s

    def outside(t):
        return [9, -4 - t, 3]

    keys = {"scenario": CUBE, "shape": Shape.SPHERE, "seconds": 8}
    assert watched(flier, **keys).best_at(2.0)[0, 0] < 4.6
    assert (
        watched(flier, outside, **keys).best_at(2.0)[0, 0]
        > watched(flier, **keys).best_at(2.0)[0, 0] + 0.3
    )


@pytest.mark.parametrize("side", [-1, 1])
def test_a_walker_is_expected_to_take_the_turn_that_others_took(side):
    rng, flow = np.random.default_rng(0), Flow.empty(Room(np.full(3, -6.0), np.full(3, 6.0)))
    places = rng.uniform((1, -0.5), (4, 0.5), (300, 2))
    turned = (places[:, :1] - 2).clip(0, 2) / 2  # the share of the next 2 s that is after x = 4
    after = np.hstack([1 - turned, side * turned])
    flow.count(places, rng.normal((1, 0), 0.05, (300, 2)), rng.normal(after, 0.05))
    assert side * watched(lambda t: [t, 0, 0], flow=flow).best_at(2.0)[0, 1] > 0.4


@given(st.integers(0, 2**31))
def test_the_rays_to_walls_and_solids_are_those_found_by_stepping(seed):
    rng = np.random.default_rng(seed)
    room = Room(
        np.zeros(3), np.full(3, 6.0), box_solid(np.array([2, 2, 0]), np.array([3, 5, 6]))[None]
    )
    here, heading = rng.uniform((0.1, 0.1, 1), (1.9, 5.9, 2), (1, 3)), rng.uniform(0, 7)
    velocity = np.array([[np.cos(heading), np.sin(heading), 0]])
    frames = heading_frames(np.stack([here - velocity, here], axis=1))
    one = np.zeros(1, dtype=np.int64)
    extents, place = np.stack([here, here], axis=1), Place.of(room, None)
    row = walls.describe(here, velocity, extents, one, frames, one, np.arange(2), place)[0]
    steps = np.arange(0, 9, 0.002)
    points = here + steps[:, None] * velocity
    to_wall = steps[((points < 0) | (points > 6)).any(axis=1).argmax()]
    to_solid = steps[room.static_distances(points) < 0].min(initial=np.inf)
    assert [row[10], row[-1]] == pytest.approx([2 / (1 + to_wall), 2 / (1 + to_solid)], abs=0.01)


@given(st.integers(0, 2**31))
def test_the_order_of_the_bodies_does_not_matter(seed):
    rng, lstm = np.random.default_rng(seed), load_lstm()
    past = rng.uniform(0, 5, (6, 1, 3)) + rng.normal(0, 0.03, (6, lstm.length, 3)).cumsum(axis=1)
    seen, order = np.ones(past.shape[:2], bool), rng.permutation(6)
    plain, shuffled = (
        lstm.forecast(
            Windows(tuple("abcdef"), np.zeros(6), p, seen, np.zeros(6, int)),
            Place.of(CUBE.room, None),
        )
        for p in (past, past[order])
    )
    np.testing.assert_allclose(shuffled.means, plain.means[order], atol=1e-3)


def test_a_lost_body_may_be_far_off_if_it_moved_and_is_still_there_if_it_stood():
    predictor, paths = Predictor(), [lambda t: [t, 0, 0], lambda t: [0, 9, 0]]
    for now in np.arange(0, 5, 0.1):
        predictor.update(now, sighting(now, paths, Shape.PERSON))
    walker, stander = (
        predictor.update(10.0, sighting(10.0, paths, 2).without(["body0", "body1"]))
        .sigmas[:, -1, :, 0]
        .max(axis=1)
    )
    assert walker > 2.5 > 0.25 > stander


def test_a_body_that_its_tracker_gives_up_is_gone_and_one_that_is_merely_left_out_is_not():
    both = Snapshot(("lost", "skipped"), np.zeros(2), np.eye(3)[:2], np.zeros(2, int))
    predictor = Predictor(ConstantVelocity())
    predictor.update(0.0, both)
    predictor.update(0.1, both.without(["skipped"]))  # repeated, with its old stamp
    assert predictor.update(0.2, both.without(both.names)).names == ("skipped",)
