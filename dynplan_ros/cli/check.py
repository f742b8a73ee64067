"""`dynplan check`."""

import argparse
import time
from collections.abc import Callable
from contextlib import ExitStack, closing

from dynplan_ros.cli.scenario import add_scenario_file, checked_scenario
from dynplan_ros.crazyflie.briefing import briefing, positioning_briefing
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.crazyflie.paths import flight_speeds
from dynplan_ros.nodes.launching.graph import BRIDGES
from dynplan_ros.nodes.launching.process_monitor import require_ros
from dynplan_ros.planning.preparation import check_routes
from dynplan_ros.traffic.learner import TrafficLearner
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_file(parser)
    parser.add_argument(
        "--bridge",
        choices=BRIDGES,
        default="sim",
        help="with crazyflie, also connect to the drones and check them; no motor starts",
    )


def run(arguments: argparse.Namespace) -> int:
    scenario = checked_scenario(arguments.scenario)
    try:
        flight_speeds(scenario)
        print(f"{arguments.scenario}: the scenario and its files are ok")
        return _check_drones(scenario) if arguments.bridge == "crazyflie" else 0
    except InputError as error:
        raise InputError(f"{arguments.scenario}: {error}") from None


def _check_drones(scenario: Scenario) -> int:
    # Not at the top: a machine that only simulates needs no USB library.
    from dynplan_ros.crazyflie.radios import Radios

    print(*briefing(scenario), sep="\n", flush=True)
    with ExitStack() as stack:
        radios = stack.enter_context(closing(Radios(scenario)))
        wait: Callable[[float], None] = time.sleep
        if scenario.pose_topics:
            require_ros()
            from dynplan_ros.nodes.bridge.pose_relay import pose_relay

            wait = stack.enter_context(pose_relay(radios))
        while radios.starting():
            wait(0.1)
        checks = radios.checks()
    print(positioning_briefing(radios.found, radios.scenario))
    width = max(len("drone"), *map(len, radios.drones))
    rows = [(each.drone, each.subject, each.verdict.value, each.finding) for each in checks]
    print()
    for drone, subject, verdict, finding in [("drone", "check", "result", "finding"), *rows]:
        print(f"{drone:<{width}}  {subject:<10}  {verdict:<7}  {finding}")
    check_routes(radios.scenario)  # as the nodes will, with the margins of what was found
    TrafficLearner(radios.scenario)
    unfit = sorted({each.drone for each in checks if each.verdict in (Verdict.FAIL, Verdict.WAIT)})
    print(f"\nNot ready to fly: {', '.join(unfit)}" if unfit else "\nReady to fly")
    return 1 if unfit else 0
