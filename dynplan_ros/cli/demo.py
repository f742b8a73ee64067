"""`dynplan demo`."""

import argparse
import os
import random
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from subprocess import DEVNULL, PIPE, Popen

from dynplan_ros.cli.fly import fly_into
from dynplan_ros.cli.scenario import add_out_folder, checked_scenario
from dynplan_ros.cli.simulate import simulate_into
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.nodes.launching.graph import node_environment
from dynplan_ros.records.run import new_run_folder
from dynplan_ros.report.picture import draw_flights
from dynplan_ros.report.summary import exit_status, print_summaries
from dynplan_ros.sim.loop import Simulation

add_arguments = add_out_folder


def run(arguments: argparse.Namespace) -> int:
    _keep_to_this_machine()
    scenario = checked_scenario("default")
    folder = new_run_folder(arguments.out, scenario)
    print("Flying the default scenario through the ROS 2 nodes, in real time.", flush=True)
    with _live_page() as hint:
        print(hint, flush=True)
        summary = fly_into(folder, hint=hint)
    if exit_status(summary):
        print_summaries({scenario.policy: summary})
        return 1

    print("Simulating the direct control among the same obstacles.", flush=True)
    control = scenario.changed(policy="direct")
    control_folder = new_run_folder(folder / "direct", control)
    simulation = Simulation(control, forecaster=ConstantVelocity())  # it looks at no forecast
    print_summaries({scenario.policy: summary, "direct": simulate_into(control_folder, simulation)})
    draw_flights({scenario.policy: folder, "direct": control_folder}, folder / "flight.png")
    print(f"The picture is {folder / 'flight.png'}. For a replay: dynplan report {folder}")
    return 0


@contextmanager
def _live_page() -> Iterator[str]:
    """The line with its address. In a process of its own, it cannot hold up the console's stop."""
    command = [sys.executable, "-m", "dynplan_ros.cli.main", "view", "--port", "0"]
    environment = os.environ | node_environment()
    with Popen(command, stdin=DEVNULL, stdout=PIPE, env=environment, text=True) as page:
        try:
            assert page.stdout
            yield page.stdout.readline().strip()  # empty if it has said why it cannot start
        finally:
            page.terminate()


def _keep_to_this_machine() -> None:
    """And off a lab's own domain, where a real drone might be listening."""
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    else:
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    taken = os.environ.get("ROS_DOMAIN_ID")
    os.environ["ROS_DOMAIN_ID"] = random.choice([d for d in map(str, range(20, 30)) if d != taken])
