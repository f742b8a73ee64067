"""An obstacle drone's flight: up, over to the start of its path, then along it for ever."""

import math

import numpy as np

from dynplan_ros.flight.checks import STANDSTILL
from dynplan_ros.flight.course import FORESEEN
from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.manoeuvres import GENTLE
from dynplan_ros.flight.pilot import Pilot
from dynplan_ros.flight.states import FlightState
from dynplan_ros.world.periods import TICK, is_due
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.tracks import Patrol, Track
from dynplan_ros.world.trajectory import Trajectory

APPROACH_SPEED = 0.5  # m/s
REJOINS_AHEAD = 2.0  # s further along its path after an escape: beyond the body, not in it
_OFFSETS = np.arange(0.0, 3.05, 0.1)  # s, the waypoints of one plan


def limits_for(patrol: Patrol) -> Limits:
    """Those of a drone that flies this path, which is `without_jumps`."""
    track = patrol.track
    speeds = np.linalg.norm(np.diff(track.positions, axis=0), axis=1) / np.diff(track.times)
    speed = float(max(speeds.max(initial=0.0), APPROACH_SPEED))
    return Limits.model_construct(speed=speed, acceleration=Limits().acceleration)


class PatrolMission:
    """Stands in for a planner, so that an obstacle drone is behind the same pilot and guard."""

    def __init__(self, pilot: Pilot, patrol: Patrol) -> None:
        self.pilot, self._patrol = pilot, patrol
        # Averaging the path over this many seconds turns a reversal into a ramp.
        self._smoothing = 2 * pilot.limits.speed / GENTLE
        self._approach: Trajectory | None = None
        self._joins_at = 0.0  # s along the patrol, where the approach ends
        self._planned_at = -math.inf
        self._escapes = 0

    def take_off(self, now: float) -> None:
        self.pilot.notice(Event(Cause.CLEARED), now)

    def step(self, now: float) -> None:
        pilot = self.pilot
        is_flying, was_displaced = pilot.state is FlightState.FLYING, pilot.gave_way > self._escapes
        if self._approach and (was_displaced or not is_flying):
            # Carry on from here later: the way back to the start may be blocked.
            self._joins_at += max(now - self._approach.times[-1] - self._smoothing / 2, 0.0)
            self._joins_at += REJOINS_AHEAD * was_displaced
            self._approach = None
        self._escapes = pilot.gave_way
        renews = is_due(now - self._planned_at, FORESEEN.renewal - TICK)
        if is_flying and (renews or not self._approach):
            self._planned_at = now
            pilot.submit(self._plan(now), now)
        elif renews:
            self._planned_at = now
            pilot.submit(Trajectory.braking(now, pilot.position(now), np.zeros(3), GENTLE), now)

    def _plan(self, now: float) -> Trajectory:
        if self._approach is None:
            rest = self.pilot.motion.cut_short(now, STANDSTILL)  # clear of whatever displaced it
            first = self._patrol.at(self._joins_at)
            # Climb before crossing: the path's height is known to be clear, the floor is not.
            above = np.array([*rest.positions[-1, :2], first[2]])
            self._approach = rest.then(above, APPROACH_SPEED, GENTLE).then(
                first, APPROACH_SPEED, GENTLE
            )
        times, begins = now + _OFFSETS, self._approach.times[-1]
        window = (times - begins)[:, None] - np.linspace(0.0, self._smoothing, 65)
        along = self._patrol.at(self._joins_at + window.clip(0.0))
        positions = (along[:, 1:] + along[:, :-1]).mean(axis=1) / 2
        velocities = (along[:, 0] - along[:, -1]) / self._smoothing
        early = times < begins
        positions[early], velocities[early] = self._approach.sample(times[early]).swapaxes(0, 1)[:2]
        stop = Trajectory.braking(
            times[-1], positions[-1], velocities[-1], self.pilot.limits.acceleration
        )
        return Trajectory(
            np.append(times, stop.times[-1]),
            np.vstack([positions, stop.positions[-1]]),
            np.vstack([velocities, stop.velocities[-1]]),
        )


def without_jumps(patrol: Patrol) -> Patrol:
    """Give time to each step that is far faster than those around it, as where polynomials part."""
    track = patrol.track
    if len(track.times) < 2:
        return patrol
    spans, steps = np.diff(track.times), np.linalg.norm(np.diff(track.positions, axis=0), axis=1)
    speeds = steps / spans
    around = np.lib.stride_tricks.sliding_window_view(np.pad(speeds, 2, mode="reflect"), 5)
    usual = np.maximum(np.median(around, axis=1), APPROACH_SPEED)
    spans = np.where(speeds > 1.5 * usual, steps / usual, spans)
    return Patrol(Track(np.append(0.0, spans.cumsum()), track.positions), patrol.phase)
