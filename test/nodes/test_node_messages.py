"""Messages keep their meaning between nodes, and spoilt ones are refused by name."""

import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy")

from rclpy.serialization import deserialize_message, serialize_message

from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.predictor import Predictor
from dynplan_ros.nodes.messages import clouds, motion
from dynplan_ros.nodes.messages.clock import SteadyClock
from dynplan_ros.nodes.messages.diagnostics import (
    DRONE,
    Level,
    Status,
    diagnostics_message,
    read_diagnostics,
)
from dynplan_ros.nodes.messages.motion import BadMessageError
from dynplan_ros.world.tracks import DroneState, Estimate, Snapshot
from dynplan_ros.world.trajectory import Trajectory

NAMES = st.lists(
    st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=40),
    max_size=6,
    unique=True,
)


@pytest.fixture(autouse=True)
def steady_time_stands_still(monkeypatch):
    """So that no message grows stale on a busy machine."""
    now = time.monotonic()
    monkeypatch.setattr(time, "monotonic", lambda: now)
    monkeypatch.setattr(motion.read_header, "__defaults__", (60.0,))


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def bodies_named(names):
    rng, count = np.random.default_rng(0), len(names)
    stamps, positions = rng.uniform(-0.2, 0, count), rng.uniform(0, 5, (count, 3))
    return Snapshot(tuple(names), stamps, positions, rng.integers(0, 3, count), rng.random(count))


@given(NAMES)
def test_tracks_arrive_on_the_readers_clock(names):
    writer, reader, bodies = SteadyClock(), SteadyClock(), bodies_named(names)
    reader.origin -= 100.0
    now, read = clouds.read_tracks(reader, sent(clouds.tracks_message(writer, 0.0, bodies)))
    assert now == pytest.approx(100.0, abs=0.05)
    assert read.names == bodies.names
    assert read.stamps - now == pytest.approx(bodies.stamps, abs=1e-6)
    assert read.positions == pytest.approx(bodies.positions, abs=1e-6)
    assert read.shapes.tolist() == bodies.shapes.tolist()
    assert read.radii == pytest.approx(bodies.radii, abs=1e-6)


@given(NAMES)
def test_a_forecast_arrives_whole(names):
    clock = SteadyClock()
    forecast = Predictor(ConstantVelocity()).update(0.0, bodies_named(names))
    _, read = clouds.read_forecast(clock, sent(clouds.forecast_message(clock, 0.0, forecast)))
    assert read.names == forecast.names
    for part in ("stamps", "weights", "means", "sigmas", "best", "radii"):
        assert getattr(read, part) == pytest.approx(getattr(forecast, part), abs=1e-5)


@given(st.integers(0, 1000))
def test_odometrys_twist_is_in_the_bodys_frame(seed):
    clock, rng = SteadyClock(), np.random.default_rng(seed)
    turn = Rotation.from_rotvec(rng.normal(size=3))
    estimate = Estimate(0.0, rng.normal(size=3), rng.normal(size=3))
    state = DroneState(estimate, np.roll(turn.as_quat(), 1), np.zeros(3))
    message = sent(motion.odometry_message(clock, "cf1", state))
    assert motion.xyz(message.twist.twist.linear) == pytest.approx(
        turn.inv().apply(estimate.velocity)
    )
    assert motion.read_odometry(clock, message, 60.0).velocity == pytest.approx(estimate.velocity)


def test_setpoints_keep_their_times():
    clock = SteadyClock()
    plan = Trajectory.braking(0.25, np.ones(3), np.ones(3), 2.0).then(np.zeros(3), 0.5, 1.0)
    read = motion.read_setpoints(clock, sent(motion.setpoints_message(clock, "cf1", plan)))
    for part in ("times", "positions", "velocities"):
        assert getattr(read, part) == pytest.approx(getattr(plan, part), abs=1e-8)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda m: setattr(m.header, "frame_id", "map"), "frame 'map'"),
        (lambda m: setattr(m.header.stamp, "sec", 1000), "in the past"),
        (lambda m: setattr(m.header.stamp, "sec", 2**31 - 1), "in the future"),
        (lambda m: m.fields.pop(-4), "no field 'name'"),
        (lambda m: np.frombuffer(m.data, "<f4").put(m.fields[-3].offset // 4, -1), "below 0"),
        (lambda m: np.frombuffer(m.data, "<f4").put(m.fields[-1].offset // 4, -1), "under 0 s"),
        (lambda m: np.frombuffer(m.data, "<f4").put(m.fields[-3].offset // 4, np.nan), "finite"),
        (lambda m: m.data.pop(), "do not fit"),
        (lambda m: setattr(m.fields[0], "offset", 5000), "do not fit"),
        (lambda m: np.frombuffer(m.data, "<f4").put(0, np.nan), "not finite"),
        (lambda m: np.frombuffer(m.data, "<f4").put(0, 1e30), "out of range"),
    ],
)
def test_spoilt_tracks_are_refused(spoil, words):
    clock = SteadyClock()
    message = clouds.tracks_message(clock, 0.0, bodies_named(["a", "b"]))
    spoil(message)
    with pytest.raises(BadMessageError, match=words):
        clouds.read_tracks(clock, message)


@pytest.mark.parametrize("step", [3600, -3600])
def test_a_step_of_the_wall_clock_moves_the_stamps_and_not_the_time(monkeypatch, step):
    clock, wall = SteadyClock(), time.time_ns
    before = clock.stamp(1.0)
    monkeypatch.setattr(time, "time_ns", lambda: wall() + step * 10**9)
    after = clock.stamp(1.0)
    assert after.sec - before.sec == pytest.approx(step, abs=1)
    assert clock.seconds(after) == pytest.approx(1.0)
    assert clock.stepped_at > 0


def test_statuses_of_other_drivers_are_passed_over():
    ours = Status(DRONE, "cf1", Level.WARN, "holding", {"battery_v": 3.71234, "link": None})
    message = diagnostics_message(motion.header_at(SteadyClock(), 0.0), [ours, ours])
    message.status[0].name = "camera: frame rate"
    assert read_diagnostics(sent(message)) == [
        Status(DRONE, "cf1", Level.WARN, "holding", {"battery_v": "3.712"})
    ]
