"""Fly one candidate in the mind, and add up what it costs, in seconds."""

from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.costmap import Costmap, traffic_cost
from dynplan_ros.planning.crowding import INTERVAL, crowding
from dynplan_ros.planning.risk import RiskField, risk_of_move
from dynplan_ros.planning.risk_model import SLICES
from dynplan_ros.planning.space import Space, fence_clearance, solid_clearance
from dynplan_ros.planning.steering import (
    DUE,
    LEFT,
    TURN_AHEAD,
    Limits,
    State,
    allowed,
    next_target,
    route_velocity,
    steer,
)
from dynplan_ros.planning.vectors import along, direction, distance, minus, row, scaled
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.compiled import inner
from dynplan_ros.world.dynamics import STEP, Vector
from dynplan_ros.world.geometry import APPROACH_SLOPE
from dynplan_ros.world.scenario import GOAL_TOLERANCE

ARRIVED = GOAL_TOLERANCE - 0.02  # m; the drone trails its reference a little
AFTER_ARRIVAL = 0.06  # weight of the risk at the goal, once the drone could have left it
GOAL_CLEARANCE = 0.8  # share of a goal's own distance from solids that its approach keeps
NEAREST_GOAL = 0.08  # m from the fence
NEAREST_DODGE = 0.28  # m from the fence: a cornered drone gives up part of a wide margin
BY_THE_FENCE = 1.0  # s a step for each metre of it
TRESPASS = 30.0  # s a step for each metre inside the margin of a solid
TRESPASS_DOUBLES = 0.05  # m of depth at which that price has doubled
TRESPASS_RISK = 100.0  # the r at which it has doubled too, so that no dial makes a solid cheap
CLIMB = 0.1  # s for each metre that a manoeuvre leaves the route's height
WON_BACK = 0.05  # s that a candidate may yet gain, by cutting a corner
STEPS_A_MOMENT = round(INTERVAL / STEP)  # of the crowding


class LocalProblem(NamedTuple):
    """What all the candidates of one replan share."""

    start: State
    limits: Limits
    space: Space
    field: RiskField
    neighbours: Array
    costmap: Costmap
    risk_weight: float  # r
    crowding_weight: float  # s for each second at a crowding of 1
    leaving: float  # s that the goal's risk counts in full after the arrival


class Cost(NamedTuple):
    travel: float  # s to the goal, with what the traffic and a climb add
    danger: float  # s for the bodies, and for coming too near the fence and the solids


@inner
def roll_out(
    problem: LocalProblem, reference: Array, manoeuvre: Array, bound: float, states: Array
) -> Cost:
    """Fill `states` (SLICES, 9). One that cannot beat `bound` ends early, at an infinite cost."""
    state, limits, space = problem.start, problem.limits, problem.space
    last = len(reference) - 1
    goal = row(reference, last)
    goal_inset = max(fence_clearance(space, goal), NEAREST_GOAL)
    goal_clearance = GOAL_CLEARANCE * solid_clearance(space, goal)
    is_hovering = last == 1 and distance(state.position, goal) < ARRIVED
    target, has_arrived = 1, False
    arrival = _arrival(reference, target, state.position, 0.0, limits)
    surcharge = danger = 0.0
    record(states, 0, state)
    for step in range(1, SLICES):
        before, now = state.position, (step - 1) * STEP
        approach = APPROACH_SLOPE * distance(before, goal)  # a goal may lie inside a margin
        inset = min(space.margin, goal_inset + approach)
        held = min(max((manoeuvre[3] - now) / STEP, 0.0), 1.0)  # the manoeuvre's share of the step

        target = next_target(reference, target, state, now)
        wanted = scaled((manoeuvre[0], manoeuvre[1], manoeuvre[2]), held)
        if held < 1:
            wanted = along(wanted, route_velocity(reference, target, state, now, limits), 1 - held)
        nearest = min(inset, NEAREST_DODGE) if held > 0 else inset
        state = steer(state, allowed(wanted, before, space, nearest, limits), limits)
        record(states, step, state)

        here, move = state.position, minus(state.position, before)
        has_left = has_arrived and not is_hovering and now > arrival + problem.leaving
        danger += _risk_cost(problem.field, step, here, move, problem.risk_weight, has_left)
        danger += _solid_cost(space, here, goal_clearance + approach, problem.risk_weight)
        if held > 0:
            danger += held * _fence_cost(space, here, inset)
            surcharge += held * _climb_cost(here, move, row(reference, target))
        if not has_arrived:
            if step % STEPS_A_MOMENT == 0:
                danger += _crowding_cost(problem, step // STEPS_A_MOMENT, here)
            lost = _arrival(reference, target, here, now + STEP, limits) - arrival
            surcharge += _traffic_cost(problem.costmap, reference, target, state, lost)
            is_there = target == last and distance(here, goal) < ARRIVED
            arrival, has_arrived = arrival + lost, is_there and not (is_hovering and held > 0)
        if arrival + surcharge + danger >= bound + WON_BACK:
            return Cost(np.inf, np.inf)
    if not has_arrived:
        danger += _crowding_beyond(problem, reference, target, state.position)
    return Cost(arrival + surcharge, danger)


@inner
def record(states: Array, step: int, state: State) -> None:
    """A row of `states` is a position, a velocity and an acceleration."""
    for part in range(3):
        for axis in range(3):
            states[step, 3 * part + axis] = state[part][axis]


@inner
def _arrival(reference: Array, target: int, here: Vector, now: float, limits: Limits) -> float:
    """When the drone would reach the goal, if nothing more held it up."""
    at_target = now + (distance(here, row(reference, target)) - ARRIVED) / limits.speed
    return float(max(at_target, reference[target, DUE] - TURN_AHEAD) + reference[target, LEFT])


@inner
def _risk_cost(
    field: RiskField, step: int, here: Vector, move: Vector, risk_weight: float, has_left: bool
) -> float:
    weight = risk_weight * (AFTER_ARRIVAL if has_left else 1.0)
    return weight * risk_of_move(field, step, here, move) if weight > 0 else 0.0


@inner
def _solid_cost(space: Space, here: Vector, enough: float, risk_weight: float) -> float:
    depth = max(min(space.margin, enough) - solid_clearance(space, here), 0.0)
    return TRESPASS * depth * (1 + depth / TRESPASS_DOUBLES) * (1 + risk_weight / TRESPASS_RISK)


@inner
def _fence_cost(space: Space, here: Vector, inset: float) -> float:
    return BY_THE_FENCE * max(inset - fence_clearance(space, here), 0.0)


@inner
def _climb_cost(here: Vector, move: Vector, target: Vector) -> float:
    """Leaving the route's height would else be a free way to lose time."""
    return CLIMB * abs(move[2]) if move[2] * (here[2] - target[2]) > 0 else 0.0


@inner
def _traffic_cost(
    costmap: Costmap, reference: Array, target: int, state: State, lost: float
) -> float:
    """What this step pays, less what the stretch of the route that it replaces would have paid.

    So the rest of the route is always paid for, and nothing is gained by putting a busy place off.
    """
    corner = row(reference, target)
    heading = direction(row(reference, target - 1), corner)
    abreast = along(corner, heading, -distance(state.position, corner))
    on_route = traffic_cost(costmap, abreast, scaled(heading, costmap.speed))
    return STEP * traffic_cost(costmap, state.position, state.velocity) - (STEP - lost) * on_route


@inner
def _crowding_cost(problem: LocalProblem, moment: int, here: Vector) -> float:
    return problem.crowding_weight * INTERVAL * crowding(problem.neighbours, moment, here) ** 2


@inner
def _crowding_beyond(problem: LocalProblem, reference: Array, target: int, here: Vector) -> float:
    """Past the end of the rollout, the drone is taken to follow its route at full speed."""
    total = 0.0
    for moment in range((SLICES - 1) // STEPS_A_MOMENT + 1, len(problem.neighbours)):
        stride = problem.limits.speed * INTERVAL
        while distance(here, row(reference, target)) < stride:
            if target == len(reference) - 1:
                return total
            stride -= distance(here, row(reference, target))
            here, target = row(reference, target), target + 1
        here = along(here, direction(here, row(reference, target)), stride)
        total += _crowding_cost(problem, moment, here)
    return total
