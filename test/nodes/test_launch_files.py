"""Both launch files, run by the real launch and launch_ros."""

import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros does not import; source a ROS 2 install")

from benchmarks.rigs.live_graph import PATIENCE, Probe, own_domain
from dynplan_ros.nodes.launching.graph import NODES
from dynplan_ros.records.past_run import read_run

LAUNCH = Path(__file__).parents[2] / "launch"
ROOM = """
arena: {min: [0, 0, 0], max: [4, 3, 2]}
drones: {cf1: {start: [0.6, 1, 0], goals: [%s]}}
obstacles: {cart: {shuttle: {path: [[0.5, 2.8, 1.7], [3.5, 2.8, 1.7]]}}}
observe: 0.5
"""
ROS2_LAUNCH = """
import signal, sys, launch
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
file, *words = sys.argv[1:]
source = launch.launch_description_sources.PythonLaunchDescriptionSource(file)
include = launch.actions.IncludeLaunchDescription(
    source, launch_arguments=[word.split(":=") for word in words]
)
service = launch.LaunchService(argv=words, noninteractive=True)
service.include_launch_description(launch.LaunchDescription([include]))
sys.exit(service.run())
"""


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """This checkout as an installed package, whether or not colcon has built it."""
    prefix = tmp_path_factory.mktemp("install")
    marker = prefix / "share/ament_index/resource_index/packages/dynplan_ros"
    marker.parent.mkdir(parents=True)
    marker.touch()
    scripts = prefix / "lib/dynplan_ros"
    scripts.mkdir(parents=True)
    modules = {name: f"nodes.{name}" for name in ("sim_bridge", *NODES[1:])}
    for name, module in {**modules, "dynplan": "cli.main"}.items():
        (scripts / name).write_text(
            f'#!/bin/sh\nexec "{sys.executable}" -m dynplan_ros.{module} "$@"\n'
        )
        (scripts / name).chmod(0o755)
    return prefix


@contextmanager
def launched(prefix, folder, name, goals, *words):
    (folder / "room.yaml").write_text(ROOM % goals)
    words = [f"scenario:={folder}/room.yaml", f"out:={folder}/run", *words]
    with own_domain() as environment, (folder / "output.txt").open("w") as output:
        environment["AMENT_PREFIX_PATH"] = f"{prefix}:{environment.get('AMENT_PREFIX_PATH', '')}"
        environment["ROS_LOG_DIR"] = str(folder / "log")
        command = [sys.executable, "-c", ROS2_LAUNCH, LAUNCH / f"{name}.launch.py", *words]
        with subprocess.Popen(command, env=environment, stdout=output, stderr=output) as launch:
            try:
                yield launch, environment
            finally:
                launch.terminate()


def test_fly_reaches_its_goal_and_exits_with_0(prefix, tmp_path):
    with launched(prefix, tmp_path, "fly", "[1.6, 1, 0.6]", "namespace:=lab") as (launch, _):
        assert launch.wait(PATIENCE) == 0, (tmp_path / "output.txt").read_text()
    summary = read_run(tmp_path / "run").summary
    assert (summary["outcome"], summary["goals_reached"]) == ("done", 1)
    assert "goals_reached 1" in " ".join((tmp_path / "output.txt").read_text().split())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_lands_first(number, prefix, tmp_path):
    goals = "[3.4, 1, 0.6], [0.6, 1, 0.6], " * 5
    with launched(prefix, tmp_path, "fly", goals) as (launch, environment):
        probe = Probe(environment)
        probe.until_state("flying")
        probe.close()
        launch.send_signal(number)
        assert launch.wait(PATIENCE) == 1
    run = read_run(tmp_path / "run")
    assert run.summary["outcome"] == "interrupted"
    assert run.tracks["cf1"].positions[-1, 2] < 0.01


def test_observe_saves_tracks_and_rates(prefix, tmp_path):
    with launched(prefix, tmp_path, "observe", "[1.6, 1, 0.6]", "seconds:=1") as (launch, _):
        assert launch.wait(PATIENCE) == 0
    assert not read_run(tmp_path / "run").tracks["cf1"].positions[:, 2].any()
    assert (tmp_path / "run/rates.npz").is_file()


@pytest.mark.parametrize(
    ("word", "error"),
    [("policy:=fuzed", "did you mean 'fused'?"), ("polcy:=direct", "did you mean 'policy'?")],
)
def test_bad_input_exits_with_2_and_starts_nothing(word, error, prefix, tmp_path):
    with launched(prefix, tmp_path, "fly", "[1.6, 1, 0.6]", word) as (launch, _):
        assert launch.wait(PATIENCE) == 2
    output = (tmp_path / "output.txt").read_text()
    assert output.count(error) == 1
    assert "process started" not in output
