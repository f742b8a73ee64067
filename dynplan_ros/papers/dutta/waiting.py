"""The fixed route with rates that vary in time: wait where it is quiet, and cross in the gaps."""

import math
from collections.abc import Sequence

import numpy as np

from dynplan_ros.papers.dutta.on_route import THRESHOLD, FixedRoute, Way
from dynplan_ros.papers.dutta.timetable import STEP, cycle_rates, fastest_safe
from dynplan_ros.planning.policy import PlanningContext, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.steering import CORNER_CUT
from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.scenario import GOAL_TOLERANCE
from dynplan_ros.world.shapes import Shape, separations

LOOK_AHEAD = 6.0  # s of the route at full speed that are timed
LONGEST_WAIT = 20.0  # s
STEPS = round((LOOK_AHEAD + LONGEST_WAIT) / STEP)
EFFORT = 0.7  # share of the acceleration limit that a timetable uses; the rest makes up for lag
SLIP = 0.08  # s, standard deviation of the drone about its timetable
SLIP_PAST_A_GOAL = 0.2  # s; the drone only turns once it has been told of the next goal
AT_A_GOAL = 0.4  # m/s, as the drone comes within reach of it
STAND_OFF = 0.4  # m along the route, from a waiting drone to a parked body's keep-out


class Poisson(FixedRoute):
    # The longest wait costs as much as a crossing whose probability is at the threshold.
    default_risk = LONGEST_WAIT / -math.log(1 - THRESHOLD)

    def __init__(self, setting: PlanningContext) -> None:
        super().__init__(setting)
        parked = Cycle(Body.of(Shape.SPHERE), 1.0, 0.0, np.zeros((1, 3)), 0.0)
        rates = cycle_rates([parked], 0.0, 1, np.zeros((2, 3)), 1.0, 1.0, 1.0, np.ones(2))
        fastest_safe(rates, np.ones(2), np.ones(2, dtype=np.int64), 1, 0)  # compile both

    def timed(self, way: Way, situation: Situation) -> Route:
        traffic = situation.traffic
        # Memoryless traffic offers no gaps to aim for: the least exposure is the fastest crossing.
        if not traffic or not traffic.cycles or not situation.risk:
            return Route.at_full_speed(way.points)
        parked = [cycle for cycle in traffic.cycles.values() if cycle.is_parked]
        short = _short_of(parked, way.points, self.setting.scenario.collision_distance)
        if short is not None:
            return self._timetable(short, short[:0], traffic, situation)
        return self._timetable(way.points, way.onward, traffic, situation)

    def _timetable(
        self, points: Array, onward: Array, traffic: Traffic, situation: Situation
    ) -> Route:
        scenario, speed = self.setting.scenario, situation.speed
        corners = np.vstack([points, onward])
        along = _distances_along(corners)
        to_goal = along[len(points) - 1]
        if to_goal < GOAL_TOLERANCE:
            return Route.at_full_speed(points)

        gears = math.ceil(speed / (EFFORT * scenario.limits.acceleration * STEP))
        spacing = speed * STEP / (2 * gears)
        marks = np.arange(0.0, min(along[-1], speed * LOOK_AHEAD) + spacing, spacing)
        stations = _points_at(marks, along, corners)
        bias = scenario.sensor.bias if scenario.foreign_bodies & traffic.cycles.keys() else 0.0
        tolls = situation.risk * cycle_rates(
            list(traffic.cycles.values()),
            situation.now,
            STEPS,
            stations,
            spacing,
            scenario.collision_distance + bias,
            math.hypot(scenario.sensor.error, situation.tracking_error),
            np.where(marks < to_goal - GOAL_TOLERANCE, SLIP, SLIP_PAST_A_GOAL),
        )
        if tolls.max() < 0.01:
            return Route.at_full_speed(points)

        corner_speeds = _corner_speeds(corners, scenario.limits.acceleration)
        corner_speeds[len(points) - 2] = AT_A_GOAL
        heading = (stations[1] - stations[0]) / spacing
        reached = fastest_safe(
            tolls,
            1 + situation.risk * _irregular_rates(traffic, situation, stations),
            _longest_moves(along[1:] / spacing, corner_speeds * STEP / spacing, len(stations)),
            gears,
            min(max(round(float(situation.velocity @ heading) / speed * gears), 0), gears),
        )
        return _route(points, along[: len(points)], marks[reached])


def _short_of(parked: Sequence[Cycle], points: Array, collision_distance: float) -> Array | None:
    """The way as far as a place to wait, if a parked body blocks it. No timing gets past one."""
    along = _distances_along(points)
    marks = np.arange(0.0, along[-1] - GOAL_TOLERANCE, 0.05)
    places, blocked = _points_at(marks, along, points), []
    for cycle in parked:
        gaps = separations(cycle.points[0], places, cycle.body.shape)
        inside = gaps < cycle.body.keep_out(collision_distance)[0]
        blocked += list(marks[1:][inside[1:] & ~inside[:-1]])  # a drone may always leave a body
    if not blocked:
        return None
    stop = max(min(blocked) - STAND_OFF, 0.0)
    return _points_at(np.array([0.0, *along[(along > 0) & (along < stop)], stop]), along, points)


def _distances_along(corners: Array) -> Array:
    return np.append(0.0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())


def _points_at(marks: Array, along: Array, corners: Array) -> Array:
    return np.column_stack([np.interp(marks, along, axis) for axis in corners.T])


def _irregular_rates(traffic: Traffic, situation: Situation, stations: Array) -> Array:
    """The part of the arena's rates that is down to bodies without a cycle."""
    names = situation.forecasts[0].names
    share = sum(name not in traffic.cycles for name in names) / max(len(names), 1)
    return share * traffic.grid.at(stations)


def _corner_speeds(corners: Array, acceleration: float) -> Array:
    """How fast the drone can take each corner after the first. It stops at the last."""
    runs = np.diff(corners, axis=0)
    directions = runs / np.maximum(np.linalg.norm(runs, axis=1, keepdims=True), 1e-9)
    bends = np.maximum(np.linalg.norm(np.diff(directions, axis=0), axis=1), 1e-3)
    return np.append(math.sqrt(8 * acceleration * CORNER_CUT) / bends, AT_A_GOAL)


def _longest_moves(places: Array, moves: Array, stations: int) -> IntArray:
    """For each station, the longest move that may pass it, from the limits at some `places`."""
    longest, near = np.full(stations, stations + 1000), places < stations - 1
    np.minimum.at(
        longest, places[near].astype(int), np.maximum(np.rint(moves[near]), 2).astype(int)
    )
    return longest


def _route(points: Array, along: Array, progress: Array) -> Route:
    """The corners, which are `along` the way, among the places reached after each step."""
    times = STEP * np.arange(len(progress))
    short = progress < along[-1]
    marks = np.append(progress[short], along[1:])
    due = np.append(times[short], np.interp(along[1:], progress, times))
    order = np.lexsort((due, marks))
    return Route(_points_at(marks[order], along, points), due[order])
