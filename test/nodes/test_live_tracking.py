"""The node graph among people who come from another node."""

import math
import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import Pose, PoseArray

from benchmarks.rigs.live_graph import PATIENCE, live_graph
from dynplan_ros.nodes.launching.graph import NEEDED_TO_FLY
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import point, xyz
from dynplan_ros.world.tracks import Track

PEOPLE = topics.Topic("/people", PoseArray)
ROOM = {
    "arena": {"min": (0, 0, 0), "max": (6, 6, 2.5)},
    "frames": {"map": {"up": "y", "offset": (3.0, 3.0, 0.0)}},
}
START, GOAL = (1.0, 3.0, 0.0), (5.0, 3.0, 1.0)


def walk(start, *path):
    """At 0.8 m/s."""
    points = np.array([(x, y, 1.7) for x, y in path])
    walked = np.append(0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum())
    return Track(start + walked / 0.8, points)


def test_the_drone_keeps_clear_of_a_detectors_people_and_reaches_its_goals(tmp_path):
    """Times are from the first goal, and the people are scored where they truly are."""
    people = {
        "stands in the way": Track(np.array([-999.0, 999.0]), np.array([(3.0, 3.0, 1.7)] * 2)),
        "comes head on": walk(0.0, (7.4, 3.2), (4.2, 3.2), (4.2, -2)),
        "crosses": walk(1.0, (2.0, -1.4), (2.0, 8)),
    }
    rng, started, frame = np.random.default_rng(0), math.inf, "camera"
    keys = {
        **ROOM,
        "drones": {"cf1": {"start": START}},
        "obstacles": {"crowd": {"topic": PEOPLE.name, "shape": "person"}},
    }

    def now():
        return time.time() - started if started < math.inf else time.time() % 8 - 16

    with live_graph(keys, tmp_path, nodes=("bridge", *NEEDED_TO_FLY)) as live:
        publisher = PEOPLE.advertise(live.node)

        def detect():
            """With y up, from the room's centre, and one in ten missing."""
            seen = [rng.normal(each.at(now()), 0.03) for each in people.values()]
            poses = [
                Pose(position=point((x - 3, z, 3 - y))) for x, y, z in seen if rng.random() > 0.1
            ]
            publisher.publish(PoseArray(header=live.pose(START, frame).header, poses=poses))

        live.node.create_timer(0.04, detect)
        live.until(lambda: "'camera', which is unknown" in live.call("cf1/takeoff").message)
        frame = "world"  # as some drivers label y-up poses
        people["stands in the way"].positions[:, 1] = 4.0
        live.until(lambda: "under the floor" in live.call("cf1/takeoff").message)
        people["stands in the way"].positions[:, 1] = 3.0
        frame, gives_up_at = "map", time.monotonic() + PATIENCE
        while live.state() != "flying":  # an accepted takeoff may still be abandoned
            assert time.monotonic() < gives_up_at, live.account()
            if live.state() == "grounded" and not live.value("cf1", "takeoff_due"):
                live.call("cf1/takeoff")
            live.spin()

        started, odometry = time.time(), live.heard(topics.ODOM.of("cf1"))
        for count, goal in enumerate((GOAL, (*START[:2], 1.0)), 1):
            x, y, z = np.subtract(goal, ROOM["frames"]["map"]["offset"])
            in_map = live.pose((x, z, -y), "map", age=None)
            live.repeat(
                topics.GOAL.of("cf1"),
                lambda message=in_map: message,
                lambda count=count: live.value("run", "goals_reached") == str(count),
            )
            assert math.dist(live.position(), goal) < 0.5
        assert live.value("run", "stage") == "running"

    times = np.array([each.header.stamp.sec + each.header.stamp.nanosec / 1e9 for each in odometry])
    flown = np.array([xyz(each.pose.pose.position) for each in odometry])
    for track in people.values():
        assert np.linalg.norm((flown - track.at(times - started))[:, :2], axis=1).min() > 0.6


def test_a_person_whom_the_detector_loses_is_flown_round_named_and_cleared(tmp_path):
    keys = {
        **ROOM,
        "drones": {"cf1": {"start": START}},
        "obstacles": {"crowd": {"topic": PEOPLE.name, "shape": "person"}},
        "policy": "direct",
    }
    poses = [Pose(position=point((3.0, 3.0, 1.7)))]
    with live_graph(keys, tmp_path, auto_takeoff=False) as live:
        publisher, header = PEOPLE.advertise(live.node), live.pose(START, age=None).header
        live.node.create_timer(
            0.05, lambda: publisher.publish(PoseArray(header=header, poses=poses))
        )
        odometry = live.heard(topics.ODOM.of("cf1"))
        live.until(lambda: live.value("crowd", "bodies") == "1")
        live.take_off()
        poses.clear()
        live.until(lambda: live.said("unseen: crowd/1"))
        live.repeat(
            topics.GOAL.of("cf1"),
            lambda: live.pose(GOAL, age=None),
            lambda: (
                live.value("cf1", "shield_at_s")
                and float(live.value("crowd", "unseen/crowd/1")) > 6
            ),
        )
        flown = np.array([xyz(each.pose.pose.position) for each in odometry])
        assert np.hypot(*(flown[:, :2] - 3).T).min() > 0.6
        assert live.call("clear_lost").message == "cleared crowd/1"
        live.until(lambda: live.value("run", "goals_reached") == "1")
        live.signal("sim_bridge", signal.SIGINT)
        assert live.finish()["unseen_s"]["crowd/1"] >= 6
