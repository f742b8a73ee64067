"""Courses that make the firmware fly a reference on time, and land if no other course follows."""

import math
from functools import cache

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.flight.course import SINK_SPEED, Course, Feed, Piece, bernstein
from dynplan_ros.flight.runaway import Runaway
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

CUBIC_LASTS, SAMPLES = 0.45, 18  # s, and the setpoints that one cubic is fitted to
SPARE_WEIGHT = 0.15  # in that fit, of the part that is flown only when the next course is late
HOVERS_FOR = 2.0  # s that a drone without a new course waits, in case the link returns
ASIDE_SPEED = 0.4  # m/s
ENDS_BELOW = 0.6  # m under the ground: the drone trails its setpoint, and its height may be off
BIAS_DOUBT = 0.06  # m/s² by which a blind drone's bias may be misjudged, and it still lands

_WEIGHT = firmware.USUAL_MASS / firmware.BASE_THRUST_CARRIES  # in shares of the base thrust
# From a cubic's values at its ends and its thirds: its control points, but for the first.
_THROUGH = np.linalg.inv([bernstein(3, share / 3) for share in range(4)])[1:]


class _Integrator:
    """Follows one of the firmware's integrators, over the latest course."""

    def __init__(self, rate: float, now: float) -> None:
        """`rate` is its gain over the proportional one, in 1/s."""
        self._rate, self._times, self._held = rate, np.array([now]), np.zeros(1)

    def add(self, amount: float) -> None:
        self._held = self._held + amount

    def remainder(self, times: Array, output: Array) -> Array:
        """What the proportional term must give, for the two together to give this output."""
        growth = np.exp(self._rate * (times - times[0]))
        held = np.empty(len(times))
        held[0] = np.interp(times[0], self._times, self._held)
        held[1:] = output[:-1] * (growth[1:] - growth[:-1])
        self._times, self._held = times, held.cumsum() / growth
        return np.asarray(output - self._held)


class Follower:
    """Leads the reference by the error that the firmware needs to produce its motion.

    The firmware ignores a velocity that comes with a position, so a drone that is not led trails by
    half a metre at 1 m/s. One follower serves one flight, which begins at `now`.
    """

    def __init__(self, scenario: Scenario, drone: str, feed: Feed, now: float) -> None:
        self.velocity_error = 0.0  # m/s, by which the drone misjudges its climb
        self._scenario, self._feed, self._lift = scenario, feed, 0.0
        self._gains = gains = firmware.gains_for(scenario, drone)
        self._stiffness = np.array([gains.position, gains.position, gains.height])
        # The level velocity that must be asked for: so much of the velocity, acceleration and jerk.
        drag, lag = firmware.USUAL_DRAG, firmware.TILT_LAG
        self._asked = np.array([gains.sideways + drag, 1 + drag * lag, lag]) / gains.sideways
        self._offsets = np.linspace(0, feed.cubics * CUBIC_LASTS, feed.cubics * SAMPLES + 1)
        self._height = _Integrator(gains.height_integral / gains.height, now)
        self._thrust = _Integrator(firmware.THRUST_INTEGRAL_GAIN / firmware.THRUST_GAIN, now)
        # Lift no more than a bare drone at first, or that one would leap off the floor. Calm gains
        # would take too long to make that up.
        extra = (firmware.USUAL_MASS - firmware.BARE_MASS) / firmware.BASE_THRUST_CARRIES
        self._thrust.add(extra / firmware.THRUST_GAIN * gains.height / firmware.STOCK.height)

    def note_sag(self, below: float, dt: float, *, is_climbing: bool) -> None:
        """A drone that is below its reference winds up its integrator, and would overshoot.

        Calm gains would leave a heavy one near the floor for seconds, so a takeoff is made up for.
        """
        self._lift = (firmware.STOCK.height - self._gains.height) * max(below, 0.0) * is_climbing
        self._height.add(self._gains.height_integral * below * dt)

    def setpoint(self, reference: Trajectory, now: float) -> Course:
        """One position, for a stream. It is far ahead, so a stop follows if no other does."""
        lead = self._lead(reference, now + np.array([0.0, 0.05]))[:1]
        stop = self._stop(reference, now)
        return Course(now, lead[0], (Piece(self._feed.renewal, lead), Piece(0.1, stop[None])))

    def course(
        self, reference: Trajectory, start: float, runaway: Runaway | None, *, is_lost: bool = False
    ) -> Course:
        """Follow the reference, stop on it, move over a clear spot, hover, and sink to the ground.

        With a `runaway` it will have no fixes, and sinks at once. One that `is_lost` does not know
        where it is even now, and sinks by the whole height of the room.
        """
        room, sensor = self._scenario.airspace, self._scenario.sensor
        end = start + self._offsets[-1]
        stop = self._stop(reference, end)
        spot = stop - [0, 0, room.high[2] - room.floor]
        if not is_lost:
            spot = room.landing_spot(room.inside(stop, 0.0), sensor.margin + 0.1)
        height, aside = max(stop[2] - spot[2], 0.0), math.dist(stop[:2], spot[:2]) / ASIDE_SPEED
        if runaway:  # every second adds to its drift, so it is as brisk as its doubt needs
            sink = max(2 * SINK_SPEED, math.sqrt(2 * BIAS_DOUBT * height))
            wait, descent = 0.0, 1.5 * (height + ENDS_BELOW) / sink
        else:
            depth = height + ENDS_BELOW + 3 * sensor.height_error
            sink, wait = SINK_SPEED, HOVERS_FOR
            descent = depth / sink + 1 / self._gains.height
        # Its height at the stop, over the spot, and a third, two thirds and all of the way down.
        times = end - start + np.array([0, aside, *aside + wait + descent * np.arange(1, 4) / 3])
        heights = stop[2] + self._misjudged(times - self._feed.renewal / 2, runaway)
        heights[2:] -= sink * descent * np.arange(1, 4) / 3

        from_setpoints, from_stop = _fit(self._feed)
        stop = np.array([*stop[:2], heights[0]])
        points = from_setpoints @ self._lead(reference, start + self._offsets) + from_stop * stop
        cubics = np.vstack([points[1:], stop]).reshape(-1, 3, 3)
        pieces = [Piece(CUBIC_LASTS, each) for each in cubics]

        def add(duration: float, *levels: float) -> None:
            pieces.append(Piece(duration, np.array([[*place, level] for level in levels])))

        place = spot[:2] if aside > 0.05 else stop[:2]
        if aside > 0.05:
            add(aside, heights[1])
        if runaway:
            add(descent, *_THROUGH @ heights[1:])
            # The last setpoint stands until the watchdog acts, and the estimate must not reach it.
            add(0.1, heights[-1] - firmware.SHUT_DOWN_AFTER * firmware.BLIND_SPEED_CAP)
        else:
            add(wait, heights[1])
            add(descent, heights[-1])
        leaves_after = end - start + max(wait, CUBIC_LASTS)  # it trails its descent by as much
        return Course(start, points[0], tuple(pieces), leaves_after)

    def _stop(self, reference: Trajectory, time: float) -> Array:
        """Where on its reference a drone comes to rest, if its lead ends at this time."""
        speed = math.hypot(*reference.at(time)[1])
        ahead = max(1 / firmware.STOCK.position, speed / (2 * firmware.BRAKING) + firmware.TILT_LAG)
        return np.asarray(reference.at(time + ahead)[0])

    def _misjudged(self, seconds: Array, runaway: Runaway | None) -> Array:
        """What a setpoint's height must allow for, so long after the link has died."""
        if not runaway:
            return np.full(len(seconds), self.velocity_error / self._gains.height)
        drift, velocity = runaway.after(seconds)
        return np.asarray(drift[:, 2] + velocity[:, 2] / self._gains.height)

    def _lead(self, reference: Trajectory, times: Array) -> Array:
        states = reference.sample(times)
        position, rates = states[:, 0], states[:, 1:]
        asked = self._asked @ rates
        force = rates[:, 1] + firmware.MOTOR_LAG * rates[:, 2]  # for each kilogram
        force[:, 2] += firmware.GRAVITY
        thrust = np.sqrt((force * force).sum(axis=1)) * (_WEIGHT / firmware.GRAVITY)
        lacking = self._thrust.remainder(times, (thrust - 1) / firmware.THRUST_GAIN)
        asked[:, 2] = rates[:, 0, 2] + lacking + self.velocity_error + self._lift
        asked[:, 2] = self._height.remainder(times, asked[:, 2])
        return np.asarray(position + asked / self._stiffness)


@cache
def _fit(feed: Feed) -> tuple[Array, Array]:
    """Least squares for a chain of cubics: all control points but the last, which is given.

    They are the first matrix times the setpoints, plus the second times that last point.
    """
    basis = np.zeros((feed.cubics * SAMPLES + 1, 3 * feed.cubics + 1))
    for row in range(len(basis)):
        cubic = min(row // SAMPLES, feed.cubics - 1)
        basis[row, 3 * cubic : 3 * cubic + 4] = bernstein(3, row / SAMPLES - cubic)
    is_flown = np.arange(len(basis)) * CUBIC_LASTS / SAMPLES < feed.renewal + 0.01
    weights = np.where(is_flown, 1.0, SPARE_WEIGHT)
    solver = np.asarray(np.linalg.pinv(weights[:, None] * basis[:, :-1]) * weights, dtype=float)
    return solver, -solver @ basis[:, -1:]
