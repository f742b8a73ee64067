"""Every kind of tracker's message, heard by a real node."""

import math
import time

import pytest
import yaml

pytest.importorskip("rclpy")

import rclpy
from geometry_msgs.msg import Pose, PoseArray, PoseStamped, Quaternion
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from std_msgs.msg import Header

from benchmarks.rigs.live_graph import PATIENCE, own_domain
from dynplan_ros.nodes.bridge import sightings
from dynplan_ros.nodes.bridge.frames import Frames, link_message
from dynplan_ros.nodes.bridge.pose_topics import DronePoses
from dynplan_ros.nodes.bridge.topic_obstacles import TopicObstacles
from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.messages.clouds import read_tracks, tracks_message
from dynplan_ros.nodes.messages.motion import BadMessageError, point
from dynplan_ros.nodes.messages.topics import Topic
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.world.frames import Transform

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [5, 5, 2.5]},
    "frames": {"map": {"up": "y", "offset": [2.5, 2.5, 0]}},
    "drones": {
        "cf1": {"start": [1, 1, 0], "topic": "/poses", "frame": "map"},
        "cf2": {"start": [2, 1, 0], "topic": "/poses"},
    },
    "obstacles": {
        "plain": {"topic": "/plain", "shape": "person"},
        "hat": {"topic": "/hat", "shape": "person", "frame": "map", "radius": 0.4},
        "late": {"topic": "/late", "shape": "person", "clock": "arrival", "latency": 0.2},
        "cart": {"topic": "/cart", "shape": "box", "size": [2, 0.5, 0.8]},
    },
}
RAW, PLACED = (1.0, 1.7, -0.5), [3.5, 3.0, 1.7]


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    path = tmp_path_factory.mktemp("room") / "room.yaml"
    path.write_text(yaml.safe_dump(ROOM))
    with own_domain() as environment:
        rclpy.init(
            args=["--ros-args", "-p", f"scenario:={path}"],
            domain_id=int(environment["ROS_DOMAIN_ID"]),
            signal_handler_options=SignalHandlerOptions.NO,
        )
        node = BaseNode("listener")
        yield node
        node.destroy_node()
        rclpy.shutdown()


@pytest.fixture(scope="module")
def absent_types():
    """The classes that `rosbags` makes from the definitions of types that the wheels lack."""
    store, named = get_typestore(Stores.ROS2_JAZZY), sightings.NAMED_POSES
    for name, fields in {
        named.removesuffix("Array"): "string name\ngeometry_msgs/Pose pose",
        named: "std_msgs/Header header\nNamedPose[] poses",
    }.items():
        store.register(get_types_from_msg(fields, name))
    return store.types


class Listener(TopicObstacles):
    def __init__(self, node):
        self.tracker, self.now = Tracker(node.scenario), node.clock.now
        self.tracker.origin = node.clock.origin
        super().__init__(node, self.tracker)

    def snapshot(self):
        return self.tracker.picture(self.now())

    @property
    def heard_at(self):
        heard = {key: source.heard_at for key, source in self.tracker.sources.items()}
        return {key: at - self.tracker.origin for key, at in heard.items() if at}


def pose(position, frame="world"):
    return PoseStamped(header=Header(frame_id=frame), pose=Pose(position=point(position)))


def link(parent, child, offset, yaw=0.0):
    return link_message(Header(frame_id=parent), child, Transform.level("z", yaw, offset))


def tell(obstacles, key, kind, message):
    """Each body's position, after this message."""
    for sighting in sightings.read_sightings(kind, message):
        obstacles.hear(key, sighting)
    bodies = obstacles.snapshot()
    return dict(zip(bodies.names, bodies.positions.round(6).tolist(), strict=True))


def test_the_header_names_the_frame_unless_the_obstacle_does(node):
    obstacles = Listener(node)
    publishers = {
        Topic("/plain", PoseArray).advertise(node): PoseArray(
            header=Header(frame_id="/map"), poses=[pose(RAW).pose]
        ),
        Topic("/hat", PoseStamped).advertise(node): pose(RAW),
    }
    executor, deadline = SingleThreadedExecutor(), time.monotonic() + PATIENCE
    executor.add_node(node)
    while len(obstacles.heard_at) < 2 and time.monotonic() < deadline:
        for publisher, message in publishers.items():
            publisher.publish(message)
        for _ in range(4):
            executor.spin_once(timeout_sec=0.02)
    executor.shutdown()
    bodies = obstacles.snapshot()
    assert (bodies.names, bodies.radii.tolist()) == (("hat", "plain/1"), [0.4, 0.3])
    assert bodies.positions.round(6).tolist() == [PLACED, PLACED]
    assert bodies.stamps.tolist() == list(obstacles.heard_at.values())
    assert obstacles.objection() is None


def test_an_unknown_frame_or_a_wrong_one_refuses_a_takeoff_and_names_the_key(node):
    obstacles = Listener(node)
    with pytest.raises(BadMessageError):
        tell(obstacles, "plain", sightings.POSE, pose(PLACED, "optitrack"))
    assert not obstacles.heard_at
    assert "'optitrack'" in obstacles.objection()
    assert "`frames`" in obstacles.objection()
    tell(obstacles, "plain", sightings.POSE, pose(RAW))
    assert obstacles.objection().startswith("plain is under the floor")


@pytest.mark.parametrize("w", [0.0, 1.0, math.nan])
@pytest.mark.parametrize("kind", [sightings.POSE, sightings.ODOMETRY])
def test_a_zero_position_is_unseen_and_any_other_is_seen_whatever_the_orientation(node, kind, w):
    def message(position):
        stamped = pose(position)
        stamped.pose.orientation = Quaternion(w=w)
        odometry = Odometry()
        odometry.pose.pose = stamped.pose
        return stamped if kind == sightings.POSE else odometry

    obstacles = Listener(node)
    tell(obstacles, "hat", kind, message(RAW))
    assert tell(obstacles, "hat", kind, message((0, 0, 0))) == {"hat": PLACED}
    assert obstacles.snapshot().stamps[0] < obstacles.heard_at["hat"]


def test_a_box_takes_its_heading_from_its_pose_and_keeps_it_in_a_message(node):
    obstacles, message = Listener(node), pose((2, 2, 0.4))
    message.pose.orientation = Quaternion(z=math.sin(0.45), w=math.cos(0.45))
    tell(obstacles, "cart", sightings.POSE, message)
    sent = tracks_message(node.clock, node.clock.now(), obstacles.snapshot())
    assert read_tracks(node.clock, sent)[1].boxes[0] == pytest.approx([2, 0.5, 0.8, 0.9, 0])


def test_named_poses_leave_out_our_own_drones(node, absent_types):
    named = absent_types[sightings.NAMED_POSES.removesuffix("Array")]
    poses = [named(name, pose(RAW).pose) for name in ("cf1", "ann")]
    message = absent_types[sightings.NAMED_POSES](Header(frame_id="world"), poses)
    assert tell(Listener(node), "hat", sightings.NAMED_POSES, message) == {"hat/ann": PLACED}


def test_a_drone_is_given_its_own_pose_alone_and_in_the_arenas_frame(node, absent_types):
    refusals = {}
    offered, named = {}, absent_types[sightings.NAMED_POSES.removesuffix("Array")]
    drones = DronePoses(node, Frames(node), offered.__setitem__, refusals.__setitem__)
    poses = [named("cf1", pose(RAW).pose), named("ann", pose((1, 1, 1)).pose)]
    message = absent_types[sightings.NAMED_POSES](Header(frame_id="world"), poses)
    for drone in ROOM["drones"]:
        drones.hear(drone, *sightings.read_sightings(sightings.NAMED_POSES, message))
        with pytest.raises(BadMessageError, match="one pose for several drones"):
            drones.hear(drone, *sightings.read_sightings(sightings.POSE, pose(RAW)))
    assert {name: each.position.tolist() for name, each in offered.items()} == {"cf1": PLACED}
    assert list(refusals) == ["cf2"]
    assert "no pose named cf2" in refusals["cf2"]


@pytest.mark.parametrize(
    ("kind", "frame", "cure"),
    [(PoseStamped, "cameras", "add it to the scenario's `frames`"), (PoseArray, "", "publish one")],
)
def test_a_drone_is_told_why_its_topic_gives_it_no_pose(node, monkeypatch, kind, frame, cure):
    topic, refusals = f"/own_{kind.__name__}", {}
    drones = {"cf1": {"start": [1, 1, 0], "topic": topic}}
    monkeypatch.setattr(node, "scenario", node.scenario.changed(drones=drones))
    DronePoses(node, Frames(node), pytest.fail, refusals.__setitem__)
    publisher, executor = Topic(topic, kind).advertise(node), SingleThreadedExecutor()
    executor.add_node(node)
    deadline = time.monotonic() + PATIENCE
    while not refusals and time.monotonic() < deadline:
        publisher.publish(kind(header=Header(frame_id=frame)))
        executor.spin_once(0.05)
    executor.remove_node(node)
    assert cure in refusals["cf1"]


def test_the_bodies_of_tf_are_those_that_move_in_the_room(node, absent_types):
    obstacles, message = Listener(node), absent_types[sightings.TRANSFORMS]
    others = [
        link("world", "cf1", RAW),
        link("world", "cf1_mocap", RAW),
        link("map", "odom", RAW),
        link("ann", "hand", RAW),
    ]
    assert not tell(obstacles, "plain", sightings.TRANSFORMS, message(others))
    assert not obstacles.heard_at
    links = message([*others, link("map", "ann", RAW)])
    assert tell(obstacles, "plain", sightings.TRANSFORMS, links) == {"plain/ann": PLACED}


def test_crazyswarms_frame_is_the_arenas_unless_tf_has_placed_it(node, absent_types):
    obstacles, message = Listener(node), absent_types[sightings.TRANSFORMS]
    links = message([link("mocap", "cf1_mocap", RAW), link("mocap", "ann_mocap", PLACED)])
    assert tell(obstacles, "plain", sightings.TRANSFORMS, links) == {"plain/ann_mocap": PLACED}
    obstacles.frames.hear(message([link("world", "mocap", (1, 0, 0))]), is_static=True)
    assert obstacles.frames.to_arena(Header(frame_id="mocap")).offset.tolist() == [1, 0, 0]


def test_tf_places_a_frame_that_the_scenario_does_not(node, absent_types):
    obstacles = Listener(node)
    links = [link("world", "camera", (4, 1, 2), math.pi / 2), link("a", "b", (math.nan, 0, 0))]
    obstacles.frames.hear(absent_types[sightings.TRANSFORMS](links), is_static=True)
    seen = tell(obstacles, "plain", sightings.POSE, pose((2, 0.5, -0.3), "camera"))
    assert seen == {"plain": PLACED}


@pytest.mark.parametrize(
    ("offset", "words"),
    [(-2, "2.0 s behind"), (3, "3.0 s ahead of"), (-time.time() + 50, "`use_sim_time`")],
    ids=["behind", "ahead", "simulated"],
)
def test_a_clock_that_is_off_is_named_with_its_offset_and_arrival_mends_it(node, offset, words):
    obstacles, message = Listener(node), pose(PLACED)
    message.header.stamp = node.clock.stamp(node.clock.now() + offset)
    with pytest.raises(BadMessageError):
        tell(obstacles, "plain", sightings.POSE, message)
    assert words in obstacles.objection() and "`clock: arrival`" in obstacles.objection()
    before = node.clock.now()
    assert tell(obstacles, "late", sightings.POSE, message) == {"late": PLACED}
    assert before <= obstacles.snapshot().stamps[0] + 0.2 <= node.clock.now()
    status = {each.subject: each for each in obstacles.statuses(node.clock.now())}["late"]
    assert status.number("clock_offset_s") == pytest.approx(-offset, abs=1)
