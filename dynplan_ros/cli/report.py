"""`dynplan report DIR`: write DIR/report.html."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from dynplan_ros.report.page import write_report


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")


def run(arguments: Namespace) -> int:
    print(write_report(arguments.folder))
    return 0
