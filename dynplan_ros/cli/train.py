"""`dynplan train rates|forecast`."""

import argparse

from dynplan_ros.cli import train_forecast, train_rates

_KINDS = {
    "rates": (train_rates, "Poisson rates of the recorded traffic"),
    "forecast": (train_forecast, "weights for the LSTM forecaster"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", required=True)
    for name, (module, summary) in _KINDS.items():
        module.add_arguments(kinds.add_parser(name, help=summary, description=summary))


def run(arguments: argparse.Namespace) -> int:
    return int(_KINDS[arguments.kind][0].run(arguments))
