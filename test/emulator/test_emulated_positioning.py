"""Lighthouse and external poses, as the real cflib meets them."""

import math

import pytest
from emulator.workbench import START

from dynplan_ros.crazyflie.emulator import Hardware
from dynplan_ros.records.scenario_file import load_scenario

POSITION = [f"stateEstimate.{axis}" for axis in "xyz"]
STATIONS = ("lighthouse.bsReceive", "lighthouse.bsActive", "lighthouse.status")


@pytest.mark.parametrize(
    ("geometry", "hidden", "logged"),
    [
        (True, (), [3, 3, 2]),
        (True, [0], [2, 2, 2]),
        (True, [0, 1], [0, 0, 0]),
        (False, (), [3, 0, 1]),
    ],
)
def test_one_known_base_station_gives_position_and_heading(connect, geometry, hidden, logged):
    bench = connect(deck=False, lighthouse=True, station_geometry=geometry, yaw=1.0)
    bench.drone.faults.hidden_stations = hidden
    bench.set("kalman.resetEstimation", 1)
    bench.run(2)
    assert bench.read(*STATIONS) == logged
    found = bench.read(*POSITION, "stateEstimate.yaw")
    assert (found == pytest.approx([*START, math.degrees(1.0)], abs=0.01)) == bool(logged[1])


def test_only_the_kalman_filter_believes_a_pose_and_only_while_they_come(connect):
    bench = connect(deck=False)
    pose = (bench.cf.extpos.send_extpose, 3.0, 1.0, 0.5, 0, 0, math.sin(0.25), math.cos(0.25))
    bench.run(1, *pose)
    assert math.dist(bench.read(*POSITION), START) < 0.2
    bench.set("stabilizer.estimator", 2)
    bench.run(1, *pose)
    found = bench.read(*POSITION, "stateEstimate.yaw")
    assert found == pytest.approx([3, 1, 0.5, math.degrees(0.5)], abs=0.01)
    bench.run(0.2, bench.cf.extpos.send_extpos, *START)
    assert bench.read("stateEstimate.vx")[0] < -2  # a pose that is not where it was expected
    bench.run(4, bench.cf.extpos.send_extpos, *START)
    assert bench.read(*POSITION) == pytest.approx(START, abs=0.01)
    bench.run(4)
    assert bench.read("kalman.varX")[0] > 0.1


@pytest.mark.parametrize(("release", "flips"), [("2023.11", True), ("2026.04", False)])
def test_old_firmware_flips_on_poses_if_it_faces_backwards(connect, release, flips):
    bench, tilts = connect(deck=False, release=release, yaw=2.5), []
    bench.set("stabilizer.estimator", 2)
    for _ in range(500):
        w, x, y, z = bench.drone.attitude
        bench.cf.extpos.send_extpose(*bench.drone.position, x, y, z, w)
        bench.run(0.01, bench.cf.commander.send_position_setpoint, 1, 2, 1, math.degrees(2.5))
        tilts.append(2 * math.asin(math.hypot(x, y)))
    assert (max(tilts) > 1) == flips


def test_the_deck_suits_the_scenario():
    drones = {"cf1": {"start": [1, 1, 0], "topic": "/cf1/mocap"}}
    for sensing in ("exact", "mocap", "lighthouse", "loco"):
        scenario = load_scenario("emulated", sensing=sensing, drones=drones)
        seen, other = (Hardware(7).suited_to(scenario, name) for name in ("cf1", "cf2"))
        assert seen == Hardware(7, deck=False)
        is_lighthouse = sensing == "lighthouse"
        assert other == Hardware(7, deck=not is_lighthouse, lighthouse=is_lighthouse)
