"""A policy and a forecaster for an open room, which use only the public names of dynplan_ros."""

import numpy as np

from dynplan_ros import Forecast, Policy, Route, Situation, Windows

SPARE = 0.25  # m beyond the collision distance
LEADS = np.linspace(0.0, 2.0, 11)  # s
SIDESTEPS = (0.5, -0.5, 1.0, -1.0)  # m to the left


class GiveWay(Policy):
    """Fly straight if the way is clear. Otherwise take the smallest sidestep that is, or wait."""

    def routes(self, situation: Situation) -> list[Route]:
        here, goal, arena = situation.position, situation.goal, self.setting.scenario.arena
        ahead = (goal - here) / max(np.linalg.norm(goal - here), 1.0)
        left = np.array([-ahead[1], ahead[0], 0.0])
        corners = [here + ahead / 2 + sidestep * left for sidestep in SIDESTEPS]
        corners = np.clip(corners, np.add(arena.min, 0.2), np.subtract(arena.max, 0.2))
        ways = [np.array([here, goal]), *(np.array([here, each, goal]) for each in corners)]
        ways.append(np.array([here, here]))
        gaps = [min(self.gap(way, situation), SPARE) for way in ways]
        return [Route.at_full_speed(ways[np.argmax(gaps)])]  # of equals, the first

    def gap(self, way: np.ndarray, situation: Situation) -> float:
        """The least distance from a collision, seen from above, if each forecast comes true."""
        lengths = np.append(0.0, np.linalg.norm(np.diff(way, axis=0), axis=1).cumsum())
        least = np.inf
        for lead in LEADS:
            drone = [np.interp(situation.speed * lead, lengths, axis) for axis in way.T[:2]]
            for forecast in situation.forecasts:
                distances = np.linalg.norm(forecast.best_at(lead)[:, :2] - drone, axis=1)
                least = (distances - forecast.radii).min(initial=least)
        return least - self.setting.scenario.collision_distance


class Slowing:
    """Each body keeps its heading, and loses a fifth of its speed in a second."""

    step, length = 0.1, 4  # it is given four positions of each body, 0.1 s apart

    def forecast(self, windows: Windows) -> Forecast:
        first, last = windows.positions[:, :1], windows.positions[:, -1:]
        velocities = (last - first) / (self.step * (self.length - 1))
        paths = last + velocities * (5 * (1 - np.exp(-LEADS / 5)))[:, None]
        return Forecast.around(windows, LEADS, paths, sigmas=0.02 + 0.2 * LEADS)
