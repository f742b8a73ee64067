"""`dynplan simulate`."""

import argparse
import signal
from pathlib import Path
from typing import Any

from tqdm import tqdm

from dynplan_ros.cli.scenario import add_scenario_arguments, scenario_from
from dynplan_ros.records.run import RATES, RunWriter, new_run_folder
from dynplan_ros.report.summary import exit_status, print_ending
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.errors import InputError, naming

add_arguments = add_scenario_arguments


def run(arguments: argparse.Namespace) -> int:
    scenario = scenario_from(arguments)
    with naming(arguments.scenario):
        simulation = Simulation(scenario)
    folder = new_run_folder(arguments.out, scenario)
    summary = simulate_into(folder, simulation)
    print_ending(folder, summary, scenario.policy)
    return exit_status(summary)


def simulate_into(folder: Path, simulation: Simulation) -> dict[str, Any]:
    """Run with a progress bar, and write the run's files. Ctrl-C lands, as it would in flight."""
    fleet, writer = simulation.fleet, RunWriter(folder, has_boxes=simulation.scenario.has_boxes)
    goals = sum(mission.goals_left for mission in fleet.missions.values())
    signals: list[int] = []
    handlers = {
        s: signal.signal(s, lambda number, _: signals.append(number))
        for s in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        with tqdm(total=goals, unit="goal", leave=False, disable=None) as progress:
            while not fleet.outcome:
                if signals:
                    fleet.interrupt(simulation.world.now)
                simulation.step(writer)
                progress.update(fleet.goals_reached - progress.n)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    summary = simulation.summary()
    writer.write_summary(summary)
    writer.close()
    if writer.problem:
        raise InputError(f"{folder}: {writer.problem}")
    simulation.learner.traffic().save(folder / RATES)
    return summary
