"""How far the simulated drones of many seeds are from their plans, at each speed and sensing.

Each flies to ten random goals in an empty 5 m cube. The error is the distance from its true
position to where the latest plan has it, at 50 Hz while the planner flies it.
"""

import argparse
import math
from functools import partial

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED, on_all_cores
from benchmarks.rigs.worlds import random_traffic
from dynplan_ros.flight.states import Outcome, Phase
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.sim.intervals import mean_interval, with_interval
from dynplan_ros.sim.loop import Simulation

GOALS = 10
ROWS = (  # sensing, m/s, and whether the firmware can be told the drag
    ("mocap", 1.0, True),
    ("mocap", 2.0, True),
    ("loco", 1.0, True),
    ("loco", 2.0, True),
    ("mocap", 1.0, False),
    ("loco", 1.0, False),
)


def fly(sensing: str, speed: float, has_drag: bool, seed: int) -> tuple[float, float, bool]:
    """The true RMS error in cm, the one that the summary gives, and whether the flight aborted."""
    scenario = random_traffic(0, sensing)(seed, GOALS).changed(observe=0, limits={"speed": speed})
    simulation = Simulation(scenario, forecaster=ConstantVelocity())
    drone, fleet, squares = simulation.world.drones["drone"], simulation.fleet, []
    if not has_drag:
        drone.filter_drag = [0.0, 0.0]
    while not fleet.outcome:
        simulation.step()
        if fleet.pilots["drone"].phase is Phase.FLYING:
            planned = simulation.plans["drone"].trajectory.at(simulation.world.now)[0]
            squares.append(math.dist(drone.position, planned) ** 2)
    shown = simulation.summary()["tracking_m"]["drone"]["rms"]
    return 100 * math.sqrt(np.mean(squares)), 100 * shown, fleet.outcome is Outcome.ABORTED


def measure(sensing: str, speed: float, has_drag: bool, seeds: range) -> dict[str, object]:
    true, shown, aborted = np.array(on_all_cores(partial(fly, sensing, speed, has_drag), seeds)).T
    return {
        "Sensing": sensing if has_drag else f"{sensing}, firmware before 2026.04",
        "m/s": f"{speed:g}",
        "True error, cm RMS (95% interval)": with_interval(mean_interval(true)),
        "Worst drone, cm": f"{true.max():.1f}",
        "In the summary, cm": f"{shown.mean():.1f}",
        "Aborted": f"{aborted.sum():.0f} of {len(seeds)}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=12)
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    print(table(measure(*row, seeds) for row in ROWS))
