"""Which processes make a run, and with which parameters: for `ros2 launch` and `dynplan fly` alike.

The standard library only, because `ros2 launch` runs on the system's Python, outside any venv.
"""

import os
import signal
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from dynplan_ros.support.share import config_file
from dynplan_ros.world.errors import InputError, suggestion

BRIDGES = ("sim", "crazyflie")
NEEDED_TO_WATCH = ("poisson_trainer", "recorder")
NEEDED_TO_FLY = ("obstacle_predictor", "risk_planner", *NEEDED_TO_WATCH)
NODES = ("bridge", *NEEDED_TO_FLY, "visualizer")

PARAMETERS = "parameters.yaml"  # in the run's folder
BAD_INPUT = 2  # the exit status by which any node ends the run
LANDING_TAKES = 60.0  # s at most, from a signal to a node's exit
LAUNCHER_VARIABLE = "DYNPLAN_LAUNCHER_PID"  # a node stops when this is no longer its parent
# The arrays are small, and idle pool threads spin. It acts only before NumPy is first imported.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Process:
    executable: str
    parameters: dict[str, bool | str | list[str]]

    def ends_the_run(self, exit_status: int) -> bool:
        """Without any other node, the bridge's guard still holds or lands the drones."""
        return _is_bridge(self.executable) or exit_status == BAD_INPUT

    def is_restarted(self, exit_status: int) -> bool:
        """A killed recorder is, so that the run gets its summary. What steers a drone never is."""
        asked = -exit_status in (signal.SIGINT, signal.SIGTERM, signal.SIGALRM)
        return self.executable == "recorder" and exit_status < 0 and not asked


@dataclass(frozen=True)
class Graph:
    bridge: str = "sim"
    auto_takeoff: bool | None = None  # by default the bridge's own: on in simulation alone
    watch_only: bool = False
    bag: bool = False
    gamepad: bool = False
    nodes: tuple[str, ...] = NODES  # those that run on this machine
    namespace: str = ""
    params: Path = field(default_factory=lambda: config_file("nodes.yaml"))

    def __post_init__(self) -> None:
        if self.bridge not in BRIDGES:
            raise InputError(f"bridge: unknown '{self.bridge}'; {suggestion(self.bridge, BRIDGES)}")
        if unknown := [name for name in self.nodes if name not in NODES]:
            raise InputError(f"nodes: unknown '{unknown[0]}'; {suggestion(unknown[0], NODES)}")
        ros_namespace(self.namespace)
        if not self.processes(Path()):
            raise InputError("nodes: none of these has anything to do in this run; add the bridge")
        if not self.params.is_file():
            raise InputError(f"params: no such file '{self.params}'")

    @property
    def ros_namespace(self) -> str:
        return ros_namespace(self.namespace)

    def parameter_file(self, folder: Path) -> Path:
        """The run's own copy, if it has one."""
        return folder / PARAMETERS if (folder / PARAMETERS).is_file() else self.params

    def processes(self, folder: Path) -> list[Process]:
        """`folder` is the run's, and holds its resolved scenario."""
        needed = NEEDED_TO_WATCH if self.watch_only else NEEDED_TO_FLY
        asked = {"auto_takeoff": self.auto_takeoff, "gamepad": self.gamepad or None}
        given = {name: value for name, value in asked.items() if value is not None}
        positions = "truth" if self.bridge == "sim" else "tracks"
        own: dict[str, dict[str, bool | str | list[str]]] = {
            "bridge": {"watch_only": self.watch_only, "wait_for": list(needed), **given},
            "poisson_trainer": {"out": str(folder)},
            "recorder": {"out": str(folder), "bag": self.bag, "positions": positions},
        }
        return [
            Process(
                f"{self.bridge}_bridge" if name == "bridge" else name,
                {"scenario": str(folder / "scenario.yaml"), **own.get(name, {})},
            )
            for name in ("bridge", *needed, "visualizer")
            if name in self.nodes
        ]


def ros_namespace(given: str) -> str:
    path = given.strip("/")
    if path and not all(part.isascii() and part.isidentifier() for part in path.split("/")):
        raise InputError(f"namespace: '{given}' must be letters, digits and _")
    return f"/{path}"


def listed_names(listed: str) -> tuple[str, ...]:
    return tuple(listed.replace(",", " ").split())


def run_exit_status(exit_statuses: Mapping[str, int]) -> int:
    """From the nodes' own: the bridge's, or on a machine without it the worst of the others."""
    if BAD_INPUT in exit_statuses.values():
        return BAD_INPUT
    bridges = [status for name, status in exit_statuses.items() if _is_bridge(name)]
    return int(any(bridges or exit_statuses.values()))


def _is_bridge(executable: str) -> bool:
    return executable.endswith("_bridge")


def node_environment() -> dict[str, str]:
    """What a launcher adds to its nodes' environment."""
    return {LAUNCHER_VARIABLE: str(os.getpid()), **ONE_THREAD}
