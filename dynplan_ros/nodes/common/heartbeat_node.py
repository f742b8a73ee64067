"""A node that serves a bridge's run: it shows that it is alive, and goes when the run is over."""

from collections.abc import Mapping
from operator import attrgetter

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from dynplan_ros.nodes.common.base import BaseNode
from dynplan_ros.nodes.launching.graph import BAD_INPUT
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import (
    RUN,
    SILENT_AFTER,
    Stage,
    Status,
    read_diagnostics,
)
from dynplan_ros.nodes.messages.positioning import read_positioning
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.positioning import positioned

HEARTBEAT = 0.5  # s
BRIDGE_GONE = "the bridge has died, or the link to it is cut"
BRIDGE_GONE_AFTER = 10.0  # s of silence; by then the drones have given up on a cut link, too


class HeartbeatNode(BaseNode):
    """Its first heartbeat tells the bridge that it is ready, so it prepares in its constructor."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.run_status: Status | None = None  # the bridge's latest
        self.bridge_silent_for = 0.0  # s, counted in heartbeats: our own freeze is not its silence
        self._has_heard_positioning = False
        self._holds: dict[str, str] = {}
        self._positioning = self.listen(topics.POSITIONING, self._on_positioning)
        self.listen(topics.DIAGNOSTICS, self._on_diagnostics)
        self.every(HEARTBEAT, self.beat)

    @property
    def awaits_positioning(self) -> bool:
        """A bridge to real drones is there, and has not said what positions them."""
        return not self._has_heard_positioning and bool(
            self.count_publishers(self._positioning.topic_name)
        )

    def adopt(self) -> None:
        """`scenario` has changed to suit that positioning: make anew whatever rests on it."""

    def values(self) -> Mapping[str, object]:
        """The figures in this node's status."""
        return {}

    def hold_drones(self, faults: Mapping[str, str]) -> None:
        """Tell the bridge, at once, why each of these drones must hold. An empty fault frees it."""
        holds = {f"hold/{drone}": fault for drone, fault in faults.items() if fault}
        for fault in holds.values():
            self.complain(fault)
        if holds != self._holds:
            self._holds = holds
            self.report({**self.values(), **holds})

    def hear(self, statuses: list[Status]) -> None:
        """Take in one message of `diagnostics`."""
        for status in statuses:
            if status.kind == RUN:
                self.run_status, self.bridge_silent_for = status, 0.0
                if status.text("stage") == Stage.OVER:
                    self.exit_status = 0
                elif status.text("stage") == Stage.STARTING:  # it may be waiting for us alone
                    self.beat()

    def beat(self) -> None:
        self.bridge_silent_for += HEARTBEAT
        if self.run_status and self.bridge_silent_for > BRIDGE_GONE_AFTER:
            self.complain(BRIDGE_GONE)
            self.exit_status = 1
        self.report({**self.values(), **self._holds})

    def _on_positioning(self, message: DiagnosticStatus) -> None:
        found, before = read_positioning(message), self.scenario
        try:
            self.scenario = positioned(before, found)
            matters = attrgetter("sensor", "foreign_bodies", "range_sensor")
            if matters(self.scenario) != matters(before):
                self.adopt()
        except InputError as error:
            systems = " and ".join(sorted({system for each in found.values() for system in each}))
            self.get_logger().error(f"error: the drones fly by {systems}, and then {error}")
            self.exit_status = BAD_INPUT
        else:
            self._has_heard_positioning = True

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        statuses, ours = read_diagnostics(message), self.run_status
        runs = {status.subject for status in statuses if status.kind == RUN}
        # A second bridge that is started by mistake speaks for a moment, before it gives way.
        if not (ours and runs - {ours.subject} and self.bridge_silent_for < SILENT_AFTER):
            self.hear(statuses)
