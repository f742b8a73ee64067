"""Ten bodies at 1.5 to 3 m/s: how near `fused` comes to knowing the true future."""

import argparse

from benchmarks.harness import (
    FIRST_SEED,
    count_interval,
    extra_time,
    fly,
    fly_control,
    on_all_cores,
    table,
)
from benchmarks.true_future import TrueFuture
from benchmarks.worlds import fast
from dynplan_ros import Scenario
from dynplan_ros.sim.intervals import avoided, with_interval


def _fly_with_the_true_future(scenario: Scenario):
    return fly(scenario, forecaster=TrueFuture(scenario))


FLIGHTS = {
    "`direct`": fly_control,
    "`fused`": fly,
    "`fused`, told the true future": _fly_with_the_true_future,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    parser.add_argument("--goals", type=int, default=40, help="for each seed")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    scenarios = [fast(seed, arguments.goals).changed(observe=10) for seed in seeds]
    results = {name: on_all_cores(flight, scenarios) for name, flight in FLIGHTS.items()}
    counts = {name: sum(len(r.collisions) for r in flown) for name, flown in results.items()}
    goals, controls = arguments.goals * len(seeds), results["`direct`"]
    rows = [
        {
            "Policy": name,
            "Goals reached": f"{goals - sum(r.goals_missed for r in flown)} of {goals}",
            "Collisions": count_interval(counts[name]),
            "Fewer, %": with_interval(avoided(counts[name], counts["`direct`"]), 0),
            "More time, %": with_interval(extra_time(flown, controls), 0),
        }
        for name, flown in results.items()
    ]
    rows[0] |= {"Fewer, %": "", "More time, %": ""}
    print(table(rows))


if __name__ == "__main__":
    main()
