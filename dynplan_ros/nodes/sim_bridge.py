"""`sim_bridge`: simulated drones and obstacles, in real time, in place of the radio."""

import sys
from collections.abc import Mapping

import numpy as np
from transforms3d.euler import euler2quat

from dynplan_ros.flight.course import Course
from dynplan_ros.nodes.bridge.fleet_node import FleetNode
from dynplan_ros.nodes.common.base import run
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.clouds import tracks_message
from dynplan_ros.sim.world import SimulatedWorld
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import TICK
from dynplan_ros.world.tracks import DroneState, Snapshot


class SimBridge(FleetNode):
    def __init__(self) -> None:
        super().__init__("sim_bridge", is_simulated=True)
        self._world = SimulatedWorld(self.scenario, self.fleet.speed_limits)
        self._courses: Mapping[str, Course | None] = {}
        self._truth = topics.TRUTH.advertise(self)
        self.serve_emergency(lambda: None)  # the next tick stops the simulated motors

    def sense(self, now: float) -> tuple[Mapping[str, DroneState], Snapshot]:
        world = self._world
        before, dt = self._angles(), max(now - world.now, TICK / 10)
        world.advance(now, self._courses)
        world.detect(self.tracker)
        estimates, bodies = world.estimates(), world.sense()
        states = {
            name: DroneState(estimates[name], euler2quat(*angles), (angles - before[name]) / dt)
            for name, angles in self._angles().items()
        }
        return states, bodies

    def send(self, now: float, courses: Mapping[str, Course | None]) -> None:
        self._courses = courses
        on_topics = (
            key for key, obstacle in self.scenario.obstacles.items() if obstacle.is_on_topic
        )
        known = Picture.from_snapshot(self._world.truth())
        truth = Picture.join([known, *(self.tracker.picture_of(key, now) for key in on_topics)])
        self._truth.publish(tracks_message(self.clock, now, truth))

    def _angles(self) -> dict[str, Array]:
        """Roll, pitch and yaw. Positive roll leans the thrust towards -y, and pitch towards +x."""
        return {
            name: np.array([-drone.tilt[1], drone.tilt[0], 0.0])
            for name, drone in self._world.drones.items()
        }


def main() -> int:
    return run(SimBridge)


if __name__ == "__main__":
    sys.exit(main())
