"""Courses that make the firmware fly a reference on time, and land if no other course follows."""

import math
from functools import cache

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.flight.course import Course, Feed, Piece, bernstein
from dynplan_ros.flight.lead import LeadCorrection
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.trajectory import Trajectory

CUBIC_LASTS, SAMPLES = 0.45, 18  # s, and the setpoints that one cubic is fitted to
SPARE_WEIGHT = 0.15  # in that fit, of the part that is flown only when the next course is late
BRAKING = 3.0  # m/s² that the firmware manages by itself
ASIDE_SPEED = 0.4  # m/s
ENDS_BELOW = 0.6  # m under the floor: the drone trails its setpoint, and its height may be off

_SIDEWAYS = firmware.GRAVITY * firmware.TILT_GAIN  # m/s² for each m/s of velocity error
_WEIGHT = firmware.USUAL_MASS / firmware.BASE_THRUST_CARRIES  # in shares of the base thrust
# The velocity that must be asked for on x and y: so much of the velocity, acceleration and jerk.
_ASKED = np.array(
    [firmware.USUAL_DRAG, 1 + firmware.USUAL_DRAG * firmware.TILT_LAG, firmware.TILT_LAG]
)
_ASKED = _ASKED / _SIDEWAYS + [1, 0, 0]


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

    def __init__(self, room: Room, feed: Feed, correction: LeadCorrection, now: float) -> None:
        self._room, self._feed, self._correction = room, feed, correction
        self._offsets = np.linspace(0, feed.cubics * CUBIC_LASTS, feed.cubics * SAMPLES + 1)
        self._height = _Integrator(firmware.HEIGHT_INTEGRAL_GAIN / firmware.POSITION_GAIN, now)
        self._thrust = _Integrator(firmware.THRUST_INTEGRAL_GAIN / firmware.THRUST_GAIN, now)
        # Lift no more than a bare drone at first, or that one would leap off the floor.
        extra = (firmware.USUAL_MASS - firmware.BARE_MASS) / firmware.BASE_THRUST_CARRIES
        self._thrust.add(extra / firmware.THRUST_GAIN)

    def note_sag(self, below: float, dt: float) -> None:
        """A drone that is below its reference winds up its integrator, and would overshoot."""
        self._height.add(firmware.HEIGHT_INTEGRAL_GAIN * below * dt)

    def setpoint(self, reference: Trajectory, now: float) -> Course:
        """One position, for a stream."""
        return Course(now, self._lead(reference, now + np.array([0.0, 0.05]))[0])

    def stop_point(self, reference: Trajectory, start: float) -> Array:
        """Where a drone comes to rest, on its reference, if its last course begins at `start`."""
        end = start + self._offsets[-1]
        speed = math.hypot(*reference.at(end)[1])
        ahead = max(1 / firmware.POSITION_GAIN, speed / (2 * BRAKING) + firmware.TILT_LAG)
        return np.asarray(reference.at(end + ahead)[0])

    def course(self, reference: Trajectory, start: float, spot: Array | None) -> Course:
        """Follow the reference, stop on it, hover, move over `spot` and sink to the floor.

        Without a spot its position is lost: it sinks at once, by the whole height of the room.
        """
        stop = self.stop_point(reference, start)
        from_setpoints, from_stop = _fit(self._feed)
        points = from_setpoints @ self._lead(reference, start + self._offsets) + from_stop * stop
        pieces = [
            Piece(CUBIC_LASTS, each) for each in np.vstack([points[1:], stop]).reshape(-1, 3, 3)
        ]
        if spot is not None:
            pieces.append(Piece(self._feed.hovers_for, stop[None]))
        leaves_after = sum(piece.duration for piece in pieces)
        if spot is not None and (aside := math.dist(stop[:2], spot[:2])) > 0.01:
            stop = np.array([spot[0], spot[1], stop[2]])
            pieces.append(Piece(aside / ASIDE_SPEED, stop[None]))
        height = (
            self._room.high[2] - self._room.floor if spot is None else stop[2] - self._room.floor
        )
        bottom = stop[2] - max(height + ENDS_BELOW, 0.1)
        pieces.append(
            Piece((stop[2] - bottom) / self._feed.sink_speed, np.array([[*stop[:2], bottom]]))
        )
        return Course(start, points[0], tuple(pieces), leaves_after)

    def _lead(self, reference: Trajectory, times: Array) -> Array:
        states = reference.sample(times)
        position, rates = states[:, 0], states[:, 1:]
        asked = _ASKED @ rates
        force = rates[:, 1] + firmware.MOTOR_LAG * rates[:, 2]  # for each kilogram
        force[:, 2] += firmware.GRAVITY
        thrust = np.sqrt((force * force).sum(axis=1)) * (_WEIGHT / firmware.GRAVITY)
        lacking = self._thrust.remainder(times, (thrust - 1) / firmware.THRUST_GAIN)
        asked[:, 2] = rates[:, 0, 2] + lacking
        asked += firmware.POSITION_GAIN * (self._correction.gains * rates).sum(axis=1)
        asked[:, 2] = self._height.remainder(times, asked[:, 2])
        return np.asarray(position + asked / firmware.POSITION_GAIN)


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
