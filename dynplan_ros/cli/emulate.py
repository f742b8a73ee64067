"""`dynplan emulate`."""

import argparse
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import get_args

from dynplan_ros.crazyflie.emulator import Emulator, Hardware
from dynplan_ros.crazyflie.emulator.hardware import Release
from dynplan_ros.nodes.launching.process_monitor import require_ros
from dynplan_ros.records.run import TRACKS, RunWriter, new_run_folder
from dynplan_ros.records.scenario_file import load_scenario
from dynplan_ros.world.errors import InputError, naming


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default="emulated",
        metavar="SCENARIO",
        help="a YAML file with udp://127.0.0.1:PORT addresses (default: the shipped 'emulated')",
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder for the true tracks (default: in runs/)"
    )
    firmware = parser.add_mutually_exclusive_group()
    firmware.add_argument("--release", choices=get_args(Release), help="(default: 2026.04)")
    firmware.add_argument(
        "--protocol", type=int, choices=(7, 12), default=12, help="7 is 2023.11, and 12 is 2026.04"
    )
    parser.add_argument("--brushless", action="store_true", help="drones that must be armed")


def run(arguments: argparse.Namespace) -> int:
    scenario = load_scenario(arguments.scenario)
    model = Hardware(arguments.protocol, arguments.brushless, release=arguments.release)
    names = [*scenario.drones, *scenario.obstacles]
    with naming(arguments.scenario):
        emulator = Emulator(scenario, {name: model.suited_to(scenario, name) for name in names})
    with ExitStack() as stack:
        stack.enter_context(closing(emulator))
        if scenario.pose_topics.keys() & emulator.drones.keys():
            require_ros()
            from dynplan_ros.nodes.bridge.emulated_mocap import emulated_motion_capture

            stack.enter_context(emulated_motion_capture(emulator))
        writer = stack.enter_context(closing(RunWriter(new_run_folder(arguments.out, scenario))))
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: emulator.stop())
        for name, uri in emulator.uris.items():
            print(f"{name} listens on {uri}")
        print("Ready; Ctrl-C stops the emulator.", flush=True)
        emulator.serve(writer)
    for name, drone in emulator.drones.items():
        print(f"{name}: {drone.state.value}; hardest touchdown {drone.hardest_touchdown:.2f} m/s")
    if writer.problem:
        raise InputError(writer.problem)
    print(f"The true tracks are in {writer.folder / TRACKS}")
    return 0
