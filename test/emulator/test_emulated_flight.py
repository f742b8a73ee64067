"""Each kind of setpoint, the high-level commander, and which of the two wins."""

import errno
import math
import struct
import threading

import numpy as np
import pytest
from cflib.crazyflie.mem import MemoryElement, Poly4D
from emulator.workbench import PATIENCE, START

from dynplan_ros.crazyflie.emulator import State
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.world.sensing import Sensing

pytestmark = pytest.mark.filterwarnings("ignore:.*(firmware|legacy)")
AIRFRAME = Airframe.drawn(0, "cf1")
HOVER = round(AIRFRAME.mass * 9.81 / (4 * 0.12) * 65535)  # a motor gives up to 0.12 N
both_protocols = pytest.mark.parametrize("protocol", [7, 12])


def target(bench):
    return bench.read("ctrltarget.x", "ctrltarget.y", "ctrltarget.z")


def test_position_setpoints_fly_it_like_the_simulators_drone(bench):
    twin = SimulatedDrone(START, 0.0, AIRFRAME, Sensing().bandwidth)
    for goal in ([1, 2, 1], [4, 0.5, 2]):
        bench.run(2, bench.cf.commander.send_position_setpoint, *goal, 0)
        for _ in range(200):
            twin.advance(0.01, goal)
        assert bench.drone.position == pytest.approx(twin.position, abs=0.01)


def test_speed_is_capped_by_its_parameter(bench):
    bench.hover()
    for cap in (1.0, 0.4):
        bench.set("posCtlPid.xVelMax", cap)
        bench.run(4, bench.cf.commander.send_position_setpoint, 30, 2, 1, 0)
        assert bench.drone.velocity[0] == pytest.approx(1.1 * cap, rel=0.06)


def test_a_full_states_velocity_is_ignored_so_it_trails_by_half_a_metre(bench):
    bench.hover()
    xs = iter(1 + 0.05 * np.arange(1, 101))
    quarter_turn, send = [0, 0, 0.5**0.5, 0.5**0.5], bench.cf.commander.send_full_state_setpoint
    bench.run(5, lambda: send([next(xs), 2, 1], [1, 0, 0], [0, 0, 0], quarter_turn, 0, 0, 0))
    assert 6 - bench.drone.position[0] == pytest.approx(0.5, abs=0.04)
    assert bench.drone.yaw == pytest.approx(math.pi / 2, abs=0.01)


@both_protocols
def test_velocity_is_in_the_world_and_hover_in_the_body(connect, protocol):
    bench = connect(protocol=protocol)
    bench.hover()
    bench.run(3, bench.cf.commander.send_velocity_world_setpoint, 0.5, 0, 0.2, 30)
    assert bench.drone.velocity == pytest.approx([0.5, 0, 0.2], abs=0.05)
    assert math.degrees(bench.drone.yaw) == pytest.approx(90, abs=1)
    bench.run(8, bench.cf.commander.send_hover_setpoint, 0.5, 0, 0, 0.7)
    assert bench.drone.velocity == pytest.approx([0, 0.5, 0], abs=0.04)
    assert bench.drone.position[2] == pytest.approx(0.7, abs=0.05)


@both_protocols
def test_attitude_has_the_legacy_signs(connect, protocol):
    bench = connect(protocol=protocol)
    bench.hover()
    bench.run(1.5, bench.cf.commander.send_zdistance_setpoint, 5, -10, 0, 1)
    vx, vy, _ = bench.drone.velocity
    assert vx > 1 and vy < -0.5  # nose down, and right side down
    assert bench.read("stateEstimate.roll", "stateEstimate.pitch") == pytest.approx(
        [5, -10], abs=0.1
    )
    qx, qy = bench.read("stateEstimate.qx", "stateEstimate.qy")
    assert [qx, qy] == pytest.approx(np.sin(np.radians([2.5, 5])), abs=0.002)


def test_thrust_is_locked_until_a_zero_has_come(bench):
    bench.run(1, bench.cf.commander.send_setpoint, 0, 10, 0, 55000)
    assert not bench.drone.ever_ran_motors
    bench.cf.commander.send_setpoint(0, 0, 0, 0)
    bench.run(1, bench.cf.commander.send_setpoint, 0, 10, 0, 55000)
    assert bench.drone.position[2] > 0.2
    assert bench.drone.velocity[0] > 0.5


@pytest.mark.parametrize(
    "packet",
    [
        struct.pack("<B4f", 4, 10, 0, 0, 0),
        struct.pack("<BB4H", 3, 0, 1400, 1500, 1500, 1000 + round(HOVER / 65.535)),
        struct.pack("<B3fH?", 11, 10, 0, 0, HOVER, False),
        struct.pack("<B3fH?", 11, 10, 0, 0, HOVER, True),
    ],
    ids=["altitude hold", "radio control", "manual angle", "manual rate"],
)
def test_the_piloted_modes_roll_by_ten_degrees(bench, packet):
    bench.hover()
    bench.run(1, bench.send, 7, 0, packet)
    assert bench.read("stabilizer.roll") == pytest.approx([10], abs=0.3)
    # A new mode empties the integrator that carries part of the weight.
    assert bench.drone.position[2] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("protocol", "packet"),
    [(7, struct.pack("<B4f", 8, 0, 0, 0, 0)), (12, struct.pack("<B4f", 7, math.nan, 2, 1, 0))],
    ids=["a type that it does not know", "NaN"],
)
def test_a_bad_setpoint_drops_the_drone(connect, protocol, packet):
    bench = connect(protocol=protocol)
    bench.hover()
    bench.run(1, bench.send, 7, 0, packet)
    assert bench.drone.hardest_touchdown > 2


@pytest.mark.parametrize("told", [True, False])
def test_a_drone_that_faces_backwards_must_be_told_so(connect, told):
    bench = connect(yaw=math.pi)
    bench.set("kalman.initialYaw", math.pi * told)
    bench.set("kalman.resetEstimation", 1)
    bench.run(2)
    bench.hover(x=2, yaw=180 * told)
    assert (math.dist(bench.drone.position, [2, 2, 1]) < 0.1) == told


@both_protocols
def test_high_level_flight_needs_no_link_and_ends_with_motors_off(connect, protocol):
    bench = connect(protocol=protocol, yaw=0.0)
    high = bench.cf.high_level_commander
    high.takeoff(1.0, 2.0)
    bench.run(3)
    high.go_to(1, 1, 0, math.pi / 2, 3.0, relative=True)
    bench.run(0.1)
    bench.drone.faults.silent = True
    bench.run(10)
    assert bench.drone.position == pytest.approx([2, 3, 1], abs=0.03)
    bench.drone.faults.silent = False
    high.land(0.0, 3.0, yaw=None)
    bench.run(9)
    assert (bench.drone.state, bench.drone.position[2]) == (State.READY, 0)
    assert bench.drone.yaw == pytest.approx(math.pi / 2, abs=0.01)


def test_go_to_is_the_septic_from_rest_to_rest(bench):
    bench.cf.high_level_commander.go_to(3, 2, 0, 0, 2.0)
    _, samples = bench.start_log(["ctrltarget.x"], 100)
    bench.run(2)
    s = np.linspace(0.05, 1, 20)
    planned = [samples.get(timeout=PATIENCE)[1]["ctrltarget.x"] for _ in s]
    assert planned == pytest.approx(1 + 2 * s**4 * (35 - 84 * s + 70 * s**2 - 20 * s**3), abs=1e-3)


def test_go_to_sets_off_at_the_speed_of_the_plan_that_it_replaces(bench):
    bench.cf.high_level_commander.go_to(3, 2, 1, 0, 4.0, linear=True)
    bench.run(2)
    bench.cf.high_level_commander.go_to(0, 0, 0, 0, 4.0, relative=True)
    bench.run(1.2)
    assert target(bench)[0] - 2 == pytest.approx(0.23 * 0.5 * 4.0, abs=0.02)


def test_takeoff_needs_an_idle_planner_and_an_armed_drone(connect):
    takeoff = struct.pack("<BBff?f", 7, 0, 1.0, 0.0, False, 2.0)
    bench = connect()
    assert [bench.ask(8, 0, takeoff)[3] for _ in range(2)] == [0, 1]
    assert connect(brushless=True).ask(8, 0, takeoff)[3] == errno.EBUSY


def test_a_command_for_another_group_is_ignored(bench):
    for groups, flies in ((0b01, False), (0b10, True)):
        bench.set("hlCommander.groupmask", 0b10)
        bench.cf.high_level_commander.takeoff(1.0, 1.0, group_mask=groups)
        bench.run(1)
        assert bench.drone.motors_on == flies


def test_low_level_setpoints_outrank_the_planner_until_released(bench):
    commander, high = bench.cf.commander, bench.cf.high_level_commander
    bench.hover()
    high.go_to(3, 2, 1, 0, 0.1)
    bench.run(0.3)
    assert target(bench) == [1, 2, 1]
    bench.hover()
    commander.send_notify_setpoint_stop()
    high.go_to(2, 2, 1, 0, 2.0)
    bench.run(6)
    assert bench.drone.position == pytest.approx([2, 2, 1], abs=0.05)
    bench.hover()
    commander.send_notify_setpoint_stop(remain_valid_milliseconds=5000)
    bench.run(0.02)
    assert not bench.drone.motors_on


def test_an_uploaded_trajectory_is_flown(bench):
    def line(start, speed):
        return Poly4D.Poly([start, speed, 0, 0, 0, 0, 0, 0])

    (memory,), written = bench.cf.mem.get_mems(MemoryElement.TYPE_TRAJ), threading.Event()
    memory.trajectory = [
        Poly4D(1.0, line(0, 0), line(0, 0), line(0, 1), line(0, 0)),
        Poly4D(2.0, line(0, 0.5), line(0, 0), line(1, 0), line(0, 0)),
    ]
    memory.write_data(lambda *_: written.set())
    assert written.wait(PATIENCE)
    bench.cf.high_level_commander.define_trajectory(4, 0, 2)
    bench.cf.high_level_commander.start_trajectory(4, time_scale=2.0, relative_position=True)
    bench.run(3.99)
    assert target(bench) == pytest.approx([1.5, 2, 1], abs=1e-3)
