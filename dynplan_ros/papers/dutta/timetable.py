"""When to be where on a fixed route, if the rate of encounters along it varies with time."""

import math
from collections.abc import Sequence

import numpy as np

from dynplan_ros.support.compiled import compiled
from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.world.arrays import Array, IntArray

STEP = 0.2  # s in which the drone changes by at most one gear
ENCOUNTER = 0.4  # s of a body's presence that count as one encounter
EAGERNESS = 1e-4  # s for each step and station still to go: of equal timetables, leave first
UNFINISHED = 1e8  # s for each station that is left after the last step

# The drone may be early or late, so a body also counts at these times either side, but for less.
_SLIPS = np.arange(-4, 5) * STEP / 2
_FAR = 4.0  # standard deviations outside its keep-out, where a body is ignored


def cycle_rates(
    cycles: Sequence[Cycle],
    now: float,
    steps: int,
    stations: Array,
    spacing: float,
    collision_distance: float,
    error: float,
    slips: Array,
) -> Array:
    """λ_i(t) in encounters a second, (steps, stations), for stations at most `spacing` apart.

    The drone misses its place by about `error` metres, and its time at each station by `slips`.
    """
    times = now + STEP / 2 + _SLIPS[0] + STEP / 2 * np.arange(2 * (steps - 1) + len(_SLIPS))
    presence = np.zeros((len(times), len(stations)))
    for cycle in cycles:
        across, up = cycle.body.keep_out(collision_distance)
        sigma = math.hypot(cycle.spread, error)
        _add_presence(presence, cycle.at(times), stations, spacing, across, across / up, sigma)
    weights = np.exp(-((_SLIPS[:, None] / slips) ** 2) / 2)
    return _with_slips(presence, weights, steps) / ENCOUNTER


@compiled
def fastest_safe(
    tolls: Array, costs: Array, longest_moves: IntArray, gears: int, gear: int
) -> IntArray:
    """The station after each step, on the cheapest run from the first station, begun in `gear`.

    A step from gear g to h moves g + h stations, which is even acceleration. Each of its seconds
    costs the mean of `costs` (stations,) and `tolls` (steps, stations) over those stations. The
    run must end in time if it can: a stretch that is never clear would else be put off for ever.
    """
    steps, count = tolls.shape
    last = count - 1
    value, later = np.zeros((count, gears + 1)), np.zeros((count, gears + 1))
    for station in range(last):
        value[station] = UNFINISHED * (last - station)
    allowed = np.empty(count, dtype=np.int64)  # the longest move from each station
    for station in range(count):
        move, limit = 0, min(2 * gears, longest_moves[station])
        while move < limit:
            move += 1
            limit = min(limit, longest_moves[min(station + move, last)])
        allowed[station] = move

    choices = np.zeros((steps, count, gears + 1), dtype=np.int8)
    summed = np.zeros(count + 1)
    for step in range(steps - 1, -1, -1):
        value, later = later, value
        reachable = min(2 * gears * step + 1, last)
        for station in range(min(reachable + 2 * gears, count)):
            summed[station + 1] = summed[station] + costs[station] + tolls[step, station]
        for station in range(reachable):
            for before in range(gears + 1):
                least = np.inf
                for after in range(max(before - 1, 0), min(before + 1, gears) + 1):
                    if after >= before and before + after > allowed[station]:
                        break  # a drone that is too fast for a corner can only brake
                    end = min(station + before + after, last)
                    cost = STEP * (summed[end + 1] - summed[station]) / (end + 1 - station)
                    cost += later[end, after] + (before + after > allowed[station])
                    if cost < least:
                        least, choices[step, station, before] = cost, after - before
                value[station, before] = least + EAGERNESS * (last - station) / (2 * gears)

    reached = [0]
    while len(reached) <= steps and reached[-1] < last:
        change = choices[len(reached) - 1, reached[-1], gear]
        reached.append(min(reached[-1] + 2 * gear + change, last))
        gear += change
    return np.array(reached)


@compiled
def _add_presence(
    presence: Array,
    path: Array,
    stations: Array,
    spacing: float,
    radius: float,
    squash: float,
    sigma: float,
) -> None:
    """The chance that a body on this path is within its keep-out of each station, at each time."""
    for i in range(len(path)):
        station = 0
        while station < len(stations):
            flat = (stations[station, 0] - path[i, 0]) ** 2 + (
                stations[station, 1] - path[i, 1]
            ) ** 2
            gap = math.sqrt(flat + (squash * (stations[station, 2] - path[i, 2])) ** 2) - radius
            if gap < _FAR * sigma:
                presence[i, station] += 0.5 * math.erfc(gap / (sigma * math.sqrt(2)))
            station += max(int((gap - _FAR * sigma) / spacing), 1)


@compiled
def _with_slips(presence: Array, weights: Array, steps: int) -> Array:
    worst = np.zeros((steps, presence.shape[1]))
    for step in range(steps):
        for slip in range(len(weights)):
            for station in range(presence.shape[1]):
                near = weights[slip, station] * presence[2 * step + slip, station]
                worst[step, station] = max(worst[step, station], near)
    return worst
