"""The recorder's bag: every topic of the run, stored as it arrives and never decoded."""

import time
from functools import partial
from itertools import count
from pathlib import Path

from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages import traffic as traffic_messages
from dynplan_ros.records.bag_writer import BagWriter
from dynplan_ros.records.obstacles import drone_starts
from dynplan_ros.world.scenario import Scenario

# Not the markers, which are drawn from the rest. Not the goals, which `target` repeats: a sender
# that waits for one subscriber, as `ros2 topic pub --once` does, must find the bridge.
_SHARED = (topics.TRACKS, topics.TRUTH, topics.FORECASTS, topics.ANCHORS, topics.DIAGNOSTICS)
_FLOWN = (topics.ODOM, topics.BATTERY)
_PLANNED = (topics.TARGET, topics.SETPOINTS, topics.PATH, topics.RISKS)


def recorded_topics(scenario: Scenario) -> list[topics.Topic]:
    return [
        *_SHARED,
        *traffic_messages.TOPICS,
        *(topic.of(name) for name in drone_starts(scenario) for topic in _FLOWN),
        *(topic.of(name) for name in scenario.drones for topic in _PLANNED),
    ]


def record_bag(node: BaseNode, folder: Path) -> BagWriter:
    """Into `bag`, or `bag_2` and so on for a recorder that was restarted."""
    places = (folder / ("bag" if i == 1 else f"bag_{i}") for i in count(1))
    bag = BagWriter(next(place for place in places if not place.exists()))
    for topic in recorded_topics(node.scenario):
        latched = topic.offered is topics.LATCHED
        qos = topics.LATCHED if latched else topics.EVERY
        package = topic.type.__module__.partition(".")[0]
        names = node.resolve_topic_name(topic.name), f"{package}/msg/{topic.type.__name__}"
        store = partial(_store, bag, *names, latched)
        node.create_subscription(topic.type, topic.name, store, qos, raw=True)
    return bag


def _store(bag: BagWriter, topic: str, type_name: str, latched: bool, data: bytes) -> None:
    bag.write(topic, type_name, time.time_ns(), data, latched)
