"""`fused`, with its default settings, on three public benchmarks for drones."""

import argparse
from collections import Counter

import numpy as np

from benchmarks.public.flying import amswarm, dodgedrone, sando
from benchmarks.rigs.figures import share_interval, table
from benchmarks.rigs.flights import FIRST_SEED, on_all_cores
from dynplan_ros.sim.intervals import mean_interval, with_interval

BENCHMARKS = {  # the title, one trial, and how many
    "sando": ("SANDO, hard", sando.trial, 100),
    "dodgedrone": ("DodgeDrone, hard", dodgedrone.trial, 100),
    "amswarm": ("AMSwarm, 50 drones", amswarm.trial, 10),
}


def measure(name: str, first_seed: int, share: float) -> dict[str, object]:
    title, trial, trials = BENCHMARKS[name]
    endings = on_all_cores(trial, range(first_seed, first_seed + round(share * trials)))
    seconds = [ending.seconds for ending in endings if ending.outcome == "success"]
    failures = Counter(ending.outcome for ending in endings if ending.outcome != "success")
    most = np.max([ending.most for ending in endings], axis=0)
    return {
        "Benchmark": title,
        "Trials": len(endings),
        "Success, %": with_interval(share_interval(len(seconds), len(endings)), digits=0),
        "Failures": ", ".join(f"{count} {outcome}" for outcome, count in failures.items()),
        "Time, s": with_interval(mean_interval(seconds), digits=2),
        "Most m/s, m/s², m/s³": ", ".join(f"{x:.1f}" for x in most) if most.any() else "",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--share", type=float, default=1.0, help="of the usual number of trials")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark {min(unknown)}")
    names = arguments.names or BENCHMARKS
    print(table(measure(name, arguments.first_seed, arguments.share) for name in names))
