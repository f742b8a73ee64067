"""Runs a graph's processes where `ros2 launch` is not installed."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import IO

from dynplan_ros.nodes.launching.graph import LANDING_TAKES, Graph, Process, node_environment
from dynplan_ros.world.errors import InputError


def require_ros() -> None:
    if not find_spec("rclpy"):
        raise InputError(
            "this needs ROS 2: source its setup.bash, or `pip install '.[ros]'` in the checkout "
            "(`dynplan simulate` needs neither)"
        )


class ProcessMonitor:
    """Call `poll` until it returns False. The nodes land and leave if this process dies."""

    def __init__(
        self,
        graph: Graph,
        folder: Path,
        environment: Mapping[str, str] = os.environ,
        log: IO[str] | None = None,
    ) -> None:
        self.processes = {process.executable: process for process in graph.processes(folder)}
        self.children: dict[str, subprocess.Popen[bytes]] = {}
        self.exit_statuses: dict[str, int] = {}
        self._graph, self._folder, self._log = graph, folder, log
        self._environment = {**environment, **node_environment()}
        self._deadline: float | None = None

    def start(self, *names: str) -> None:
        """Start these nodes, or all."""
        for name in names or self.processes:
            self.exit_statuses.pop(name, None)
            # In its own session, where Ctrl-Z cannot freeze a bridge that has drones in the air.
            self.children[name] = subprocess.Popen(
                self._command(self.processes[name]),
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=self._log,
                stderr=self._log,
                start_new_session=True,
            )

    def stop(self) -> None:
        """Ask every node to end, which the bridge does by landing."""
        if self._deadline is None:
            self._deadline = time.monotonic() + LANDING_TAKES
            for child in self.children.values():
                child.terminate()
                child.send_signal(signal.SIGCONT)  # a frozen node must wake to hear it

    def poll(self) -> bool:
        """React to nodes that have ended, and say whether any is left."""
        for name, child in list(self.children.items()):
            if (status := child.poll()) is None:
                if self._deadline and time.monotonic() > self._deadline:
                    child.kill()
                continue
            del self.children[name]
            self.exit_statuses[name] = status
            if self.processes[name].ends_the_run(status):
                self.stop()
            elif self.processes[name].is_restarted(status) and self._deadline is None:
                self.start(name)
        return bool(self.children)

    def _command(self, process: Process) -> list[str]:
        module = f"dynplan_ros.nodes.{process.executable}"
        command = [sys.executable, "-m", "dynplan_ros.cli.executables", module, "--ros-args"]
        command += ["-r", f"__ns:={self._graph.ros_namespace}"]
        command += ["--params-file", str(self._graph.parameter_file(self._folder))]
        for name, value in process.parameters.items():
            command += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return command
