"""Where bodies appear, and which way they go."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros import Shape, Snapshot
from dynplan_ros.traffic.flow import AFTER_X, AFTER_Y, COUNT, Flow
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.traffic.room_learner import RoomLearner
from dynplan_ros.world.geometry import Room

HALL = Room(np.zeros(3), np.array([10.0, 8.0, 2.0]))


def watched(seconds=300, every=5):
    """Someone comes in at (1, 2.25) this often, walks 4 m east at 1 m/s, and then 4 m north."""
    learner = RoomLearner(HALL, 0.3)
    for now in np.arange(0, seconds, 0.1):
        ages = {f"p{born}": now - born for born in range(1, seconds, every) if 0 <= now - born < 8}
        places = [[1 + min(age, 4), 2.25 + max(age - 4, 0), 1.7] for age in ages.values()]
        stamps, shapes = np.full(len(ages), now), np.full(len(ages), Shape.PERSON)
        learner.observe(now, Snapshot(tuple(ages), stamps, np.reshape(places, (-1, 3)), shapes))
    return learner.traffic()


@pytest.fixture(scope="module")
def traffic():
    return watched()


def test_arrivals_are_at_the_door_at_about_their_true_rate(traffic):
    door, further_on = traffic.arrivals.at(np.array([[1.6, 2.25, 1], [4.2, 2.25, 1]]))
    assert 0.12 < door < 0.25  # everyone passes there, one in 5 s
    assert further_on < door / 20 < traffic.grid.at(np.array([4.2, 2.25, 1]))


def test_those_who_were_there_from_the_start_have_not_arrived():
    learner = RoomLearner(HALL, 0.3)
    for now in np.arange(0, 5, 0.1):
        place = np.array([[1 + now, 2, 1]])
        learner.observe(now, Snapshot(("old",), np.array([now]), place, np.zeros(1, int)))
    assert np.ptp(learner.traffic().arrivals.rates) == 0


def test_the_flow_knows_the_way_and_the_turn_ahead(traffic):
    means, squares = traffic.flow.velocities(np.array([[2.7, 2.25], [5.1, 3.7], [9, 7]]))
    np.testing.assert_allclose(means, [[1, 0], [0, 1], [0, 0]], atol=0.03)
    np.testing.assert_allclose(squares, 1, atol=0.1)
    before_the_turn = traffic.flow.sums[8, 4, 0]  # x from 4 to 4.5, so 0.75 s from it
    after = before_the_turn[[AFTER_X, AFTER_Y]] / before_the_turn[COUNT]
    np.testing.assert_allclose(after, [0.375, 0.625], atol=0.05)


def test_a_later_watch_goes_on_from_the_saved_one(traffic, tmp_path):
    traffic.save(tmp_path / "rates.npz")
    learner = RoomLearner(HALL, 0.3)
    learner.resume(Traffic.load(tmp_path / "rates.npz"))
    np.testing.assert_allclose(learner.traffic().flow.sums, traffic.flow.sums)
    np.testing.assert_allclose(learner.traffic().arrivals.rates, traffic.arrivals.rates)


@given(st.integers(0, 2**31), st.floats(1, 200))
def test_no_passage_inside_a_room_is_lost_whatever_its_size(seed, side):
    rng = np.random.default_rng(seed)
    low = rng.uniform(-50, 50, 3)
    room = Room(low, low + side)
    flow = Flow.empty(room)
    flow.count(rng.uniform(room.low, room.high, (40, 3)), *rng.normal(size=(2, 40, 2)))
    assert Flow.from_table(flow.table(), room).sums[..., COUNT].sum() == 40
