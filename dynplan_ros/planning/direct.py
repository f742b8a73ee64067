"""The control: the shortest static route, with no avoidance."""

from collections.abc import Sequence

import numpy as np

from dynplan_ros.planning.navigation import NavigationFunction
from dynplan_ros.planning.policy import Policy, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import is_free


class Direct(Policy):
    _navigation: NavigationFunction | None = None

    def routes(self, situation: Situation) -> Sequence[Route]:
        space, goal = self.setting.space, situation.goal
        if is_free(space, situation.position, goal):
            return [Route.at_full_speed(np.array([situation.position, goal]))]
        if not self._navigation or not np.array_equal(self._navigation.goal, goal):
            self._navigation = NavigationFunction(space, self.setting.roadmap, goal)
        path = self._navigation.path_from(situation.position, is_flying=True)
        return [] if path is None else [Route.at_full_speed(path)]
