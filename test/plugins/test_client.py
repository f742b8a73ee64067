"""A script flies the real nodes, with a policy and a forecaster that fail on cue."""

import math
import threading
from concurrent.futures import Future

import pytest

pytest.importorskip("rclpy")

from faulty import ROOM
from geometry_msgs.msg import PoseStamped

from benchmarks.rigs.live_graph import live_graph, own_domain
from dynplan_ros import DroneClient, FlightError, InputError
from dynplan_ros.nodes.messages.topics import Topic
from dynplan_ros.nodes.scripting.client_node import ClientNode
from dynplan_ros.records.past_run import read_run

KEYS = {**ROOM, "drones": {"cf1": {"start": [0.6, 1, 0]}}, "policy": "moody"}
NODES = ("bridge", "obstacle_predictor", "risk_planner", "poisson_trainer", "recorder")


@pytest.fixture
def lossy(monkeypatch):
    """The first answer of each service never comes, and the first goal never arrives."""
    ask, send_goal, lost = ClientNode.ask, ClientNode.send_goal, set()

    def is_lost(what):
        return what not in lost and not lost.add(what)

    def ask_in_vain(self, service):
        future = ask(self, service)
        return Future() if is_lost(service) else future

    monkeypatch.setattr(ClientNode, "ask", ask_in_vain)
    monkeypatch.setattr(ClientNode, "send_goal", lambda *a: is_lost("goal") or send_goal(*a))


@pytest.mark.usefixtures("installed", "lossy")
def test_a_scripted_flight(tmp_path, monkeypatch):
    """One graph serves for all of it, since starting one takes seconds."""
    with live_graph(KEYS, tmp_path, namespace="lab", nodes=NODES) as live:
        monkeypatch.setenv("ROS_DOMAIN_ID", live.environment["ROS_DOMAIN_ID"])
        with pytest.raises(InputError, match="did you mean 'cf1'"):
            DroneClient("cf2", namespace="lab")
        with DroneClient("cf1", namespace="lab") as drone:
            with pytest.raises(FlightError, match="not in flight; it is grounded"):
                drone.go_to((1, 1, 1))
            drone.takeoff()
            for _ in range(2):  # to the bridge, the second is a publisher's repeat
                drone.go_to((1.2, 1, 0.5))
                assert math.dist(drone.position, (1.2, 1, 0.5)) < 0.3
            with pytest.raises(InputError, match="three finite numbers"):
                drone.go_to((1, math.nan, 1))

            drone.go_to((3.6, 1, 0.5), wait=False)
            with pytest.raises(TimeoutError, match="time ran out for the goal of cf1"):
                drone.wait(timeout=0.1)
            with pytest.raises(FlightError, match="was cancelled"):
                drone.wait()

            drone.go_to((3.6, 1, 1.1), wait=False)
            live.until(lambda: live.said("holding: policy moody raised ValueError: not that high"))
            drone.go_to((1.2, 1, 0.5))
            with pytest.raises(FlightError, match="landing: policy moody hangs"):
                drone.go_to((3.6, 1, 1.2))
        assert drone.state == "grounded"
        summary = live.finish()
    assert (summary["outcome"], summary["goals_reached"]) == ("aborted", 2)
    assert "policy moody hangs" in summary["reason"]
    assert any("not that high" in each["fault"] for each in summary["faults"])
    assert read_run(live.folder).tracks["cf1"].positions[:, 0].max() < 2.8


@pytest.mark.usefixtures("installed")
def test_a_failing_forecaster_refuses_a_takeoff_and_holds_a_flight(tmp_path, monkeypatch):
    keys = {**KEYS, "forecaster": "nervous", "obstacles": {"kite": {"topic": "/kite"}}}
    with live_graph(keys, tmp_path, nodes=NODES) as live:
        monkeypatch.setenv("ROS_DOMAIN_ID", live.environment["ROS_DOMAIN_ID"])
        kite, done = Topic("/kite", PoseStamped).advertise(live.node), threading.Event()
        height = 1.9

        def track():
            while not done.wait(0.04):
                kite.publish(live.pose((3.5, 2.5, height)))

        tracker = threading.Thread(target=track)
        tracker.start()
        try:
            with DroneClient() as drone:
                live.until(lambda: live.said("too high") and float(live.value("run", "t") or 0) > 1)
                with pytest.raises(FlightError, match=r"refused to take off.*too high for me"):
                    drone.takeoff()
                height = 1.7
                drone.takeoff()
                height = 1.9
                live.until(lambda: live.said("holding: forecaster nervous raised ValueError"))
                drone.emergency()
        finally:
            done.set()
            tracker.join()
        assert live.finish()["outcome"] == "emergency"


def test_without_a_run_it_says_how_to_start_one(monkeypatch):
    with own_domain() as environment:
        monkeypatch.setenv("ROS_DOMAIN_ID", environment["ROS_DOMAIN_ID"])
        with pytest.raises(FlightError, match="start `dynplan fly`"):
            DroneClient(timeout=0.1)
