"""Arming, the watchdogs and locking, as the firmware's state machine has them."""

import pytest

from dynplan_ros.crazyflie.emulator import State

pytestmark = pytest.mark.filterwarnings("ignore:.*(firmware|deprecated)")
both_protocols = pytest.mark.parametrize("protocol", [7, 12])
CAN_ARM, ARMED, AUTO_ARM, CAN_FLY, FLYING, TUMBLED, LOCKED, CRASHED = (1 << i for i in range(8))


def info(bench):
    return bench.read("supervisor.info")[0] & 0xFF


@both_protocols
def test_brushed_arms_itself_and_brushless_needs_a_request(connect, protocol):
    assert info(connect(protocol=protocol)) == ARMED | AUTO_ARM | CAN_FLY
    bench = connect(protocol=protocol, brushless=True)
    bench.run(1, bench.cf.commander.send_position_setpoint, 1, 2, 1, 0)
    assert info(bench) == CAN_ARM
    assert not bench.drone.ever_ran_motors
    bench.cf.supervisor.send_arming_request(True)
    bench.hover()
    assert info(bench) == ARMED | CAN_FLY | FLYING
    assert bench.drone.position == pytest.approx([1, 2, 1], abs=0.08)


def test_only_new_firmware_answers_on_the_supervisors_port(connect):
    assert connect().ask(9, 0, [0x0C])[:2] == bytes([0x8C, ARMED | AUTO_ARM | CAN_FLY])
    old = connect(protocol=7)
    old.send(9, 1, [3])  # the emergency stop of protocol 12
    old.run(0.2)
    assert old.drone.state is State.READY


@pytest.mark.parametrize(("protocol", "stays_armed"), [(7, True), (12, False)])
def test_an_idle_drone_disarms_after_30_s(connect, protocol, stays_armed):
    bench = connect(protocol=protocol, brushless=True)
    bench.cf.supervisor.send_arming_request(True)
    bench.run(29.9)
    assert info(bench) & ARMED
    bench.run(0.4)
    assert bool(info(bench) & ARMED) == stays_armed


@both_protocols
def test_without_setpoints_it_levels_out_then_falls_and_locks(connect, protocol):
    bench = connect(protocol=protocol)
    bench.hover()
    bench.run(1.5, bench.cf.commander.send_position_setpoint, 4, 2, 1, 0)
    bench.run(0.4)
    assert bench.drone.state is State.FLYING
    bench.run(1.5)
    assert bench.drone.state is State.LEVEL_OUT
    assert bench.drone.position[2] == pytest.approx(1, abs=0.08)
    assert bench.drone.position[0] > 4.1  # it drifts past its setpoint
    bench.run(1)
    assert bench.drone.state is State.LOCKED
    assert bench.drone.hardest_touchdown == pytest.approx((2 * 9.81) ** 0.5, rel=0.05)
    bench.cf.supervisor.send_arming_request(True)
    bench.hover()
    assert bench.drone.position[2] == 0
    assert info(bench) == AUTO_ARM | LOCKED


def test_fresh_setpoints_end_a_level_out(bench):
    bench.hover()
    bench.run(1)
    assert bench.drone.state is State.LEVEL_OUT
    bench.hover(x=2)
    assert bench.drone.state is State.FLYING
    assert bench.drone.longest_setpoint_gap == pytest.approx(1.05)


@both_protocols
@pytest.mark.parametrize(("stream_for", "locks"), [(0.05, True), (2.2, False)])
def test_setpoints_must_go_on_until_it_knows_that_it_has_landed(
    connect, protocol, stream_for, locks
):
    bench = connect(protocol=protocol)
    bench.hover(z=0.1)
    bench.run(0.5, bench.cf.commander.send_position_setpoint, 1, 2, -0.3, 0)
    bench.run(stream_for, bench.cf.commander.send_stop_setpoint)
    bench.run(6)
    bench.hover()
    assert (bench.drone.position[2] < 0.5) == locks


@both_protocols
@pytest.mark.parametrize("how", ["packet", "parameter"])
def test_an_emergency_stop_locks_until_a_reboot(connect, protocol, how):
    bench = connect(protocol=protocol)
    bench.hover()
    if how == "packet":
        bench.cf.supervisor.send_emergency_stop()
    else:
        bench.set("stabilizer.stop", 1)
    bench.run(0.05)
    assert not bench.drone.motors_on
    bench.hover()
    assert (bench.drone.state, bench.drone.position[2]) == (State.LOCKED, 0)
    for bench.drone.faults.off in (True, False):
        bench.run(2)
    bench.hover()
    assert bench.drone.position == pytest.approx([1, 2, 1], abs=0.08)


def test_a_stop_is_deferred_while_landed(bench):
    bench.hover(z=0.1)
    bench.run(2.2, bench.cf.commander.send_stop_setpoint)
    bench.cf.supervisor.send_emergency_stop()
    bench.run(2)
    assert bench.drone.state is State.LANDED
    bench.run(1.2)
    assert bench.drone.state is State.LOCKED


@both_protocols
def test_the_stop_watchdog_sleeps_until_fed_then_locks_even_on_the_ground(connect, protocol):
    bench = connect(protocol=protocol)
    bench.run(3)
    bench.run(3, bench.cf.supervisor.send_emergency_stop_watchdog)
    bench.run(0.9)
    assert bench.drone.state is State.READY
    bench.run(0.2)
    assert bench.drone.state is State.LOCKED


def test_a_crash_needs_setting_upright_and_a_recovery(bench):
    bench.hover()
    bench.drone.faults.tumbled = True
    bench.run(1, bench.cf.commander.send_position_setpoint, 1, 2, 1, 0)
    bench.cf.supervisor.send_crash_recovery_request()
    assert info(bench) == AUTO_ARM | TUMBLED | CRASHED
    bench.drone.faults.tumbled = False
    bench.hover()
    assert bench.drone.position[2] == 0
    bench.cf.supervisor.send_crash_recovery_request()
    bench.hover()
    assert bench.drone.state is State.FLYING


@pytest.mark.parametrize(("protocol", "locks"), [(7, True), (12, False)])
def test_disarming_in_the_air_drops_the_drone(connect, protocol, locks):
    bench = connect(protocol=protocol, brushless=True)
    bench.cf.supervisor.send_arming_request(True)
    bench.hover()
    bench.cf.supervisor.send_arming_request(False)
    bench.hover()
    assert bench.drone.hardest_touchdown > 4
    assert (bench.drone.state is State.LOCKED) == locks
