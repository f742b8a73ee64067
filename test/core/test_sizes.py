"""A body's size reaches everything that keeps clear of it, or counts a collision with it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from core.small_rooms import parked, room
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from dynplan_ros import Forecast, InputError, Predictor, Shape, Snapshot
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.records.score import Score
from dynplan_ros.world.roster import snapshot_of

SHAPES = np.array([Shape.SPHERE, Shape.DRONE, Shape.PERSON])


def three(radii=None, stamp=0.0):
    return Snapshot(("rover", "quad", "child"), np.full(3, stamp), np.eye(3), SHAPES, radii)


def test_a_body_without_a_radius_has_that_of_its_shape():
    assert three().radii.tolist() == [0, 0, 0.3]


def test_a_keep_out_begins_at_the_surface():
    expected = np.array([[0.8, 0.8], [0.4, 0.85], [0.5, math.inf]])
    assert three([0.5, 0.1, 0.2]).keep_outs(0.3) == pytest.approx(expected)


@pytest.mark.parametrize("radii", [[0.1], [0, -1, 0], [0, math.nan, 0], [math.inf, 0, 0], 0.3])
def test_radii_that_would_hide_a_body_are_refused(radii):
    with pytest.raises(InputError, match="one for each body"):
        three(radii)


@pytest.mark.parametrize("radius", [-0.1, 30, math.nan, "wide"])
def test_a_scenario_refuses_what_is_no_radius(radius):
    with pytest.raises(ValidationError, match=r"rover\.radius"):
        room(obstacles={"rover": parked((2, 2, 1), radius=radius)})


def test_radii_stay_with_their_bodies():
    bodies = three([0.5, 0.1, 0.2])
    joined = Snapshot.join([bodies.without(["rover"]), bodies.select(SHAPES == Shape.SPHERE)])
    assert joined.moved(np.ones(3), np.eye(3)).radii.tolist() == [0.1, 0.2, 0.5]


def test_every_member_of_a_group_has_its_radius(tmp_path):
    (tmp_path / "walk.csv").write_text("t,id,x,y,z\n0,7,1,1,1\n0.5,7,1.2,1,1\n1,7,1.4,1,1\n")
    scenario = room(
        obstacles={
            "carts": {"random": {"count": 2}, "radius": 0.4},
            "walk": {"replay": tmp_path / "walk.csv", "shape": "person", "radius": 0},
            "hall/people": {"topic": "/people", "shape": "person", "radius": 0.25},
            "quad": {"uri": "udp://127.0.0.1:1", "radius": 0.2},
        }
    )
    assert VirtualObstacles(scenario).snapshot(0.0).radii.tolist() == [0.4, 0.4, 0]
    real = snapshot_of(scenario, ["cf", "hall/people/3", "quad"], np.zeros(3), np.eye(3))
    assert real.radii.tolist() == [0, 0.25, 0.2]


@given(st.sampled_from(Shape), st.floats(0, 2), st.sampled_from([-0.01, 0.01]))
def test_a_collision_begins_at_the_collision_distance_from_the_surface(shape, radius, spare):
    apart, score = 0.3 + radius + spare, Score(0.3)
    positions, shapes = np.array([[0, 0, 1], [0, apart, 1]]), np.array([Shape.DRONE, shape])
    score.update(0.0, Snapshot(("cf", "it"), np.zeros(2), positions, shapes, [0, radius]), ["cf"])
    assert (len(score.collisions), score.closest) == (spare < 0, pytest.approx(apart))


class WithoutRadii(ConstantVelocity):
    """It builds its forecast by position, and in an order of its own."""

    def forecast(self, windows):
        f = super().forecast(windows)
        mixture = (part[::-1] for part in (f.weights, f.means, f.sigmas, f.best))
        return Forecast(f.names[::-1], f.stamps[::-1], f.shapes[::-1], f.leads, *mixture)


class OneSize(ConstantVelocity):
    def forecast(self, windows):
        return replace(super().forecast(windows), radii=np.full(len(windows.names), 0.4))


@pytest.mark.parametrize(
    ("forecaster", "expected"),
    [(None, [0.5, 0.1, 0.2]), (WithoutRadii(), [0.2, 0.1, 0.5]), (OneSize(), [0.5, 0.4, 0.4])],
)
def test_no_forecaster_shrinks_a_body(forecaster, expected):
    predictor = Predictor(forecaster)
    first = predictor.update(0.0, three())
    before = first.radii.tolist()
    assert predictor.update(0.1, three([0.5, 0.1, 0.2], 0.1)).radii.tolist() == expected
    assert first.radii.tolist() == before
