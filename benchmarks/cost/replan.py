"""The time of a forecast and a replan beside RRT*'s, and the pace and memory of `simulate`."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.public.peers.rrt import rrt_star, spheres_around
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import parsed
from benchmarks.rigs.worlds import World, hall, random_traffic, ten_drones
from dynplan_ros.planning.space import Space
from dynplan_ros.records.run import SUMMARY
from dynplan_ros.records.scenario_file import save_scenario
from dynplan_ros.sim.intervals import mean_interval, with_interval
from dynplan_ros.sim.loop import Simulation

RRT_EVERY = 20  # replans
CASES = {
    "The cube, 20 bodies": random_traffic(20),
    "The cube, 50 bodies": random_traffic(50),
    "The cube, 50 bodies and ten drones": ten_drones,
    "A hall of 50 × 50 × 5 m, 200 bodies": hall,
}


def cycles(world: World, seed: int, count: int) -> list[float]:
    """The milliseconds of so many cycles, each one forecast and a replan for every drone."""
    simulation = Simulation(world(seed, 100).changed(observe=3))
    while len(simulation.plan_ms) < count and not simulation.fleet.outcome:
        simulation.step()
    return simulation.plan_ms


def replanning(name: str, seeds: range, count: int) -> dict[str, object]:
    figures = [np.percentile(cycles(CASES[name], seed, count), [50, 99]) for seed in seeds]
    median, slow = (with_interval(mean_interval(column)) for column in np.transpose(figures))
    return {"Forecast and replan": name, "Median, ms": median, "99th percentile, ms": slow}


def rrt_milliseconds(seed: int, count: int) -> float:
    """The median for one route of RRT* among 50 bodies, on the snapshots of a flight."""
    scenario = random_traffic(50)(seed, 100).changed(observe=3)
    simulation, space = Simulation(scenario), Space.of(scenario.room, scenario.sensor.margin)
    taken: list[float] = []
    while len(taken) < count // RRT_EVERY and not simulation.fleet.outcome:
        simulation.step()
        goal = simulation.fleet.missions["drone"].target
        if goal is not None and len(simulation.plan_ms) > RRT_EVERY * len(taken):
            here, *centres = simulation.world.truth().positions
            radii = spheres_around(np.array(centres), scenario.collision_distance, (here, goal))
            started = time.perf_counter()
            rrt_star(space, here, goal, np.array(centres), radii)
            taken.append(1000 * (time.perf_counter() - started))
    return float(np.median(taken))


def simulating(seed: int) -> str:
    """The whole command, from its start to its exit, with the files that it writes."""
    scenario = random_traffic(20)(seed, 100)
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch, "scenario.yaml"), Path(scratch, "run")
        save_scenario(scenario, file)
        command = [sys.executable, "-m", "dynplan_ros.cli.main", "simulate", file, "--out", out]
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, _, usage = os.wait4(process.pid, 0)
        took = time.perf_counter() - started
        simulated = scenario.observe + json.loads((out / SUMMARY).read_text())["flight_s"]
    return (
        f"Among 20 bodies, `dynplan simulate` flies {simulated:.0f} s in {took:.1f} s, which is "
        f"{simulated / took:.0f} times real time, and needs {usage.ru_maxrss / 1024:.0f} MB."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cycles", type=int, default=600, help="for each seed")
    arguments = parsed(parser, seeds=3)
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    seeds = arguments.seeds
    print(table(replanning(name, seeds, arguments.cycles) for name in CASES), end="\n\n")
    rrt = rrt_milliseconds(seeds[0], arguments.cycles)
    print(f"One route of OMPL's RRT* among 50 bodies takes {rrt:.1f} ms at the median.")
    print(simulating(seeds[0]))


if __name__ == "__main__":
    main()
