"""What the planner allows for the positioning that is found, and for Loco's bias."""

import math

import numpy as np
import pytest
from core.small_rooms import room, sighting
from hypothesis import assume, given
from hypothesis import strategies as st

from dynplan_ros import Estimate, InputError, Planner, Predictor
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.papers.dutta.route import plan_route
from dynplan_ros.planning.margins import widest_space
from dynplan_ros.planning.preparation import cautions, check_routes
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.traffic.legs import rates_along
from dynplan_ros.world.geometry import CORNER_ROOM, DRONE_RADIUS
from dynplan_ros.world.positioning import positioned
from dynplan_ros.world.sensing import SENSING

LOCO = SENSING["loco"]
HALL = {"min": (0, 0, 0), "max": (6, 4, 2)}
GOAL = (5.0, 2.0, 1.0)


def found(**systems):
    return {name: frozenset(each.split()) for name, each in systems.items()}


def hall(width, goals=(GOAL,), **keys):
    """With a door of this width in a wall across it."""
    ends = ((0, 2 - width / 2), (2 + width / 2, 4))
    wall = [{"box": {"min": (2.9, a, 0), "max": (3.1, b, 2)}} for a, b in ends]
    return room(goals, (1, 1, 0), arena=HALL, static=wall, sensing="loco", **keys)


@pytest.mark.parametrize(
    ("written", "systems", "used"),
    [
        ("mocap", found(cf="loco"), "loco"),
        ("exact", found(cf="mocap", other="lighthouse"), "lighthouse"),
        ("mocap", found(cf="mocap loco"), "loco"),
        ("loco", found(cf="mocap"), "loco"),
    ],
)
def test_the_least_exact_system_sets_the_margins(written, systems, used):
    assert positioned(room(sensing=written), systems).sensor == SENSING[used]


def test_a_body_is_foreign_if_another_system_tracks_it():
    obstacles = {
        "twin": {"uri": "udp://127.0.0.1:1"},
        "seen": {"uri": "udp://127.0.0.1:2", "topic": "/seen"},
        "rover": {"topic": "/rover"},
        "virtual": {"random": {}},
    }
    scenario = room(obstacles=obstacles)
    assert scenario.foreign_bodies == {"rover"}
    systems = found(cf="loco", twin="loco", seen="mocap")
    assert positioned(scenario, systems).foreign_bodies == {"rover", "seen"}


@pytest.mark.parametrize("goals", [(GOAL,), ()], ids=["own goals", "sent goals"])
def test_the_bias_is_given_up_only_as_far_as_a_door_needs(goals):
    margins = [widest_space(hall(width, goals))[0].margin for width in (1.0, 1.15, 1.6)]
    assert LOCO.margin <= margins[0] < margins[1] < margins[2] == LOCO.full_margin


def test_each_axis_has_its_own_margin():
    scenario = hall(0.56, sensing_error=(0.1, 0.02, 0.3))
    space = widest_space(scenario)[0]
    low, _ = space.inner_bounds()
    assert low - CORNER_ROOM == pytest.approx([0.4, 0.2, 0.9])
    check_routes(scenario)  # the door is narrow in y alone
    with pytest.raises(InputError, match="no route"):
        check_routes(hall(0.56, sensing_error=(0.02, 0.1, 0.3)))


def test_real_drones_in_tdoa_get_its_figures_unless_the_lab_has_its_own():
    tdoa = found(cf="loco tdoa")
    assert positioned(room(), tdoa).sensor.errors == (0.11, 0.11, 0.21)
    own = room(sensing="loco", sensing_error=(0.05, 0.06, 0.07))
    assert positioned(own, tdoa).sensor.errors == (0.05, 0.06, 0.07)
    of_cameras = room(sensing="mocap", sensing_error=(0.005, 0.005, 0.005))
    assert positioned(of_cameras, tdoa).sensor.errors == (0.11, 0.11, 0.21)
    assert positioned(room(), found(cf="loco tdoa range")).sensor.errors == (0.11, 0.11, 0.035)


def test_a_low_room_with_a_window_still_flies_in_tdoa_with_a_warning():
    low = {"min": (0, 0, 0), "max": (6, 4, 1.5)}
    sill = [{"box": {"min": (2.9, 0, 0), "max": (3.1, 4, 0.5)}}]
    scenario = positioned(room((GOAL,), (1, 1, 0), arena=low, static=sill), found(cf="loco tdoa"))
    check_routes(scenario)
    assert any("1.5 m high" in each for each in cautions(scenario))
    assert widest_space(scenario)[0].margin == LOCO.margin


def test_a_range_sensor_refuses_a_goal_over_a_solid():
    table = [{"box": {"min": (4.5, 1.5, 0), "max": (5.5, 2.5, 0.4)}}]
    with pytest.raises(InputError, match=r"goals\[0\].*range sensor"):
        positioned(room((GOAL,), arena=HALL, static=table), found(cf="loco range"))


@given(st.tuples(st.floats(0, 6), st.floats(0, 4), st.floats(0.1, 2)))
def test_the_safe_point_of_a_goal_has_the_margin_and_is_about_the_nearest_that_has(goal):
    pillar = {"cylinder": {"center": (2, 2), "radius": 0.2, "height": 2}}
    crate = {"box": {"min": (5, 0, 0), "max": (6, 1, 0.6)}}
    scenario, goal = room(arena=HALL, static=[pillar, crate], sensing="loco"), np.array(goal)
    assume(not scenario.objection_to(goal))
    margin, safe = LOCO.full_margin - 0.08, scenario.nearest_safe(goal)
    assert min(*safe[:2], *(scenario.room.high - safe), scenario.room.static_distance(safe)) > 0.44
    assert safe[2] > 0.3
    grid = np.random.default_rng(0).uniform(margin, np.array(HALL["max"]) - margin, (50_000, 3))
    grid = grid[scenario.room.static_distances(grid) >= margin]
    assert math.dist(safe, goal) < np.linalg.norm(grid - goal, axis=1).min() + 0.2


def test_a_fixed_route_keeps_the_margin_that_it_was_given():
    assert widest_space(load_scenario("lab"))[0].margin == LOCO.full_margin
    by_the_wall = {"cf": {"start": (1, 1, 0), "goals": [GOAL], "route": [(2, 0.2, 1)]}}
    scenario = room(arena=HALL, drones=by_the_wall, sensing="loco", policy="poisson")
    assert widest_space(scenario)[0].margin == LOCO.margin


def test_rates_that_were_saved_under_motion_capture_fit_the_same_route_on_loco(tmp_path):
    TrafficLearner(load_scenario("lab", sensing="mocap")).traffic().save(tmp_path / "rates.npz")
    scenario = load_scenario("lab", rates=tmp_path / "rates.npz")
    assert rates_along(plan_route(scenario, "cf1")[0], TrafficLearner(scenario).traffic().legs)


def test_a_plan_keeps_the_full_margin_from_a_pillar():
    pillar = {"cylinder": {"center": (2, 2), "radius": 0.2, "height": 2}}
    scenario = room((GOAL,), (1, 2, 0), arena=HALL, static=[pillar], sensing="mocap")
    planner = Planner(positioned(scenario, found(cf="loco")))
    estimate = Estimate(0.0, np.array([1.0, 2.0, 1.0]), np.zeros(3))
    nobody = Predictor(ConstantVelocity()).update(0.0, sighting(0.0))
    path = planner.plan("cf", 0.0, estimate, np.array(GOAL), nobody).trajectory.positions
    assert path[-1, 0] > 2.2
    assert np.hypot(*(path[:, :2] - 2).T).min() - 0.2 > 0.55


def test_the_bias_counts_against_a_body_on_a_topic():
    def chance(obstacle, distance):
        scenario = room(sensing="loco", obstacles={"body": obstacle}, policy="direct")
        here = np.array([1.0, 1.5, 1.0])
        bodies = sighting(0.0, body=(1 + distance, 1.5, 1))
        forecast = Predictor(ConstantVelocity()).update(0.0, bodies)
        estimate = Estimate(0.0, here, np.zeros(3))
        return Planner(scenario).plan("cf", 0.0, estimate, here, forecast).risks[0]

    ours, theirs = {"uri": "udp://127.0.0.1:1", "shape": "sphere"}, {"topic": "/body"}
    assert chance(theirs, 0.6) > 3 * chance(ours, 0.6)
    assert chance(theirs, 0.6 + LOCO.bias) == pytest.approx(chance(ours, 0.6), rel=0.5)


def test_real_loco_error_stays_within_the_full_margin_and_not_within_the_other(data):
    folder = data / "as_saved" / "lps_vs_mocap"
    starts = (
        18.66,
        5.27,
        4.32,
        3.94,
        6.81,
        4.62,
        17.56,
    )  # s, of each Loco file by OptiTrack's time
    errors = []
    for file, start in zip(sorted(folder.glob("*_lo.csv")), starts, strict=True):
        stem = str(file).removesuffix("_lo.csv")
        loco = np.loadtxt(f"{stem}_lo.csv")
        truth = np.genfromtxt(f"{stem}_op.csv", delimiter=",", usecols=(1, 4, 2, 3))
        truth = truth[np.isfinite(truth).all(axis=1)]
        times = start + np.arange(len(loco)) / 100
        true = np.column_stack([np.interp(times, truth[:, 0], axis) for axis in truth.T[1:]])
        errors.append((loco - true)[(true[:, 2] > 0.3) & (times < truth[-1, 0])])
    errors = np.vstack(errors)
    assert math.hypot(*errors.mean(axis=0)) == pytest.approx(LOCO.bias, abs=0.02)
    touching = [
        (np.abs(errors).max(axis=1) > margin - DRONE_RADIUS).mean()
        for margin in (LOCO.margin, LOCO.full_margin)
    ]
    assert touching[0] > 0.02
    assert touching[1] < 0.005
