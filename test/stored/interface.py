"""Describes the Python names and the flags of whichever release is importable, as JSON."""

import argparse
import inspect
import json
from importlib import import_module

import dynplan_ros
from dynplan_ros.cli.main import COMMANDS

METHODS = (
    "Scenario.changed",
    "Simulation.run",
    "Predictor.update",
    "Forecaster.forecast",
    "Forecast.around",
    "Forecast.best_at",
    "Planner.watch",
    "Planner.plan",
    "Policy.routes",
    "Policy.watch",
    "Route.at_full_speed",
    "Trajectory.at",
    "Trajectory.sample",
    *(f"DroneClient.{name}" for name in ("takeoff", "go_to", "wait", "cancel", "land")),
    *(f"DroneClient.{name}" for name in ("emergency", "close")),
)
NOT_CALLED = ("FlightError", "Forecaster", "InputError", "Scenario", "Shape")  # or not by position


def signatures(names):
    """For each name, its parameters in order: the name, whether by position, whether needed."""
    emulator = import_module("dynplan_ros.crazyflie.emulator")
    described = {}
    for name in names:
        first, _, member = name.partition(".")
        thing = getattr(emulator if first in emulator.__all__ else dynplan_ros, first)
        parameters = inspect.signature(getattr(thing, member) if member else thing).parameters
        described[name] = [
            [each.name, each.kind <= each.POSITIONAL_OR_KEYWORD, each.default is each.empty]
            for each in parameters.values()
            if each.kind is not each.VAR_KEYWORD
        ]
    return described


def flags():
    """For each command, its arguments: how many values each takes, if it is needed, its choices."""
    described = {}

    def describe(command, parser):
        described[command] = {}
        for action in parser._actions:
            if isinstance(action, argparse._SubParsersAction):
                for name, child in action.choices.items():
                    describe(f"{command} {name}", child)
                continue
            position = sum(not key.startswith("-") for key in described[command])
            for name in action.option_strings or [f"argument {position + 1}"]:
                described[command][name] = [
                    action.nargs,
                    action.required,
                    [*(action.choices or ())],
                ]

    for command in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        import_module(f"dynplan_ros.cli.{command}").add_arguments(parser)
        describe(command, parser)
    return described


if __name__ == "__main__":
    called = [name for name in dynplan_ros.__all__ if name not in NOT_CALLED]
    described = {
        "names": dynplan_ros.__all__,
        "signatures": signatures([*called, *METHODS, "Emulator", "Hardware", "Faults"]),
        "flags": flags(),
    }
    print(json.dumps(described))
