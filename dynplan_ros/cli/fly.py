"""`dynplan fly`."""

import argparse
import os
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from dynplan_ros.cli.scenario import add_scenario_arguments, scenario_from
from dynplan_ros.nodes.launching.graph import (
    BAD_INPUT,
    BRIDGES,
    NODES,
    Graph,
    listed_names,
    run_exit_status,
)
from dynplan_ros.nodes.launching.parameter_file import read_parameters, save_parameters
from dynplan_ros.nodes.launching.process_monitor import ProcessMonitor, require_ros
from dynplan_ros.records.run import SUMMARY, new_run_folder
from dynplan_ros.report.summary import exit_status, print_ending, read_summary
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--auto-takeoff",
        action=argparse.BooleanOptionalAction,
        help="take off without a call to the takeoff service (default: in simulation alone)",
    )
    add_graph_arguments(parser)


def add_graph_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bridge", default="sim", metavar="B", help=" or ".join(BRIDGES))
    parser.add_argument("--bag", action="store_true", help="also write a rosbag2 of the topics")
    parser.add_argument(
        "--gamepad",
        action="store_true",
        help="obey joy: button 1 cuts the motors, 6 lands, 7 takes off",
    )
    parser.add_argument(
        "--nodes",
        default=",".join(NODES),
        metavar="LIST",
        help="those that run on this machine (default: %(default)s)",
    )
    parser.add_argument("--namespace", default="", metavar="NS", help="for every node and topic")
    parser.add_argument(
        "--params", type=Path, default=Graph().params, metavar="FILE", help="the nodes' parameters"
    )
    parser.add_argument(
        "--prepare-only",
        action="store_true",
        help="check the scenario, make the run's folder and print its path; start no node",
    )


def run(arguments: argparse.Namespace) -> int:
    graph = graph_from(arguments, auto_takeoff=arguments.auto_takeoff)
    return run_graph(arguments, scenario_from(arguments), graph)


def graph_from(arguments: argparse.Namespace, **more: Any) -> Graph:
    require_ros()
    return Graph(
        arguments.bridge,
        bag=arguments.bag,
        gamepad=arguments.gamepad,
        nodes=listed_names(arguments.nodes),
        namespace=arguments.namespace,
        params=arguments.params.expanduser(),
        **more,
    )


def run_graph(arguments: argparse.Namespace, scenario: Scenario, graph: Graph) -> int:
    parameters = read_parameters(graph.params)
    folder = new_run_folder(arguments.out, scenario)
    save_parameters(parameters, folder)
    if arguments.prepare_only:
        print(folder)
        return 0
    summary = fly_into(folder, graph)
    print_ending(folder, summary, None if graph.watch_only else scenario.policy)
    return exit_status(summary)


def fly_into(folder: Path, graph: Graph | None = None, hint: str = "") -> dict[str, Any]:
    """Fly the run that `new_run_folder` made, with its console, and return its summary.

    By default the whole graph runs here, on the simulated bridge. Ctrl-C lands.
    """
    require_ros()
    from dynplan_ros.nodes.operating.console import operate
    from dynplan_ros.nodes.operating.desk import Desk

    graph = graph or Graph()
    with ExitStack() as stack:
        # The nodes write to a pipe, because a paused terminal would block them in mid-flight.
        outlet, inlet = os.pipe()
        os.set_blocking(outlet, False)
        heard = stack.enter_context(os.fdopen(outlet, "rb"))
        log = stack.enter_context(os.fdopen(inlet, "w"))
        environment = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}", **os.environ}
        monitor = ProcessMonitor(graph, folder, environment, log)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            stack.callback(signal.signal, number, signal.signal(number, lambda *_: monitor.stop()))
        desk = stack.enter_context(closing(Desk(graph.ros_namespace, narrates=False)))

        def goes_on() -> bool:
            is_running = monitor.poll()
            for line in (heard.read() or b"").decode(errors="replace").splitlines():
                desk.note(line)
            return is_running

        monitor.start()
        operate(desk, goes_on, monitor.stop, hint)
    return _result(folder, monitor.exit_statuses)


def _result(folder: Path, exit_statuses: dict[str, int]) -> dict[str, Any]:
    for node, status in exit_statuses.items():
        if status == BAD_INPUT:
            raise InputError(f"{node} could not start, so nothing has flown")
    summary = read_summary(folder / SUMMARY)
    if summary.get("outcome"):
        return summary
    return {
        **summary,
        "outcome": "aborted" if run_exit_status(exit_statuses) else "done",
        "reason": "no recorder on this machine saw the end of the run",
    }
