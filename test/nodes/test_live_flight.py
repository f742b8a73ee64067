"""The real nodes, as separate processes, on the simulated bridge."""

import math
import signal
import subprocess
import sys
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
import yaml

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from rosbags.highlevel import AnyReader

from benchmarks.rigs.live_graph import PATIENCE, Probe, live_graph, own_domain
from dynplan_ros.nodes.launching.graph import NEEDED_TO_FLY
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.motion import read_path, xyz
from dynplan_ros.records.past_run import read_run
from dynplan_ros.records.recording import read_recording
from dynplan_ros.traffic.rates import Traffic

ARENA = {"min": [0, 0, 0], "max": [4, 3, 2]}
SHUTTLE = {"shuttle": {"path": [[0.5, 2.8, 1.7], [3.5, 2.8, 1.7]]}}
UNSEEN = ("bridge", *NEEDED_TO_FLY)  # the graph without its visualizer
LONG_FLIGHT = {
    "arena": ARENA,
    "drones": {"cf1": {"start": [0.6, 1, 0], "goals": [[3.4, 1, 0.6], [0.6, 1, 0.6]] * 3}},
    "obstacles": {"cart": SHUTTLE},
    "observe": 0.5,
    "forecaster": "constant-velocity",  # it starts seconds sooner than the LSTM
}


@contextmanager
def dynplan(folder, keys, *words):
    """The command itself, with a probe beside it."""
    (folder / "room.yaml").write_text(yaml.safe_dump(keys))
    with own_domain() as environment, (folder / "output.txt").open("w") as output:
        command = psutil.Popen(
            [sys.executable, "-m", "dynplan_ros.cli.main", *words, str(folder / "room.yaml")],
            env={**environment, "ROS_LOG_DIR": str(folder / "log")},
            stdout=output,
            stderr=output,
        )
        probe = Probe(environment)
        try:
            yield command, probe
        finally:
            probe.close()
            if command.poll() is None:
                command.terminate()
                command.wait(PATIENCE)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def set_parameter(live, name, value):
    request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
    return live.call("risk_planner/set_parameters", SetParameters, request).results[0]


def test_two_drones_swap_places_in_a_namespace_and_leave_a_bag(tmp_path):
    drones = {
        "cf1": {"start": [0.8, 1.5, 0], "goals": [[3.2, 1.5, 0.6]]},
        "cf2": {"start": [3.2, 1.5, 0], "goals": [[0.8, 1.5, 0.6]]},
    }
    keys = {"arena": ARENA, "drones": drones, "obstacles": {"cart": SHUTTLE}, "observe": 0.5}
    with live_graph(keys, tmp_path, namespace="lab/one", bag=True) as live:
        summary = live.finish()
        assert live.monitor.exit_statuses["sim_bridge"] == 0, live.output()
        assert "Traceback" not in live.output()
    assert (summary["outcome"], summary["goals_reached"], summary["collisions"]) == ("done", 2, 0)
    assert 0 < summary["plan_ms"]["p50"] <= summary["plan_ms"]["p99"]
    tracks = read_run(live.folder).tracks
    assert set(tracks) == {"cf1", "cf2", "cart"}
    assert np.median(np.diff(tracks["cf1"].times)) <= 0.05
    assert tracks["cf1"].positions[-1, 2] < 0.01
    assert summary["distance_m"] > 2 * 2.4
    drawn = {(each.kind, each.name) for _, each in read_run(live.folder).sketches()}
    assert drawn >= {("plan", "cf1"), ("plan", "cf2"), ("forecast", "cart")}
    assert summary["simulated"] is True

    with AnyReader([live.folder / "bag"]) as bag:
        recorded = set(bag.topics)
    assert all(name.startswith("/lab/one/") for name in recorded)
    for name in ("cf2/odom", "cf2/setpoints", "tracks", "forecasts", "traffic", "diagnostics"):
        assert f"/lab/one/{name}" in recorded
    assert set(read_recording(live.folder / "bag")) == set(tracks)


def test_a_session_by_hand(tmp_path):
    """One graph serves for all of it, since starting one takes seconds."""
    obstacles = {"tool": {"topic": "/tool/pose"}, "visitor": {"topic": "/visitor/odom"}}
    keys = {"arena": ARENA, "drones": {"cf1": {"start": [0.6, 1.5, 0]}}, "obstacles": obstacles}
    keys["forecaster"] = "constant-velocity"
    with live_graph(keys, tmp_path, nodes=UNSEEN) as live:
        live.until(lambda: "stale tracks" in live.call("cf1/takeoff").message)
        tool = topics.Topic("/tool/pose", PoseStamped).advertise(live.node)
        visitor = topics.Topic("/visitor/odom", Odometry).advertise(live.node)

        def track():
            tool.publish(live.pose((1.6, 1.5, 0.4), age=None))
            visitor.publish(Odometry())

        tracker = live.node.create_timer(0.05, track)
        live.take_off()

        # rviz's goal has no height, and the tool is in the way.
        height = live.position()[2]
        live.repeat(
            topics.GOAL_POSE,
            lambda: live.pose((2.6, 1.5, 0.0)),
            lambda: live.value("run", "goals_reached") == "1",
        )
        assert math.dist(live.position(), (2.6, 1.5, height)) < 0.35

        request = DescribeParameters.Request(names=["risk", "speed"])
        described = live.call("risk_planner/describe_parameters", DescribeParameters, request)
        assert all(each.description and each.floating_point_range for each in described.descriptors)
        for name, value in (("speed", 5), ("speed", math.nan), ("risk", -1.0), ("risk", "high")):
            assert not set_parameter(live, name, value).successful
        assert set_parameter(live, "risk", 77).successful
        assert set_parameter(live, "speed", 0.3).successful
        live.until(lambda: live.value("risk_planner", "risk") == "77.0")
        goal, path = (3.5, 0.5, 1.5), topics.PATH.of("cf1")
        live.repeat(
            topics.GOAL.of("cf1"),
            lambda: live.pose(goal),
            lambda: math.dist(read_path(live.next(path))[-1], goal) < 0.01,
        )
        live.until(lambda: live.position()[2] > height + 0.25)
        plan = live.next(topics.SETPOINTS.of("cf1"))
        assert 0.2 < max(math.hypot(*xyz(p.velocities[0].linear)) for p in plan.points) < 0.33

        for spoilt, words in (
            (live.pose((math.nan, 1, 1), age=None), "goal_pose that is not finite"),
            (live.pose((1, 1, 1), frame="map"), "goal_pose that is in the frame 'map'"),
            (live.pose((9, 1, 1), age=None), "refused a goal that is outside the arena"),
        ):
            live.repeat(topics.GOAL_POSE, lambda s=spoilt: s, lambda w=words: live.said(w))

        tracker.cancel()
        live.until(
            lambda: live.state() == "holding" and "stale tracks" in live.value("cf1", "reason")
        )
        tracker.reset()
        live.until_state("flying")

        live.signal("risk_planner")
        summary = live.finish()
        assert live.monitor.exit_statuses["sim_bridge"] == 1
    assert (summary["outcome"], summary["reason"]) == ("aborted", "cf1: stale plan")
    assert (summary["goals_reached"], summary["collisions"]) == (1, 0)
    assert any("risk_planner has died" in each["fault"] for each in summary["faults"])
    assert read_run(live.folder).tracks["cf1"].positions[-1, 2] < 0.01


@pytest.mark.parametrize(
    ("number", "policy"),
    [(signal.SIGINT, "pcmp-regression"), (signal.SIGKILL, "poisson")],
)
def test_a_signal_to_the_command_lands_and_leaves_no_process(number, policy, tmp_path):
    words = ("fly", "--policy", policy, "--nodes", ",".join(UNSEEN), "--out", str(tmp_path / "run"))
    with dynplan(tmp_path, LONG_FLIGHT, *words) as (command, probe):
        probe.until(lambda: probe.position()[0] > 0.8)
        nodes = command.children()
        command.send_signal(number)
        assert command.wait(PATIENCE) == (-number if number == signal.SIGKILL else 1)
        if number == signal.SIGKILL:
            probe.until(lambda: not any(map(is_alive, nodes)))
        assert not any(map(is_alive, nodes))
    run = read_run(tmp_path / "run")
    assert run.summary["outcome"] == "interrupted"
    assert run.tracks["cf1"].positions[-1, 2] < 0.01
    assert "Traceback" not in (tmp_path / "output.txt").read_text()


def test_watching_saves_tracks_and_rates_that_only_this_arena_takes(tmp_path):
    words = ("observe", "--seconds", "0", "--out", str(tmp_path / "watch"))
    with dynplan(tmp_path, LONG_FLIGHT, *words) as (command, probe):
        probe.until(lambda: float(probe.value("poisson_trainer", "watched_s") or 0) > 1)
        assert "starts no motor" in probe.call("cf1/takeoff").message
        command.send_signal(signal.SIGINT)
        assert command.wait(PATIENCE) == 0
    tracks, rates = read_run(tmp_path / "watch").tracks, tmp_path / "watch" / "rates.npz"
    assert np.ptp(tracks["cart"].positions[:, 0]) > 0.4
    assert not tracks["cf1"].positions[:, 2].any()
    assert Traffic.load(rates).grid.watched > 1

    elsewhere = {**LONG_FLIGHT, "arena": {**ARENA, "max": [6, 3, 2]}, "rates": str(rates)}
    with dynplan(tmp_path, elsewhere, "fly", "--out", str(tmp_path / "run")) as (command, _):
        assert command.wait(PATIENCE) == 2
    _greeting, line = (tmp_path / "output.txt").read_text().splitlines()
    assert "rates.npz: made for another arena" in line


def test_a_second_bridge_gives_way_and_a_killed_one_leaves_a_readable_run(tmp_path):
    with live_graph({**LONG_FLIGHT, "observe": 0}, tmp_path, watch_only=True, nodes=UNSEEN) as live:
        live.until(lambda: float(live.value("run", "t") or 0) > 1)
        command = [sys.executable, "-m", "dynplan_ros.nodes.sim_bridge"]
        rival = subprocess.run(
            command, env=live.environment, capture_output=True, text=True, timeout=PATIENCE
        )
        assert rival.returncode == 2
        assert "another run is live" in rival.stderr
        live.signal("sim_bridge")
        summary = live.finish()
        assert live.monitor.exit_statuses["poisson_trainer"] == 0
    assert summary["outcome"] == "aborted"
    assert any("the bridge has died" in each["fault"] for each in summary["faults"])
    assert read_run(live.folder).tracks["cart"].times[-1] > 0.5


@pytest.mark.parametrize(
    ("setting", "error"),
    [("wait: 5", "did you mean 'wait_s'?"), ("wait_s: -1", "must be a number from 0 to 3600")],
)
def test_a_bad_parameter_ends_the_run_before_it_starts(setting, error, tmp_path):
    params = tmp_path / "params.yaml"
    params.write_text(f"sim_bridge:\n  ros__parameters:\n    {setting}\n")
    with live_graph(LONG_FLIGHT, tmp_path, params=params, nodes=("bridge",)) as live:
        live.finish()
        assert live.monitor.exit_statuses == {"sim_bridge": 2}
        (line,) = live.output().splitlines()
        assert error in line
