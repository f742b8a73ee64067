import math

import numpy as np
import pytest
from core.small_rooms import room, sighting
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import minimize

from dynplan_ros import Shape
from dynplan_ros.records.score import Score
from dynplan_ros.world.geometry import Room, box_solid, cylinder_solid
from dynplan_ros.world.tracks import Patrol, Track
from dynplan_ros.world.trajectory import Trajectory

points = st.tuples(*[st.floats(-3, 3)] * 3).map(np.array)
seeds = st.integers(0, 2**31)


def room_with(solid):
    return Room(np.full(3, -4.0), np.full(3, 4.0), solid[None])


@given(points)
def test_the_distance_to_a_box_is_that_to_its_nearest_point(point):
    low, high = np.array([-1.0, 0.0, -0.5]), np.array([0.5, 2.0, 1.0])
    outside = math.dist(point, point.clip(low, high))
    expected = outside or -min(*(point - low), *(high - point))
    assert room_with(box_solid(low, high)).static_distance(point) == pytest.approx(expected)


@given(points)
def test_the_distance_to_a_cylinder_matches_an_optimiser(point):
    nearest = minimize(
        lambda p: ((p - point) ** 2).sum(),
        [0.5, -1.0, 0.0],
        bounds=[(None, None), (None, None), (-1.0, 1.0)],
        constraints={"type": "ineq", "fun": lambda p: 0.7**2 - (p[0] - 0.5) ** 2 - (p[1] + 1) ** 2},
        tol=1e-10,
    )
    distance = room_with(cylinder_solid(0.5, -1.0, 0.7, -1.0, 2.0)).static_distance(point)
    assert max(distance, 0.0) == pytest.approx(math.sqrt(nearest.fun), abs=1e-3)


def test_a_landing_spot_is_beside_the_table_below():
    scenario = room(static=[{"box": {"min": (1.5, 1, 0), "max": (2.5, 2, 0.8)}}])
    spot = scenario.room.landing_spot(np.array([2.0, 1.5, 1.5]), 0.2)
    assert max(abs(spot[0] - 2.0), abs(spot[1] - 1.5)) >= 0.7 - 1e-9
    assert spot[2] == 0


@given(seeds)
def test_a_track_interpolates_as_numpy_does(seed):
    rng = np.random.default_rng(seed)
    track = Track(rng.uniform(0.1, 1, 8).cumsum(), rng.normal(size=(8, 3)))
    times = rng.uniform(-1, 9, 20)
    expected = [np.interp(times, track.times, axis) for axis in track.positions.T]
    np.testing.assert_allclose(track.at(times), np.transpose(expected), atol=1e-12)


def test_a_patrol_goes_there_and_back_from_its_phase():
    track = Track(np.array([0.0, 2.0]), np.array([[0.0, 0, 0], [4.0, 0, 0]]))
    assert Patrol(track, phase=0.25).at(np.arange(5.0))[:, 0].tolist() == [2, 4, 2, 0, 2]


@given(seeds)
def test_a_trajectory_and_its_derivatives_match_scipy(seed):
    rng = np.random.default_rng(seed)
    parts = rng.uniform(0.1, 1, 5).cumsum(), rng.normal(size=(5, 3)), rng.normal(size=(5, 3))
    time = rng.uniform(parts[0][0], parts[0][-1])
    expected = [CubicHermiteSpline(*parts)(time, order) for order in range(4)]
    np.testing.assert_allclose(Trajectory(*parts).at(time), expected, atol=1e-7)


@given(points, points)
def test_braking_and_a_move_keep_the_limits_and_end_at_rest(velocity, target):
    trajectory = Trajectory.braking(0.0, np.zeros(3), velocity / 6, 2.0).then(target, 1.0, 2.0)
    states = np.array([trajectory.at(t) for t in np.linspace(0, trajectory.times[-1] + 0.1, 100)])
    assert np.linalg.norm(states[:, 1], axis=1).max() <= 1.0 + 1e-6
    assert np.linalg.norm(states[:, 2], axis=1).max() <= 2.0 + 1e-6
    np.testing.assert_allclose(states[-1, :2], [target, np.zeros(3)], atol=1e-3)


def test_a_collision_is_one_unbroken_spell_in_the_air():
    score = Score(0.3)
    gaps = [0.1, 1.0, 0.29, 0.2, 0.29, 0.31, 0.25, 1.0]
    for time, gap in enumerate(gaps):
        score.update(time, sighting(time, cf=(0, 0, 1), ball=(gap, 0, 1)), ["cf"] if time else [])
    assert [began for began, _, _ in score.collisions] == [2, 6]
    assert score.closest == pytest.approx(0.2)


def test_two_drones_collide_once_between_them():
    score = Score(0.3)
    score.update(0.0, sighting(0, a=(0, 0, 1), b=(0.1, 0, 1)), ["a", "b"])
    assert len(score.collisions) == 1


@pytest.mark.parametrize(("shape", "collisions"), [(Shape.PERSON, 1), (Shape.SPHERE, 0)])
def test_flying_over_a_person_is_a_collision(shape, collisions):
    score = Score(0.3)
    score.update(0.0, sighting(0, shape, cf=(0, 0, 3), body=(0.1, 0, 1)), ["cf"])
    assert len(score.collisions) == collisions
