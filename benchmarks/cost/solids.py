"""How the time to prepare a room, and to plan in it, grows with its solids."""

import argparse
import math
import os
import time

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import parsed
from dynplan_ros.planning.planner import Planner
from dynplan_ros.planning.preparation import check_routes, rehearse
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario

PITCH, HEIGHT = 1.2, 2.5  # m


def forest(count: int, seed: int) -> dict:
    """Pillars on a grid that is twice as long as wide: round, square, and square and turned."""
    rng, rows, static = np.random.default_rng([seed, 31]), round(math.sqrt(count / 2)), []
    for i in range(count):
        x, y = (PITCH * np.array(divmod(i, rows)) + [2, 1] + rng.uniform(-0.1, 0.1, 2)).tolist()
        box = {"min": (x - 0.15, y - 0.15, 0), "max": (x + 0.15, y + 0.15, HEIGHT)}
        pillar = {"center": (x, y), "radius": 0.1, "height": HEIGHT}
        turned = box | {"yaw": rng.uniform(0, 3)}
        static.append([{"cylinder": pillar}, {"box": box}, {"box": turned}][i % 3])
    length, width = PITCH * math.ceil(count / rows) + 3, PITCH * rows + 1
    return {
        "arena": {"min": (0, 0, 0), "max": (length, width, HEIGHT)},
        "static": static,
        "drones": {"cf1": {"start": (0.6, 0.6, 0), "goals": [(length - 0.7, width - 0.6, 1)]}},
        "obstacles": {"crowd": {"random": {"count": 20}}},
        "seed": seed,
    }


def measure(count: int, seeds: range, cycles: int) -> dict[str, object]:
    """To prepare is to read the keys, check the routes and make the planner."""
    prepared, replans = [], []
    for seed in seeds:
        keys, started = forest(count, seed), time.perf_counter()
        scenario = Scenario.model_validate(keys)
        check_routes(scenario)
        Planner(scenario)
        prepared.append(time.perf_counter() - started)
        simulation = Simulation(scenario.changed(observe=1))
        while len(simulation.plan_ms) < cycles and not simulation.fleet.outcome:
            simulation.step()
        replans += simulation.plan_ms
    median, slow = np.percentile(replans, [50, 99])
    return {
        "Solids": count,
        "Prepared in, s: mean (longest)": f"{np.mean(prepared):.1f} ({max(prepared):.1f})",
        "Forecast and replan, ms: median": f"{median:.1f}",
        "99th percentile": f"{slow:.1f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solids", type=int, nargs="+", default=[20, 200, 2000])
    parser.add_argument("--cycles", type=int, default=300, help="for each seed")
    arguments = parsed(parser, seeds=2)
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    rehearse()
    seeds = arguments.seeds
    print(table(measure(count, seeds, arguments.cycles) for count in arguments.solids))
