"""The simulated drone against linear theory, and the follower and a patrol against the drone."""

import math

import numpy as np
import pytest
from flight.rig import TICK, Rig, scenario_with
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from benchmarks.drone import fit as drone_fit
from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.meter import TrackingMeter
from dynplan_ros.flight.patrol import limits_for, without_jumps
from dynplan_ros.flight.states import Phase
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.sim.sensor import Drift
from dynplan_ros.world.sensing import SENSING, Sensing, TrackingError
from dynplan_ros.world.tracks import Patrol, Track

BANDWIDTH = Sensing().bandwidth


def run(drone, seconds, setpoint):
    for _ in range(round(seconds / TICK)):
        drone.advance(TICK, setpoint)


def hovering():
    drone = SimulatedDrone([0, 0, 0], 0.0, Airframe(), BANDWIDTH)
    drone.filter_drag = [drone.airframe.drag] * 2
    run(drone, 20, [0, 0, 1])
    return drone


def shuttling(path, speed=0.5, **keys):
    obstacle = {"uri": "udp://127.0.0.1:19851", "shuttle": {"path": path, "speed": speed}}
    rig = Rig(scenario_with(obstacles={"cf2": obstacle | keys.pop("cf2", {})}, **keys))
    return rig, rig.fleet.pilots["cf2"], rig.world.drones["cf2"]


def test_a_small_step_has_the_response_of_the_firmwares_gains():
    s = np.poly1d([1, 0])
    attitude = 6 * s
    pid = 9.81 * math.radians(1) * (25 * s + 1) * attitude
    plant = s * (s * s * (0.0325 * s + 1) + attitude) * (s + 0.4)
    times = np.arange(0, 4, TICK)
    _, expected = signal.step(((2 * pid).c, (s * plant + s * pid + 2 * pid).c), T=times)
    drone, flown = hovering(), []
    for _ in times:
        flown.append(drone.position[0] / 0.1)
        drone.advance(TICK, [0.1, 0, 1])
    assert flown == pytest.approx(expected, abs=0.04)


def test_it_flies_like_the_real_drone(data):
    flights = drone_fit.read_flights()
    misses = [drone_fit.misses(each, drone_fit.weighed(each), BANDWIDTH) for each in flights]
    assert len(misses) == 9 and drone_fit.centimetres(misses) < 7


def test_speed_and_tilt_saturate():
    drone, speeds = hovering(), []
    for _ in range(250):
        drone.advance(TICK, [100, 0, 1])
        speeds.append(drone.velocity[0])
    assert speeds[-1] == pytest.approx(1.1 / (1 + 0.4 / 4.28), abs=0.03)  # drag takes some tilt
    assert 2.5 < np.diff(speeds).max() / TICK < 9.81 * math.tan(math.radians(20))


def test_without_motors_it_falls():
    drone = hovering()
    run(drone, 1, None)
    assert drone.position[2] == 0
    assert drone.hardest_touchdown == pytest.approx(math.sqrt(2 * 9.81), rel=0.03)


@pytest.mark.parametrize("target", [[5, 1, 1], [4, 4, 2.5], [1, 1, 2.8]])
@pytest.mark.parametrize("streamed", [False, True])
def test_the_follower_cancels_the_lag(target, streamed):
    rig = Rig(scenario_with([[1, 1, 0.5], target]), streamed=streamed)
    rig.until(lambda: rig.mission.goals_reached)
    errors = []
    while rig.mission.goals_left:
        rig.step()
        errors.append(math.dist(rig.drone.position, rig.pilot.position(rig.now)))
    assert np.sqrt(np.mean(np.square(errors))) < 0.05  # with no lead it trails by 0.5 m


@settings(max_examples=10)
@given(st.floats(0.01, 0.08), st.floats(0.01, 0.08), st.integers(0, 99))
def test_the_meter_finds_the_error_at_each_speed(at_rest, per_speed, seed):
    truth, rng = TrackingError(at_rest, per_speed), np.random.default_rng(seed)
    meter = TrackingMeter(TrackingError(0.03, 0.03))
    speeds = rng.choice([0.0, 1.0, 2.0], 3000)
    distances = [np.linalg.norm(rng.normal(0, truth.at(speed), 3)) for speed in speeds]
    for distance, speed in zip(distances, speeds, strict=True):
        meter.add(distance, speed, 0.1)
    assert [*map(meter.error.at, (0, 2))] == pytest.approx([*map(truth.at, (0, 2))], rel=0.2)
    assert meter.rms == pytest.approx(np.sqrt(np.mean(np.square(distances))))
    assert meter.largest == max(distances)


def test_the_estimate_has_the_positionings_drift_and_runs_away_without_it():
    rng, loco = np.random.default_rng(0), SENSING["loco"]
    drift = Drift(loco, 1, rng)
    drone = SimulatedDrone([0, 0, 0], 0.0, Airframe(), loco.bandwidth, drift.error[0])
    for _ in range(500):
        drift.advance(TICK)
        drone.advance(TICK, None, drift.error[0])
        assert drone.estimate[:3] == pytest.approx(drift.error[0], abs=1e-6)
    for _ in range(500):
        drone.advance(TICK, None, None)
    assert math.hypot(*drone.estimate[:2]) > 1


points = st.tuples(st.floats(0.5, 5.5), st.floats(2, 5.5), st.floats(0.5, 2.5))


@settings(max_examples=6)
@given(st.lists(points, min_size=1, max_size=4), st.floats(0, 3))
def test_the_guard_passes_every_plan_of_a_patrol(path, speed):
    rig, pilot, drone = shuttling(path, speed)
    rig.until(lambda: pilot.phase is Phase.FLYING)
    for _ in range(500):
        rig.step()
        assert (pilot.phase, pilot.refusal) == (Phase.FLYING, None)
        assert math.dist(drone.position, pilot.position(rig.now)) < 0.3


def test_a_patrol_shuttles_and_after_a_hold_carries_on_from_there():
    rig, pilot, drone = shuttling([[1, 3, 1], [5, 3, 1]])
    rig.until(lambda: drone.position[0] > 3)
    assert drone.velocity == pytest.approx([0.5, 0, 0], abs=0.03)
    pilot.notice(Event(Cause.STALE_ESTIMATE), rig.now)
    assert pilot.phase is Phase.HOLDING
    assert rig.until(lambda: drone.position[0] > 4.8) < 7  # its next plan may be 1 s away
    assert rig.until(lambda: drone.position[0] < 1.2) == pytest.approx(8, abs=0.2)


def test_a_patrol_whose_way_is_blocked_lands():
    wall = {"box": {"min": [3, 2, 0], "max": [3.2, 6, 3]}}
    rig, pilot, drone = shuttling([[2, 3, 1], [5, 3, 1]], static=[wall])
    assert rig.finish()[0] == "aborted"
    assert "runs into a static obstacle" in str(pilot.fault)
    assert drone.position[0] < 2.9


def test_a_jump_in_a_path_does_not_raise_the_speed_limit():
    times = np.arange(0, 2, 0.02)
    positions = np.outer(0.8 * times + 0.35 * (times > 1), [1, 0, 0]) + 1
    assert limits_for(without_jumps(Patrol(Track(times, positions)))).speed == pytest.approx(0.8)
