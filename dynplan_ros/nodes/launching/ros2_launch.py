"""Runs a graph's processes under `ros2 launch`, whose Python may have none of our libraries."""

import atexit
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from shutil import which

from launch.action import Action
from launch.actions import DeclareLaunchArgument, EmitEvent, OpaqueFunction
from launch.events import Shutdown
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.substitutions import ExecutableInPackage

from dynplan_ros.nodes.launching.graph import (
    BAD_INPUT,
    LANDING_TAKES,
    NODES,
    Graph,
    Process,
    listed_names,
    node_environment,
    run_exit_status,
)
from dynplan_ros.report.summary import print_ending, read_summary
from dynplan_ros.support.share import config_file
from dynplan_ros.world.errors import InputError, suggestion

PACKAGE = "dynplan_ros"
SWITCHES = ("auto_takeoff", "bag", "gamepad", "rviz")
SHARED_ARGUMENTS = {
    "scenario": ("default", "A YAML file, or the name of a shipped scenario"),
    "bridge": ("sim", "sim or crazyflie"),
    "out": ("", "The run's folder; by default a new one under runs/"),
    "rviz": ("false", "Open rviz2 with the shipped layout"),
    "bag": ("false", "Also write a rosbag2 of the topics"),
    "gamepad": ("false", "Obey joy: button 1 cuts the motors, 6 lands, 7 takes off"),
    "nodes": (",".join(NODES), "Those that run on this machine"),
    "namespace": ("", "For every node and topic"),
    "params": ("", "The nodes' parameters; by default config/nodes.yaml"),
}


def launch_description(command: str, *own: DeclareLaunchArgument) -> LaunchDescription:
    """What `dynplan <command>` runs. Each argument in `own` is an option of that command."""
    shared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in SHARED_ARGUMENTS.items()
    ]
    start = partial(_start, command, [each.name for each in (*shared, *own)])
    return LaunchDescription([*shared, *own, OpaqueFunction(function=start)])


def _start(command: str, names: list[str], context: LaunchContext) -> list[Action]:
    try:
        if any(word.endswith(f"{command}.launch.py") for word in sys.argv):  # not an include
            _refuse_misspelt(context, names)
        given = {name: text for name in names if (text := context.launch_configurations[name])}
        switches = {name: _switch(name, given.pop(name)) for name in SWITCHES if name in given}
        graph = Graph(
            given.get("bridge", ""),
            auto_takeoff=switches.get("auto_takeoff"),
            watch_only=command == "observe",
            bag=switches.get("bag", False),
            gamepad=switches.get("gamepad", False),
            nodes=listed_names(given.get("nodes", "")),
            namespace=given.get("namespace", ""),
            params=Path(given.get("params", config_file("nodes.yaml"))).expanduser(),
        )
        viewer = [_rviz(graph)] if switches.get("rviz") else []
        folder = _prepare(context, command, given)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        folder = None
    return [*_Run(graph, folder).nodes(), *viewer] if folder else _end(BAD_INPUT, "bad input")


def _refuse_misspelt(context: LaunchContext, names: list[str]) -> None:
    """`ros2 launch` would pass over `senario:=lab.yaml`, and fly the default scenario."""
    for name in (word.partition(":=")[0] for word in context.argv):
        if name not in names and (cure := suggestion(name, names)).startswith("did you mean"):
            raise InputError(f"unknown launch argument '{name}'; {cure}")


def _switch(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}: '{text}' is neither true nor false")
    return text.lower() in ("true", "1")


def _rviz(graph: Graph) -> Node:
    if not which("rviz2"):
        raise InputError("rviz: rviz2 is not installed; install it, or pass rviz:=false")
    layout = ["-d", str(config_file("dynplan.rviz"))]
    return Node(executable="rviz2", namespace=graph.ros_namespace, arguments=layout)


def _prepare(context: LaunchContext, command: str, given: Mapping[str, str]) -> Path | None:
    """Have the nodes' own Python check the input and claim the run's folder."""
    options = [f"--{name}={text}" for name, text in given.items() if name != "scenario"]
    dynplan = ExecutableInPackage(executable="dynplan", package=PACKAGE).perform(context)
    words = [dynplan, command, "--prepare-only", *options, "--", given.get("scenario", "")]
    done = subprocess.run(words, stdout=subprocess.PIPE, text=True)  # it says itself what is wrong
    if done.returncode:
        return None
    return Path(done.stdout.splitlines()[-1])


def _end(status: int, reason: str) -> list[Action]:
    """`ros2 launch` exits with 0 whatever its processes did, unless it is overruled last of all."""

    def overrule() -> None:
        sys.stdout.flush()
        os._exit(status)

    if status:
        atexit.register(overrule)
    return [EmitEvent(event=Shutdown(reason=reason))]


class _Run:
    def __init__(self, graph: Graph, folder: Path) -> None:
        self._graph, self._folder = graph, folder
        self._running: dict[str, Node] = {}
        self._exit_statuses: dict[str, int] = {}
        self._stopping = False

    def nodes(self) -> list[Node]:
        signal.signal(signal.SIGTERM, lambda *_: self._land())
        return [self._node(process) for process in self._graph.processes(self._folder)]

    def _node(self, process: Process) -> Node:
        self._running[process.executable] = Node(
            package=PACKAGE,
            executable=process.executable,
            namespace=self._graph.ros_namespace,
            parameters=[str(self._graph.parameter_file(self._folder)), process.parameters],
            additional_env=node_environment(),
            output="screen",
            sigterm_timeout=str(LANDING_TAKES),
            on_exit=partial(self._on_exit, process),
        )
        return self._running[process.executable]

    def _on_exit(self, process: Process, event: ProcessExited, context: LaunchContext) -> list:
        status = self._exit_statuses[process.executable] = event.returncode
        del self._running[process.executable]
        if process.is_restarted(status) and not (self._stopping or context.is_shutdown):
            return [self._node(process)]
        if not self._running:
            self._summarise()
            return _end(run_exit_status(self._exit_statuses), "the run is over")
        if process.ends_the_run(status):
            self._stop()
        return []

    def _land(self) -> None:
        """On SIGTERM `ros2 launch` leaves at once, so hold it here until the nodes have gone."""
        self._stop()
        deadline = time.monotonic() + LANDING_TAKES
        for pid in self._pids():
            with suppress(ChildProcessError):  # asyncio has collected it
                while not os.waitpid(pid, os.WNOHANG)[0] and time.monotonic() < deadline:
                    time.sleep(0.05)
        self._summarise()

    def _summarise(self) -> None:
        summary = read_summary(self._folder / "summary.json")
        print_ending(self._folder, summary, None if self._graph.watch_only else "run")

    def _stop(self) -> None:
        self._stopping = True
        for pid in self._pids():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGTERM)
                os.kill(pid, signal.SIGCONT)  # a frozen node must wake to hear it

    def _pids(self) -> list[int]:
        details = (node.process_details or {} for node in self._running.values())
        return [each["pid"] for each in details if "pid" in each]
