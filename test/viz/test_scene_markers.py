import numpy as np
import pytest
from geometry_msgs.msg import Quaternion
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from visualization_msgs.msg import Marker
from viz.rviz_rules import check, numbers

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.nodes.drawing import colours
from dynplan_ros.nodes.drawing.bodies import (
    MOST_NAMES,
    MOST_SPREADS,
    forecast_layer,
    obstacle_layers,
    spread_outlines,
)
from dynplan_ros.nodes.drawing.drones import drone_layer, goal_layer, route_layer, trajectory_layer
from dynplan_ros.nodes.drawing.markers import Canvas
from dynplan_ros.nodes.drawing.room import anchor_layer, busy_cells, room_layers, traffic_layer
from dynplan_ros.nodes.messages.diagnostics import DRONE, Level, Status
from dynplan_ros.nodes.messages.motion import xyz
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

SCENARIO = load_scenario("default")
ROOM = SCENARIO.room


def drawn(layers):
    return check(Canvas(1.0).message(layers))


def points_of(marker):
    return np.array([xyz(point) for point in marker.points])


def unseen_for(seconds, bodies):
    return Picture.from_snapshot(bodies, unseen=np.full(len(bodies.names), seconds))


def bodies_at(positions, shapes, names=None):
    names = names or [f"body{i}" for i in range(len(shapes))]
    return Snapshot(
        tuple(names), np.zeros(len(shapes)), np.reshape(positions, (-1, 3)), np.array(shapes, int)
    )


def forecast_of(bodies):
    """Everything moves along x at 1 m/s."""
    leads = np.linspace(0, 3, 7)
    windows = Windows(bodies.names, bodies.stamps, None, None, bodies.shapes)
    return Forecast.around(
        windows, leads, bodies.positions[:, None] + np.outer(leads, [1, 0, 0]), leads
    )


def test_the_room_is_drawn_to_size():
    layers = drawn(room_layers(ROOM))
    ends = points_of(layers["arena"][0])
    assert sorted(np.linalg.norm(ends[::2] - ends[1::2], axis=1)) == [3] * 4 + [5] * 8
    shelf, pillar = layers["static obstacles"]
    assert (shelf.type, pillar.type) == (Marker.CUBE, Marker.CYLINDER)
    assert numbers(shelf.pose.position, shelf.scale) == pytest.approx([1.75, 2.8, 1, 0.5, 1.2, 2])
    assert numbers(pillar.pose.position, pillar.scale) == pytest.approx([3.5, 2, 1.5, 0.6, 0.6, 3])


def test_a_body_touches_the_halo_at_its_keep_out_distance():
    bodies = bodies_at([[1, 1, 1]] * 3, [Shape.SPHERE, Shape.DRONE, Shape.PERSON])
    ball, drone, ring, *_ = drawn(obstacle_layers(SCENARIO, unseen_for(0.0, bodies), {}))[
        "obstacles"
    ]
    halo = drone_layer(SCENARIO, "cf1", np.ones(3), Quaternion(), None)[1].scale.x / 2
    assert [each.scale.x / 2 + halo for each in (ball, drone)] == pytest.approx([0.3, 0.3])
    assert [each.scale.z for each in (ball, drone)] == pytest.approx([0.3, 1.2])
    assert np.hypot(*(points_of(ring)[:, :2] - 1).T) + halo == pytest.approx(0.6)


def test_a_box_is_drawn_turned_and_a_halo_larger():
    boxes = np.array([[2, 0.5, 0.8, 1.0, 0]])
    bodies = Snapshot(("cart",), np.zeros(1), np.ones((1, 3)), np.array([Shape.BOX]), boxes=boxes)
    (cart,) = drawn(obstacle_layers(SCENARIO, unseen_for(0.0, bodies), {}))["obstacles"]
    assert (cart.type, cart.pose.orientation.z) == (Marker.CUBE, pytest.approx(np.sin(0.5)))
    assert numbers(cart.scale) == pytest.approx([2.3, 0.8, 1.1])


def test_each_body_is_drawn_at_its_own_size():
    shapes = np.array([Shape.SPHERE, Shape.SPHERE, Shape.SPHERE, Shape.PERSON])
    bodies = Snapshot(tuple("abcd"), np.zeros(4), np.ones((4, 3)), shapes, [0.5, 0, 0.5, 0.2])
    small, large, ring, *_ = drawn(obstacle_layers(SCENARIO, unseen_for(0.0, bodies), {}))[
        "obstacles"
    ]
    assert [small.scale.x, large.scale.x, np.ptp(points_of(ring)[:, 0])] == pytest.approx(
        [0.3, 1.3, 0.7]
    )
    assert [len(small.points), len(large.points)] == [1, 2]


def test_a_crowd_has_no_names_but_a_body_that_is_not_seen_says_so():
    scenario = SCENARIO.changed(obstacles={"tool": {"topic": "tool"}, "crowd": {"random": {}}})
    bodies = bodies_at([[1, 1, 1]] * 2, [Shape.SPHERE] * 2, ["tool", "crowd_0"])
    fresh, old = (
        drawn(obstacle_layers(scenario, unseen_for(now, bodies), {})) for now in (0.1, 2.0)
    )
    assert [each.text for each in fresh["obstacle names"]] == ["tool"]
    assert [each.text for each in old["obstacle names"]] == ["tool not seen", "crowd_0 not seen"]
    assert fresh["obstacles"][0].colors != old["obstacles"][0].colors
    many = bodies_at(np.ones((20, 3)), [Shape.SPHERE] * 20)
    assert (
        len(drawn(obstacle_layers(scenario, unseen_for(2.0, many), {}))["obstacle names"])
        == MOST_NAMES
    )


def test_forecasts_fade_up_to_the_horizon():
    marker, *_ = forecast_layer(forecast_of(bodies_at([1, 1, 1], [0])), 2.0, np.ones((1, 3)), 0.0)
    assert [xyz(marker.points[i]) for i in (0, -1)] == [(1, 1, 1), (3, 1, 1)]
    assert (np.diff([colour.a for colour in marker.colors[::2]]) < 0).all()
    assert marker.color.a < 0.9998  # or rviz draws the line opaque


def test_only_the_nearest_bodies_show_their_spread_and_a_persons_is_on_the_floor():
    people = bodies_at([[0, 10 * i, 1.7] for i in range(20)], [Shape.PERSON] * 20)
    _, outlines, _ = forecast_layer(forecast_of(people), 2.0, np.array([[0, 190, 1]]), 0.0)
    _, y, z = points_of(outlines).T
    assert set(np.rint(y / 10)) == set(range(20 - MOST_SPREADS, 20))
    assert z.max() < 0.05


def test_the_spread_reaches_one_standard_deviation_of_sampled_futures():
    rng, weights = np.random.default_rng(0), np.array([0.2, 0.5, 0.3])
    means, sigmas = rng.uniform(-1, 1, (3, 3)), rng.uniform(0.1, 0.5, (3, 2))
    steady = (np.broadcast_to(each, (1, 2, *each.shape)) for each in (weights, means, sigmas))
    forecast = Forecast.of(bodies_at([0, 0, 0], [0]), np.arange(2.0), *steady, np.zeros((1, 2, 3)))
    (outline,) = spread_outlines(forecast, np.arange(1), np.array([0.5]))
    modes = rng.choice(3, 200_000, p=weights)
    samples = rng.normal(means[modes, :2], sigmas[modes, :1])
    for direction in ([1, 0], [0, -1], [-(0.5**0.5), 0.5**0.5]):
        along = samples @ direction
        reach = (outline[:, :2] @ direction).max()
        assert reach == pytest.approx(along.mean() + along.std(), abs=0.01)


def watched(obstacles, seconds):
    scenario = SCENARIO.changed(obstacles=obstacles)
    learner, bodies = TrafficLearner(scenario), VirtualObstacles(scenario)
    for now in np.arange(0, seconds, 0.4):
        learner.observe(now, bodies.snapshot(now))
    return learner.traffic().grid


def test_a_lane_is_drawn_and_a_short_look_at_random_traffic_is_not():
    assert not traffic_layer(watched({"crowd": {"random": {"count": 20}}}, 20))
    cart = {"shuttle": {"path": [[0.5, 1.25, 1.25], [4.5, 1.25, 1.25]], "speed": 1}}
    (tiles,) = traffic_layer(watched({"cart": cart}, 120))
    x, y, z = points_of(tiles).T
    assert np.ptp(x) >= 3 and np.abs(y - 1.25).max() <= 0.5 and not z.any()


@pytest.mark.parametrize("mean", [0.2, 3, 200])
def test_even_traffic_seldom_looks_busy(mean):
    rooms = np.random.default_rng(0).poisson(mean, (200, 10, 10, 6))
    posteriors = ((counts + 1) / (60 + 60 / counts.mean()) for counts in rooms)
    grids = (RateGrid(ROOM.low, ROOM.high, rates, 60.0) for rates in posteriors)
    assert sum(busy_cells(grid).any() for grid in grids) <= 10


def test_the_trajectory_reddens_with_risk():
    (marker,) = trajectory_layer(np.eye(3), np.array([0.0, 0.02, 1.0]))
    shown = [numbers(marker.colors[i])[:3] for i in (0, 1, 3)]
    assert np.allclose(shown, [colours.CYAN, colours.AMBER, colours.RED])


def test_the_drone_shows_its_state_and_battery():
    status = Status(DRONE, "cf1", Level.ERROR, "landing: low battery", {"battery_v": "3.14"})
    text = drone_layer(SCENARIO, "cf1", np.ones(3), Quaternion(), status)[-1]
    assert text.text == "cf1 (3.1 V) landing: low battery"
    assert numbers(text.color)[:3] == pytest.approx(colours.RED)


def test_what_is_no_longer_drawn_is_deleted_once():
    canvas = Canvas(1.5)
    first = canvas.message({"goal": goal_layer(np.ones(3), 0.0)})
    assert numbers(first.markers[0].lifetime) == [1, 500_000_000]
    deleted = [(each.ns, each.id, each.action) for each in canvas.message({}).markers]
    assert deleted == [("goal", each.id, Marker.DELETE) for each in first.markers] != []
    assert not canvas.message({}).markers


@settings(max_examples=20)
@given(st.data(), st.lists(st.text(max_size=60), max_size=4), st.integers(0, 4), st.floats(0, 5))
def test_any_scene_keeps_the_rules(data, names, corners, now):
    def array(shape, low, high):
        return data.draw(arrays(float, shape, elements=st.floats(low, high)))

    shapes = [data.draw(st.sampled_from(Shape)) for _ in names]
    bodies = bodies_at(array((len(names), 3), -9e3, 9e3), shapes, names)
    path, grid = (
        array((corners, 3), -9e3, 9e3),
        RateGrid(ROOM.low, ROOM.high, array((2, 2, 2), 0, 99), 100 * now),
    )
    status = Status(DRONE, "cf1", corners, "".join(names))
    layers = {
        **obstacle_layers(SCENARIO, unseen_for(now, bodies), {}),
        "anchors": anchor_layer(range(corners), path),
        "traffic": traffic_layer(grid),
        "forecasts": forecast_layer(forecast_of(bodies), now, path, 0.0),
        "route": route_layer(path),
        "trajectory": trajectory_layer(path, array(corners, -1, 2)),
        "drone": drone_layer(SCENARIO, "cf1", array(3, -9, 9), Quaternion(), status),
    }
    assert ("obstacles" in drawn(layers)) == bool(names)
