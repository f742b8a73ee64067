import numpy as np
import pytest
from geometry_msgs.msg import Quaternion
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from visualization_msgs.msg import Marker
from viz.rviz_rules import check, numbers

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.nodes.drawing import scene
from dynplan_ros.nodes.drawing.markers import Canvas
from dynplan_ros.nodes.messages.diagnostics import DRONE, Level, Status
from dynplan_ros.nodes.messages.motion import xyz
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

SCENARIO = load_scenario("default")
ROOM = SCENARIO.room


def drawn(layers):
    return check(Canvas(1.0).message(layers))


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
    layers = drawn(scene.room_layers(ROOM))
    ends = np.array([xyz(point) for point in layers["arena"][0].points])
    assert sorted(np.linalg.norm(ends[::2] - ends[1::2], axis=1)) == [3] * 4 + [5] * 8
    shelf, pillar = layers["static obstacles"]
    assert (shelf.type, pillar.type) == (Marker.CUBE, Marker.CYLINDER)
    assert numbers(shelf.pose.position, shelf.scale) == pytest.approx([1.75, 2.8, 1, 0.5, 1.2, 2])
    assert numbers(pillar.pose.position, pillar.scale) == pytest.approx([3.5, 2, 1.5, 0.6, 0.6, 3])


def test_a_body_touches_the_halo_at_its_keep_out_distance():
    bodies = bodies_at([[1, 1, 1]] * 3, list(Shape))
    markers = drawn(scene.obstacle_layers(SCENARIO, 0.0, bodies, {}))["obstacles"]
    halo = scene.drone_layer(SCENARIO, "cf1", np.ones(3), Quaternion(), None)[1]
    assert [(each.scale.x + halo.scale.x) / 2 for each in markers] == pytest.approx([0.3, 0.3, 0.6])
    assert [each.scale.z for each in markers] == pytest.approx([0.3, 1.2, 3])


def test_each_body_is_drawn_at_its_own_size():
    shapes = np.array([Shape.SPHERE, Shape.SPHERE, Shape.SPHERE, Shape.PERSON])
    bodies = Snapshot(tuple("abcd"), np.zeros(4), np.ones((4, 3)), shapes, [0.5, 0, 0.5, 0.2])
    markers = drawn(scene.obstacle_layers(SCENARIO, 0.0, bodies, {}))["obstacles"]
    assert [each.scale.x for each in markers] == pytest.approx([0.3, 1.3, 0.7])
    assert [len(each.points) for each in markers] == [1, 2, 0]


def test_a_body_that_is_not_seen_stays_and_says_so():
    bodies = bodies_at([1, 1, 1], [Shape.SPHERE], ["tool"])
    fresh, old = (drawn(scene.obstacle_layers(SCENARIO, now, bodies, {})) for now in (0.1, 2.0))
    assert [each["obstacle names"][0].text for each in (fresh, old)] == ["tool", "tool not seen"]
    assert fresh["obstacles"][0].colors != old["obstacles"][0].colors


def test_forecasts_fade_up_to_the_horizon():
    (marker,) = scene.forecast_layer(forecast_of(bodies_at([1, 1, 1], [0])), horizon=2.0)
    assert [xyz(marker.points[i]) for i in (0, -1)] == [(1, 1, 1), (3, 1, 1)]
    assert (np.diff([colour.a for colour in marker.colors[::2]]) < 0).all()
    assert marker.color.a < 0.9998  # or rviz draws the line opaque


def test_the_map_and_the_route_show_where_traffic_is():
    rates = np.full((10, 10, 6), 1e-4)
    assert not scene.traffic_layer(RateGrid(ROOM.low, ROOM.high, rates))
    rates[4, 2, 2] = 1.0
    grid = RateGrid(ROOM.low, ROOM.high, rates)
    assert [xyz(point) for point in scene.traffic_layer(grid)[0].points] == [(2.25, 1.25, 1.25)]
    (route,) = scene.route_layer(np.array([[0.1, 1.2, 1.2], [4.5, 1.2, 1.2]]), grid)
    for point, colour in zip(route.points, route.colors, strict=True):
        expected = scene.RED if 2 <= point.x < 2.5 else scene.GREEN
        assert numbers(colour)[:3] == pytest.approx(expected)


def test_the_trajectory_reddens_with_risk():
    (marker,) = scene.trajectory_layer(np.eye(3), np.array([0.0, 0.02, 1.0]))
    colours = [numbers(marker.colors[i])[:3] for i in (0, 1, 3)]
    assert np.allclose(colours, [scene.GREEN, scene.AMBER, scene.RED])


def test_the_drone_shows_its_state_and_battery():
    status = Status(DRONE, "cf1", Level.ERROR, "landing: low battery", {"battery_v": "3.14"})
    text = scene.drone_layer(SCENARIO, "cf1", np.ones(3), Quaternion(), status)[-1]
    assert text.text == "cf1 (3.1 V) landing: low battery"
    assert numbers(text.color)[:3] == pytest.approx(scene.RED)


def test_what_is_no_longer_drawn_is_deleted_once():
    canvas = Canvas(1.5)
    first = canvas.message({"goal": scene.goal_layer(np.ones(3))})
    assert numbers(first.markers[0].lifetime) == [1, 500_000_000]
    deleted = [(each.ns, each.id, each.action) for each in canvas.message({}).markers]
    assert deleted == [("goal", 0, Marker.DELETE), ("goal", 1, Marker.DELETE)]
    assert not canvas.message({}).markers


@given(st.data(), st.lists(st.text(max_size=60), max_size=4), st.integers(0, 4), st.floats(0, 5))
def test_any_scene_keeps_the_rules(data, names, corners, now):
    def array(shape, low, high):
        return data.draw(arrays(float, shape, elements=st.floats(low, high)))

    shapes = [data.draw(st.sampled_from(Shape)) for _ in names]
    bodies = bodies_at(array((len(names), 3), -9e3, 9e3), shapes, names)
    path, grid = (
        array((corners, 3), -9e3, 9e3),
        RateGrid(ROOM.low, ROOM.high, array((2, 2, 2), 0, 99)),
    )
    status = Status(DRONE, "cf1", corners, "".join(names))
    layers = {
        **scene.obstacle_layers(SCENARIO, now, bodies, {}),
        "anchors": scene.anchor_layer(range(corners), path),
        "traffic": scene.traffic_layer(grid),
        "forecasts": scene.forecast_layer(forecast_of(bodies), now),
        "route": scene.route_layer(path, grid if names else None),
        "trajectory": scene.trajectory_layer(path, array(corners, -1, 2)),
        "drone": scene.drone_layer(SCENARIO, "cf1", array(3, -9, 9), Quaternion(), status),
    }
    assert len(drawn(layers).get("obstacle names", [])) == len(names)
