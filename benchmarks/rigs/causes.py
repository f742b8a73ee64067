"""A flight that says why each of its collisions happened."""

from collections import Counter, deque
from typing import Any, NamedTuple

import numpy as np

from dynplan_ros.flight.states import Phase
from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import PERIOD
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Estimate, Snapshot, Track
from dynplan_ros.world.trajectory import Trajectory

LAST_CHANCE = 0.5  # s before a collision, when a dodge could still have cleared it


class Moment(NamedTuple):
    time: float
    truth: Snapshot
    sensed: Snapshot
    forecast: Forecast
    plan: Trajectory


class ExplainedFlight(Simulation):
    """For one drone. It looks back from each collision to the plan of its last chance."""

    def __init__(self, scenario: Scenario, **parts: Any) -> None:
        super().__init__(scenario, **parts)
        (self._drone,) = scenario.drones
        self.causes: Counter[str] = Counter()
        self._past: deque[Moment] = deque(maxlen=round(LAST_CHANCE / PERIOD) + 2)

    def replan(self, now: float, estimates: dict[str, Estimate], bodies: Snapshot) -> None:
        super().replan(now, estimates, bodies)
        plan = self.plans[self._drone].trajectory
        self._past.append(Moment(now, self.world.truth(), bodies, self.forecast, plan))
        for _, _, body in self.score.collisions[self.causes.total() :]:
            self.causes[self._cause(body)] += 1

    def _cause(self, body: str) -> str:
        drone, then, last = self._drone, self._past[1], self._past[-1]
        if self.fleet.pilots[drone].phase is not Phase.FLYING:
            return "takeoff or landing"
        if not all(_is_seen(moment, body) for moment in self._past):
            return "unseen"

        def forecast_at(time: float) -> Array:
            row = then.forecast.names.index(body)
            return then.forecast.best_at(time - then.forecast.stamps[row])[row]

        foreseen = np.linalg.norm(forecast_at(last.time) - then.plan.at(last.time)[0])
        radius = last.truth.radii[last.truth.names.index(body)]
        if foreseen < self.scenario.collision_distance + radius:
            return "cornered"  # or the search missed a way out: the two cannot be told apart

        stamp = float(last.sensed.stamps[0])
        times = np.array([moment.time for moment in self._past])
        apart = np.array([_at(m.truth, body) - _at(m.truth, drone) for m in self._past])
        sensed_apart = _at(last.sensed, body) - _at(last.sensed, drone)
        errors = {
            "forecast": forecast_at(stamp) - _at(last.sensed, body),
            "sensing": sensed_apart - Track(times, apart).at(stamp),
            "tracking": self._past[-2].plan.at(stamp)[0] - _at(last.sensed, drone),
        }
        return max(errors, key=lambda cause: np.linalg.norm(errors[cause]))


def _is_seen(moment: Moment, name: str) -> bool:
    sensed = moment.sensed
    if name not in sensed.names or name not in moment.truth.names:
        return False
    return sensed.stamps[sensed.names.index(name)] > sensed.stamps.max() - PERIOD / 2


def _at(bodies: Snapshot, name: str) -> Array:
    return bodies.positions[bodies.names.index(name)]
