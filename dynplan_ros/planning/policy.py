"""The interface between the planner and a policy."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.costmap import FREE, Costmap
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import Space
from dynplan_ros.traffic.learner import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Snapshot


@dataclass(frozen=True)
class PlanningContext:
    """What stays the same for one drone throughout a run."""

    scenario: Scenario
    drone: str
    space: Space
    roadmap: Roadmap


@dataclass(frozen=True)
class Situation:
    """All that is known at one replan."""

    now: float  # s
    position: Array
    velocity: Array
    goal: Array  # one of the scenario's, one sent in flight, or a place to hover or to land from
    speed: float  # m/s, the limit
    risk: float  # r
    forecasts: Sequence[Forecast]  # the obstacles', and the plans of the other drones
    field: None = None  # unused; it keeps the place of the arguments after it
    traffic: Traffic | None = None  # None until the first rates arrive
    costmap: Costmap = FREE  # the same, as prices
    tracking_error: float = 0.0  # m, standard deviation of the drone about its plan at `speed`


class Policy(ABC):
    """Chooses routes for one drone. The planner smooths them, and keeps to the limits."""

    default_risk = 0.0  # r, where the scenario gives none
    wants_local_layer = False

    def __init__(self, setting: PlanningContext) -> None:
        self.setting = setting

    def watch(self, now: float, bodies: Snapshot) -> None:  # noqa: B027
        """Given the obstacles' latest measurements before every replan, on the ground too."""

    @abstractmethod
    def routes(self, situation: Situation) -> Sequence[Route]:
        """Ways to the goal, or none to stay put.

        The local layer weighs them all, and dodges around the first. Without it the last is flown.
        """
