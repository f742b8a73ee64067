"""`dynplan observe`."""

import argparse

from dynplan_ros.cli.fly import add_graph_arguments, graph_from, run_graph
from dynplan_ros.cli.scenario import add_out_folder, add_scenario_file, scenario_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_file(parser)
    parser.add_argument(
        "--seconds",
        type=float,
        metavar="S",
        help="how long to watch; 0 is until Ctrl-C (default: the scenario's `observe`)",
    )
    add_out_folder(parser)
    add_graph_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    graph = graph_from(arguments, watch_only=True)
    scenario = scenario_from(arguments, observe=arguments.seconds)
    return run_graph(arguments, scenario, graph)
