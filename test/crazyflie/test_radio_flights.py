"""Flights through the real cflib, judged on the emulator's truth."""

import math
import threading
from contextlib import ExitStack

import numpy as np
import pytest
from cflib.crazyflie import Crazyflie
from crazyflie.rooms import HOVER, SHUTTLE, SOFTLY, TRACKED, has_landed_softly, room

from benchmarks.drone.lost_fix import lose_fix
from benchmarks.drone.tracking import goals_for, tracking_errors
from benchmarks.rigs.radio_rig import rig_for
from dynplan_ros.crazyflie.emulator import Hardware, State
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.flight import firmware
from dynplan_ros.flight.states import Outcome, Phase
from dynplan_ros.world.trajectory import Trajectory

pytestmark = pytest.mark.abreast(8)

ATTITUDE = (3, 0)  # a port and a channel
DRAG = pytest.approx(0.4)


def hover(rig, goal=HOVER):
    rig.take_off()
    rig.fly_to(goal)
    return rig.emulator.drones["cf1"]


def ending(rig):
    rig.until(lambda: rig.fleet.outcome)
    rig.until(lambda: not any(each.motors_on for each in rig.emulator.drones.values()))
    return rig.fleet.outcome, rig.fleet.reason


@pytest.mark.parametrize(
    ("hardware", "streamed"),
    [
        (Hardware(protocol=12, brushless=True), False),
        (Hardware(protocol=7, brushless=True), False),
        (Hardware(), True),
    ],
    ids=["brushless-12", "brushless-7", "streamed"],
)
def test_lands_and_takes_off_again_without_a_reboot(hardware, streamed):
    with rig_for(room(), hardware, streamed=streamed) as rig:
        drone = rig.emulator.drones["cf1"]
        rig.until(lambda: not rig.radios.starting())
        assert not drone.ever_ran_motors
        for _ in range(2):
            rig.take_off()
            assert drone.position[2] > 0.1
            assert drone.parameters["posCtlPid.xKp"] == firmware.CALM.position  # it has Loco
            rig.fleet.land("cf1", rig.now)
            rig.until_phase(Phase.GROUNDED)
        rig.radios.close()
        assert has_landed_softly(drone)
        assert drone.state is not State.LOCKED
        assert drone.parameters["posCtlPid.xKp"] == 2.0  # as the next program expects it
        assert drone.parameters.get("kalman.dragB_y") == (None if hardware.is_legacy else DRAG)
        if hardware.brushless:
            assert drone.state not in (State.READY, State.LANDED)  # disarmed


def test_tracks_within_5_cm_at_1_m_s():
    assert math.sqrt(np.mean(tracking_errors(goals_for(100, 3)) ** 2)) < 0.05


def test_lands_within_a_metre_of_where_it_lost_its_anchors():
    descent = lose_fix("loco", 1.0, Hardware(), seed=0)
    assert descent.landed < 1 and descent.touchdown < SOFTLY


def test_an_arena_beyond_the_reach_of_uploads_is_flown_by_a_stream_with_a_warning():
    drones = {"cf1": {"start": [41, 1, 0]}}
    with rig_for(room(arena={"min": [40, 0, 0], "max": [44, 4, 2]}, drones=drones)) as rig:
        rig.until(lambda: not rig.radios.starting())
        assert "FALLS" in str([c for c in rig.radios.checks() if c.verdict is Verdict.WARN])
        assert math.dist(hover(rig, [42, 1, 0.7]).position, [42, 1, 0.7]) < 0.2


def test_flies_through_20_percent_loss_and_the_timestamps_wrap():
    goals = [[3, 3, 1.2], [3, 3, 1.2], [1, 2, 0.6]]  # with a repeated waypoint
    with rig_for(room(goals), Hardware(uptime=2**24 / 1000 - 12)) as rig:
        rig.take_off()
        drone = rig.emulator.drones["cf1"]
        drone.faults.loss = 0.2
        rig.until(lambda: rig.radios.link_quality("cf1") < 0.9)
        assert ending(rig) == (Outcome.DONE, "goals reached")
        assert rig.now > 12
        assert rig.fleet.goals_reached == 3
        assert has_landed_softly(drone)


def test_the_next_script_can_use_the_high_level_commander():
    with rig_for(room([HOVER])) as rig:
        rig.take_off()
        ending(rig)
        rig.radios.close()
        drone, script, connected = rig.emulator.drones["cf1"], Crazyflie(), threading.Event()
        assert drone.received[ATTITUDE] == 0  # cflib's zero thrust on closing
        script.fully_connected.add_callback(lambda _: connected.set())
        script.open_link(rig.emulator.uris["cf1"])
        try:
            rig.until(lambda: connected.is_set() and drone.state is State.READY)
            script.high_level_commander.takeoff(0.5, 1.0)
            rig.until(lambda: drone.position[2] > 0.3)
        finally:
            script.close_link()


def test_raises_the_speed_caps_for_a_faster_limit():
    lighthouse = Hardware(deck=False, lighthouse=True)
    with rig_for(room(limits={"speed": 1.6}), lighthouse) as rig:
        drone = hover(rig, [3.5, 3.5, 1])
        track = rig.emulator.recording()["cf1"]
        assert drone.parameters["posCtlPid.yVelMax"] == pytest.approx(1.6)
        assert np.linalg.norm(np.diff(track.positions[:, :2], axis=0), axis=1).max() / 0.02 > 1.4


def test_an_obstacle_drone_is_not_sent_the_jump_in_its_polynomial(tmp_path):
    # Two straight pieces at 0.4 m/s, the second starting 0.35 m to the side of the first's end.
    pieces = [(1.0, 2.5), (1.8, 2.85)]
    rows = [[2, x, 0.4, *[0] * 6, y, *[0] * 7, 0.6, *[0] * 15] for x, y in pieces]
    path = tmp_path / "jump.csv"
    np.savetxt(path, rows, delimiter=",")
    keys = room(obstacles={"cf2": {"uri": SHUTTLE["uri"], "polynomial": path}})
    with rig_for(keys) as rig:
        rig.take_off("cf2")
        drone = rig.emulator.drones["cf2"]
        rig.until(lambda: math.dist(drone.position, [2.2, 2.85, 0.6]) < 0.1)
        steps = np.diff(rig.emulator.recording()["cf2"].positions, axis=0)
        assert np.linalg.norm(steps, axis=1).max() / 0.02 < 0.9


def test_a_stale_plan_brakes_hovers_and_lands():
    with rig_for(room([[3.5, 3.5, 0.6]])) as rig:
        rig.take_off()
        drone = rig.emulator.drones["cf1"]
        rig.until(lambda: drone.position[0] > 1.3)
        rig.is_planning = False
        rig.until_phase(Phase.HOLDING)
        rig.until_phase(Phase.LANDING)
        assert math.hypot(*drone.velocity[:2]) < 0.1
        assert drone.position[2] > 0.2
        assert ending(rig) == (Outcome.ABORTED, "cf1: stale plan")
        assert has_landed_softly(drone)
        assert drone.position[0] < 3


@pytest.mark.parametrize("fault", [{"silent": True}, {"inactive_anchors": range(8)}])
def test_a_tracked_drone_is_never_commanded_and_losing_it_lands_the_rest(fault):
    with rig_for(room(obstacles={"cf2": TRACKED})) as rig:
        drone, tracked = hover(rig), rig.emulator.drones["cf2"]
        bodies = rig.radios.sense(0.0)[1]
        assert bodies.positions[bodies.names.index("cf2")] == pytest.approx([3, 1, 0], abs=0.01)
        vars(tracked.faults).update(fault)
        assert ending(rig) == (Outcome.ABORTED, "cf1: stale tracks (cf2)")
        assert has_landed_softly(drone)
        tracked.faults.silent = False
        rig.radios.close()
        assert {port for port, _ in tracked.received} <= {2, 4, 5, 13, 15}
        assert tracked.received[2, 2] == 0  # no parameter was written


def test_bad_plans_never_reach_the_drone():
    with rig_for(room()) as rig:
        drone, pilot = hover(rig), rig.fleet.pilots["cf1"]
        for end, seconds, words in [
            ([np.nan, 1, 1], 2, "not finite"),
            ([5, 1, 1], 20, "outside the fence"),
            ([3, 3, 1], 1, "too fast"),
        ]:
            rig.until_phase(Phase.FLYING)
            now = rig.now
            plan = Trajectory(
                now + np.array([0, seconds]), np.array([HOVER, end]), np.zeros((2, 3))
            )
            rig.is_planning = False
            pilot.submit(plan, now)
            assert words in pilot.refusal
            rig.until_phase(Phase.HOLDING)
            assert math.dist(drone.position, HOVER) < 0.15
            rig.is_planning = True


@pytest.mark.parametrize(
    ("fault", "value", "words"),
    [
        ("battery", 3.1, "low battery (3.10 V)"),
        ("offset", (1.5, 0, 0), "estimate jumped"),
        ("divergence", (0.25, 0, 0), "estimate diverged"),
        ("nan", True, "estimate is not finite"),
        ("inactive_anchors", range(6), "too few anchors"),
    ],
)
def test_lands_on(fault, value, words):
    with rig_for(room()) as rig:
        drone = hover(rig, [2, 2, 0.7])
        setattr(drone.faults, fault, value)
        outcome, reason = ending(rig)
        assert outcome is Outcome.ABORTED
        assert words in reason
        assert has_landed_softly(drone)
        assert rig.scenario.room.fence_distance(np.array(drone.position)) >= 0
        if fault != "divergence":  # in which even the velocity is wrong
            assert math.dist(drone.position[:2], [2, 2]) < 0.8


@pytest.mark.parametrize("protocol", [7, 12])
def test_an_emergency_stop_gets_through_a_bad_link(protocol):
    with rig_for(room(), Hardware(protocol=protocol)) as rig:
        drone = hover(rig)
        drone.faults.loss = 0.8
        rig.fleet.emergency(rig.now)
        rig.radios.emergency()
        stop = (6, 1) if protocol < 12 else (9, 1)
        before = drone.received[stop]
        rig.until(lambda: drone.received[stop] >= before + 3 and drone.state is State.LOCKED)
        assert not drone.motors_on


def test_telemetry_returns_after_a_silence_that_erased_it():
    with rig_for(room()) as rig:
        rig.until(lambda: not rig.radios.starting())
        drone, back_at = rig.emulator.drones["cf1"], rig.now + 1.5
        drone.faults.silent = True
        rig.until(lambda: rig.radios.link_problem("cf1") == "the link is silent")
        rig.until(lambda: rig.now > back_at)
        drone.faults.silent = False
        rig.until(lambda: rig.fleet.pilots["cf1"].estimate.stamp > back_at + 0.5)
        hover(rig)


def test_a_drone_whose_link_goes_silent_lands_by_itself_and_the_others_follow():
    with rig_for(room(obstacles={"cf2": SHUTTLE})) as rig:
        silent, other = hover(rig), rig.emulator.drones["cf2"]
        rig.until_phase(Phase.FLYING, "cf2")
        silent.faults.silent = True
        assert ending(rig) == (Outcome.ABORTED, "cf1: link lost")
        assert has_landed_softly(silent) and has_landed_softly(other)
        rig.until(lambda: silent.state is State.LOCKED)  # by the firmware's watchdog


def test_a_link_that_returns_during_that_landing_does_not_pull_the_drone_back_up():
    with rig_for(room(arena={"min": [0, 0, 0], "max": [4, 4, 3]})) as rig:
        drone = hover(rig, [1, 1, 1.6])
        drone.faults.silent = True
        rig.until(lambda: drone.position[2] < 1.2)
        drone.faults.silent, back_at = False, rig.now
        assert ending(rig) == (Outcome.ABORTED, "cf1: link lost")
        truth = rig.emulator.recording()["cf1"]
        assert truth.positions[truth.times > back_at, 2].max() < 1.25
        assert has_landed_softly(drone)


def test_an_obstacle_drone_costs_few_packets_and_lands_by_itself():
    with rig_for(room(obstacles={"cf2": SHUTTLE})) as rig:
        rig.take_off("cf2")
        drone = rig.emulator.drones["cf2"]
        rig.until(lambda: drone.position[0] > 1)
        rig.radios.drones["cf2"].connection.link.cf.link.needs_resending = False  # as on a radio
        since, before = rig.now, drone.received.copy()
        rig.until(lambda: drone.position[0] > 3)
        sent = drone.received - before
        assert (sent[4, 2] + sent[8, 0] + sent[7, 0]) / (rig.now - since) < 12  # writes, commands
        drone.faults.silent = True
        rig.until(lambda: not drone.motors_on)
        assert has_landed_softly(drone)
        assert drone.position[:2] == pytest.approx([3, 3], abs=0.6)


def test_a_send_that_blocks_holds_up_no_other_drone():
    with rig_for(room(obstacles={"cf2": SHUTTLE})) as rig, ExitStack() as stack:
        rig.take_off("cf2")
        blocked, freed = threading.Event(), threading.Event()
        stack.callback(freed.set)
        driver = rig.radios.drones["cf1"].connection.link.cf.link
        driver.send_packet = lambda _: (blocked.set(), freed.wait())  # as a full radio queue does
        rig.until(blocked.is_set)
        other = rig.emulator.drones["cf2"]
        assert ending(rig)[0] is Outcome.ABORTED  # since cf1 might be anywhere
        assert has_landed_softly(other) and other.state is not State.LOCKED


def test_a_drone_that_restarts_in_flight_is_stopped():
    with rig_for(room()) as rig:
        drone = hover(rig)
        drone.faults.off = True
        rig.until(lambda: drone.position[2] == 0 and rig.fleet.status("cf1")[0] is Phase.HOLDING)
        drone.faults.off = False
        assert ending(rig) == (Outcome.ABORTED, "cf1: the drone restarted")
        assert rig.fleet.status("cf1")[0] is Phase.STOPPED


def test_a_crash_ends_the_run():
    with rig_for(room()) as rig:
        hover(rig).faults.tumbled = True
        assert ending(rig)[0] is Outcome.ABORTED
        assert rig.fleet.status("cf1") == (Phase.STOPPED, "the drone has crashed")


def test_closing_in_the_air_lands_first():
    with rig_for(room()) as rig:
        drone = hover(rig)
        rig.radios.close()
        assert has_landed_softly(drone)
        assert drone.state is not State.LOCKED


@pytest.mark.parametrize("streamed", [False, True])
def test_the_drone_lands_when_the_bridge_hangs(streamed):
    with rig_for(room(), streamed=streamed) as rig:
        drone, rig.send = hover(rig), lambda courses: None
        rig.until(lambda: not drone.motors_on)
        assert has_landed_softly(drone)
        assert drone.state is not State.LOCKED
        assert ending(rig) == (Outcome.ABORTED, "cf1: the bridge stalled")


def test_a_streamed_drone_that_obeys_but_is_not_heard_is_landed_blind():
    with rig_for(room(), streamed=True) as rig:
        drone = hover(rig)
        drone.faults.mute = True
        assert ending(rig) == (Outcome.ABORTED, "cf1: stale estimate")
        assert has_landed_softly(drone)


def test_an_exception_in_the_sender_does_not_close_the_link():
    with rig_for(room()) as rig:
        drone = hover(rig)
        rig.radios.drones["cf1"].connection.positioning.maintain = lambda *_: 1 / 0
        assert ending(rig) == (Outcome.ABORTED, "cf1: internal error (ZeroDivisionError)")
        assert has_landed_softly(drone)
