"""What the two policies learn before takeoff."""

from dataclasses import replace

from dynplan_ros.papers.dutta.counting import EdgeCounter
from dynplan_ros.papers.dutta.cycles import CycleLearner
from dynplan_ros.papers.dutta.route import plan_route
from dynplan_ros.traffic.legs import LegRates, rates_along
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.traffic.survey import Legs, Survey
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot


class RouteSurvey(Survey):
    """The counts along the route stop at takeoff, as they do in the paper."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        distinct = {
            leg.tobytes(): leg for each in scenario.drones for leg in self.fixed_route(each)
        }
        snapshots = scenario.snapshots or max(round(scenario.observe), 1)
        legs = [LegRates.unwatched(leg) for leg in distinct.values()]
        self._edges = EdgeCounter(legs, scenario.collision_distance, scenario.observe, snapshots)

    def fixed_route(self, drone: str) -> Legs:
        return plan_route(self.scenario, drone)

    def resume(self, saved: Traffic) -> None:
        if saved.legs:
            self._edges.legs = tuple(_saved_for(leg, saved) for leg in self._edges.legs)

    def observe(self, now: float, obstacles: Snapshot) -> None:
        self._edges.observe(now, obstacles)

    def added_to(self, traffic: Traffic) -> Traffic:
        return replace(traffic, legs=self._edges.legs)


class TimedSurvey(RouteSurvey):
    """It also finds the bodies that repeat, and keeps their phases in flight."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._cycles = CycleLearner(scenario.sensor.error)

    def resume(self, saved: Traffic) -> None:
        super().resume(saved)
        self._cycles = CycleLearner(self.scenario.sensor.error, saved.cycles.items())

    def observe(self, now: float, obstacles: Snapshot) -> None:
        super().observe(now, obstacles)
        self._cycles.observe(now, obstacles)

    def added_to(self, traffic: Traffic) -> Traffic:
        return replace(super().added_to(traffic), cycles=self._cycles.cycles())


def _saved_for(leg: LegRates, saved: Traffic) -> LegRates:
    if found := rates_along(leg.corners, saved.legs):
        return found
    raise InputError(
        f"made for another route, without this one's leg to {leg.corners[-1].tolist()}; train "
        "rates for this one"
    )
