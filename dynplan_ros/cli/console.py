"""`dynplan console`."""

import argparse
import signal
from contextlib import closing
from pathlib import Path

from dynplan_ros.nodes.launching.graph import ros_namespace
from dynplan_ros.nodes.launching.process_monitor import require_ros
from dynplan_ros.report.summary import exit_status, print_ending, read_summary

LAST_SUMMARY_WITHIN = 1.0  # s from the bridge's last word
GIVES_UP_AFTER = 10.0  # s without the run, in a pipe; a terminal keeps its stop


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--namespace", default="", metavar="NS", help="the run's")


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    from dynplan_ros.nodes.operating.console import has_terminal, operate
    from dynplan_ros.nodes.operating.desk import Desk

    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, lambda number, _: signals.append(number))

    def is_gone() -> bool:
        if desk.report.is_over:
            return desk.report.silence > LAST_SUMMARY_WITHIN
        is_lost = bool(desk.report.run.subject) and desk.report.silence > GIVES_UP_AFTER
        return is_lost and not has_terminal()

    with closing(Desk(ros_namespace(arguments.namespace))) as desk:
        operate(desk, lambda: not (signals or is_gone()))
    if not desk.report.is_over:
        return int(is_gone())
    last = {key: desk.report.run.text(key) for key in ("outcome", "reason", "goals_reached")}
    summary = read_summary(Path(desk.folder, "summary.json")) if desk.folder else {}
    print_ending(desk.folder or "no folder: it had no recorder", summary | last)
    return exit_status(last)
