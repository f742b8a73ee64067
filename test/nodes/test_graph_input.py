"""Bad input ends in one line before any node starts, and the graph is what was asked for."""

import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dynplan_ros.cli.main import main
from dynplan_ros.nodes.launching.graph import Graph, run_exit_status
from dynplan_ros.nodes.launching.parameter_file import read_parameters
from dynplan_ros.nodes.launching.transport import OLD_PROFILE, PROFILE, RANGE, udp_only

ROOM = "arena: {min: [0, 0, 0], max: [3, 3, 2]}\ndrones: {cf1: {start: [1, 1, 0], goals: [%s]}}\n"


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (["missing.yaml"], "missing.yaml: no such file"),
        (["outside.yaml"], "drones.cf1.goals[0]"),
        (["--bridge", "crazyfly"], "did you mean 'crazyflie'?"),
        (["--nodes", "bridge,planner"], "did you mean 'risk_planner'?"),
        (["--nodes", ""], "nodes: none of these"),
        (["--namespace", "lab 1"], "namespace: 'lab 1'"),
        (["--params", "missing.yaml"], "params: no such file"),
        (["--params", "outside.yaml"], "no ros__parameters"),
        (["--params", "misspelt.yaml"], "did you mean 'risk_planner'?"),
        (["--out", "taken"], "never overwritten"),
    ],
)
def test_bad_input_is_refused_once(words, error, tmp_path, monkeypatch, capfd):
    pytest.importorskip("rclpy")
    monkeypatch.chdir(tmp_path)
    Path("outside.yaml").write_text(ROOM % "[9, 1, 1]")
    Path("misspelt.yaml").write_text("risk_planer: {ros__parameters: {speed: 0.3}}")
    Path("taken").mkdir()
    Path("taken/tracks.csv").write_text("kept")
    assert main(["fly", *words]) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert error in line
    assert not Path("runs").exists()
    assert Path("taken/tracks.csv").read_text() == "kept"


def test_parameters_reach_their_node_in_any_namespace_and_encoding(tmp_path):
    text = "risk_planner: {ros__parameters: {speed: 1}}\nlab: {recorder: {ros__parameters: {a: 2}}}"
    (tmp_path / "params.yaml").write_text(text, encoding="utf-16")
    assert read_parameters(tmp_path / "params.yaml") == {
        "/**/risk_planner": {"ros__parameters": {"speed": 1}},
        "lab/recorder": {"ros__parameters": {"a": 2}},
    }


def test_watching_starts_no_planner():
    processes = Graph("crazyflie", watch_only=True).processes(Path("run"))
    names = [process.executable for process in processes]
    assert names == ["crazyflie_bridge", "poisson_trainer", "recorder", "visualizer"]
    assert processes[0].parameters["watch_only"] is True


def test_the_bridge_decides_on_takeoff_unless_it_is_told():
    assert "auto_takeoff" not in Graph("crazyflie").processes(Path())[0].parameters
    assert Graph("crazyflie", auto_takeoff=True).processes(Path())[0].parameters["auto_takeoff"]


@pytest.mark.parametrize(
    ("statuses", "expected"),
    [
        ({"sim_bridge": 0, "visualizer": -9}, 0),
        ({"sim_bridge": -9, "recorder": 0}, 1),
        ({"sim_bridge": 1, "risk_planner": 2}, 2),
        ({"risk_planner": 1, "obstacle_predictor": 0}, 1),
    ],
)
def test_the_exit_status_of_a_run(statuses, expected):
    assert run_exit_status(statuses) == expected


def test_the_graphs_description_needs_no_library():
    """`ros2 launch` imports it on the system's Python."""
    command = [sys.executable, "-S", "-c", "import dynplan_ros.nodes.launching.graph"]
    assert subprocess.run(command, cwd=Path(__file__).parents[2]).returncode == 0


@pytest.mark.parametrize(
    ("environment", "middleware"),
    [
        ({RANGE: "LOCALHOST"}, "rmw_cyclonedds_cpp"),
        ({RANGE: "OFF"}, "rmw_fastrtps_cpp"),
        ({RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "lab"}, "rmw_fastrtps_cpp"),
        ({"ROS_LOCALHOST_ONLY": "1"}, "rmw_fastrtps_cpp"),
        ({OLD_PROFILE: "ours.xml"}, "rmw_fastrtps_cpp"),
    ],
)
def test_a_labs_own_middleware_set_up_is_left_alone(environment, middleware):
    assert udp_only(environment, middleware) == {}


def test_a_run_that_is_kept_to_this_machine_stays_on_loopback():
    profile = ElementTree.parse(udp_only({RANGE: "LOCALHOST"}, "rmw_fastrtps_cpp")[PROFILE])
    assert profile.findtext(".//{*}useBuiltinTransports") == "false"
    assert [each.text for each in profile.iterfind(".//{*}interfaceWhiteList/*")] == ["127.0.0.1"]
