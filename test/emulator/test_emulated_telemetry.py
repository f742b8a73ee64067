"""Log blocks, parameters, anchors, the estimator, the battery and the link."""

import errno
import math
import struct
import threading

import numpy as np
import pytest
from cflib.crazyflie.mem import MemoryElement
from cflib.utils.encoding import decompress_quaternion
from emulator.workbench import PATIENCE, START, virtual_drone
from hypothesis import given
from hypothesis import strategies as st

POSITION = ("stateEstimate.x", "stateEstimate.y", "stateEstimate.z")
CREATE, APPEND, START_BLOCK, BYTE, FLOAT = 6, 7, 3, 1, 7
HOVER = b"\x7c" + struct.pack("<B4f", 7, 1, 2, 1, 0)


def control(drone, *request):
    return drone.receive(bytes([0x5D, *request]))[3]


def called_back(request):
    done = threading.Event()
    request(lambda _: done.set())
    assert done.wait(PATIENCE)


def test_every_variable_of_the_table_can_be_logged(bench):
    table = bench.cf.log.toc.toc
    for group, members in table.items():
        names = [f"{group}.{member}" for member in members]
        for first in range(0, len(names), 6):
            assert np.isfinite(bench.read(*names[first : first + 6])).all()
    assert bench.read("acc.z", "stateEstimateZ.az", "stateEstimate.az") == [1, 9810, 0]


def test_compressed_state_agrees_with_the_floats_in_a_block_of_two_packets(bench):
    bench.hover(yaw=40)
    bench.run(0.15, bench.cf.commander.send_position_setpoint, 3, 2, 1, 40)
    compressed = ["x", "y", "z", "vx", "vy", "vz", "quat", "rateRoll", "ratePitch", "rateYaw"]
    _, small = bench.start_log([f"stateEstimateZ.{name}" for name in compressed])
    _, floats = bench.start_log([*(f"stateEstimate.q{axis}" for axis in "xyzw"), "gyro.y"])
    _, plain = bench.start_log([f"stateEstimate.{name}" for name in compressed[:6]])
    bench.run(0.01)
    *motion, quaternion, _, pitch_rate, _ = small.get(timeout=PATIENCE)[1].values()
    *expected, gyro = floats.get(timeout=PATIENCE)[1].values()
    assert motion == pytest.approx(
        1000 * np.array([*plain.get(timeout=PATIENCE)[1].values()]), abs=1
    )
    x, y, z = 1000 * np.array(bench.drone.position)
    assert motion[:2] == pytest.approx([x, y], abs=2)
    assert 3 < z - motion[2] < 22  # mm, from the accelerometer's bias
    assert decompress_quaternion(quaternion) == pytest.approx(expected, abs=0.002)
    assert gyro > 10
    assert pitch_rate == pytest.approx(-1000 * math.radians(gyro), abs=1)


def test_values_are_converted_as_on_board(bench):
    bench.drone.faults.offset = (33.0, 0.5, 0.0)
    assert bench.read("stateEstimateZ.x", ("stateEstimate.y", "FP16")) == [2.5, 34000 - 65536]
    bench.drone.faults.nan = True
    exact, compressed = bench.read("stateEstimate.x", "stateEstimateZ.x")
    assert math.isnan(exact) and compressed == 0


def test_periods_round_down_and_the_timestamp_wraps(connect):
    bench = connect(uptime=2**24 / 1000 - 0.4)
    _, samples = bench.start_log(["pm.vbat"], period_ms=25)
    bench.run(0.2)
    stamps = np.array([samples.get(timeout=PATIENCE)[0] for _ in range(10)])
    assert stamps[-1] < 200 < stamps[0]
    assert (np.diff(stamps) % 2**24 == 20).all()


def test_log_blocks_have_the_firmwares_limits():
    drone = virtual_drone()
    assert control(drone, CREATE, 0, *[FLOAT, 0, 0] * 6) == 0
    assert control(drone, CREATE, 0) == errno.EEXIST
    assert control(drone, APPEND, 0, *[BYTE, 0, 0] * 2) == 0
    assert control(drone, APPEND, 0, BYTE, 0, 0) == errno.E2BIG
    assert control(drone, START_BLOCK, 1, 10) == errno.ENOENT
    assert {control(drone, CREATE, block, *[BYTE, 0, 0] * 8) for block in range(1, 16)} == {0}
    assert control(drone, CREATE, 16) == errno.ENOMEM
    assert control(drone, APPEND, 1, BYTE, 0, 0) == errno.ENOMEM  # the 129th variable


@pytest.mark.parametrize(("silent_steps", "survives"), [(90, True), (110, False)])
def test_a_second_of_silence_erases_the_blocks(silent_steps, survives):
    drone = virtual_drone()
    control(drone, CREATE, 0, FLOAT, 0, 0)
    control(drone, START_BLOCK, 0, 1)
    drone.faults.silent = True
    assert not any(drone.step() or drone.receive(b"\xff") for _ in range(silent_steps))
    drone.faults.silent = False
    drone.receive(b"\xff")
    assert bool(drone.step()) == survives


def test_packets_are_lost_each_way():
    drone = virtual_drone()
    drone.faults.loss = 0.2
    echoes = sum(drone.receive(b"\xfcping") is not None for _ in range(5000))
    assert drone.received[15, 0] / 5000 == pytest.approx(0.8, abs=0.02)
    assert echoes / 5000 == pytest.approx(0.64, abs=0.02)


def test_a_mute_drone_still_obeys():
    drone = virtual_drone()
    drone.faults.mute = True
    for _ in range(100):
        assert not (drone.receive(HOVER) or drone.receive(b"\xfcping") or drone.step())
    assert drone.motors_on and drone.is_streamed


def test_another_build_lacks_variables(connect):
    cf = connect(lacks={"supervisor.info", "deck.bcLoco", "anchor memory"}).cf
    assert "supervisor" not in cf.log.toc.toc
    assert "bcLoco" not in cf.param.values["deck"]
    assert cf.param.get_value("deck.bcDWM1000") == "1"
    assert not cf.mem.get_mems(MemoryElement.TYPE_LOCO2)


@pytest.mark.parametrize(
    ("hardware", "deviations"),
    [
        ({"loco_mode": 1}, [0.073, 0.101, 0.089]),
        ({"loco_mode": 2}, [0.11, 0.11, 0.21]),
        ({"loco_mode": 3, "range_sensor": True}, [0.11, 0.11, 0.035]),
    ],
)
def test_loco_sensing_is_late_and_drifts(connect, hardware, deviations):
    bench = connect(sensing="loco", **hardware)
    _, samples = bench.start_log(POSITION, 100)
    errors = []
    bench.run(0.1)
    for count in range(1, 301):
        bench.run(0.1)
        stamp, values = samples.get(timeout=PATIENCE)
        assert stamp == 300 + 100 * count  # while the drone's clock is 100 ms further
        errors.append(np.subtract(list(values.values()), START))
    assert samples.empty()
    assert np.std(errors, axis=0) == pytest.approx(deviations, rel=0.4)


def test_parameters_by_id_and_by_name(bench):
    parameters = bench.cf.param
    assert parameters.get_value("deck.bcLoco") == "1"
    with pytest.raises(AttributeError, match="read-only"):
        parameters.set_value("deck.bcLoco", 0)
    parameters.set_value_raw("posCtlPid.zVelMax", 0x06, 0.75)
    parameters.set_value_raw("deck.bcLoco", 0x08, 0)
    bench.run(0.01)
    assert bench.drone.parameters["posCtlPid.zVelMax"] == 0.75
    assert bench.drone.parameters["deck.bcLoco"] == 1


def test_anchors_are_read_from_the_decks_memory(connect):
    anchors = {0: (0, 0, 0), 3: (5, 0, 2.5), 4: (0, 5, 2.5), 9: (5, 5, 0.25)}
    bench = connect(anchors=anchors)
    bench.drone.faults.inactive_anchors = {4}
    (memory,) = bench.cf.mem.get_mems(MemoryElement.TYPE_LOCO2)
    for request in (memory.update_id_list, memory.update_active_id_list, memory.update_data):
        called_back(request)
    assert {i: data.position for i, data in memory.anchor_data.items() if data.is_valid} == anchors
    assert memory.active_anchor_ids == [0, 3, 9]
    assert bench.read("loco.mode", "ranging.state") == [2, 0b1000001001]


def test_without_a_deck_there_is_no_anchor_memory(connect):
    cf = connect(deck=False).cf
    assert cf.param.get_value("deck.bcLoco") == "0"
    assert not cf.mem.get_mems(MemoryElement.TYPE_LOCO2)


@pytest.mark.parametrize("fault", [None, "three anchors", "wrong mode", "divergence"])
def test_after_a_reset_the_estimate_converges_only_with_a_fix(bench, fault):
    if fault == "three anchors":
        bench.drone.faults.inactive_anchors = range(5)
    elif fault == "wrong mode":
        bench.set("loco.mode", 3)
    elif fault == "divergence":
        bench.drone.faults.divergence = (0.5, 0, 0)
    bench.set("kalman.resetEstimation", 1)
    assert math.dist(bench.read(*POSITION), START) > 1.5
    bench.run(1)
    variances = []
    for _ in range(10):
        bench.run(0.5)
        variances += bench.read("kalman.varPX")
    assert (np.ptp(variances) < 0.001) == (fault is None)  # cflib's own test
    assert (math.dist(bench.read(*POSITION), START) < 0.01) == (fault is None)


def test_the_drone_flies_by_its_estimate(bench):
    bench.hover()
    bench.drone.faults.offset = (0.6, 0, 0)
    bench.hover()
    assert bench.drone.position == pytest.approx([0.4, 2, 1], abs=0.02)


def test_a_low_battery_is_reported_after_5_s_and_lands_nothing(bench):
    assert bench.read("pm.vbatMV", "pm.batteryLevel") == pytest.approx([4150, 90], abs=1)
    bench.hover()
    assert 3.55 < bench.read("pm.vbat")[0] < 3.7
    bench.drone.faults.battery = 3.1
    for seconds, state in ((4.8, 0), (0.4, 3)):
        bench.run(seconds, bench.cf.commander.send_position_setpoint, 1, 2, 1, 0)
        assert bench.read("pm.state") == [state]
    assert bench.drone.position[2] > 0.9


def test_a_drone_that_is_switched_off_falls_in_silence():
    drone = virtual_drone()
    for drone.faults.off in [False] * 300 + [True] * 100:
        drone.receive(HOVER)
        drone.step()
    assert drone.hardest_touchdown > 4
    assert drone.receive(b"\xff") is None


@given(
    st.lists(
        st.tuples(st.integers(0, 255), st.integers(0, 13), st.binary(max_size=29)), max_size=30
    )
)
def test_no_packet_breaks_it(packets):
    drone = virtual_drone(uptime=1.0)
    for header, command, data in [(0xFF, 0, b"")] * 4 + packets:
        drone.receive(bytes([header, command]) + data)
        for _ in range(5):
            drone.step()
    assert np.isfinite(drone.position).all()
    assert drone.receive(b"\xfcping") == b"\xfcping"
