"""The references that a drone flies when no plan steers it: stop, climb, land and sink."""

import math

import numpy as np

from dynplan_ros.flight.course import SINK_SPEED
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.trajectory import Trajectory

BRISK = 0.8  # m/s at most, of a climb, a step aside, and a descent until the ground is near
GENTLE = 1.5  # m/s²
RESERVE = 0.8  # share of the limits that is used; the rest makes up for a late lift-off or tilt
FLARE = 0.15  # m above the ground, beyond the sensing's error, where a descent has slowed
FLOOR_ERROR = 0.35  # m that the ground may be off in the estimate; Loco's bias reaches 0.24

_DOWN = np.array([0.0, 0.0, -1.0])


class Manoeuvres:
    """Each but `stop` continues a trajectory that ends at rest."""

    def __init__(self, scenario: Scenario, limits: Limits) -> None:
        sensor = scenario.sensor
        self.floor_error = FLOOR_ERROR + 3 * sensor.height_error  # bias, and drift
        self._scenario, self._limits = scenario, limits
        self._speed = min(BRISK, RESERVE * limits.speed)
        self._acceleration = min(GENTLE, RESERVE * limits.acceleration)
        self._flare = FLARE + sensor.bias + sensor.height_error

    def stop(self, motion: Trajectory, start: float) -> Trajectory:
        """Slow down along the motion, which is known to be clear."""
        speed = math.hypot(*motion.at(start)[1])
        duration = max(speed / (RESERVE * self._limits.acceleration), 0.05)
        shares = np.linspace(0.0, 1.0, 12)
        along = motion.sample(start + duration * shares * (1 - shares / 2))
        return Trajectory(
            start + duration * shares, along[:, 0], along[:, 1] * (1 - shares[:, None])
        )

    def move(self, before: Trajectory, target: Array) -> Trajectory:
        return before.then(target, self._speed, self._acceleration)

    def landing(self, before: Trajectory, site: Array) -> Trajectory:
        """Over to the site, and down to where the ground must be, however the estimate errs."""
        x, y, z = before.positions[-1]
        if math.dist((x, y), site[:2]) > DRONE_RADIUS:
            z = max(z, site[2] + self._flare)
            before = self.move(self.move(before, np.array([x, y, z])), np.append(site[:2], z))
        return self._descent(before, z - site[2], self.floor_error, self._speed, SINK_SPEED)

    def sinking(self, before: Trajectory, last_fix: Array | None) -> Trajectory:
        """Far enough for a drone that is really at the ceiling.

        One that has lost its fix still knows its velocity, but less well with every second. So it
        hurries down, whatever its limits, and meanwhile flies back to where it had its last fix.
        """
        room, here = self._scenario.room, before.positions[-1]
        depth = room.high[2] - room.floor + self.floor_error
        if last_fix is None:
            return self._descent(before, 0.0, depth, self._speed, SINK_SPEED)
        spot = room.landing_spot(np.append(last_fix[:2], here[2]), self._scenario.sensor.margin)
        above, height = np.append(spot[:2], here[2]), here[2] - spot[2]
        above = above if room.is_clear(here, above, 2 * DRONE_RADIUS) else here
        is_open = all(
            room.is_clear(point, point + (height - 2 * FLARE) * _DOWN, 2 * DRONE_RADIUS)
            for point in np.linspace(here, above, 5)
        )
        across = before.then(above, BRISK, self._acceleration)
        begins = before.times[0] if is_open else across.times[-1]
        origin = Trajectory.braking(begins, np.zeros(3), np.zeros(3), GENTLE)
        down = self._descent(origin, height - FLARE, depth - height, BRISK, BRISK / 2)
        times = np.unique(np.append(across.times, down.times).round(3))
        states = across.sample(times) + down.sample(times)
        return Trajectory(times, states[:, 0], states[:, 1])

    def _descent(
        self, before: Trajectory, height: float, beyond: float, fast: float, slow: float
    ) -> Trajectory:
        """Down by `height` and then `beyond`: fast until the flare, and slowly from there on."""
        slow, high, rate = min(slow, fast), max(height - self._flare, 0.0), self._acceleration
        fast = max(min(fast, math.sqrt(high * rate)), slow)
        slowing = (fast**2 - slow**2) / (2 * rate)
        drops = np.array([fast**2 / (2 * rate), high - slowing, high, height + beyond])
        drops = np.maximum.accumulate(drops) + 1e-3 * np.arange(4)
        speeds = np.array([fast, fast, slow, slow])
        spans = np.diff(drops, prepend=0.0) / (speeds + np.append(0.0, speeds[:-1])) * 2
        return Trajectory(
            np.append(before.times, before.times[-1] + spans.cumsum()),
            np.vstack([before.positions, before.positions[-1] + np.outer(drops, _DOWN)]),
            np.vstack([before.velocities, np.outer(speeds, _DOWN)]),
        )
