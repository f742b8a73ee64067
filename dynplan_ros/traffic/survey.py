"""What a policy needs learned, beyond the room's rates."""

from pkgutil import resolve_name

from dynplan_ros.papers import SURVEYS
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot

Legs = tuple[Array, ...]  # for each goal, the corners (n, 3) of the way to it, with both ends


class Survey:
    """Most policies need nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario

    def fixed_route(self, drone: str) -> Legs:
        return ()

    def resume(self, saved: Traffic) -> None:
        """Raises InputError if these rates do not fit."""

    def observe(self, now: float, obstacles: Snapshot) -> None:
        """Take in the latest measurements."""

    def added_to(self, traffic: Traffic) -> Traffic:
        return traffic


def survey_for(scenario: Scenario) -> Survey:
    name = SURVEYS.get(scenario.policy)
    return (resolve_name(name) if name else Survey)(scenario)
