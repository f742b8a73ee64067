"""The tracker's picture as each of our drones must mind it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from dynplan_ros.flight.shield import AHEAD, DEVIATIONS, TRACKING_ROOM, KeepOuts
from dynplan_ros.tracking.picture import EMPTY, Picture
from dynplan_ros.world.bodies import TURN
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

SWERVE = 0.05  # m of margin for each metre that a body moves meanwhile, since it may turn


class Outlook:
    def __init__(self, scenario: Scenario, motions: Callable[[], Mapping[str, Trajectory]]) -> None:
        """`motions` are those of the drones that we steer: where they will be is known."""
        self.picture = EMPTY
        self._scenario, self._motions = scenario, motions
        self._foreign = scenario.foreign_bodies
        self._sampled: dict[str, tuple[Trajectory, float, np.ndarray]] = {}

    def of(self, drone: str, start: float, *, with_virtual: bool) -> tuple[Picture, KeepOuts]:
        """The other bodies, and the same for the shield, from `start` on."""
        scenario, picture = self._scenario, self.picture.without([drone])
        picture = picture if with_virtual else picture.select(picture.is_real)
        paths, own = picture.expected(start + AHEAD), picture.outlines(scenario.collision_distance)
        headings = picture.headings(start + AHEAD - picture.stamps[:, None])[..., None]
        swings = np.abs(picture.boxes[:, TURN]) * picture.radii
        swerves = SWERVE * (np.linalg.norm(picture.velocities, axis=1) + swings)
        for name, motion in self._motions().items():
            if name in picture.names:
                row = picture.names.index(name)
                paths[row], swerves[row] = self._path(name, motion, start), 0.0
        if self._foreign:  # it does not share the drone's bias
            keys = (name if name in self._foreign else name.split("/")[0] for name in picture.names)
            own[[key in self._foreign for key in keys], :2] += scenario.sensor.bias
        own[:, 1] = math.inf if scenario.range_sensor else own[:, 1]
        outlines = own + picture.doubts() * [1, 1, 0, 0, 0]
        weights = ((own[:, 0] + own[:, 3]) / (outlines[:, 0] + own[:, 3])) ** 2
        paths = np.concatenate([paths, np.cos(headings), np.sin(headings)], axis=2)
        # Two noisy sightings on a plane lie √π deviations apart, on average.
        errors = scenario.sensor.error + picture.jitters / math.sqrt(math.pi)
        margins = TRACKING_ROOM + DEVIATIONS * errors[:, None] + np.outer(swerves, AHEAD)
        return picture, KeepOuts(paths, outlines, margins, weights)

    def _path(self, name: str, motion: Trajectory, start: float) -> np.ndarray:
        """In a large fleet every drone asks for it in the same tick."""
        known = self._sampled.get(name)
        if not (known and known[0] is motion and known[1] == start):
            path = motion.sample(start + AHEAD)[:, 0].clip(self._scenario.room.low)
            known = self._sampled[name] = motion, start, path
        return known[2]
