import numpy as np
import pytest
from core.small_rooms import room
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros import Forecast, Shape
from dynplan_ros.planning.caution import caution_for
from dynplan_ros.planning.risk import SLICES, Caution, leg_risk, probabilities, risk_field

KEEP_OUTS = np.array([shape.keep_out(0.3) for shape in Shape])


def standing(means, sigmas, weights=(1.0,), shape=Shape.SPHERE):
    """One body, with a mixture that is the same at every lead."""
    weights, means, sigmas = (np.array([[part] * 2], float) for part in (weights, means, sigmas))
    leads, shapes = np.array([0.0, 3.0]), np.array([shape])
    return Forecast(("a",), np.zeros(1), shapes, leads, weights, means, sigmas, means[:, :, 0])


def field_of(forecast, error=0.0):
    caution = Caution(KEEP_OUTS, np.ones((len(Shape), SLICES)), error, 1e-9)
    return risk_field([forecast], 0.0, np.zeros(3), 100.0, caution)


def at_the_origin(forecast, error=0.0):
    return probabilities(field_of(forecast, error), np.zeros((1, 3)))[0]


def sampled(forecast, error=0.0):
    rng, count = np.random.default_rng(0), 100_000
    modes = rng.choice(forecast.weights.shape[2], count, p=forecast.weights[0, 0])
    bodies = rng.normal(forecast.means[0, 0, modes], forecast.sigmas[0, 0, modes][:, [0, 0, 1]])
    apart = (bodies - rng.normal(0.0, error, (count, 3))) / KEEP_OUTS[forecast.shapes[0], [0, 0, 1]]
    return np.mean(np.linalg.norm(apart, axis=1) < 1)


@given(st.floats(0, 1), st.floats(0.02, 0.6), st.floats(0, 0.15))
def test_a_round_gaussian_matches_sampling(distance, sigma, error):
    forecast = standing([(0.6 * distance, 0, 0.8 * distance)], [(sigma, sigma)])
    expected = sampled(forecast, error)
    assert at_the_origin(forecast, error) == pytest.approx(expected, rel=0.07, abs=0.003)


def test_a_mixture_matches_sampling():
    forecast = standing([(0.35, 0, 0), (0, -0.3, 0.2)], [(0.05, 0.05), (0.3, 0.3)], (0.7, 0.3))
    assert at_the_origin(forecast) == pytest.approx(sampled(forecast), rel=0.05)


@pytest.mark.parametrize("shape", Shape)
@pytest.mark.parametrize("mean", [(0.4, 0, 0), (0.5, 0.4, 0.1), (0.2, 0, 0.35)])
def test_other_shapes_and_flat_gaussians_are_within_a_factor_of_two(shape, mean):
    forecast = standing([mean], [(0.2, 0.1)], shape=shape)
    assert 0.5 < at_the_origin(forecast) / sampled(forecast) < 2


@pytest.mark.parametrize(
    ("shape", "below", "denied"),
    [(Shape.SPHERE, 0.6, 0), (Shape.DRONE, 0.6, 1), (Shape.DRONE, 1, 0), (Shape.PERSON, 9, 1)],
)
def test_what_each_shape_denies_above_it(shape, below, denied):
    forecast = standing([(0, 0, -below)], [(0.02, 0.02)], shape=shape)
    assert at_the_origin(forecast) == pytest.approx(denied, abs=0.01)


def test_the_risk_of_a_leg_is_the_sum_over_its_slices():
    field = field_of(standing([(1, 0.2, 0)], [(0.2, 0.2)]))
    path = np.linspace((0.0, 0, 0), (2.0, 0, 0), 21)
    expected = probabilities(field, path)[1:].sum()
    assert leg_risk(field, path[0], path[-1], 0.0, 2.0) == pytest.approx(expected, rel=0.02)


def test_danger_counts_from_further_off_for_a_person_and_for_a_slow_drone():
    quick, slow = (caution_for(room(), speed, 100.0).urgency[:, 10] for speed in (1.0, 0.3))
    assert quick[Shape.PERSON] > 2 * quick[Shape.SPHERE]
    assert (slow > 2 * quick).all()
