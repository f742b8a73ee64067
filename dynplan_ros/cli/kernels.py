"""Compile before any node starts, so that no takeoff's patience is spent on it."""

import logging
import os
import sys
from subprocess import DEVNULL, Popen

from dynplan_ros.support.compiled import folder_for
from dynplan_ros.support.share import PACKAGE


def compile_all() -> None:
    """On two cores. It costs nothing once it has been done for this very code."""
    marker = folder_for(PACKAGE / "__init__.py", *PACKAGE.rglob("*.py")) / "complete"
    if marker.is_file():
        return
    from dynplan_ros import Predictor, load_scenario
    from dynplan_ros.flight.fleet import Fleet

    rehearsal = "from dynplan_ros.planning.preparation import rehearse; rehearse()"
    command = [sys.executable, "-c", rehearsal]
    with Popen(command, stdin=DEVNULL, stderr=DEVNULL, cwd=PACKAGE.parent) as planner:
        Predictor()
        Fleet(load_scenario("default"), {}, auto_takeoff=False)
    if planner.returncode == 0 and os.access(marker.parent.parent, os.W_OK):
        marker.parent.mkdir(exist_ok=True)
        marker.touch()


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    logging.getLogger("dynplan_ros").setLevel(logging.INFO)
    compile_all()
