"""A quick drone that follows each plan exactly, through one of the benchmarks' courses."""

import time
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from dynplan_ros import Estimate, Planner, Predictor, Scenario, Snapshot
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import PERIOD

LOOKS = 10  # at the drone and the bodies, in each period


class Ending(NamedTuple):
    outcome: str  # success, collision, out of bounds or timeout
    seconds: float
    cycle_ms: float  # the median of a forecast and a replan
    most: Array  # speed, acceleration and jerk, on any axis


Sense = Callable[[float, Array], Snapshot]  # from the time and the drone's position
Judge = Callable[[float, Array], str | None]  # the same with its velocity, as two rows


def fly(scenario: Scenario, start: Array, goal: Array, sense: Sense, judge: Judge) -> Ending:
    cycles: list[float] = []
    most = np.zeros(3)
    for now, state in _states(scenario, start, goal, sense, cycles):
        most = np.maximum(most, np.abs(state[1:]).max(axis=1))
        if outcome := judge(now, state[:2]):
            break
    return Ending(outcome, now, 1000 * float(np.median(cycles)), most)


def _states(
    scenario: Scenario, start: Array, goal: Array, sense: Sense, cycles: list[float]
) -> Iterator[tuple[float, Array]]:
    predictor, planner, (name,) = Predictor(None, scenario), Planner(scenario), scenario.drones
    position, velocity = start, np.zeros(3)
    for now in count(0.0, PERIOD):
        bodies, started = sense(now, position), time.perf_counter()
        forecast = predictor.update(now, bodies)
        plan = planner.plan(name, now, Estimate(now, position, velocity), goal, forecast)
        cycles.append(time.perf_counter() - started)
        times = now + PERIOD * np.arange(1, LOOKS + 1) / LOOKS
        states = plan.trajectory.sample(times)
        yield from zip(times, states, strict=True)
        position, velocity = states[-1, :2]
