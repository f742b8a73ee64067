"""The worked example, from its installation to a comparison and a scripted flight."""

import csv
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from benchmarks.rigs.live_graph import PATIENCE, own_domain
from dynplan_ros.records.past_run import read_run

ROOT = Path(__file__).parents[2]
DYNPLAN = [sys.executable, "-m", "dynplan_ros.cli.main"]


def test_a_new_policy_is_installed_compared_and_flown(tmp_path):
    folder, site = (
        shutil.copytree(ROOT / "examples/give_way", tmp_path / "give_way"),
        tmp_path / "site",
    )
    with own_domain() as environment:
        environment["PYTHONPATH"] = os.pathsep.join([str(site), *filter(None, sys.path)])
        environment["ROS_LOG_DIR"] = str(tmp_path / "log")

        def run(*command):
            done = subprocess.run(
                command,
                cwd=folder,
                env=environment,
                capture_output=True,
                text=True,
                timeout=PATIENCE,
            )
            assert done.returncode == 0, done.stderr
            return done.stdout

        offline = ["--no-index", "--no-deps", "--no-build-isolation"]
        run(sys.executable, "-m", "pip", "install", *offline, "--target", site, ".")
        (folder / "give_way.py").unlink()
        words = ["--forecaster", "slowing", "--seeds", "2", "--out", "table"]
        assert "give-way slowing" in " ".join(run(*DYNPLAN, "compare", "room.yaml", *words).split())
        direct, ours = csv.DictReader((folder / "table/compare.csv").read_text().splitlines())
        assert int(ours["collisions"]) < int(direct["collisions"])
        assert (ours["done"], ours["forecaster"]) == ("2", "slowing")
        assert "forecaster:" not in (folder / "room.yaml").read_text()  # `fused` keeps its LSTM

        command = [*DYNPLAN, "fly", "live.yaml", "--out", "flight"]
        with subprocess.Popen(command, cwd=folder, env=environment) as graph:
            try:
                arrived, refusal, state = run(sys.executable, "fly.py").splitlines()
            finally:
                graph.terminate()
    assert arrived.startswith("arrived at")
    assert "refused a goal that is outside the arena" in refusal
    assert (state, graph.returncode) == ("grounded", 0)
    flight = read_run(folder / "flight")
    assert (flight.scenario.policy, flight.summary["goals_reached"]) == ("give-way", 1)
