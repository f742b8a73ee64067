"""The bridge's view of the other nodes: who is ready, and who has fallen silent."""

import math
import time
from uuid import uuid4

from diagnostic_msgs.msg import DiagnosticArray

from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.launching.graph import NEEDED_TO_FLY
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import NODE, RUN, SILENT_AFTER, Status, read_diagnostics


class RollCall:
    def __init__(self, node: BaseNode) -> None:
        self.run_id = uuid4().hex[:8]
        self._rival_heard_at = -math.inf
        self._awaited = node.setting(
            "wait_for", list(NEEDED_TO_FLY), "The nodes that must be up before the run starts"
        )
        self._patience = node.setting(
            "wait_s", 60.0, "Seconds after which the run starts without them", (0.0, 3600.0)
        )
        self._heard_at: dict[str, float] = {}
        self._latest: dict[str, Status] = {}  # by node
        node.listen(topics.DIAGNOSTICS, self._on_diagnostics)

    @property
    def has_rival(self) -> bool:
        """Another bridge uses the same topics."""
        return time.monotonic() - self._rival_heard_at < SILENT_AFTER

    @property
    def risk(self) -> float | None:
        """Where the planner's dial stands now."""
        planner = self._latest.get("risk_planner")
        return planner.number("risk") if planner else None

    def awaited(self, waited: float) -> list[str]:
        """Who is still worth waiting for, after so many seconds."""
        if waited >= self._patience:
            return []
        return [name for name in self._awaited if name not in self._heard_at]

    def planning_fault(self, drone: str) -> str:
        """Why a node asks for this drone to hold, if one does."""
        return next(filter(None, (s.text(f"hold/{drone}") for s in self._latest.values())), "")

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
            if runs[0].subject != self.run_id:
                self._rival_heard_at = time.monotonic()
        else:
            nodes = {each.subject: each for each in statuses if each.kind == NODE}
            self._latest |= nodes
            self._heard_at |= dict.fromkeys(nodes, time.monotonic())
