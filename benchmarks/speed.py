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

from benchmarks.harness import FIRST_SEED, mean_interval, table, with_interval
from benchmarks.peers.rrt import rrt_star, spheres_around
from benchmarks.worlds import random_traffic
from dynplan_ros.planning.space import Space
from dynplan_ros.records.run import SUMMARY
from dynplan_ros.records.scenario_file import save_scenario
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Estimate, Snapshot

REPLANS = 600  # for each seed
RRT_EVERY = 20  # replans


class TimedFlight(Simulation):
    """Also times the replan without its forecast, and now and then RRT* on the same snapshot."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.replan_ms: list[float] = []
        self.rrt_ms: list[float] = []
        self._space = Space.of(scenario.room, scenario.sensor.margin)
        plan = self.planner.plan

        def timed_plan(drone, now, estimate, goal, forecast):
            started = time.perf_counter()
            result = plan(drone, now, estimate, goal, forecast)
            if goal is not None:
                self.replan_ms.append(1000 * (time.perf_counter() - started))
            return result

        self.planner.plan = timed_plan

    def replan(self, now: float, estimates: dict[str, Estimate], bodies: Snapshot) -> None:
        super().replan(now, estimates, bodies)
        goal, here = self.fleet.missions["drone"].target, estimates["drone"].position
        if goal is not None and len(self.plan_ms) % RRT_EVERY == 0:
            centres = bodies.without(["drone"]).positions
            radii = spheres_around(centres, self.scenario.collision_distance, (here, goal))
            started = time.perf_counter()
            rrt_star(self._space, here, goal, centres, radii)
            self.rrt_ms.append(1000 * (time.perf_counter() - started))


def replanning(obstacles: int, seeds: int) -> dict[str, object]:
    figures = []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        flight = TimedFlight(random_traffic(obstacles)(seed, 100).changed(observe=3))
        while len(flight.plan_ms) < REPLANS and not flight.fleet.outcome:
            flight.step()
        replan, rrt = np.median(flight.replan_ms), np.median(flight.rrt_ms)
        both, slow = np.percentile(flight.plan_ms, [50, 99]), np.percentile(flight.replan_ms, 99)
        figures.append([*both, replan, slow, rrt, rrt / replan])
    titles = ("both, median", "both, p99", "replan, median", "replan, p99", "RRT*", "RRT* / replan")
    cells = (with_interval(mean_interval(column)) for column in np.transpose(figures))
    return {"obstacles": obstacles, **dict(zip(titles, cells, strict=True))}


def simulating() -> str:
    """The whole command, from its start to its exit, with the files that it writes."""
    scenario = random_traffic(20)(FIRST_SEED, 100)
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
        f"dynplan simulate, 20 obstacles: {simulated:.0f} s in {took:.1f} s, "
        f"{simulated / took:.1f} times real time, in {usage.ru_maxrss / 1024:.0f} MB"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    print(simulating())
    print("Milliseconds; `both` is the forecast and the replan together.")
    print(table(replanning(obstacles, arguments.seeds) for obstacles in (20, 50, 500)))
