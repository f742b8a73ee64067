"""The messages of release 0.1.0 still read, and today's have all of their fields."""

from pathlib import Path

import pytest

pytest.importorskip("rclpy")

import numpy as np
from builtin_interfaces.msg import Time
from rclpy.serialization import deserialize_message
from rosbags.rosbag2 import Reader
from sensor_msgs.msg import PointCloud2

from dynplan_ros import load_scenario
from dynplan_ros.nodes.messages import clouds
from dynplan_ros.nodes.messages import traffic as traffic_messages
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.recording.bag_recorder import recorded_topics

OLD = Path(__file__).with_name("0.1.0")
SCENARIO = load_scenario(OLD / "scenario.yaml")
RADII = {"cf1": 0, "visitor": 0.3, "ball": 0}


@pytest.fixture(scope="module")
def latest():
    """Each topic's type, and its last message."""
    with Reader(OLD / "run/bag") as bag:
        return {each.topic: (each.msgtype, bytes(data)) for each, _, data in bag.messages()}


def tracks(clock, old):
    now, bodies = clouds.read_run_tracks(old)
    assert dict(zip(bodies.names, bodies.radii, strict=True)) == RADII
    return clouds.tracks_message(clock, now, bodies)


def forecasts(clock, old):
    old.header.stamp = Time()  # which means now
    now, forecast = clouds.read_forecast(clock, old)
    assert forecast.radii.tolist() == [RADII[name] for name in forecast.names]
    return clouds.forecast_message(clock, now, forecast)


def grid(_, old):
    return traffic_messages.grid_message(old.header, traffic_messages.read_grid(old, SCENARIO.room))


def route(_, old):
    return traffic_messages.legs_message(old.header, traffic_messages.read_legs(old))


def cycles(_, old):
    laps = traffic_messages.read_cycles(old, 0.0)
    assert laps["visitor"].body.radius == 0.3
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
    ],
)
def test_a_cloud_keeps_its_fields_and_their_values(latest, topic, read_and_written):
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
