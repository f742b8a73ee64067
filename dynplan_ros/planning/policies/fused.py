"""The default policy: the forecast prices the next seconds, and the Poisson rates the rest."""

import math
from collections.abc import Sequence

import numpy as np

from dynplan_ros.planning.caution import DEFAULT_RISK
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.risk import SLICES, STEP, RiskField, leg_risk
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.search import Prices, Rules, search
from dynplan_ros.planning.space import Space, distance, is_free
from dynplan_ros.planning.tolls import NO_TOLLS, Tolls, toll_of, waiting_costs
from dynplan_ros.planning.wayfinder import Wayfinder
from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.compiled import compiled

ENCOUNTER_RISK = 0.003  # what one encounter beyond the horizon is worth, as a share of a collision
REPRICE_EVERY = 2.0  # s
PARKED_WITHIN = 0.15  # m that a body is forecast to move in two seconds, for it to count as parked
PARKED_SPARE = 0.1  # m that the lasting route keeps beyond a parked body's keep-out
WORTH_A_SEARCH = 1.0  # s that the risk on the lasting route must cost
SPEEDS = np.array([1.0, 0.5])  # shares of the limit
WAIT = 0.4  # s
BUDGET = 250  # moves for each search


class Fused(Policy):
    default_risk = DEFAULT_RISK
    wants_local_layer = True

    def __init__(self, setting: PlanningContext) -> None:
        super().__init__(setting)
        self._priced: tuple[float, Wayfinder, Prices] | None = None

    def routes(self, situation: Situation) -> Sequence[Route]:
        """The lasting route, and one from the space-time search if the first looks risky."""
        wayfinder, prices = self._prices(situation)
        path = wayfinder.path_from(situation.position, is_flying=True)
        if path is None:
            return []
        lasting = Route.at_full_speed(path, toll_of(wayfinder.tolls, path) / situation.speed)
        if situation.risk * _path_risk(situation.field, path, situation.speed) < WORTH_A_SEARCH:
            return [lasting]
        timed = self._search(situation, wayfinder, prices)
        return [lasting, timed] if timed else [lasting]

    def _prices(self, situation: Situation) -> tuple[Wayfinder, Prices]:
        if self._priced:
            priced_at, wayfinder, prices = self._priced
            fresh = 0 <= situation.now - priced_at < REPRICE_EVERY
            if fresh and np.array_equal(wayfinder.goal, situation.goal):
                return wayfinder, prices
        roadmap, speed = self.setting.roadmap, situation.speed
        wayfinder = Wayfinder(self.setting.space, roadmap, situation.goal, self._tolls(situation))
        is_goal = np.zeros(len(roadmap.nodes), dtype=bool)
        is_goal[wayfinder.exits[:4]] = True
        waiting = waiting_costs(wayfinder.tolls, roadmap.nodes)
        prices = Prices(wayfinder.edge_costs / speed, waiting, wayfinder.to_go / speed, is_goal)
        self._priced = (situation.now, wayfinder, prices)
        return wayfinder, prices

    def _tolls(self, situation: Situation) -> Tolls:
        collision_distance = self.setting.scenario.collision_distance
        parked = [NO_TOLLS.parked]
        for forecast in situation.forecasts if situation.risk else ():
            here = forecast.best_at(0.0)
            still = np.linalg.norm(forecast.best_at(2.0) - here, axis=1) < PARKED_WITHIN
            keep_outs = forecast.keep_outs(collision_distance) + PARKED_SPARE
            parked.append(np.column_stack([here, keep_outs])[still])
        tolls = NO_TOLLS._replace(parked=np.vstack(parked))
        if not situation.traffic:
            return tolls
        grid = situation.traffic.grid
        return tolls._replace(
            low=grid.low,
            cell=(grid.high - grid.low) / grid.rates.shape,
            traffic=np.ascontiguousarray(situation.risk * ENCOUNTER_RISK * grid.rates),
        )

    def _search(self, situation: Situation, wayfinder: Wayfinder, prices: Prices) -> Route | None:
        space, roadmap, here = self.setting.space, self.setting.roadmap, situation.position
        speed, acceleration = situation.speed, self.setting.scenario.limits.acceleration
        links, lengths = roadmap.links(space, here)
        if not len(links):
            return None
        # Reaching a link takes longer the more the drone has to change its velocity for it.
        velocities = speed * (roadmap.nodes[links] - here) / np.maximum(lengths, 1e-9)[:, None]
        changes = np.linalg.norm(velocities - situation.velocity, axis=1)
        times = lengths / speed + changes / (2 * acceleration)
        risks = [
            leg_risk(situation.field, here, roadmap.nodes[link], 0.0, time)
            for link, time in zip(links, times, strict=True)
        ]
        rules = Rules(SPEEDS * speed, WAIT, (SLICES - 1) * STEP, 2 * STEP, situation.risk, BUDGET)
        costs = times + situation.risk * np.array(risks)
        nodes, arrivals, _ = search(
            roadmap, prices, rules, links, times, costs, situation.field, None
        )
        if not len(nodes):
            return None
        rest = wayfinder.path_from_node(int(nodes[-1]))[1:]
        points = np.vstack([here, roadmap.nodes[nodes], rest])
        last_leg = math.dist(points[-len(rest) - 1], rest[0]) / speed
        due = np.concatenate([[0.0], arrivals, [arrivals[-1] + last_leg], np.zeros(len(rest) - 1)])
        last = len(nodes) + 1
        keep = _straighten(space, situation.field, points, due, last, speed, situation.risk)
        return Route(points[keep], due[keep], toll_of(wayfinder.tolls, points[keep]) / speed)


@compiled
def _path_risk(field: RiskField, path: Array, speed: float) -> float:
    risk = time = 0.0
    for i in range(len(path) - 1):
        arrival = time + distance(path[i], path[i + 1]) / speed
        risk += leg_risk(field, path[i], path[i + 1], time, arrival)
        time = arrival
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
        saved = due[j + 1] - due[i] - distance(points[i], points[j + 1]) / speed
        before = leg_risk(field, points[i], points[j], due[i], due[j])
        before += leg_risk(field, points[j], points[j + 1], due[j], due[j + 1])
        after = leg_risk(field, points[i], points[j + 1], due[i], due[j + 1] - saved)
        for k in range(j + 1, last):
            before += leg_risk(field, points[k], points[k + 1], due[k], due[k + 1])
            after += leg_risk(field, points[k], points[k + 1], due[k] - saved, due[k + 1] - saved)
        if risk_weight * (after - before) <= saved and is_free(space, points[i], points[j + 1]):
            keep[j] = False
            for k in range(j + 1, last + 1):
                due[k] -= saved
        else:
            i = j
    return keep
