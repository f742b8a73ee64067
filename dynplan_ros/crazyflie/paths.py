"""Whether an obstacle drone's path can be flown for real."""

from itertools import pairwise

import numpy as np

from dynplan_ros.flight.patrol import limits_for
from dynplan_ros.records.obstacles import flown_patrols
from dynplan_ros.world.dynamics import MOST_SPEED
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.scenario import Scenario


def flight_speeds(scenario: Scenario) -> dict[str, float]:
    """The top speed of each drone that is flown. A path that a drone cannot fly is refused."""
    speeds = dict.fromkeys(scenario.drones, scenario.limits.speed)
    for name, patrol in flown_patrols(scenario).items():
        corners = patrol.track.positions
        for point in corners:
            if objection := scenario.objection_to(point):
                where = np.round(point, 2).tolist()
                raise InputError(f"obstacles.{name}: its path at {where} {objection}")
        if not all(scenario.room.is_clear(*leg, DRONE_RADIUS) for leg in pairwise(corners)):
            raise InputError(f"obstacles.{name}: its path crosses a static obstacle; lead it round")
        speeds[name] = limits_for(patrol).speed
        if speeds[name] > MOST_SPEED + 1e-6:
            asked = f"its path asks for {speeds[name]:.1f} m/s"
            raise InputError(f"obstacles.{name}: {asked}; keep to {MOST_SPEED:g}")
    return speeds
