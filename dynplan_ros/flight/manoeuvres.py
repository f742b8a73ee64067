"""The references that a drone flies when no plan steers it: stop, climb, land and sink."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.flight.course import SINK_SPEED
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.trajectory import Trajectory

BRISK = 0.6  # m/s, of a climb, a step aside, and a descent until the floor is near
HURRIED = 1.2  # m/s at most, of a drone without a fix: 0.6 of that sideways, and 0.8 down
BLIND_SINK_SPEED = 0.35  # m/s of such a drone near the floor
GENTLE = 1.5  # m/s²
BRAKING = 0.8  # share of the acceleration limit; the rest makes up for the time that tilting takes
LIFTS_OFF_IN = 0.3  # s in which a drone that has left the floor gains the speed of the climb
FLOOR_ERROR = 0.35  # m that the floor may be off in the estimate; Loco's bias reaches 0.24
FLARE = 0.25  # m above the floor, beyond the sensing's error, where a descent slows
ON_ITS_STAND = 0.6  # m between the estimate and a start that is above the floor
_DOWN = np.array([0.0, 0.0, -1.0])


class LastFix(NamedTuple):
    position: Array
    runaway: Trajectory | None  # what the estimate is expected to gain on the truth from then on


class Manoeuvres:
    """Each but `stop` continues a trajectory that ends at rest."""

    def __init__(self, scenario: Scenario, limits: Limits) -> None:
        self.floor_error = FLOOR_ERROR + 2 * scenario.sensor.error  # bias, and drift
        self._scenario, self._limits = scenario, limits
        self._drop = float(scenario.room.high[2] - scenario.room.floor) + self.floor_error

    @property
    def longest_landing(self) -> float:
        """Seconds for a drone that is left alone: a step aside, and the whole room's height."""
        return 15 + self._drop / (SINK_SPEED - self._scenario.sensor.error)

    def ground_under(self, drone: str, estimate: Array) -> Array:
        """An estimate may lie in the table that the drone stands on, or under it."""
        scenario = self._scenario
        start = (scenario.drones.get(drone) or scenario.obstacles[drone]).start
        if start and start[2] > scenario.room.floor and math.dist(start, estimate) < ON_ITS_STAND:
            return np.array([estimate[0], estimate[1], max(estimate[2], start[2])])
        return estimate

    def top_of_climb(self, ground: Array) -> float:
        """As far above a table as above the floor."""
        scenario, room = self._scenario, self._scenario.room
        top = float(scenario.lift_off_point(ground)[2])
        if ground[2] < room.floor + self.floor_error:
            return top
        climb = scenario.lift_off_point(room.low)[2] - room.floor
        return max(top, float(min(ground[2] + climb, room.high[2] - 0.2)))

    def stop(self, motion: Trajectory, start: float) -> Trajectory:
        """Slow down along the motion, which is known to be clear."""
        speed = math.hypot(*motion.at(start)[1])
        duration = max(speed / (BRAKING * self._limits.acceleration), 0.05)
        shares = np.linspace(0.0, 1.0, min(math.ceil(duration / 0.1), 30) + 1)
        along = motion.sample(start + duration * shares * (1 - shares / 2))
        return Trajectory(
            start + duration * shares, along[:, 0], along[:, 1] * (1 - shares[:, None])
        )

    def climb(self, before: Trajectory, top: float) -> Trajectory:
        x, y, z = before.positions[-1]
        # A heavy drone lifts off late, and then makes up for it within its limits.
        speed = min(BRISK, 0.8 * self._limits.speed, LIFTS_OFF_IN * self._limits.acceleration)
        return self._gently(before, np.array([x, y, max(z, top)]), speed)

    def landing(self, before: Trajectory, site: Array, lowest_crossing: float) -> Trajectory:
        """Over to the site, and down to where the floor must be, however the estimate errs."""
        room = self._scenario.room
        if math.dist(before.positions[-1, :2], site[:2]) > 0.05:
            if before.positions[-1, 2] < room.floor + 0.2 or room.static_distance(site) < 0.1:
                before = self.climb(before, lowest_crossing)
            before = self._gently(before, np.array([*site[:2], before.positions[-1, 2]]), BRISK)
        z, sensor = before.positions[-1, 2], self._scenario.sensor
        high = z - (room.floor + FLARE + sensor.bias + sensor.error)
        return self._descent(before, z - room.floor + self.floor_error, high, BRISK, SINK_SPEED)

    def sinking(self, before: Trajectory, last_fix: LastFix | None) -> Trajectory:
        """Far enough for a drone that is really at the ceiling.

        One that has lost its fix still knows its velocity, but less well with every second. So it
        hurries down, and meanwhile flies back to where it had its last fix.
        """
        if last_fix is None:
            return self._gently(before, before.positions[-1] + self._drop * _DOWN, SINK_SPEED)
        room, sensor, here = self._scenario.room, self._scenario.sensor, before.positions[-1]
        spot = room.landing_spot(np.append(last_fix.position[:2], here[2]), sensor.margin + 0.1)
        if not room.is_clear(here, spot, 2 * DRONE_RADIUS):
            spot = here
        speed = min(HURRIED, self._limits.speed)
        across = self._gently(_resting(before.times[-1]), spot - here, 0.6 * speed)
        is_open_below = all(
            room.is_clear(point, np.append(point[:2], room.floor), 2 * DRONE_RADIUS)
            for point in np.linspace(here, spot, 5)
        )
        start = before.times[0] if is_open_below else across.times[-1]
        high = here[2] - room.floor - max(FLARE + sensor.bias + 2 * sensor.error, 2 * FLARE)
        down = self._descent(_resting(start), self._drop, high, 0.8 * speed, BLIND_SINK_SPEED)
        parts = [before, across, down, *filter(None, [last_fix.runaway])]
        times = np.unique(np.concatenate([part.times for part in parts]).round(3))
        times = times[times < down.times[-1] + 1e-3]
        states = np.sum([part.sample(times) for part in parts], axis=0)
        return Trajectory(times, states[:, 0], states[:, 1])

    def _descent(
        self, before: Trajectory, depth: float, high: float, fast: float, slow: float
    ) -> Trajectory:
        """Down by `depth`, and fast for the first `high` metres of that."""
        top, fast = before.positions[-1], min(fast, self._limits.speed)
        acceleration = min(GENTLE, BRAKING * self._limits.acceleration)
        fast = min(fast, math.sqrt(max(high, 0.0) * acceleration))
        if high < 0.2 or fast <= slow:
            return self._gently(before, top + depth * _DOWN, slow)
        # Cubics from rest to the fast speed, on to the flare, and from there at the slow speed.
        flare = max(0.1, (fast**2 - slow**2) / (2 * acceleration))
        drops = np.array([fast**2 / (2 * acceleration), high - flare + 0.1, high + 0.1, depth])
        drops[1] = max(drops[1], drops[0] + 0.01)
        speeds = np.array([fast, fast, slow, slow])
        spans = np.diff(drops, prepend=0.0) / (speeds + np.append(0.0, speeds[:-1])) * 2
        return Trajectory(
            np.append(before.times, before.times[-1] + spans.cumsum()),
            np.vstack([before.positions, top + np.outer(drops, _DOWN)]),
            np.vstack([before.velocities, np.outer(speeds, _DOWN)]),
        )

    def _gently(self, before: Trajectory, target: Array, speed: float) -> Trajectory:
        acceleration = min(GENTLE, BRAKING * self._limits.acceleration)
        return before.then(target, min(speed, self._limits.speed), acceleration)


def _resting(until: float) -> Trajectory:
    """At the origin: the start of a move that is to be added to another."""
    return Trajectory(np.array([until]), np.zeros((1, 3)), np.zeros((1, 3)))
