"""The installed commands. Those that colcon built move to the Python that has our libraries.

colcon ties a command to the Python that ran the build, which may be any. So this module uses the
standard library only.
"""

import gc
import os
import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from shutil import which

from dynplan_ros.nodes.launching.graph import BAD_INPUT, ONE_THREAD
from dynplan_ros.support.share import checkout


def _start(module: str) -> int:
    if Path(sys.argv[0]).parent.name == "dynplan_ros":  # colcon's lib/dynplan_ros, not pip's bin
        python = _python_with_libraries()
        # In the same process, which keeps the launcher as its parent and gets its signals.
        os.execv(python, [python, "-m", __name__, module, *sys.argv[1:]])
    return _run(module)


def _python_with_libraries() -> str:
    """That of an active environment with this package in it, or else the checkout's."""
    active = which("python3") or sys.executable
    own = checkout() / ".venv/bin/python"
    installed = Path(active).parent.parent.glob("lib/*/site-packages/dynplan_ros-*.dist-info")
    return active if any(installed) or not own.is_file() else str(own)


def _run(module: str) -> int:
    if module.startswith("dynplan_ros.nodes."):  # under `ros2 run`, no launcher has done this
        os.environ.update(ONE_THREAD)
        gc.disable()  # until the node spins: collecting would take a fifth of its start
    try:
        return int(import_module(module).main())
    except ModuleNotFoundError as error:
        cure = f"source ROS 2 if you have it, and run `make setup` in {checkout()}"
        print(f"error: {sys.executable} has no module '{error.name}'; {cure}", file=sys.stderr)
        return BAD_INPUT


dynplan = partial(_start, "dynplan_ros.cli.main")
sim_bridge = partial(_start, "dynplan_ros.nodes.sim_bridge")
crazyflie_bridge = partial(_start, "dynplan_ros.nodes.crazyflie_bridge")
poisson_trainer = partial(_start, "dynplan_ros.nodes.poisson_trainer")
obstacle_predictor = partial(_start, "dynplan_ros.nodes.obstacle_predictor")
risk_planner = partial(_start, "dynplan_ros.nodes.risk_planner")
visualizer = partial(_start, "dynplan_ros.nodes.visualizer")
recorder = partial(_start, "dynplan_ros.nodes.recorder")

if __name__ == "__main__":
    sys.exit(_run(sys.argv.pop(1)))
