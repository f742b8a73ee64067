"""The simulated room: its drones, its obstacles, and what a sensor reports of them."""

from collections.abc import Mapping

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.flight.course import Course
from dynplan_ros.records.obstacles import VirtualObstacles, drone_starts
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.sim.sensor import DelayLine, Drift
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.roster import snapshot_of
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Estimate, Snapshot


class SimulatedWorld:
    def __init__(self, scenario: Scenario, speed_limits: Mapping[str, float]) -> None:
        """`speed_limits` are those of the drones that will be flown."""
        self.now = 0.0
        self.without_fix: set[str] = set()  # drones whose positioning has failed
        starts, sensor = drone_starts(scenario), scenario.sensor
        self._on_board: dict[str, Course | None] = {}
        self._obstacles = VirtualObstacles(scenario)
        drones = snapshot_of(scenario, starts, np.zeros(len(starts)), np.zeros((len(starts), 3)))
        self._everyone = Snapshot.join([drones, self._obstacles.snapshot(0.0)])
        self._names = self._everyone.names
        self._rng = np.random.default_rng([scenario.seed, 0])
        self._noise = sensor.noise
        self._drift = Drift(sensor, len(self._names), self._rng)
        self._delayed = DelayLine(sensor.delay)
        self.drones: dict[str, SimulatedDrone] = {}
        for (name, start), drift in zip(starts.items(), self._drift.error.tolist(), strict=False):
            airframe = Airframe.drawn(scenario.seed, name)
            drone = self.drones[name] = SimulatedDrone(
                start.tolist(),
                scenario.room.floor,
                airframe,
                sensor.bandwidth,
                drift,
                sensor.height_bandwidth,
            )
            # As the real bridge sets them.
            drone.speed_cap = firmware.speed_cap(speed_limits.get(name, 0.0))
            drone.filter_drag = [firmware.USUAL_DRAG, firmware.USUAL_DRAG]
        self._measure()

    def advance(self, now: float, courses: Mapping[str, Course | None]) -> None:
        """Move everything on to `now`. A drone without a course has its motors off.

        It keeps to its last course until the new one's start, as an upload takes that long.
        """
        dt = now - self.now
        if dt <= 0:
            return
        self._drift.advance(dt)
        for (name, drone), drift in zip(self.drones.items(), self._drift.error, strict=False):
            middle, course = now - dt / 2, courses.get(name)
            if course and course.start > middle:
                course = self._on_board.get(name)
            self._on_board[name] = course
            setpoint = (
                course.at(middle).tolist() if course and now < course.motors_stop_at else None
            )
            drone.advance(dt, setpoint, None if name in self.without_fix else drift.tolist())
        self.now = now
        self._measure()

    def truth(self) -> Snapshot:
        """For the score and the record; never for the planner."""
        return self._snapshot(self.now, self._positions)

    def sense(self) -> tuple[dict[str, Estimate], Snapshot]:
        """What has reached the ground by now: each drone's estimate, and every body's position."""
        stamp, measured = self._delayed.get()
        positions, velocities = measured[: len(self._names)], measured[len(self._names) :]
        estimates = {
            name: Estimate(stamp, positions[i], velocities[i]) for i, name in enumerate(self.drones)
        }
        return estimates, self._snapshot(stamp, positions)

    def _measure(self) -> None:
        drones = self.drones.values()
        flying = [drone.position for drone in drones]
        self._positions = np.concatenate([flying, self._obstacles.at(self.now)])
        measured = np.empty((len(self._names) + len(drones), 3))  # and then the drones' velocities
        positions = np.add(self._positions, self._drift.error, out=measured[: len(self._names)])
        for i, drone in enumerate(drones):
            estimate = drone.estimate
            measured[i], measured[len(positions) + i] = estimate[:3], estimate[3:]
        if self._noise:
            positions += self._rng.normal(0.0, self._noise, positions.shape)
        self._delayed.put(self.now, measured)

    def _snapshot(self, stamp: float, positions: Array) -> Snapshot:
        everyone = self._everyone.moved(np.full(len(positions), stamp), positions)
        present = np.isfinite(positions[:, 0])
        return everyone if np.count_nonzero(present) == len(present) else everyone.select(present)
