"""The default policy: the forecast prices the next seconds, and the Poisson rates the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from dynplan_ros.planning.costmap import FREE, Costmap, path_toll, traffic_cost
from dynplan_ros.planning.navigation import NavigationFunction
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.risk import RiskField, leg_risk
from dynplan_ros.planning.risk_model import DEFAULT_RISK, SLICES
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.search import SearchCosts, SearchOptions, search
from dynplan_ros.planning.space import Space, is_free
from dynplan_ros.planning.vectors import ZERO, distance, row
from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.bodies import HEADING
from dynplan_ros.world.compiled import compiled
from dynplan_ros.world.dynamics import STEP

REPRICE_EVERY = 2.0  # s
PARKED_WITHIN = 0.15  # m that a body is forecast to move in two seconds, for it to count as parked
PARKED_SPARE = 0.1  # m that the lasting route keeps beyond a parked body's keep-out
WORTH_A_DETOUR = 0.04  # share of its time that the straight way must be charged
WORTH_A_SEARCH = 1.0  # s that the risk on the lasting route must cost
SPEEDS = np.array([1.0, 0.5])  # shares of the limit
WAIT = 0.4  # s
BUDGET = 250  # moves for each search
GOAL_NODES = 4  # the nearest to the goal, at any of which a search ends


@dataclass
class _Pricing:
    """The lasting costs on the way to one goal. The roadmap is priced only once it is needed."""

    context: PlanningContext
    made_at: float  # s
    goal: Array
    costmap: Costmap

    @cached_property
    def navigation(self) -> NavigationFunction:
        return NavigationFunction(self.context.space, self.context.roadmap, self.goal, self.costmap)

    @cached_property
    def search_costs(self) -> SearchCosts:
        navigation, nodes = self.navigation, self.context.roadmap.nodes
        is_goal = np.zeros(len(nodes), dtype=bool)
        is_goal[navigation.exits[:GOAL_NODES]] = True
        waiting = _waiting_costs(self.costmap, nodes)
        return SearchCosts(navigation.edge_costs, waiting, navigation.to_go, is_goal)


class Fused(Policy):
    default_risk = DEFAULT_RISK
    wants_local_layer = True

    def __init__(self, setting: PlanningContext) -> None:
        super().__init__(setting)
        self._pricing: _Pricing | None = None
        # In an open room the search adds nothing to the local layer.
        self._searches = bool(setting.scenario.static) or setting.scenario.local_layer is False

    def routes(self, situation: Situation) -> Sequence[Route]:
        """The lasting route, and one from the space-time search if the first looks risky."""
        pricing = self._pricing = self._current_pricing(situation)
        lasting = self._lasting_route(situation, pricing)
        if not lasting:
            return []
        if self._searches and _is_worth_a_search(situation, lasting):
            timed = self._search(situation, pricing)
            return [lasting, timed] if timed else [lasting]
        return [lasting]

    def _current_pricing(self, situation: Situation) -> _Pricing:
        last = self._pricing
        is_fresh = last and 0 <= situation.now - last.made_at < REPRICE_EVERY
        if last and is_fresh and np.array_equal(last.goal, situation.goal):
            return last
        costmap = situation.costmap._replace(parked=self._parked(situation))
        return _Pricing(self.setting, situation.now, situation.goal, costmap)

    def _lasting_route(self, situation: Situation, pricing: _Pricing) -> Route | None:
        straight = np.array([situation.position, situation.goal])
        toll = path_toll(pricing.costmap, straight)
        is_cheap = toll <= WORTH_A_DETOUR * math.dist(*straight) / situation.speed
        if is_cheap and is_free(self.setting.space, *straight):
            return Route.at_full_speed(straight, toll)
        path = pricing.navigation.path_from(situation.position, is_flying=True)
        return None if path is None else Route.at_full_speed(path, path_toll(pricing.costmap, path))

    def _parked(self, situation: Situation) -> Array:
        collision_distance = self.setting.scenario.collision_distance
        parked = [FREE.parked]
        for forecast in situation.forecasts if situation.risk else ():
            here = forecast.best_at(0.0)
            still = np.linalg.norm(forecast.best_at(2.0) - here, axis=1) < PARKED_WITHIN
            outlines, headings = forecast.outlines(collision_distance), forecast.boxes[:, HEADING]
            parked += map(_beads, here[still], outlines[still], headings[still])
        return np.vstack(parked)

    def _search(self, situation: Situation, pricing: _Pricing) -> Route | None:
        space, roadmap, here = self.setting.space, self.setting.roadmap, situation.position
        speed, acceleration = situation.speed, self.setting.scenario.limits.acceleration
        field, risk = situation.field, situation.risk
        links, lengths = roadmap.links(space, here)
        if not len(links):
            return None
        # Reaching a link takes longer the more the drone has to change its velocity for it.
        velocities = speed * (roadmap.nodes[links] - here) / np.maximum(lengths, 1e-9)[:, None]
        changes = np.linalg.norm(velocities - situation.velocity, axis=1)
        times = lengths / speed + changes / (2 * acceleration)
        paid = times + risk * _link_risks(field, here, roadmap.nodes[links], times)
        horizon = (SLICES - 1) * STEP
        options = SearchOptions(SPEEDS * speed, WAIT, horizon, 2 * STEP, risk, BUDGET)
        nodes, arrivals, _ = search(
            roadmap, field, pricing.search_costs, options, links, times, paid
        )
        if not len(nodes):
            return None
        rest = pricing.navigation.path_from_node(int(nodes[-1]))[1:]
        points = np.vstack([here, roadmap.nodes[nodes], rest])
        last_leg = math.dist(points[-len(rest) - 1], rest[0]) / speed
        due = np.concatenate([[0.0], arrivals, [arrivals[-1] + last_leg], np.zeros(len(rest) - 1)])
        if not field.has_tops:
            points = _levelled(space, points, len(nodes) + 1)
        keep = _straighten(space, field, points, due, len(nodes) + 1, speed, risk)
        return Route(points[keep], due[keep], path_toll(pricing.costmap, points[keep]))


def _beads(centre: Array, outline: Array, heading: float) -> Array:
    """A keep-out as the costmap takes it: one ellipsoid, or a row of them along a box."""
    across, up, length, width, height = outline
    heading += math.pi / 2 * (width > length)
    across, end = across + min(length, width) + PARKED_SPARE, abs(length - width)
    places = np.linspace(-end, end, 1 + math.ceil(2 * end / across))[:, None]
    centres = centre + places * [math.cos(heading), math.sin(heading), 0]
    return np.hstack([centres, 0 * places + [across, up + height + PARKED_SPARE]])


def _is_worth_a_search(situation: Situation, route: Route) -> bool:
    risk = _path_risk(situation.field, route.points, situation.speed)
    return situation.risk * risk >= WORTH_A_SEARCH


def _levelled(space: Space, points: Array, last: int) -> Array:
    """With the lattice's changes of height up to `last` evened out, unless a solid needs them."""
    level = points.copy()
    gone = np.append(0.0, np.hypot(*np.diff(points[: last + 1, :2], axis=0).T).cumsum())
    level[:last, 2] = np.interp(gone[:-1], (0.0, gone[-1] + 1e-9), points[[0, last], 2])
    return level if all(is_free(space, a, b) for a, b in pairwise(level[: last + 1])) else points


@compiled
def _waiting_costs(costmap: Costmap, points: Array) -> Array:
    costs = np.empty(len(points))
    for i in range(len(points)):
        costs[i] = 1 + traffic_cost(costmap, row(points, i), ZERO)
    return costs


@compiled
def _link_risks(field: RiskField, here: Array, nodes: Array, times: Array) -> Array:
    risks = np.empty(len(nodes))
    for i in range(len(nodes)):
        risks[i] = leg_risk(field, (here[0], here[1], here[2]), row(nodes, i), 0.0, times[i])
    return risks


@compiled
def _path_risk(field: RiskField, path: Array, speed: float) -> float:
    risk = time = 0.0
    for i in range(len(path) - 1):
        a, b = row(path, i), row(path, i + 1)
        arrival = time + distance(a, b) / speed
        risk, time = risk + leg_risk(field, a, b, time, arrival), arrival
    return risk


@compiled
def _straighten(
    space: Space,
    field: RiskField,
    points: Array,
    due: Array,
    last: int,
    speed: float,
    risk_weight: float,
) -> BoolArray:
    """Which points to keep: up to `last`, not those that only zigzag. Brings `due` forward."""
    keep = np.ones(len(points), dtype=np.bool_)
    i = 0
    for j in range(1, last):
        a, corner, b = row(points, i), row(points, j), row(points, j + 1)
        saved = due[j + 1] - due[i] - distance(a, b) / speed
        added = leg_risk(field, a, b, due[i], due[j + 1] - saved)
        added -= leg_risk(field, a, corner, due[i], due[j])
        added -= leg_risk(field, corner, b, due[j], due[j + 1])
        for k in range(j + 1, last):
            start, end = row(points, k), row(points, k + 1)
            added += leg_risk(field, start, end, due[k] - saved, due[k + 1] - saved)
            added -= leg_risk(field, start, end, due[k], due[k + 1])
        if risk_weight * added <= saved and is_free(space, a, b):
            keep[j] = False
            for k in range(j + 1, last + 1):
                due[k] -= saved
        else:
            i = j
    return keep
