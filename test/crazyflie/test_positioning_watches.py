"""Each positioning system against one emulated drone, step by step and in no real time."""

import csv
import gzip
import math
import struct
from collections import deque
from dataclasses import replace
from itertools import groupby
from types import SimpleNamespace

import numpy as np
import pytest
from cflib.crazyflie import Crazyflie
from emulator.workbench import START, virtual_drone
from transforms3d.quaternions import qmult

from dynplan_ros.crazyflie import tuning
from dynplan_ros.crazyflie.budget import LADDER
from dynplan_ros.crazyflie.emulator.hardware import STEP
from dynplan_ros.crazyflie.emulator.variables import log_variables
from dynplan_ros.crazyflie.emulator.variance import Variance
from dynplan_ros.crazyflie.poses import Pose, PoseFeed
from dynplan_ros.crazyflie.positioning import positioning_of
from dynplan_ros.crazyflie.positioning.variance import VarianceWatch
from dynplan_ros.crazyflie.telemetry import Health
from dynplan_ros.flight.pilot import BRAKES_AFTER

HOVER = np.array([*START[:2], 1.0])
LIGHTHOUSE = {"deck": False, "lighthouse": True}


class Flight:
    """A drone that is set up as the bridge would, and holds its heading."""

    def __init__(self, sensing, *, tuned=True, **hardware):
        self.drone = drone = virtual_drone(sensing, **hardware)
        self.now, self.unfixed_for = 0.0, 0.0
        self.feed = PoseFeed("/pose", 0.0) if sensing == "mocap" else None
        self.truth = deque(maxlen=100)
        self.cameras = lambda: self.truth[-1]
        cf = Crazyflie()
        cf.link = SimpleNamespace(send_packet=lambda p: drone.receive(bytes([p.header, *p.data])))
        cf.platform._protocolVersion = hardware.get("protocol", 12)
        self.positioning = positioning_of(cf, drone.parameters, self.feed)
        drone.parameters["stabilizer.estimator"] = 2
        if tuned:
            drone.parameters.update(
                tuning.due(drone.parameters, self.positioning.systems, {}, tuning.Flying(1.0), 0.0)
            )
        self._variables = log_variables(drone._board)

    def fly(self, seconds, target=lambda now: HOVER):
        """Its steepest tilt in degrees, and the longest that its fix was thought to be gone."""
        drone, tilt, unfixed_for = self.drone, 0.0, 0.0
        for _ in range(round(seconds / STEP)):
            self.truth.append(Pose(self.now, np.array(drone.position), drone.attitude))
            if self.feed and (pose := self.cameras()):
                self.feed.offer(pose, self.now, True)
            self.positioning.maintain(self.now, True, LADDER[0])
            heading = math.degrees(drone.yaw)
            drone.receive(b"\x70\x07" + struct.pack("<4f", *target(self.now), heading))
            drone.step()
            self.now += STEP
            if round(self.now / STEP) % 5 == 0:
                self.unfixed_for = self.now - self.positioning.fixed_at(self.now, self._telemetry())
            tilt = max(tilt, math.degrees(2 * math.asin(math.hypot(*drone.attitude[1:3]))))
            unfixed_for = max(unfixed_for, self.unfixed_for)
        return tilt, unfixed_for

    def read(self, name):
        return self._variables[name][1]()

    def _telemetry(self):
        variance = np.array([self.read(f"kalman.var{axis}") for axis in "XYZ"])
        signals = {name: self.read(name) for name in self.positioning.logged}
        return SimpleNamespace(health=Health(self.now, position_variance=variance), signals=signals)


def to_and_fro(now):
    """At up to 1 m/s, which takes 6° of tilt."""
    return HOVER + np.array([1 - math.cos(max(now - 2, 0)), 0, 0])


def holds(stamps, variances):
    watch, was_held, count = VarianceWatch(), False, 0
    for stamp, variance in zip(stamps, variances, strict=True):
        since = watch.growing_since(Health(stamp, position_variance=np.full(3, variance / 2)))
        count += (is_held := stamp - since >= BRAKES_AFTER) and not was_held
        was_held = is_held
    return count


def flown_stddev():
    stock = {"tdoa2.stddev": 0.15}
    return (stock | tuning.due(stock, {"loco"}, {}, None, 0.0))["tdoa2.stddev"]


@pytest.mark.parametrize("every", [1, 2, 4], ids=["50 ms", "100 ms", "200 ms"])
def test_39_real_tdoa_flights_give_no_false_hold(data, every):
    with gzip.open(data / "tdoa" / "util_filter_errors.csv.gz", "rt") as file:
        flights = [list(rows) for _, rows in groupby(csv.DictReader(file), lambda r: r["flight"])]
    column = f"varxy{100 * flown_stddev():.0f}"
    assert len(flights) == 39
    for rows in flights:
        logged = np.array([(row["t"], row[column]) for row in rows], dtype=float)
        assert not any(holds(*logged[first::every].T) for first in range(every))


def test_the_emulated_gate_shuts_measurements_out_only_at_the_stock_noise():
    def five_minutes(stddev):
        variance, logged = Variance(np.random.default_rng(0)), []
        for _ in range(30_000):
            variance.step(variance.on_tdoa(stddev))
            logged.append(2 * variance.value)
        return np.median(logged), holds(np.arange(100, 30_000, 5) * STEP, logged[100::5])

    (stock, false_holds), (flown, none) = five_minutes(0.15), five_minutes(flown_stddev())
    assert (stock, flown) == pytest.approx((0.00062, 0.00156), rel=0.05)  # the real medians
    assert false_holds > 2 and none == 0


@pytest.mark.parametrize("mode", [1, 2, 3])
def test_a_loss_of_anchors_is_noticed_in_time_and_dated(mode):
    flight = Flight("loco", loco_mode=mode)
    flight.fly(1)  # its variance rises to that of the real noise
    assert flight.fly(2)[1] == 0
    flight.drone.faults.inactive_anchors = range(8)
    for since in (0.4, 3.0):  # with 0.2 s left for the telemetry
        flight.fly(3 + since - flight.now)
        assert flight.unfixed_for == pytest.approx(since, abs=0.06)
    flight.drone.faults.inactive_anchors = ()
    flight.fly(0.1)
    assert flight.unfixed_for == 0


@pytest.mark.parametrize("lost_at", [2.0, 2.15, 2.3, 2.45])
def test_a_lighthouse_blackout_is_noticed_in_time_and_dated(lost_at):
    flight = Flight("lighthouse", **LIGHTHOUSE)
    flight.fly(lost_at)
    flight.drone.faults.hidden_stations = [0, 1]
    flight.fly(0.45)
    assert flight.read("lighthouse.bsActive") == 3  # as on board, the deck still says all is well
    flight.fly(0.1)
    assert flight.unfixed_for == pytest.approx(0.55, abs=0.06)
    flight.fly(0.3)  # as long as the longest gap of a sound flight
    flight.drone.faults.hidden_stations = ()
    assert flight.fly(1)[1] < flight.positioning.coasts_for
    assert flight.unfixed_for == 0


@pytest.mark.parametrize("lost_at", [2.0, 2.05, 2.1, 2.15])
def test_one_base_station_will_do_until_it_is_hidden_too(lost_at):
    flight = Flight("lighthouse", **LIGHTHOUSE)
    flight.fly(lost_at)
    flight.drone.faults.hidden_stations = [0]
    assert flight.fly(1.5)[1] == 0
    flight.drone.faults.hidden_stations = [0, 1]
    assert 0.5 <= flight.fly(1.05)[1] <= 1.1


@pytest.mark.parametrize("lag", [8, 14], ids=["80 ms", "140 ms"])
@pytest.mark.parametrize("is_stamped", [True, False])
def test_late_poses_do_not_make_it_swing_if_their_stamps_tell(lag, is_stamped):
    flight = Flight("mocap", deck=False)

    def late():
        pose = flight.truth[max(-1 - lag, -len(flight.truth))]
        return pose if is_stamped else replace(pose, stamp=flight.now)

    flight.cameras = late
    swings = flight.fly(12, to_and_fro)[0] > 9
    assert swings == (lag > 10 and not is_stamped)


@pytest.mark.parametrize("hidden_for", [0.0, 0.3, 2.0])
@pytest.mark.parametrize("away", [(1.0, 0, 0), (0, -0.7, 0)], ids=["ahead", "aside"])
def test_a_swap_that_lasts_never_reaches_the_drone(away, hidden_for):
    flight = Flight("mocap", deck=False)
    flight.fly(3, to_and_fro)
    last, rng = flight.truth[-1], np.random.default_rng(0)
    other, since = last.position + np.array(away) * (1 + hidden_for), flight.now + hidden_for
    sent = flight.drone.received[6, 1]

    def swapped():
        return Pose(flight.now, rng.normal(other, 1e-3), last.attitude)

    flight.cameras = lambda: flight.now > since and swapped()
    flight.fly(hidden_for + 3, to_and_fro)
    assert flight.drone.received[6, 1] - sent <= 1  # the last sound one may have been waiting
    assert flight.unfixed_for > 3 - 0.1


def test_poses_go_on_after_a_short_swap():
    flight = Flight("mocap", deck=False)
    flight.fly(3, to_and_fro)
    flight.cameras = lambda: replace(flight.truth[-1], position=flight.truth[-1].position + 1)
    flight.fly(0.3, to_and_fro)
    flight.cameras = lambda: flight.truth[-1]
    assert flight.fly(2, to_and_fro)[0] < 9
    assert flight.unfixed_for < 0.05


def test_markers_that_swap_on_one_drone_do_not_turn_its_estimate_round():
    flight = Flight("mocap", deck=False)
    flight.fly(3, to_and_fro)

    def flipped():
        return replace(flight.truth[-1], attitude=qmult(flight.truth[-1].attitude, (0, 0, 0, 1)))

    flight.cameras = flipped
    tilt, unfixed_for = flight.fly(3, to_and_fro)
    assert tilt < 9 and unfixed_for < 0.05
    assert abs(flight.read("stateEstimate.yaw")) < 2


def test_old_firmware_is_sent_no_attitude_that_would_flip_it():
    flight = Flight("mocap", tuned=False, deck=False, protocol=7, yaw=2.5)
    flight.drone.parameters.update({"kalman.initialYaw": 2.5, "kalman.resetEstimation": 1})
    assert flight.fly(8, to_and_fro)[0] < 12
