"""ORCA, from the RVO2 library, as a policy on a plane."""

from collections.abc import Sequence

import numpy as np
import pyrvo

from dynplan_ros.planning.planner import PERIOD
from dynplan_ros.planning.policy import Policy, Setting, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.world.arrays import Array

# RVO2 trusts the other body with half of each dodge, and these bodies do not dodge. Asking again
# from the last answer takes half of what is left, so the drone ends up with 15/16 of it.
ROUNDS = 4
WALL_HORIZON = 0.5  # s


class Orca(Policy):
    """`margin` in metres is its dial. `horizon` is the time for which a velocity must be safe."""

    def __init__(self, setting: Setting, margin: float, horizon: float) -> None:
        super().__init__(setting)
        self._radius = (setting.scenario.collision_distance + margin) / 2
        self._horizon = horizon
        self._rvo = pyrvo.RVOSimulator()
        self._rvo.set_time_step(PERIOD)
        spare = self._radius - setting.space.margin  # the same room as every other policy has
        (left, bottom), (right, top) = setting.space.low[:2] - spare, setting.space.high[:2] + spare
        self._rvo.add_obstacle([(left, bottom), (left, top), (right, top), (right, bottom)])
        self._rvo.process_obstacles()

    def routes(self, situation: Situation) -> Sequence[Route]:
        here, forecast = situation.position, situation.forecasts[0]
        velocities = forecast.best_at(1.0) - forecast.best_at(0.0)
        positions = forecast.best_at(0.0) + velocities * (situation.now - forecast.stamps)[:, None]
        ahead = (situation.goal - here)[:2]
        wanted = ahead * situation.speed / max(np.linalg.norm(ahead), 0.4 * situation.speed)
        velocity = situation.velocity[:2]
        for _ in range(ROUNDS):
            self._rvo.clear_agents()
            self._add(here, velocity, situation.speed, neighbours=len(positions))
            for body in zip(positions, velocities, strict=True):
                self._add(*body, speed=0.0, neighbours=0)
            self._rvo.set_agent_pref_velocity(0, tuple(wanted))
            self._rvo.do_step()
            answer = self._rvo.get_agent_velocity(0)
            velocity = np.array([answer.x, answer.y])
        if np.linalg.norm(velocity - wanted) < 0.01:
            return [Route.at_full_speed(np.array([here, situation.goal]))]
        return [Route(np.array([here, here + np.append(velocity, 0.0)]), np.array([0.0, 1.0]))]

    def _add(self, position: Array, velocity: Array, speed: float, neighbours: int) -> None:
        settings = (10.0, neighbours, self._horizon, WALL_HORIZON, self._radius, speed)
        self._rvo.add_agent(tuple(position[:2]), *settings, tuple(velocity[:2]))
