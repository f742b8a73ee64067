"""`dynplan compare`."""

import argparse
import csv
import os
import sys
from collections import Counter
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from dataclasses import astuple, fields
from itertools import product
from pathlib import Path

from tqdm import tqdm

from dynplan_ros.cli.scenario import add_out_folder, add_scenario_file, checked_scenario
from dynplan_ros.nodes.launching.graph import ONE_THREAD, listed_names
from dynplan_ros.plugins.registry import FORECASTERS, POLICIES
from dynplan_ros.records.run import new_run_folder
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.records.validation import validating
from dynplan_ros.sim.comparison import Flight, MethodResult, fly_all
from dynplan_ros.sim.comparison_files import draw, table, write_csv
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.errors import InputError, naming
from dynplan_ros.world.scenario import Scenario

MOST_SEEDS = 100_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_file(parser)
    for flags, registry, default in (
        (("--policies", "--policy"), POLICIES, "direct, and the scenario's"),
        (("--forecasters", "--forecaster"), FORECASTERS, "the scenario's"),
    ):
        known = ", ".join(registry.names())
        parser.add_argument(
            *flags, nargs="+", action="extend", metavar="NAME", help=f"{known} (default: {default})"
        )
    parser.add_argument(
        "--seeds", type=int, default=20, metavar="N", help="flights of each (default: %(default)s)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="the first (default: the scenario's)")
    parser.add_argument("--risk", type=float, metavar="R", help="the dial, for every policy")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes (default: one a core)")
    add_out_folder(parser)


def run(arguments: argparse.Namespace) -> int:
    jobs = _cores() if arguments.jobs is None else arguments.jobs
    if not 1 <= arguments.seeds <= MOST_SEEDS or jobs < 1:
        raise InputError(f"--seeds must be 1 to {MOST_SEEDS}, and --jobs at least 1")
    methods = _methods(arguments)
    first = next(iter(methods.values()))
    seeds = range(first.seed, first.seed + arguments.seeds)
    with validating():
        scenarios = [method.changed(seed=seed) for seed in seeds for method in methods.values()]
    folder = new_run_folder(arguments.out, first)
    flights = _fly_into(folder / "flights.csv", scenarios, jobs)

    # After Ctrl-C, only the seeds that every method has flown are fair to compare.
    flown = Counter(flight.seed for flight in flights)
    fair = sorted((f for f in flights if flown[f.seed] == len(methods)), key=lambda f: f.seed)
    if fair:
        _report(methods, fair, folder)
    if not any(obstacle.random for obstacle in first.obstacles.values()):
        print("No obstacle is random, so the intervals hold for this one sequence of traffic only.")
    print(f"The results are in {folder}")
    return int(len(flights) < len(scenarios))


def _methods(arguments: argparse.Namespace) -> dict[str, Scenario]:
    """Each policy with each forecaster, by its label."""
    given = load_scenario(arguments.scenario)
    policies = _distinct(arguments.policies) or _distinct(["direct", given.policy])
    forecasters = _distinct(arguments.forecasters) or [given.forecaster]
    methods = {}
    for policy, forecaster in product(policies, forecasters):
        label = f"{policy} with {forecaster}" if len(forecasters) > 1 else policy
        keys = {"risk": arguments.risk, "seed": arguments.seed, "forecaster": forecaster}
        methods[label] = checked_scenario(arguments.scenario, policy=policy, **keys)
        with naming(arguments.scenario):
            Simulation(methods[label])  # what cannot start is refused before anything flies
    return methods


def _distinct(words: list[str] | None) -> list[str]:
    return list(dict.fromkeys(listed_names(" ".join(words or ()))))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _fly_into(path: Path, scenarios: list[Scenario], jobs: int) -> list[Flight]:
    """Each row is written as its flight ends, so that Ctrl-C loses none."""
    os.environ.update(ONE_THREAD)  # for the workers
    flights, every = [], 0.1 if sys.stderr.isatty() else 10.0  # s between updates of the bar
    with (
        path.open("w", newline="", encoding="utf-8", buffering=1) as file,
        closing(fly_all(scenarios, jobs)) as ended,
        suppress(KeyboardInterrupt),
    ):
        writer = csv.writer(file)
        writer.writerow(field.name for field in fields(Flight))
        try:
            for flight in tqdm(ended, total=len(scenarios), unit="flight", mininterval=every):
                writer.writerow(astuple(flight))
                flights.append(flight)
        except BrokenExecutor:
            print("A worker has crashed, or ran out of memory. Try --jobs 1 to see which flight.")
    return flights


def _report(methods: dict[str, Scenario], flights: list[Flight], folder: Path) -> None:
    grouped = {
        label: [f for f in flights if (f.policy, f.forecaster) == (each.policy, each.forecaster)]
        for label, each in methods.items()
    }
    reference = next(iter(grouped.values()))
    results = {label: MethodResult.of(group, reference) for label, group in grouped.items()}
    write_csv(results, folder / "compare.csv")
    draw(results, folder / "compare.png")
    print(table(results))
    print("The brackets hold 95% intervals. Times are those of the flights that were done.")
    for label, group in grouped.items():
        troubles = Counter(f.fault or f.reason for f in group if f.fault or f.outcome != "done")
        for trouble, count in troubles.most_common(3):
            print(f"{label}, in {count} of {len(group)} flights: {trouble}")
