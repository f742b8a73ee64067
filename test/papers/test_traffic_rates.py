"""What is learned by watching, against counts and formulas that share no code with it."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from dynplan_ros.papers.dutta.counting import EdgeCounter
from dynplan_ros.papers.dutta.cycles import CycleLearner, mismatches
from dynplan_ros.papers.dutta.slowing import edge_speeds
from dynplan_ros.papers.dutta.timetable import ENCOUNTER, STEP, cycle_rates
from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.traffic.legs import LegRates
from dynplan_ros.traffic.room_learner import RoomLearner
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Patrol, Snapshot, Track

CORNERS = np.array([[0.0, 0, 1], [3, 0, 1], [3, 1, 1]])


def bodies(now, positions, shape=Shape.SPHERE, radius=0.0):
    positions = np.reshape(positions, (-1, 3)).astype(float)
    count = len(positions)
    names = tuple(map(str, range(count)))
    return Snapshot(names, np.full(count, now), positions, np.full(count, shape), [radius] * count)


def counted(snapshots, shape=Shape.SPHERE, radius=0.0):
    counter = EdgeCounter([LegRates.unwatched(CORNERS)], 0.3, len(snapshots), len(snapshots))
    for now, positions in enumerate(snapshots):
        counter.observe(now, bodies(now, positions, shape, radius))
    return counter.legs[0]


def shuttle(period, phase):
    return Patrol(Track(np.array([0, period / 2]), np.array([[0.0, 1, 1], [3, 1, 1]])), phase)


def watch(learner, motion, start, end):
    times = np.arange(start, end, 0.1)
    noise = np.random.default_rng(0).normal(0, 0.002, (len(times), 3))
    for now, position in zip(times, motion.at(times) + noise, strict=True):
        learner.observe(now, bodies(now, position))
    return learner.cycles()


def test_algorithm_1_on_a_worked_example():
    first, second, corner, away = (1, 0.2, 1), (3, 0.8, 1.2), (3, 0, 1), (1, 0.31, 1)
    rates = counted([[first, away], [first, first], [second, away], [corner], []])
    assert rates.per_metre == pytest.approx(5 / (4 * 5))  # ΣC / (D·n)
    assert rates.per_edge == pytest.approx([4 / 5, 2 / 5])
    assert rates.snapshots == 5


def test_an_edges_rate_has_the_greatest_likelihood():
    counts = np.random.default_rng(0).poisson(1.7, 20)
    best = optimize.minimize_scalar(
        lambda rate: -stats.poisson.logpmf(counts, rate).sum(), bounds=(0.01, 9), method="bounded"
    )
    rates = counted([[(1, 0, 1)] * count for count in counts])
    assert rates.per_edge[0] == pytest.approx(best.x, abs=1e-4)


def test_uniform_traffic_is_counted_in_proportion_to_the_volume_around_an_edge():
    rates = counted(np.random.default_rng(0).uniform((-1, -1, 0), (4, 2, 2), (400, 150, 3)))
    capsules = np.pi * 0.3**2 * np.array([3, 1]) + 4 / 3 * np.pi * 0.3**3
    assert rates.per_edge == pytest.approx(150 / 30 * capsules, rel=0.08)


def test_a_person_is_on_an_edge_at_any_height():
    assert counted([[(1, 0, 0.1)]], Shape.PERSON).per_edge.tolist() == [1, 0]
    assert counted([[(1, 0, 0.1)]]).per_edge.tolist() == [0, 0]


def test_snapshots_are_spread_over_the_watch_and_then_stop():
    counter = EdgeCounter([LegRates.unwatched(CORNERS)], 0.3, duration=20, snapshots=10)
    for now in np.arange(0, 40, 0.1):
        counter.observe(now, bodies(now, [(1, 0, 1)] if now < 9.5 or now > 20 else []))
    assert (counter.legs[0].snapshots, counter.legs[0].per_edge[0]) == (10, pytest.approx(0.5))


@given(st.floats(0, 1), st.floats(0, 1), st.floats(0.1, 3))
def test_algorithm_2_ends_where_the_papers_loop_does(per_metre, per_edge, speed):
    rates = LegRates(CORNERS, per_metre, np.full(2, per_edge), 10)
    for length, found in zip((3, 1), edge_speeds(rates, speed), strict=True):
        slowed = speed
        if stats.poisson.sf(0, per_metre * length) >= 0.2:
            while -math.expm1(-per_edge * length / slowed) >= 0.2 and slowed > 0.3 * speed:
                slowed = max(0.9 * slowed, 0.3 * speed)
        assert found == pytest.approx(slowed)


def test_a_body_is_on_an_edge_as_soon_as_its_surface_is_near():
    beside = [[(1, -0.7, 1)]]
    assert [counted(beside, radius=radius).per_edge[0] for radius in (0.39, 0.41)] == [0, 1]


@pytest.mark.parametrize(
    ("shape", "radius", "section"),
    [
        (Shape.SPHERE, 0, np.pi * 0.3**2),
        (Shape.SPHERE, 1, np.pi * 1.3**2),
        (Shape.PERSON, 0.3, 4.8),
    ],
)
def test_the_grids_rate_is_that_of_kinetic_theory(shape, radius, section):
    """Bodies that bounce round a box meet a point at density × cross-section × speed."""
    rng, learner = np.random.default_rng(0), RoomLearner(Room(np.zeros(3), np.full(3, 4.0)), 0.3)
    starts, headings = rng.uniform(0, 8, (40, 3)), rng.standard_normal((40, 3))
    headings[:, 2] *= shape != Shape.PERSON
    velocities = 0.5 * headings / np.linalg.norm(headings, axis=1, keepdims=True)
    for now in np.arange(0, 100, 0.4):
        learner.observe(now, bodies(now, abs((starts + velocities * now) % 8 - 4), shape, radius))
    assert learner.traffic().grid.rates.mean() == pytest.approx(40 / 64 * section * 0.5, rel=0.06)


def test_a_lane_is_busy_and_no_cell_is_thought_empty():
    learner, motion = RoomLearner(Room(np.zeros(3), np.full(3, 3.0)), 0.3), shuttle(8, 0)
    for now in np.arange(0, 80, 0.4):
        learner.observe(now, bodies(now, motion.at(now)))
    lane, corner = learner.traffic().grid.at(np.array([[1.5, 1.1, 1.1], [1.5, 2.9, 2.9]]))
    assert lane > 5 * corner > 0


def test_a_large_body_makes_a_wide_lane():
    learner, motion = RoomLearner(Room(np.zeros(3), np.array([3, 6, 3.0])), 0.3), shuttle(8, 0)
    for now in np.arange(0, 80, 0.4):
        learner.observe(now, bodies(now, np.add(motion.at(now), (0, 1.25, 0.25)), radius=1.0))
    # It passes every 4 s, and its keep-out is 1.3 m.
    inside, outside = learner.traffic().grid.at(np.array([[1.4, 3.25, 1.25], [1.4, 4.25, 1.25]]))
    assert outside < 0.1 / 4 < 0.4 / 4 < inside


def test_a_saved_lap_takes_the_size_that_its_body_has_now():
    known = watch(CycleLearner(0.002), shuttle(10, 0), 0, 30)
    learner = CycleLearner(0.002, known.items())
    for now in np.arange(0, 4, 0.1):
        learner.observe(now, bodies(now, shuttle(10, 0).at(now), radius=0.5))
    assert learner.cycles()["0"].body.radius == 0.5


def test_mismatches_are_mean_squared_distances():
    positions = np.random.default_rng(0).standard_normal((50, 3))
    plain = [((positions[lag:] - positions[: 50 - lag]) ** 2).sum(1).mean() for lag in range(50)]
    assert mismatches(positions) == pytest.approx(plain, abs=1e-9)


@settings(max_examples=15)
@given(st.floats(4, 70), st.floats(0, 1))
def test_a_shuttles_period_and_phase_are_learned(period, phase):
    motion = shuttle(period, phase)
    cycle, later = watch(CycleLearner(0.002), motion, 0, 120)["0"], np.arange(120, 145, 0.3)
    assert cycle.period == pytest.approx(period, abs=0.03)
    assert np.abs(cycle.at(later) - motion.at(later)).max() < 0.08


def test_a_known_lap_finds_its_new_phase_within_seconds():
    known = watch(CycleLearner(0.002), shuttle(20, 0), 0, 60)
    motion, later = shuttle(20, 0.37), np.arange(4.0, 20)
    cycle = watch(CycleLearner(0.002, known.items()), motion, 0, 4)["0"]
    assert np.abs(cycle.at(later) - motion.at(later)).max() < 0.03


def test_a_body_that_wanders_or_leaves_its_lap_has_no_cycle():
    wanderer = Track(np.arange(0.0, 200, 4), np.random.default_rng(0).uniform(0, 5, (50, 3)))
    assert not watch(CycleLearner(0.002), wanderer, 0, 120)
    learner = CycleLearner(0.002)
    assert watch(learner, shuttle(10, 0), 0, 40)
    assert not watch(learner, wanderer, 40, 42)


def test_the_rate_at_a_station_is_the_chance_that_the_body_is_there():
    parked = Cycle(Body.of(Shape.SPHERE, 0.2), 1.0, 0.0, np.zeros((1, 3)), spread=0.03)
    stations = np.outer(np.arange(0, 1, 0.02), [1.0, 0, 0])
    rates = cycle_rates([parked], 0.0, 1, stations, 0.02, 0.3, 0.04, np.full(50, 0.1))
    assert ENCOUNTER * rates[0] == pytest.approx(
        stats.norm.cdf(0.5, stations[:, 0], 0.05), abs=1e-4
    )


def test_the_rate_at_a_crossing_follows_the_shuttle():
    lap = Cycle(Body.of(Shape.SPHERE), 12.0, 0.0, shuttle(12, 0).at(np.arange(0, 12, 0.1)), 0.0)
    rates = cycle_rates([lap], 0.0, 60, np.array([[1.5, 1, 1]]), 0.1, 0.3, 0.01, np.full(1, 0.01))
    times = STEP * (np.arange(60) + 0.5)
    assert np.array_equal(ENCOUNTER * rates[:, 0] > 0.5, abs(times % 6 - 3) < 0.6)
