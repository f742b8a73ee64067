"""What becomes of a drone whose link dies at a random moment, in the default room.

It keeps to the last course that it was given. With motion capture it has no position either, and
its accelerometer has the bias of one of 39 real flights. On Loco its estimate has the errors of one
of those flights, which were in TDoA (Zhao, Goudar, Qiao and Schoellig).
"""

import argparse
import csv
import gzip
import math
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from benchmarks.rigs.data import public_data
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED, on_all_cores
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.periods import TICK
from dynplan_ros.world.sensing import TDOA_ERROR
from dynplan_ros.world.tracks import Patrol, Track

LATEST = 18.0  # s after the motors start; no flight is over by then
ROWS = {
    "Motion capture": {"sensing": "mocap"},
    "Loco in TDoA": {"sensing": "loco", "sensing_error": TDOA_ERROR},
}


class Ending(NamedTuple):
    stopped_at: float  # m above the ground, where the motors stopped
    touchdown: float  # m/s
    fence: float  # m, the least distance to its sides and top
    solids: float  # m, the least
    onward: float  # m that it went sideways


@cache
def real_flights() -> list[tuple[float, Patrol]]:
    """Each one's bias in m/s², and its filter's error, forwards and backwards for ever."""
    errors = defaultdict(list)
    with gzip.open(public_data("tdoa", "util_filter_errors.csv.gz"), "rt") as file:
        for row in csv.DictReader(file):
            errors[row["flight"]].append([float(row[key]) for key in ("ex30", "ey30", "ez30")])
    with public_data("tdoa", "util_accelerometer_bias.csv").open() as file:
        biases = {name: 9.81e-3 * float(mg) for name, mg in list(csv.reader(file))[1:]}
    return [
        (biases[name], Patrol(Track(0.05 * np.arange(len(rows)), np.array(rows))))
        for name, rows in errors.items()
    ]


def cut_off(row: str, seed: int) -> Ending:
    scenario = load_scenario("default", obstacles={}, observe=0.5, seed=seed, **ROWS[row])
    bias, error = real_flights()[seed % len(real_flights())]
    is_blind = scenario.sensing == "mocap"
    if is_blind:
        flown = scenario.drones["cf1"].model_dump(exclude_none=True) | {"topic": "/pose"}
        scenario = scenario.changed(drones={"cf1": flown})
    simulation = Simulation(scenario, forecaster=ConstantVelocity())
    world, room, drone = simulation.world, scenario.room, simulation.world.drones["cf1"]
    drone.airframe = replace(drone.airframe, biases=(*drone.airframe.biases[:2], bias))
    if not is_blind:
        advance = drone.advance
        drone.advance = lambda dt, to, _: advance(dt, to, error.at(world.now).tolist())
        for axis, first in zip(drone.errors, error.at(0.0).tolist(), strict=True):
            axis.reset(first)
    while not simulation.fleet.airborne:
        simulation.step()
    for _ in range(round(np.random.default_rng([seed, 16]).uniform(0.2, LATEST) / TICK)):
        simulation.step()
    assert simulation.fleet.airborne and not simulation.fleet.ending, simulation.fleet.status("cf1")
    courses, path = simulation.fleet.step(world.now), [list(drone.position)]
    world.without_fix |= {"cf1"} if is_blind else set()
    while world.now + TICK < courses["cf1"].motors_stop_at:
        world.advance(world.now + TICK, courses)
        path.append(list(drone.position))
    stopped_at = drone.position[2] - room.ground_under(np.array(drone.position))[2]
    for _ in range(100):
        world.advance(world.now + TICK, courses)
    points = np.array(path)
    return Ending(
        stopped_at,
        drone.hardest_touchdown,
        min((points - room.low)[:, :2].min(), (room.high - points).min()),
        room.static_distances(points).min(),
        math.dist(points[0, :2], points[-1, :2]),
    )


def _row(title: str, endings: list[Ending]) -> dict[str, object]:
    stopped_at, touchdown, fence, solids, onward = np.array(endings).T
    return {
        "Positioning": title,
        "Motors stopped at, m: highest": f"{stopped_at.max():.2f}",
        "Touched down at 1 m/s or less": f"{(touchdown <= 1).sum()} of {len(endings)}",
        "Touchdown, m/s: median and hardest": f"{np.median(touchdown):.2f}, {touchdown.max():.2f}",
        "Left the fence": (fence < 0).sum(),
        "Touched a solid": (solids < 0.07).sum(),
        "Farthest onward, m": f"{onward.max():.2f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--flights", type=int, default=100, help="for each row")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.flights)
    print(table(_row(row, on_all_cores(partial(cut_off, row), seeds)) for row in ROWS))
