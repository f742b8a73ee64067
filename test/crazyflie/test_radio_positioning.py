"""Lighthouse and motion capture beside Loco, through the real cflib."""

import math
from dataclasses import replace

import numpy as np
import pytest
from crazyflie.rooms import SHUTTLE, TRACKED, has_landed_softly, room

from benchmarks.rigs.radio_rig import rig_for
from dynplan_ros.crazyflie.emulator import Hardware
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.flight.states import Outcome

pytestmark = pytest.mark.abreast(6)

LIGHTHOUSE, NO_DECK = Hardware(deck=False, lighthouse=True), Hardware(deck=False)
GOAL = [2.0, 1.5, 0.7]


def seen_room(goals=(), **keys):
    return room(drones={"cf1": {"start": [1, 1, 0], "goals": goals, "topic": "/cf1/pose"}}, **keys)


def findings(rig):
    return {check.subject: check for check in rig.radios.checks() if check.drone == "cf1"}


@pytest.mark.parametrize(
    ("system", "keys", "hardware"),
    [
        ("lighthouse", room([GOAL]), replace(LIGHTHOUSE, yaw=2.0)),
        ("mocap", seen_room([GOAL]), replace(NO_DECK, yaw=math.pi)),
    ],
)
def test_flies_a_mission_whichever_way_the_drone_faces(system, keys, hardware):
    with rig_for(keys, hardware) as rig:
        rig.take_off()
        assert rig.scenario.sensing == system
        assert rig.until(lambda: rig.fleet.outcome) is Outcome.DONE
        drone = rig.emulator.drones["cf1"]
        rig.until(lambda: not drone.motors_on)
        assert has_landed_softly(drone)
        assert math.dist(drone.position[:2], GOAL[:2]) < 0.3


@pytest.mark.parametrize(
    ("release", "heading", "fastest"),
    [("2023.11", 3, 20), ("2026.04", 3, 20), ("2026.04", 100, 110), ("2026.08", -170, 180)],
)
def test_it_does_not_spin_at_takeoff(release, heading, fastest):
    with rig_for(room(), replace(LIGHTHOUSE, release=release, yaw=math.radians(heading))) as rig:
        drone, rates = rig.emulator.drones["cf1"], []
        rig.until(lambda: not rig.radios.starting() and not rig.fleet.take_off("cf1", rig.now))
        rig.until(lambda: rates.append(drone._controller.rates[2]) or drone.position[2] > 0.2)
        assert math.degrees(np.abs(rates).max()) < fastest
        assert abs(drone.yaw) <= math.radians(abs(heading) + 0.1)


def test_a_heading_that_flips_old_firmware_is_refused_until_the_drone_is_turned():
    with rig_for(seen_room(), replace(NO_DECK, protocol=7, yaw=2.5)) as rig:
        rig.until(lambda: not rig.radios.starting())
        assert "stand it facing +x" in rig.radios.prepare(rig.fleet, "cf1")
        drone = rig.emulator.drones["cf1"]
        drone._controller.yaw = 0.05
        rig.until(lambda: not rig.radios.objection("cf1"))
        rig.take_off()
        assert drone.parameters["kalman.initialYaw"] == pytest.approx(0.05)


@pytest.mark.parametrize(
    ("hardware", "systems", "height_error"),
    [
        (Hardware(loco_mode=1), {"loco"}, 0.101),
        (Hardware(loco_mode=3), {"loco", "tdoa"}, 0.21),
        (Hardware(loco_mode=1, lacks={"loco.mode"}), {"loco", "tdoa"}, 0.21),
        (Hardware(range_sensor=True), {"loco", "tdoa", "range"}, 0.035),
    ],
    ids=["TWR", "TDoA3", "unknown", "range"],
)
def test_the_margins_follow_the_mode_and_a_range_sensor(hardware, systems, height_error):
    with rig_for(room(), hardware) as rig:
        assert rig.until(lambda: rig.radios.found) == {"cf1": systems}
        assert rig.radios.scenario.sensor.height_error == height_error


def test_anchors_that_are_switched_on_late_still_get_the_real_noise():
    def before(emulator):
        emulator.drones["cf1"].parameters["loco.mode"] = 1  # as while it tries each mode

    with rig_for(room(), Hardware(loco_mode=3), before) as rig:
        drone, ours = rig.emulator.drones["cf1"], rig.radios.drones["cf1"]
        rig.until(lambda: ours.connection and ours.connection.resting_since)
        drone.parameters["loco.mode"] = 0  # the deck's switch to TDoA3 undoes what was written
        rig.until(lambda: not rig.radios.starting() and not rig.radios.objection("cf1"))
        assert drone.parameters["tdoa3.stddev"] == pytest.approx(0.3)


def test_an_estimate_far_above_the_floor_is_explained_after_a_landing_too():
    with rig_for(room()) as rig:
        faults = rig.emulator.drones["cf1"].faults
        rig.take_off()
        rig.fleet.land("cf1", rig.now)
        rig.until(lambda: not rig.fleet.pilots["cf1"].motors_on)
        faults.offset = (0, 0, 3)
        assert "on a stand" in rig.until(lambda: rig.radios.objection("cf1"))


def test_a_mixed_fleet_gets_the_widest_margins_and_a_changed_deck_is_refused():
    obstacles = {"cf2": SHUTTLE, "cf3": TRACKED | {"topic": "/cf3/pose"}}
    hardware = {"cf1": LIGHTHOUSE, "cf2": Hardware(), "cf3": NO_DECK}
    with rig_for(room(obstacles=obstacles), hardware) as rig:
        rig.until(lambda: not rig.radios.starting())
        rig.until(lambda: not rig.radios.objection("cf1"))
        assert (rig.scenario.sensing, rig.scenario.foreign_bodies) == ("loco", {"cf2", "cf3"})
        assert rig.radios.sense(0.0)[0]["cf3"].estimate.position == pytest.approx(
            TRACKED["start"], abs=0.02
        )
        rig.radios.drones["cf1"].connection.link.parameters["deck.bcLoco"] = 1
        assert "cf1 deck: it has changed" in rig.until(lambda: rig.radios.objection("cf1"))


def test_base_stations_are_checked_and_watched():
    with rig_for(room(), LIGHTHOUSE) as rig:
        drone = rig.emulator.drones["cf1"]
        drone.faults.hidden_stations = [0]
        rig.take_off()
        rig.fly_to(GOAL)
        drone.faults.hidden_stations = [0, 1]
        assert rig.until(lambda: rig.fleet.outcome) is Outcome.ABORTED
        assert "too few base stations" in rig.fleet.reason
        rig.until(lambda: not drone.motors_on)
        assert has_landed_softly(drone)


def test_base_stations_without_a_geometry_are_refused():
    with rig_for(room(), replace(LIGHTHOUSE, station_geometry=False)) as rig:
        rig.until(lambda: not rig.radios.starting())
        check = findings(rig)["stations"]
        assert check.verdict is Verdict.FAIL
        assert "no geometry or calibration for the channels [1, 2]" in check.finding


def test_no_takeoff_and_no_packet_until_the_poses_are_sound():
    with rig_for(seen_room(), NO_DECK) as rig:
        drone = rig.emulator.drones["cf1"]
        for words, cameras in {
            "none arrives on /cf1/pose": lambda pose: None,
            "all zero": lambda pose: replace(pose, position=np.zeros(3)),
            "not valid": lambda pose: replace(pose, position=np.full(3, np.nan)),
            "do the clocks agree": lambda pose: replace(pose, stamp=pose.stamp - 0.3),
        }.items():
            rig.cameras = cameras
            rig.until(lambda words=words: words in str(findings(rig).get("pose")))
            assert rig.radios.prepare(rig.fleet, "cf1")
        rig.cameras = lambda pose: rig.radios.note_refusal("cf1", "is in an unknown frame")
        rig.until(lambda: "/cf1/pose is in an unknown frame" in str(findings(rig).get("pose")))
        assert not drone.received[6, 0] + drone.received[6, 1]
        rig.cameras = lambda pose: replace(pose, attitude=np.array([1, 1, 0, 0]) / math.sqrt(2))
        rig.until(lambda: "tilted" in str(findings(rig).get("pose")))
        rig.cameras = lambda pose: replace(pose, attitude=None)
        rig.until(lambda: not rig.radios.starting() and not rig.radios.objection("cf1"))
        rig.take_off()
        assert drone.received[6, 0]


@pytest.mark.parametrize("position", [(0, 0, 0), GOAL], ids=["zeros", "frozen"])
def test_lands_where_it_is_when_the_cameras_lose_it(position):
    with rig_for(seen_room(), NO_DECK) as rig:
        drone = rig.emulator.drones["cf1"]
        rig.take_off()
        rig.fly_to(GOAL)
        rig.cameras = lambda pose: replace(pose, position=np.array(position, float))
        assert rig.until(lambda: rig.fleet.outcome) is Outcome.ABORTED
        assert "motion capture has lost the drone" in rig.fleet.reason
        rig.until(lambda: not drone.motors_on)
        assert has_landed_softly(drone)
        assert math.dist(drone.position[:2], GOAL[:2]) < 0.8
