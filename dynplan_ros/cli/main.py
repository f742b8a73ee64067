"""The entry point: find the subcommand, and turn bad input into one line and exit status 2."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from dynplan_ros import __version__
from dynplan_ros.nodes.launching.graph import BAD_INPUT, ONE_THREAD
from dynplan_ros.world.errors import InputError

# Each is a module with `add_arguments(parser)` and `run(arguments) -> exit status`. Only the chosen
# one is imported, because torch, numba and rclpy take seconds to load.
COMMANDS = {
    "fly": "fly a scenario through the ROS 2 nodes",
    "console": "watch and command a run in this terminal; the space bar cuts the motors",
    "view": "watch and command a run in a browser",
    "observe": "watch the room with no motors, and save its tracks and rates",
    "simulate": "run the closed loop without ROS, faster than real time",
    "compare": "simulate several policies on the same seeds, and compare their results",
    "emulate": "serve virtual Crazyflies for cflib to fly",
    "check": "validate a scenario and its drones, without flying",
    "align": "fit a tracker's frame to the arena's, from a drone that was carried round",
    "train": "learn traffic rates or forecast weights from recordings",
    "pretrain": "make the shipped forecast weights, from simulated motion",
    "evaluate": "measure forecast error beside the baselines",
    "report": "write a run's report.html",
    "demo": "fly the default scenario, and compare it with the direct control",
}
GREETS = ("fly", "observe", "simulate", "compare", "check", "demo")  # no program reads their output


def main(argv: Sequence[str] | None = None) -> int:
    os.environ.update(ONE_THREAD | dict(os.environ))
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="dynplan", description="Fly among moving obstacles.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if words[:1] == [name]:
            if name in GREETS and not {"-h", "--help", "--prepare-only"} & set(words):
                print(f"dynplan {__version__}: loading", flush=True)
            module = import_module(f"dynplan_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    arguments = parser.parse_args(words)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("dynplan_ros").setLevel(logging.INFO)
    try:
        return int(arguments.run(arguments))
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        return 1


if __name__ == "__main__":
    sys.exit(main())
