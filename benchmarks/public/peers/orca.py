"""ORCA, from the RVO2 library, as a policy on a plane."""

from collections.abc import Sequence

import numpy as np
import pyrvo

from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import PERIOD

# RVO2 trusts the other body with half of each dodge, and these bodies do not dodge. Asking again
# from the last answer takes half of what is left, so the drone ends up with 15/16 of it.
ROUNDS = 4
WALL_HORIZON = 0.5  # s


class Orca(Policy):
    """`margin` in metres is its dial. `horizon` is the time for which a velocity must be safe."""

    def __init__(self, setting: PlanningContext, margin: float, horizon: float) -> None:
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
            self._place([here, *positions], [velocity, *velocities], situation.speed)
            for agent, radius in enumerate(forecast.radii, start=1):
                self._rvo.set_agent_radius(agent, self._radius + radius)
            self._rvo.set_agent_pref_velocity(0, tuple(wanted))
            self._rvo.do_step()
            answer = self._rvo.get_agent_velocity(0)
            velocity = np.array([answer.x, answer.y])
        if np.linalg.norm(velocity - wanted) < 0.01:
            return [Route.at_full_speed(np.array([here, situation.goal]))]
        return [Route(np.array([here, here + np.append(velocity, 0.0)]), np.array([0.0, 1.0]))]

    def _place(self, positions: list[Array], velocities: list[Array], speed: float) -> None:
        """The drone is agent 0. Agents are reused: RVO2's tree outlives any that are cleared."""
        rvo = self._rvo
        while rvo.get_num_agents() < len(positions):
            rvo.add_agent((0, 0), 10.0, 100, self._horizon, WALL_HORIZON, self._radius, speed)
        for agent, (position, velocity) in enumerate(zip(positions, velocities, strict=True)):
            rvo.set_agent_position(agent, tuple(position[:2]))
            rvo.set_agent_velocity(agent, tuple(velocity[:2]))
