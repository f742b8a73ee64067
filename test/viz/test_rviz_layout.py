"""The shipped layout and the visualizer, against the live nodes in a namespace."""

import math

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from rclpy.qos import (
    DurabilityPolicy,
    QoSCompatibility,
    QoSProfile,
    ReliabilityPolicy,
    qos_check_compatible,
)
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray
from viz.rviz_rules import check

from benchmarks.rigs.live_graph import live_graph
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import cloud_message
from dynplan_ros.nodes.messages.motion import xyz
from dynplan_ros.support.share import config_file
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.rates import Traffic

LAYOUT = yaml.safe_load(config_file("dynplan.rviz").read_text())["Visualization Manager"]
FRAME = LAYOUT["Global Options"]["Fixed Frame"]
TYPES = {"MarkerArray": MarkerArray, "PointCloud2": PointCloud2, "SetGoal": PoseStamped}
RELIABILITY = {"Reliable": ReliabilityPolicy.RELIABLE, "Best Effort": ReliabilityPolicy.BEST_EFFORT}
DURABILITY = {
    "Volatile": DurabilityPolicy.VOLATILE,
    "Transient Local": DurabilityPolicy.TRANSIENT_LOCAL,
}
SCENARIO = {
    "arena": {"min": [0, 0, 0], "max": [4, 4, 2]},
    "static": [{"cylinder": {"center": [3, 1], "radius": 0.2, "height": 2}}],
    "drones": {"cf1": {"start": [1, 1, 0]}},
    "obstacles": {"cart": {"shuttle": {"path": [[0.5, 3.5, 1], [3.5, 3.5, 1]], "speed": 1}}},
    "observe": 0,
}


def as_topic(entry):
    """A display or a tool, as rviz would subscribe or publish for it."""
    keys = entry["Topic"]
    qos = QoSProfile(
        depth=keys["Depth"],
        reliability=RELIABILITY[keys["Reliability Policy"]],
        durability=DURABILITY[keys["Durability Policy"]],
    )
    kind = TYPES[entry["Class"].removeprefix("rviz_default_plugins/")]
    return topics.Topic(keys["Value"], kind, qos, qos)


DISPLAYS = [display for display in LAYOUT["Displays"] if "Topic" in display]
(MARKERS,) = [as_topic(display) for display in DISPLAYS if display["Enabled"]]
(GOAL_TOOL,) = [as_topic(tool) for tool in LAYOUT["Tools"] if "Topic" in tool]


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    folder, rates = tmp_path_factory.mktemp("viz"), np.full((8, 8, 4), 0.001)
    rates[:, 7, 2] = 0.3  # the cart's lane, which would take a minute to become significant
    Traffic(RateGrid(np.zeros(3), np.array([4.0, 4, 2]), rates, 600.0)).save(folder / "rates.npz")
    scenario = {**SCENARIO, "rates": folder / "rates.npz"}
    with live_graph(scenario, folder, namespace="lab") as live:
        live.take_off()
        yield live


@pytest.fixture
def picture(graph):
    """Waits for a picture that meets a condition. Every one on the way must keep rviz's rules."""
    pictures = [{}]
    subscription = graph.subscribe(MARKERS, lambda message: pictures.append(check(message)))
    yield lambda condition: graph.until(lambda: condition(pictures[-1]) and pictures[-1])
    graph.node.destroy_subscription(subscription)


@pytest.mark.parametrize("display", DISPLAYS, ids=lambda display: display["Name"])
def test_each_display_gets_what_it_expects(graph, display):
    topic, messages = as_topic(display), []
    (publisher,) = graph.until(
        lambda: graph.node.get_publishers_info_by_topic(f"/lab/{topic.name}")
    )
    assert publisher.topic_type.endswith(f"/msg/{topic.type.__name__}")
    assert qos_check_compatible(publisher.qos_profile, topic.requested)[0] != QoSCompatibility.ERROR
    subscription = graph.subscribe(topic, messages.append)
    message = graph.until(lambda: messages)[0]
    graph.node.destroy_subscription(subscription)
    first = message.markers[0] if topic.type is MarkerArray else message
    assert first.header.frame_id == FRAME
    if "Channel Name" in display:
        assert display["Channel Name"] in [field.name for field in message.fields]


def test_the_goal_tool_moves_the_drone_and_everything_is_drawn(graph, picture):
    anchors = cloud_message(Header(frame_id="world"), np.eye(3), id=np.array([4, 5, 9], "<u4"))
    graph.publisher(topics.ANCHORS).publish(anchors)
    height = graph.position()[2]
    graph.repeat(
        GOAL_TOOL, lambda: graph.pose([2, 1.5, 0], FRAME), lambda: graph.position()[0] > 1.1
    )

    shared = ("arena", "static obstacles", "anchors", "obstacles", "obstacle names", "forecasts")
    expected = {*shared, "traffic", "cf1/drone", "cf1/goal", "cf1/route", "cf1/trajectory"}
    layers = picture(lambda layers: layers.keys() == expected)
    assert xyz(layers["cf1/goal"][0].pose.position) == pytest.approx([2, 1.5, height], abs=0.15)
    assert [each.text for each in layers["anchors"][1:]] == ["4", "5", "9"]
    assert layers["obstacle names"][0].text.startswith("cart")

    def has_arrived(layers):
        if "cf1/drone" not in layers:
            return False
        airframe, *_, label = layers["cf1/drone"]
        there = math.dist(xyz(airframe.pose.position)[:2], (2, 1.5)) < 0.2
        return there and label.text.startswith("cf1 flying")

    picture(has_arrived)


def test_it_listens_only_while_it_is_watched(graph):
    def inputs():
        heard = graph.node.get_subscriber_names_and_types_by_node("visualizer", "/lab")
        return {name for name, _ in heard if name.startswith("/lab/")}

    subscription = graph.subscribe(MARKERS, check)
    graph.until(lambda: {"/lab/tracks", "/lab/cf1/odom"} < inputs())
    graph.node.destroy_subscription(subscription)
    graph.until(lambda: inputs() == {"/lab/diagnostics", "/lab/positioning"})
    assert "internal error" not in graph.output()


def test_a_dead_planners_route_is_not_shown(graph, picture):
    picture(lambda layers: "cf1/route" in layers)
    graph.signal("risk_planner")
    layers = picture(lambda layers: not {"cf1/route", "cf1/trajectory"} & layers.keys())
    assert "obstacles" in layers
    picture(lambda layers: any("stale plan" in each.text for each in layers.get("cf1/drone", [])))
