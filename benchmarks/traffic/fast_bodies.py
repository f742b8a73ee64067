"""Ten bodies at 1.5 to 3 m/s: how near `fused` comes to knowing the true future."""

import argparse

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import (
    compared,
    fly,
    fly_control,
    on_all_cores,
    parsed,
)
from benchmarks.rigs.true_future import TrueFuture
from benchmarks.rigs.worlds import fast
from dynplan_ros import Scenario

GOALS = 40  # for each seed


def _fly_with_the_true_future(scenario: Scenario):
    return fly(scenario, forecaster=TrueFuture(scenario))


if __name__ == "__main__":
    seeds = parsed(argparse.ArgumentParser(description=__doc__), 8).seeds
    scenarios = [fast(seed, GOALS).changed(observe=10) for seed in seeds]
    controls = on_all_cores(fly_control, scenarios)
    flights = {"`fused`": fly, "Told the true future": _fly_with_the_true_future}
    rows = ((name, on_all_cores(flight, scenarios)) for name, flight in flights.items())
    print(table({"Policy": name, **compared(results, controls)} for name, results in rows))
