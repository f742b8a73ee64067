from dataclasses import replace

import numpy as np
import pytest
from core.small_rooms import BARE_MODEL
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import chndtr, ndtr

from dynplan_ros import Forecast, Shape
from dynplan_ros.planning.gaussian import ball_mass
from dynplan_ros.planning.risk import probabilities, risk_field, risk_of_move
from dynplan_ros.planning.vectors import ZERO

SPREADS = st.floats(np.log(0.01), np.log(2)).map(np.exp)
KEEP_OUTS = np.array([[0.3, 0.3], [0.3, 0.75], [0.3, np.inf]])  # of each shape, beyond its radius


def standing(means, sigmas, weights=(1.0,), shape=Shape.SPHERE, radii=None):
    """One body, with a mixture that is the same at every lead."""
    weights, means, sigmas = (np.array([[part] * 2], float) for part in (weights, means, sigmas))
    leads, shapes = np.array([0.0, 3.0]), np.array([shape])
    return Forecast(
        ("a",), np.zeros(1), shapes, leads, weights, means, sigmas, means[:, :, 0], radii
    )


def field_of(forecast, **changes):
    return risk_field([forecast], 0.0, np.zeros(3), replace(BARE_MODEL, **changes))


def at_the_origin(forecast, speed=0.0, **changes):
    velocities = np.array([[speed, 0.0, 0.0]])
    return probabilities(field_of(forecast, **changes), np.zeros(1), np.zeros((1, 3)), velocities)[
        0
    ]


def sampled(forecast, error=0.0):
    rng, count = np.random.default_rng(0), 100_000
    modes = rng.choice(forecast.weights.shape[2], count, p=forecast.weights[0, 0])
    bodies = rng.normal(forecast.means[0, 0, modes], forecast.sigmas[0, 0, modes][:, [0, 0, 1]])
    keep_out = KEEP_OUTS[forecast.shapes[0], [0, 0, 1]] + forecast.radii[0]
    apart = (bodies - rng.normal(0.0, error, (count, 3))) / keep_out
    return np.mean(np.linalg.norm(apart, axis=1) < 1)


@settings(max_examples=300)
@given(SPREADS, SPREADS, st.floats(0, np.pi / 2), st.floats(0, 1.2), st.floats(0, 3))
def test_the_mass_in_a_ball_is_within_a_tenth_of_its_integral(level, tall, angle, out, deviations):
    level, tall = 3 * level, 3 * tall
    d, h = (out + deviations * level) * np.cos(angle), (out + deviations * tall) * np.sin(angle)
    edges = np.sin(np.linspace(-np.pi / 2, np.pi / 2, 301))  # the ball, as a stack of discs
    discs = chndtr((1 - ((edges[1:] + edges[:-1]) / 2) ** 2) / level**2, 2, (d / level) ** 2)
    exact = np.diff(ndtr((edges - h) / tall)) @ discs
    assert ball_mass(d * d, h * h, level**2, tall**2) == pytest.approx(exact, rel=0.1, abs=1e-7)


@settings(max_examples=40)
@given(
    st.sampled_from([*Shape][:3]),
    SPREADS,
    SPREADS,
    st.floats(0, 1),
    st.floats(0, 1),
    st.floats(0, 1),
)
def test_every_shape_and_spread_matches_sampling(shape, level, tall, aside, above, radius):
    mean = (0.6 * aside, 0.8 * aside, above)
    forecast = standing([mean], [(level, tall)], shape=shape, radii=[radius])
    expected = sampled(forecast)
    assert abs(at_the_origin(forecast) - expected) < 0.1 * expected + 0.012 * expected**0.5 + 1e-4


def test_a_flat_gaussian_that_passes_overhead_is_nearly_harmless():
    forecast = standing([(0.3, 0, 0.32)], [(0.3, 0.03)])
    assert at_the_origin(forecast) == pytest.approx(sampled(forecast), rel=0.15)


def test_a_mixture_matches_sampling():
    forecast = standing([(0.35, 0, 0), (0, -0.3, 0.2)], [(0.05, 0.05), (0.3, 0.3)], (0.7, 0.3))
    assert at_the_origin(forecast) == pytest.approx(sampled(forecast), rel=0.05)


@pytest.mark.parametrize("speed", [0.0, 0.5, 1.0])
def test_the_tracking_error_counts_at_the_speed_that_is_flown(speed):
    forecast = standing([(0.45, 0, 0)], [(0.05, 0.05)])
    predicted = at_the_origin(forecast, speed, errors=(0.05, 0.05), error_per_speed=0.15)
    assert predicted == pytest.approx(sampled(forecast, np.hypot(0.05, 0.15 * speed)), rel=0.1)


@pytest.mark.parametrize(
    ("shape", "below", "denied"),
    [(Shape.SPHERE, 0.6, 0), (Shape.DRONE, 0.6, 1), (Shape.DRONE, 1, 0), (Shape.PERSON, 9, 1)],
)
def test_what_each_shape_denies_above_it(shape, below, denied):
    forecast = standing([(0, 0, -below)], [(0.02, 0.02)], shape=shape)
    assert at_the_origin(forecast) == pytest.approx(denied, abs=0.01)


def test_a_fast_body_cannot_slip_between_two_slices():
    def risk(start):
        forecast = standing([(start, 0.2, 0)], [(0.01, 0.01)])
        forecast.means[0, 1, 0, 0] += 3 * 8.0  # 0.8 m in each step
        field = field_of(forecast, reaction=9.0, weights=BARE_MODEL.weights._replace(outrun=0.0))
        return sum(risk_of_move(field, step, ZERO, ZERO) for step in range(1, 11))

    # The second pass falls on a slice, and so counts in the steps on both sides of it.
    assert risk(-1.2) == pytest.approx(risk(-0.8) / 2, rel=0.01)


def test_a_danger_counts_from_further_off_the_harder_it_is_to_get_clear():
    def in_a_second(shape=Shape.SPHERE, radius=0.0, **changes):
        forecast = standing([(0, 0, 0)], [(0.01, 0.01)], shape=shape, radii=[radius])
        now, then = (risk_of_move(field_of(forecast, **changes), i, ZERO, ZERO) for i in (1, 10))
        return then / now

    slow = BARE_MODEL.dynamics._replace(speed=0.3)
    assert 0 < in_a_second() < in_a_second(Shape.DRONE) <= in_a_second(Shape.PERSON) < 1
    assert in_a_second() < min(in_a_second(radius=0.5), in_a_second(dynamics=slow))
    assert in_a_second(headroom=0.2) == pytest.approx(in_a_second(Shape.PERSON))


def test_a_far_collision_counts_for_more_with_a_body_that_outruns_the_drone():
    def in_two_seconds(pace, **weights):
        speed = pace * BARE_MODEL.dynamics.speed
        forecast = standing([(-2 * speed, 0, 0)], [(0.01, 0.01)])
        forecast.means[0, 1, 0, 0] += 3 * speed
        field = field_of(forecast, weights=BARE_MODEL.weights._replace(**weights))
        return sum(risk_of_move(field, step, ZERO, ZERO) for step in range(1, len(field.steps)))

    assert in_two_seconds(0.9) == in_two_seconds(0.9, outrun=0.0) > 0
    assert in_two_seconds(2.0) > 1.5 * in_two_seconds(2.0, outrun=0.0)
