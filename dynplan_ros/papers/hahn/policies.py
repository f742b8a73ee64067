"""Predictive collision management in flight: from node to node, at full speed, never waiting."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from dynplan_ros.forecast.history import History
from dynplan_ros.papers.corners import is_behind
from dynplan_ros.papers.hahn.astar import Escape, timed_astar
from dynplan_ros.papers.hahn.edge_risk import Prediction
from dynplan_ros.papers.hahn.forecasters import Kind, PcmpForecaster, shipped_weights
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.roadmap import Roadmap
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.space import is_free
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.tracks import Snapshot

ASTRAY = 0.5  # m beyond an edge's length from its end, where the drone has left that edge


@dataclass
class Journey:
    """The way to one goal, on the roadmap with the start and the goal as its last two nodes."""

    roadmap: Roadmap
    to_go: Array  # (nodes,) m
    last: int  # the node that the drone has left
    next: int  # the node that it is committed to
    escape: Escape = field(default_factory=Escape)

    @property
    def goal(self) -> int:
        return len(self.to_go) - 1


class Pcmp(Policy):
    kind: Kind

    def __init__(self, setting: PlanningContext) -> None:
        super().__init__(setting)
        scenario = setting.scenario
        weights = shipped_weights(self.kind, axes=3)
        self._forecaster = PcmpForecaster.load(weights, scenario.room.low, scenario.room.high)
        self._history = History(self._forecaster.step, self._forecaster.length)
        self._observed_at = self._measured_at = -math.inf  # s
        self._prediction = self._look(0.0)
        self._journey: Journey | None = None
        heuristic = np.zeros(len(setting.roadmap.nodes) + 2)
        roadmap = self._roadmap_between(scenario.room.low, scenario.room.high)
        timed_astar(roadmap, self._prediction, 0, 0, heuristic, 0.0, 1.0, 0.0)  # compile it

    def watch(self, now: float, bodies: Snapshot) -> None:
        # Calls jitter, and one that is a moment early must not put the observation off.
        if 0 <= now - self._observed_at < 0.95 * self._forecaster.step:
            return
        self._history.add(bodies)
        self._observed_at = now
        self._measured_at = float(bodies.stamps.max()) if bodies.names else now
        self._prediction = self._look(now)

    def routes(self, situation: Situation) -> Sequence[Route]:
        """The search starts at the end of the present edge, so the drone only decides at nodes."""
        journey = self._journey
        if not journey or not self._still_holds(journey, situation):
            journey = self._journey = self._begin(situation)
        nodes, step = journey.roadmap.nodes, self._forecaster.step
        arrival = (
            situation.now + math.dist(situation.position, nodes[journey.next]) / situation.speed
        )
        way, _ = timed_astar(
            journey.roadmap,
            self._prediction,
            journey.next,
            journey.goal,
            journey.to_go,
            max(arrival - self._measured_at, 0.0) / step,
            situation.speed * step,
            journey.escape.risk_weight(
                situation.risk, journey.to_go[journey.next], situation.now / step
            ),
        )
        if not len(way):
            return []
        if len(way) > 1 and (
            journey.last == journey.next
            or is_behind(situation, nodes[journey.last], nodes[way[0]], nodes[way[1]])
        ):
            journey.last, journey.next, way = journey.next, int(way[1]), way[1:]
        return [Route.at_full_speed(np.vstack([situation.position, nodes[way]]))]

    def _look(self, now: float) -> Prediction:
        forecast = self._forecaster.forecast(self._history.windows(now))
        keep_outs = forecast.keep_outs(self.setting.scenario.collision_distance)
        return Prediction.of(forecast, 3, self._forecaster.cell, keep_outs)

    def _still_holds(self, journey: Journey, situation: Situation) -> bool:
        """Not if the goal has changed, or a dodge or a hold has taken the drone off its edge."""
        last, ahead, goal = journey.roadmap.nodes[[journey.last, journey.next, journey.goal]]
        return (
            np.array_equal(goal, situation.goal)
            and math.dist(situation.position, ahead) < math.dist(last, ahead) + ASTRAY
            and is_free(self.setting.space, situation.position, ahead)
        )

    def _begin(self, situation: Situation) -> Journey:
        roadmap = self._roadmap_between(situation.position, situation.goal)
        start, goal = len(roadmap.nodes) - 2, len(roadmap.nodes) - 1
        to_go, _ = roadmap.costs_to(np.array([goal]), np.zeros(1), roadmap.lengths)
        return Journey(roadmap, to_go, start, start)

    def _roadmap_between(self, start: Array, goal: Array) -> Roadmap:
        space, roadmap = self.setting.space, self.setting.roadmap
        count = len(roadmap.nodes)
        pairs = [
            np.column_stack([roadmap.sources, roadmap.targets])[roadmap.sources < roadmap.targets]
        ]
        for node, point in enumerate((start, goal), start=count):
            links, _ = roadmap.links(space, point)
            pairs.append(np.column_stack([links, np.full(len(links), node)]))
        if math.dist(start, goal) <= roadmap.lengths.max(initial=0) and is_free(space, start, goal):
            pairs.append(np.array([[count, count + 1]]))
        return Roadmap.from_pairs(np.vstack([roadmap.nodes, start, goal]), np.vstack(pairs))


class PcmpRegression(Pcmp):
    kind = "regression"
    default_risk = 25.0  # m of detour: the paper's 50 cells, above which it finds no change


class PcmpClassification(Pcmp):
    kind = "classification"
    default_risk = 2.5  # m of detour: the paper's 5 cells, at the knee of its curve
