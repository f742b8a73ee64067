"""Moving boxes: their distance, their heading, their risk, and flights beside and over them."""

import math

import numpy as np
import pytest
from core.small_rooms import BARE_MODEL, parked, room
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy.spatial.transform import Rotation

from dynplan_ros import Forecast, Policy, Predictor, Route, Shape, Simulation, Snapshot, Windows
from dynplan_ros.cli.simulate import simulate_into
from dynplan_ros.planning.risk import probabilities, risk_field
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.records.past_run import Encounters, read_run
from dynplan_ros.records.run import new_run_folder
from dynplan_ros.report.content import page_content
from dynplan_ros.tracking.source import THE_BODY, Source
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.frames import Transform

CART = {"shape": "box", "size": (2, 0.5, 0.8)}
YARD = {"min": (0, 0, 0), "max": (6, 3, 2)}
seeds = st.integers(0, 2**31)


def to_box(points, centre, size, heading):
    """By the nearest point of the box, in its own frame."""
    own = Rotation.from_euler("z", -heading).apply(points - np.asarray(centre))
    return np.linalg.norm(own - own.clip(-np.array(size) / 2, np.array(size) / 2), axis=-1)


def one_box(size, heading, turn=0.0):
    boxes = np.array([[*size, heading, turn]])
    return Snapshot(("cart",), np.zeros(1), np.zeros((1, 3)), np.array([Shape.BOX]), boxes=boxes)


def alike(heading, expected):
    return abs(math.remainder(heading - expected, math.pi)) < 0.02


@given(seeds)
def test_the_distance_to_a_box_is_that_to_its_nearest_point(seed):
    rng = np.random.default_rng(seed)
    size, heading, point = rng.uniform(0.1, 3, 3), rng.uniform(-7, 7), rng.uniform(-2, 2, (1, 3))
    box = one_box(size, heading)
    expected = to_box(point, (0, 0, 0), size, heading)[0]
    assert max(box.surface_distances(point)[0], 0) == pytest.approx(expected, abs=1e-9)
    assert np.linalg.norm(point) - box.radii[0] <= expected + 1e-9  # the ball holds the box


def test_the_risk_of_a_turned_box_is_within_15_percent_of_sampling():
    rng, ratios = np.random.default_rng(0), []
    normals, leads = rng.standard_normal((200_000, 3)), np.array([0.0, 4.0])
    while len(ratios) < 120:
        size, heading = np.exp(rng.uniform(-2.5, 1.5, 3)), rng.uniform(0, math.tau)
        level, tall = np.exp(rng.uniform(math.log(0.02), math.log(1.5), 2))
        sigmas, box = np.array([level, level, tall]), one_box(size, heading)
        own = rng.uniform(-1, 1, 3) * (size / 2 + 0.3 + 2 * sigmas)
        drone = Rotation.from_euler("z", heading).apply(own)
        if (sampled := (to_box(drone, normals * sigmas, size, heading) < 0.3).mean()) < 0.005:
            continue
        spread, still = np.tile(sigmas[1:], (1, 2, 1, 1)), np.zeros((1, 2, 3))
        forecast = Forecast.of(box, leads, np.ones((1, 2, 1)), still[:, :, None], spread, still)
        field = risk_field([forecast], 0.0, drone, BARE_MODEL)
        ratios.append(probabilities(field, np.ones(1), drone[None], np.zeros((1, 3)))[0] / sampled)
    assert min(ratios) > 0.85
    assert max(ratios) < 1.15


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"shape": "box"}, "together"),
        ({"size": (1, 1, 1)}, "together"),
        (CART | {"radius": 1}, "neither"),
        (CART | {"size": (2000, 500, 800)}, "10"),
        (CART | {"size": (2, 0, 1)}, "greater than 0"),
        (CART | {"size": (2, 1)}, "required"),
    ],
)
def test_a_box_needs_one_size(keys, words):
    with pytest.raises(ValidationError, match=words):
        room(obstacles={"cart": parked((2, 2, 1), **keys)})


def heard(attitudes, velocity, frame=None):
    source = Source("cart", Body.of(Shape.BOX, size=CART["size"]), room().room)
    for i, attitude in enumerate(attitudes):
        position = np.array([[1.0, 1.0, 0.4]]) + 0.05 * i * np.array(velocity)
        turns = None if attitude is None else np.array([attitude], dtype=float)
        source.hear(0.05 * i, position, THE_BODY, frame or Transform(), attitudes=turns)
    return source.picture(0.0)


def yawed(angle, axis="z"):
    return Rotation.from_euler(axis, angle).as_quat()


@pytest.mark.parametrize(
    ("attitude", "velocity", "heading"),
    [
        (yawed(0.9), (0.5, 0, 0), 0.9),
        (yawed(0.9), (0, 0, 0), 0.9),
        ((0, 0, 0, 1), (0, 0, 0), 0.0),
        ((0, 0, 0, 1), (0.3, 0.3, 0), math.pi / 4),
        ((0, 0, 0, 0), (0, 0.5, 0), math.pi / 2),
        ((math.nan,) * 4, (0, -0.5, 0), math.pi / 2),
        (None, (0.3, -0.3, 0), -math.pi / 4),
    ],
)
def test_a_tracked_box_lies_along_its_pose_or_else_its_way(attitude, velocity, heading):
    *size, found, _ = heard([attitude] * 30, velocity).boxes[0]
    assert size == [*CART["size"]]
    assert alike(found, heading)


def test_a_box_of_unknown_heading_is_the_ball_round_it():
    outline = heard([None] * 30, (0, 0, 0)).outlines(0.3)[0]
    assert outline == pytest.approx([0.3 + math.hypot(*CART["size"]) / 2] * 2 + [0] * 3)


def test_a_heading_is_turned_with_its_frame_and_its_turn_is_forecast():
    frame = Transform.level("y", 0.5, np.array([0, 2, 0]))
    picture = heard([yawed(0.02 * i, "y") for i in range(-20, 21)], (0, 0, 0), frame)
    assert picture.boxes[0, 3:] == pytest.approx([0.9, 0.4], abs=0.01)
    later = Predictor().update(2.0, picture).headings(np.array([[0.0, 0.2]]))[0]
    assert later == pytest.approx([0.9, 0.98], abs=0.01)


def test_a_forecaster_that_knows_no_boxes_cannot_lose_one():
    class Still:
        step, length = 0.1, 2

        def forecast(self, windows: Windows):
            made = Forecast.around(windows, np.arange(2.0), windows.positions, np.ones(2))
            parts = made.leads, made.weights, made.means, made.sigmas, made.best
            return Forecast(made.names, made.stamps, made.shapes, *parts)

    box = one_box(CART["size"], 0.7)
    assert Predictor(Still()).update(0.0, box).outlines(0.3) == pytest.approx(box.outlines(0.3))


def test_a_virtual_box_follows_its_path_its_recording_or_its_legs(tmp_path):
    (tmp_path / "cart.csv").write_text("t,x,y,z,yaw\n0,1,1,0.4,0.2\n4,3,1,0.4,1.0\n")
    obstacles = {
        "path": CART | {"shuttle": {"path": [[1, 1, 0.4], [3, 1, 0.4], [3, 3, 0.4]], "speed": 1}},
        "file": CART | {"replay": tmp_path / "cart.csv"},
        "free": CART | {"random": {"speed": 0.2}},
    }
    bodies = VirtualObstacles(room(obstacles=obstacles))
    first, before, second = (bodies.snapshot(t) for t in (0.0, 0.01, 1.0))
    way = (before.positions - first.positions)[2]
    assert alike(first.boxes[2, 3], math.atan2(way[1], way[0]))
    assert second.boxes[:2, 3] == pytest.approx([0, 0.4])
    turning = [bodies.snapshot(t).boxes[0, 3] for t in (2.0, 3.0, 5.0, 7.0)]  # there and back
    assert all(map(alike, turning, (math.pi / 4, math.pi / 2, math.pi / 2, 0)))


@pytest.mark.parametrize("detector", [None, {"delay": 0.1}])
@pytest.mark.parametrize("goal", [(3, 0.8, 0.6), (3, 1.5, 1.35)])
def test_a_goal_beside_or_over_a_long_cart_is_reached(goal, detector):
    drone = {"start": (0.5, 0.4, 0), "goals": [goal, (5.5, 2.5, 0.5)]}
    cart = parked((3, 1.5, 0.4), **CART, detector=detector)
    scenario = room(arena=YARD, drones={"cf1": drone}, obstacles={"cart": cart})
    summary = Simulation(scenario).run()
    assert (summary["outcome"], summary["collisions"]) == ("done", 0)
    assert summary["flight_s"] < 20


@pytest.mark.parametrize("seed", [0, 1, 11, 29])
def test_the_shield_keeps_any_policy_out_of_the_end_of_a_real_box(tmp_path, seed):
    class Straight(Policy):
        def routes(self, situation):
            return [Route.at_full_speed(np.array([situation.position, situation.goal]))]

    (tmp_path / "cart.csv").write_text("t,x,y,z,yaw\n0,3,1.5,1,1.2\n99,3,1.5,1,1.2\n")
    cart = {"replay": tmp_path / "cart.csv", "shape": "box", "size": (2, 0.2, 2), "detector": {}}
    drone = {"start": (0.5, 2.3, 0), "goals": [(5.5, 2.3, 0.5)]}
    scenario = room(arena=YARD, drones={"cf1": drone}, obstacles={"cart": cart}, risk=0, seed=seed)
    simulation, path = Simulation(scenario, policy=Straight), []
    while simulation.world.now < 10:
        simulation.step()
        path.append(list(simulation.world.drones["cf1"].position))
    assert 0.3 < to_box(np.array(path), (3, 1.5, 1), (2, 0.2, 2), 1.2).min() < 0.7


@pytest.mark.parametrize(("y", "collisions"), [(0.85, 0), (1.05, 1)])
def test_a_run_scores_keeps_and_reports_the_box_and_not_its_ball(tmp_path, y, collisions):
    drone = {"start": (0.5, y, 0), "goals": [(5.5, y, 0.5)]}
    cart = CART | {"shuttle": {"path": [[2.5, 1.5, 0.4], [3.5, 1.5, 0.4]], "speed": 0.1}}
    scenario = room(arena=YARD, drones={"cf1": drone}, obstacles={"cart": cart}, policy="direct")
    summary = simulate_into(new_run_folder(tmp_path, scenario), Simulation(scenario))
    past = read_run(tmp_path)
    encounters = Encounters(past)
    assert summary["collisions"] == len(encounters.score.collisions) == collisions
    assert np.nanmin(encounters.clearance["cf1"]) == pytest.approx(1.25 - y, abs=0.04)
    drawn = page_content(past, encounters)["replay"]["bodies"][1]
    assert (drawn["size"], 3 * len(drawn["yaws"])) == (CART["size"], len(drawn["cm"]))
