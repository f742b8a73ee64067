"""How often the shield changes `fused`'s plans on motion capture, and how long a check takes."""

import argparse
import os
import time

import numpy as np

from benchmarks.rigs.figures import share_interval, table
from benchmarks.rigs.flights import parsed
from benchmarks.rigs.worlds import random_traffic
from dynplan_ros.flight import shield
from dynplan_ros.sim.intervals import with_interval
from dynplan_ros.sim.loop import Simulation


def measure(bodies: int, seeds: range, goals: int) -> dict[str, object]:
    """A plan counts as changed if the drone leaves it before the next one could come."""
    check, checks, replans, changed = shield.check, [], [], []

    def timed(motion, reference, *rest):
        started = time.perf_counter()
        verdict = check(motion, reference, *rest)
        checks.append(1000 * (time.perf_counter() - started))
        if pilot and pilot.is_on_plan:
            changed.append(verdict.steps_in)
        return verdict

    for seed in seeds:
        simulation = Simulation(random_traffic(bodies)(seed, goals).changed(sensing="mocap"))
        pilot, shield.check = simulation.fleet.pilots["drone"], timed
        simulation.run()
        shield.check, replans = check, replans + simulation.plan_ms
    return {
        "Bodies": bodies,
        "Plans": len(changed),
        "Changed, %": with_interval(share_interval(sum(changed), len(changed)), digits=2),
        "A check, ms: median, 99th percentile": _percentiles(checks),
        "A replan, the same": _percentiles(replans),
    }


def _percentiles(milliseconds: list[float]) -> str:
    return ", ".join(f"{each:.2f}" for each in np.percentile(milliseconds, [50, 99]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goals", type=int, default=30, help="for each seed")
    arguments = parsed(parser, seeds=3)
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    seeds = arguments.seeds
    print(table(measure(bodies, seeds, arguments.goals) for bodies in (20, 50)))
