"""Fly one candidate in the mind, and add up what it costs, in seconds."""

from typing import NamedTuple

import numpy as np

from dynplan_ros.planning.costmap import Costmap, traffic_cost
from dynplan_ros.planning.risk import RiskField, risk_of_move
from dynplan_ros.planning.space import PROBE_SLACK, Space, fence_clearance, solid_clearance
from dynplan_ros.planning.steering import (
    DUE,
    LEFT,
    TURN_AHEAD,
    Kinematics,
    allowed,
    next_target,
    record,
    route_velocity,
    steer,
)
from dynplan_ros.planning.vectors import along, direction, distance, row, scaled
from dynplan_ros.planning.weights import Weights
from dynplan_ros.support.compiled import inner
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import Dynamics, Vector
from dynplan_ros.world.geometry import APPROACH_SLOPE, DRONE_RADIUS
from dynplan_ros.world.scenario import GOAL_TOLERANCE

ARRIVED = GOAL_TOLERANCE - 0.02  # m; the drone trails its reference a little
GOAL_CLEARANCE = 0.8  # share of a goal's own distance from solids that its approach keeps
NEAREST_DODGE = 0.28  # m from the fence: a cornered drone gives up part of a wide margin
TRESPASS = 300.0  # s for each second and metre inside the margin of a solid
TRESPASS_DOUBLES = 0.05, 100.0  # at this depth in m, and at this r: no dial makes a solid cheap
WON_BACK = 0.05  # s that a candidate may yet gain, by cutting a corner


class LocalProblem(NamedTuple):
    """What all the candidates of one replan share."""

    start: Kinematics
    dynamics: Dynamics
    space: Space
    field: RiskField
    costmap: Costmap
    weights: Weights
    risk_weight: float  # r
    leaving: float  # s for which the goal's risk counts after the arrival
    boldness: float  # 1, and more for a drone that has been held up


class Cost(NamedTuple):
    travel: float  # s to the goal, with what the traffic adds
    danger: float  # s for the bodies, and for coming too near the fence and the solids


@inner
def roll_out(
    problem: LocalProblem, reference: Array, manoeuvre: Array, bound: float, states: Array
) -> Cost:
    """Fill `states`, a row a step. One that cannot beat `bound` ends early, at an infinite cost."""
    state, dynamics, space, field, costmap, weights, risk_weight, leaving, boldness = problem
    last, dt = len(reference) - 1, dynamics.step
    goal = row(reference, last)
    goal_inset = max(fence_clearance(space, goal), DRONE_RADIUS + 0.01)
    goal_clearance = GOAL_CLEARANCE * solid_clearance(space, goal)
    is_hovering = last == 1 and distance(state.position, goal) < ARRIVED
    target, has_arrived, due = 1, False, 1
    arrival = _arrival(reference, target, state.position, 0.0, dynamics)
    surcharge = danger = 0.0
    record(states, 0, state)
    for step in range(1, len(states)):
        before, now = state.position, (step - 1) * dt
        approach = APPROACH_SLOPE * distance(before, goal)  # a goal may lie inside a margin
        inset = min(space.margin, goal_inset + approach)
        target = next_target(reference, target, state, now, TURN_AHEAD * dt)
        held = min(max((manoeuvre[3] - now) / dt, 0.0), 1.0)  # the manoeuvre's share of this step
        wanted = scaled((manoeuvre[0], manoeuvre[1], manoeuvre[2]), held)
        if held < 1:
            onward = route_velocity(reference, target, state, now, dynamics)
            wanted = along(wanted, onward, 1 - held)
        nearest = min(inset, NEAREST_DODGE) if held > 0 else inset
        state = steer(state, allowed(wanted, before, space, nearest, dynamics), dynamics)
        record(states, step, state)

        here = state.position
        if step == field.steps[due]:
            if risk_weight > 0 and (is_hovering or not has_arrived or now < arrival + leaving):
                danger += risk_weight * risk_of_move(
                    field, due, row(states, field.steps[due - 1]), here
                )
            due += 1
        trespass = _trespass(space, here, goal_clearance + approach, risk_weight)
        if trespass > 0:
            # A later plan can still slow down. Waiting only puts a corner off: it must not pay.
            danger += dt * trespass * (1 - step / len(states)) ** (2 * boldness)
        if held > 0:
            inside_the_margin = max(inset - fence_clearance(space, here), 0)
            danger += dt * held * weights.by_the_fence * inside_the_margin
        if not has_arrived:
            lost = _arrival(reference, target, here, now + dt, dynamics) - arrival
            surcharge += _traffic_cost(costmap, reference, target, state, dt, lost)
            is_there = target == last and distance(here, goal) < ARRIVED
            arrival, has_arrived = arrival + lost, is_there and not (is_hovering and held > 0)
        if arrival + surcharge + danger > bound + WON_BACK:
            return Cost(np.inf, np.inf)
    return Cost(arrival + surcharge, danger)


@inner
def _arrival(reference: Array, target: int, here: Vector, now: float, dynamics: Dynamics) -> float:
    """When the drone would reach the goal, if nothing more held it up."""
    at_target = now + (distance(here, row(reference, target)) - ARRIVED) / dynamics.speed
    turns_at = reference[target, DUE] - TURN_AHEAD * dynamics.step
    return float(max(at_target, turns_at) + reference[target, LEFT])


@inner
def _trespass(space: Space, here: Vector, enough: float, risk_weight: float) -> float:
    """Into a solid's margin, or up against the fence, which a hard turn can overshoot to."""
    depth = min(space.margin, space.route_margin - 1.5 * PROBE_SLACK, enough) - solid_clearance(
        space, here
    )
    depth = max(depth, DRONE_RADIUS - fence_clearance(space, here), 0.0)
    steeper = (1 + depth / TRESPASS_DOUBLES[0]) * (1 + risk_weight / TRESPASS_DOUBLES[1])
    return TRESPASS * depth * steeper


@inner
def _traffic_cost(
    costmap: Costmap, reference: Array, target: int, state: Kinematics, dt: float, lost: float
) -> float:
    """What this step pays, less what the stretch of the route that it replaces would have paid.

    So the rest of the route is always paid for, and nothing is gained by putting a busy place off.
    """
    corner = row(reference, target)
    heading = direction(row(reference, target - 1), corner)
    abreast = along(corner, heading, -distance(state.position, corner))
    on_route = traffic_cost(costmap, abreast, scaled(heading, costmap.speed))
    return dt * traffic_cost(costmap, state.position, state.velocity) - (dt - lost) * on_route
