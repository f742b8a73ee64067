"""`dynplan emulate` in real time, as a user runs it."""

import signal
import socket
import subprocess
import sys
import time

import cflib.crtp
import numpy as np
import pytest
from cflib.crazyflie.log import LogConfig
from cflib.crazyflie.syncCrazyflie import SyncCrazyflie
from cflib.crazyflie.syncLogger import SyncLogger
from cflib.positioning.position_hl_commander import PositionHlCommander

from dynplan_ros.cli.main import main
from dynplan_ros.crazyflie.emulator import Emulator
from dynplan_ros.records.scenario_file import load_scenario, save_scenario


@pytest.fixture
def scenario():
    """The shipped one, on ports that are free."""
    emulator = Emulator(load_scenario("emulated", sensing="exact"), free_ports=True)
    emulator.close()
    return emulator.scenario


@pytest.fixture
def process(scenario, tmp_path):
    save_scenario(scenario, tmp_path / "room.yaml")
    command = [sys.executable, "-m", "dynplan_ros.cli.main", "emulate", tmp_path / "room.yaml"]
    with subprocess.Popen(
        [*command, "--out", tmp_path / "run"], stdout=subprocess.PIPE, text=True
    ) as started:
        assert any(line.startswith("Ready") for line in started.stdout)
        yield started
        started.kill()


def read_tracks(folder):
    return np.genfromtxt(
        folder / "run/tracks.csv", delimiter=",", names=True, dtype=None, encoding="utf-8"
    )


def test_a_plain_cflib_script_flies_and_leaves_true_tracks(process, scenario, tmp_path):
    cflib.crtp.init_drivers()
    config = LogConfig("position", 50)
    config.add_variable("stateEstimate.x")
    with SyncCrazyflie(scenario.drones["cf1"].uri) as link:
        link.wait_for_params()
        with PositionHlCommander(link, x=0.6, y=0.5, default_height=0.4) as commander:
            commander.go_to(1.1, 0.5)
            with SyncLogger(link, config) as samples:
                assert any(values["stateEstimate.x"] > 1.05 for _, values, _ in samples)
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 0
    tracks = read_tracks(tmp_path)
    flown, parked = tracks[tracks["id"] == "cf1"], tracks[tracks["id"] == "cf2"]
    assert np.diff(flown["t"]) == pytest.approx(0.02)
    assert flown["z"].max() == pytest.approx(0.4, abs=0.1)
    assert flown["x"][-1] == pytest.approx(1.1, abs=0.1)
    assert set(parked[["x", "y", "z"]].tolist()) == {(3.4, 1.5, 0)}


def test_sigterm_ends_it_cleanly(process, scenario, tmp_path):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as scanner:
        scanner.settimeout(20)
        scanner.connect(("127.0.0.1", int(scenario.obstacles["cf3"].uri.rpartition(":")[2])))
        for _ in range(50):
            scanner.send(b"\xff")
            assert scanner.recv(32) == b"\xff"
    process.terminate()
    assert process.wait(20) == 0
    assert set(read_tracks(tmp_path)["id"]) == {"cf1", "cf2", "cf3"}


def test_in_process_it_keeps_to_real_time_and_records(scenario):
    with Emulator(scenario) as emulator:
        cflib.crtp.init_drivers()
        with SyncCrazyflie(emulator.uris["cf2"]):
            pass
    assert 0 < emulator.now <= time.monotonic() - emulator.started + 0.01
    track = emulator.recording()["cf2"]
    assert track.times[-1] == pytest.approx(emulator.now, abs=0.03)
    assert track.positions[-1].tolist() == [3.4, 1.5, 0]


@pytest.mark.parametrize(
    ("uri", "message"),
    [
        ("radio://0/80/2M/E7E7E7E701", "none has a udp:// uri"),
        ("udp://127.0.0.1", "write udp://127.0.0.1:PORT"),
        ("udp://127.0.0.1:70000", "write udp://127.0.0.1:PORT"),
        ("udp://127.0.0.1:{taken}", "stop any other emulator"),
    ],
)
def test_an_address_that_cannot_be_served_is_named(tmp_path, capsys, uri, message):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        uri = uri.format(taken=other.getsockname()[1])
        (tmp_path / "room.yaml").write_text(
            "arena: {min: [0, 0, 0], max: [4, 4, 2]}\n"
            f"drones: {{cf1: {{start: [1, 1, 0], uri: '{uri}'}}}}"
        )
        assert main(["emulate", str(tmp_path / "room.yaml"), "--out", str(tmp_path / "run")]) == 2
    error = capsys.readouterr().err
    assert message in error and "room.yaml" in error
    assert not (tmp_path / "run").exists()
