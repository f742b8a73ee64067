"""`dynplan view`."""

import argparse
import os
import signal
import time
from contextlib import closing
from importlib.util import find_spec

from dynplan_ros.nodes.launching.graph import LAUNCHER_VARIABLE, ros_namespace
from dynplan_ros.nodes.launching.process_monitor import require_ros
from dynplan_ros.world.errors import InputError

DRAW_EVERY = 0.1  # s


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=int, default=8080, metavar="N", help="0 takes a free one (default: 8080)"
    )
    parser.add_argument(
        "--host",
        default="127.0.0.1",
        metavar="ADDRESS",
        help="to listen on; whoever can reach it can fly the drones (default: %(default)s)",
    )
    parser.add_argument("--namespace", default="", metavar="NS", help="the run's")


def run(arguments: argparse.Namespace) -> int:
    require_ros()
    if not find_spec("viser"):
        raise InputError("the live page needs viser: `pip install '.[view]'` in the checkout")
    from dynplan_ros.nodes.operating.desk import Desk
    from dynplan_ros.nodes.operating.page import Page
    from dynplan_ros.nodes.operating.server import guarded_server

    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    launcher = int(os.environ.get(LAUNCHER_VARIABLE, 0))
    with (
        closing(Desk(ros_namespace(arguments.namespace))) as desk,
        guarded_server(arguments.host, arguments.port) as (server, address),
    ):
        page = Page(server, desk)
        print(f"The live page is at {address}", flush=True)
        while not signals and launcher in (0, os.getppid()):
            page.draw()
            time.sleep(DRAW_EVERY)
    return 0
