"""The bridge's view of the other nodes: who is ready, and who has fallen silent."""

import time
from uuid import uuid4

from diagnostic_msgs.msg import DiagnosticArray

from dynplan_ros.nodes import topics
from dynplan_ros.nodes.base import BaseNode
from dynplan_ros.nodes.diagnostics import NODE, RUN, read_diagnostics
from dynplan_ros.nodes.graph import NEEDED_TO_FLY

SILENT_AFTER = 2.0  # s without a heartbeat


class RollCall:
    def __init__(self, node: BaseNode) -> None:
        self.run_id = uuid4().hex[:8]
        self.has_rival = False  # another bridge uses the same topics
        self._awaited = node.setting(
            "wait_for", list(NEEDED_TO_FLY), "The nodes that must be up before the run starts"
        )
        self._patience = node.setting(
            "wait_s", 60.0, "Seconds after which the run starts without them", (0.0, 3600.0)
        )
        self._heard_at: dict[str, float] = {}
        node.listen(topics.DIAGNOSTICS, self._on_diagnostics)

    def awaited(self, waited: float) -> list[str]:
        """Who is still worth waiting for, after so many seconds."""
        if waited >= self._patience:
            return []
        return [name for name in self._awaited if name not in self._heard_at]

    def problems(self) -> list[str]:
        since = time.monotonic() - SILENT_AFTER
        return [
            *(f"{name} has died or frozen" for name, at in self._heard_at.items() if at < since),
            *(f"{name} has not started" for name in self._awaited if name not in self._heard_at),
            *(["another bridge uses these topics"] if self.has_rival else []),
        ]

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        statuses = read_diagnostics(message)
        if runs := [status for status in statuses if status.kind == RUN]:
            self.has_rival = self.has_rival or runs[0].subject != self.run_id
        else:
            self._heard_at |= {
                each.subject: time.monotonic() for each in statuses if each.kind == NODE
            }
