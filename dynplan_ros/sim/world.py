"""The simulated room: its drones, its obstacles, and what a sensor reports of them."""

from collections.abc import Mapping

import numpy as np

from dynplan_ros.flight import firmware
from dynplan_ros.flight.course import Course
from dynplan_ros.records.obstacles import VirtualObstacles, drone_starts
from dynplan_ros.sim.detector import SimulatedDetector
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.sim.sensor import DelayLine, Drift
from dynplan_ros.tracking.tracker import Tracker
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
        self._delayed, self._delayed_headings = DelayLine(sensor.delay), DelayLine(sensor.delay)
        self._has_boxes = scenario.has_boxes
        self._headings: Array | None = None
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
                scenario.room if scenario.static else None,
            )
            # As the real bridge sets them.
            drone.gains = firmware.gains_for(scenario, name)
            drone.speed_caps = drone.gains.speed_caps(speed_limits.get(name, 0.0))
            drone.filter_drag = [firmware.USUAL_DRAG, firmware.USUAL_DRAG]
        self._scenario = scenario
        self._detectors: dict[str, SimulatedDetector] = {}
        for index, (key, obstacle) in enumerate(scenario.obstacles.items()):
            if obstacle.detector:
                rng = np.random.default_rng([scenario.seed, 2, index])
                self._detectors[key] = SimulatedDetector(obstacle, scenario.room, rng)
        self._detected = [n for n in self._names if self._obstacles.keys.get(n) in self._detectors]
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
            if self._scenario.range_sensor:
                drift = drift - [0, 0, self._mistaken_floor(drone.position)]
            drone.advance(dt, setpoint, None if name in self.without_fix else drift.tolist())
        self.now = now
        self._measure()

    def truth(self) -> Snapshot:
        """For the score and the record; never for the planner."""
        return self._snapshot(self.now, self._positions, self._headings)

    def estimates(self) -> dict[str, Estimate]:
        """The drones' own, as they have reached the ground by now."""
        stamp, measured = self._delayed.get()
        velocities = measured[len(self._names) :]
        return {n: Estimate(stamp, measured[i], velocities[i]) for i, n in enumerate(self.drones)}

    def sense(self) -> Snapshot:
        """The same for the drones and the bodies with no detector."""
        stamp, measured = self._delayed.get()
        headings = self._delayed_headings.get()[1] if self._has_boxes else None
        bodies = self._snapshot(stamp, measured[: len(self._names)], headings)
        return bodies.without(self._detected) if self._detected else bodies

    def detect(self, tracker: Tracker) -> None:
        """Tell the tracker what the detectors have reported by now."""
        for key, detector in self._detectors.items():
            if detector.is_due(self.now):
                truth, keys = self.truth(), self._obstacles.keys
                own = np.array([keys.get(name) == key for name in truth.names])
                detector.look(self.now, truth.select(own))
            detector.report(self.now, tracker.sources[key], tracker.origin)

    def _mistaken_floor(self, position: list[float]) -> float:
        """The height of whatever is under a range sensor."""
        room, bodies = self._scenario.room, self.truth()
        offsets, heights = position - bodies.positions, bodies.boxes[:, 2] / 2
        is_under = (bodies.surface_distances(offsets * [1, 1, 0]) < -1e-9) & (offsets[:, 2] > 0)
        tops = (bodies.positions[:, 2] + np.where(heights, heights, bodies.radii))[is_under]
        return float(tops.max(initial=room.ground_under(np.array(position))[2]) - room.floor)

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
        if self._has_boxes:
            self._headings = np.append(np.zeros(len(drones)), self._obstacles.headings(self.now))
            self._delayed_headings.put(self.now, self._headings)

    def _snapshot(self, stamp: float, positions: Array, headings: Array | None) -> Snapshot:
        everyone = self._everyone.moved(np.full(len(positions), stamp), positions, headings)
        present = np.isfinite(positions[:, 0])
        return everyone if np.count_nonzero(present) == len(present) else everyone.select(present)
