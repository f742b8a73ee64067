"""The messages of each release still read, and today's have all of their fields."""

import pytest

pytest.importorskip("rclpy")

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import ListParameters
from rclpy.serialization import deserialize_message
from releases import FIRST, SECOND
from rosbags.rosbag2 import Reader
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from benchmarks.rigs.live_graph import live_graph
from dynplan_ros import load_scenario
from dynplan_ros.nodes.common.bag_recorder import recorded_topics
from dynplan_ros.nodes.messages import clouds, topics
from dynplan_ros.nodes.messages import traffic as traffic_messages
from dynplan_ros.nodes.messages.clock import SteadyClock

SCENARIO = load_scenario(FIRST / "scenario.yaml")
PARAMETERS = {
    "sim_bridge": "auto_takeoff watch_only wait_for wait_s stream_setpoints",
    "obstacle_predictor": "",
    "risk_planner": "risk speed",
    "poisson_trainer": "out save_every_s",
    "recorder": "out bag positions",
    "visualizer": "rate_hz forecast_s",
}
FIGURES = {
    "run": "stage t reason goals_reached",
    "cf1": "state reason estimate_age_s plan_age_s tracking_at_rest_m tracking_per_speed_s",
    "sim_bridge": "longest_gap_ms",
}


@pytest.fixture(scope="module", params=[FIRST / "run/bag", SECOND / "bag"], ids=["first", "second"])
def latest(request):
    """Each topic's type, and its last message."""
    with Reader(request.param) as bag:
        return {each.topic: (each.msgtype, bytes(data)) for each, _, data in bag.messages()}


def assert_sizes(bodies):
    radii = dict(zip(bodies.names, bodies.radii, strict=True))
    assert radii["visitor"] == pytest.approx(0.3)
    assert radii["ball"] in (0, pytest.approx(0.1))


def tracks(clock, old):
    now, bodies = clouds.read_run_tracks(old)
    assert_sizes(bodies)
    return clouds.tracks_message(clock, now, bodies)


def forecasts(clock, old):
    old.header.stamp = Time()  # which means now
    now, forecast = clouds.read_forecast(clock, old)
    assert_sizes(forecast)
    return clouds.forecast_message(clock, now, forecast)


def grid(_, old):
    return traffic_messages.grid_message(old.header, traffic_messages.read_grid(old, SCENARIO.room))


def route(_, old):
    return traffic_messages.legs_message(old.header, traffic_messages.read_legs(old))


def flow(_, old):
    read = traffic_messages.read_flow(old, SCENARIO.room)
    return traffic_messages.flow_message(old.header, read, SCENARIO.room.floor)


def cycles(_, old):
    laps = traffic_messages.read_cycles(old, 0.0)
    assert laps["visitor"].body.radius == pytest.approx(0.3)
    return traffic_messages.cycles_message(old.header, 0.0, laps)


def column(cloud, field):
    kind = {2: "u1", 6: "<u4", 7: "<f4", 8: "<f8"}[field.datatype]
    starts = range(field.offset, len(cloud.data), cloud.point_step)
    return np.array(
        [np.frombuffer(cloud.data, kind, field.count, start) for start in starts], float
    )


@pytest.mark.parametrize(
    ("topic", "read_and_written"),
    [
        ("/tracks", tracks),
        ("/truth", tracks),
        ("/forecasts", forecasts),
        ("/traffic", grid),
        ("/traffic/route", route),
        ("/traffic/cycles", cycles),
        ("/traffic/arrivals", grid),
        ("/traffic/flow", flow),
    ],
)
def test_a_cloud_keeps_its_fields_and_their_values(latest, topic, read_and_written):
    if topic in ("/traffic/arrivals", "/traffic/flow") and topic not in latest:
        pytest.skip("the first release had no such topic")
    old = deserialize_message(latest[topic][1], PointCloud2)
    new = read_and_written(SteadyClock(), old)
    assert old.width
    assert list(new.fields)[: len(old.fields)] == list(old.fields)
    for field in old.fields:
        assert column(new, field) == pytest.approx(column(old, field), abs=1e-5), field.name


def test_every_topic_keeps_its_name_and_type(latest):
    today = {f"/{topic.name}": topic.type.__name__ for topic in recorded_topics(SCENARIO)}
    stored = {name: kind.rpartition("/")[2] for name, (kind, _) in latest.items()}
    assert len(stored) >= 12
    assert stored.items() <= today.items()


def test_the_topics_that_are_not_in_the_bag_keep_theirs():
    today = {t.name: t.type.__name__ for t in vars(topics).values() if isinstance(t, topics.Topic)}
    assert today.items() >= {
        ("battery", "BatteryState"),
        ("anchors", "PointCloud2"),
        ("positioning", "DiagnosticStatus"),
    }


def test_a_live_graph_has_every_input_service_parameter_and_figure(tmp_path):
    scenario = SCENARIO.changed(policy="direct", forecaster="constant-velocity")
    options = {"params": SECOND / "config/nodes.yaml", "auto_takeoff": False}
    with live_graph(scenario, tmp_path, **options) as live:
        live.until(lambda: live.value("cf1", "plan_age_s"))
        for name in ("cf1/goal", "goal_pose"):
            live.publisher(topics.Topic(name, PoseStamped))
        assert live.next(topics.Topic("markers", MarkerArray, topics.NEWEST_WHOLE)).markers
        for node, names in PARAMETERS.items():
            listed = live.call(f"{node}/list_parameters", ListParameters).result.names
            assert {"scenario", *names.split()} <= set(listed), node
        for subject, keys in FIGURES.items():
            assert set(keys.split()) <= live.statuses[subject][-1].values.keys(), subject
        for name in ("cf1/takeoff", "cf1/cancel", "cf1/land", "emergency"):
            assert live.call(name).success, name
        assert live.finish()["outcome"] == "emergency"
