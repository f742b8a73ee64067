"""What the operator knows of a run, and asks of it. Any thread may use a Desk."""

import os
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.task import Future
from std_srvs.srv import Trigger

from dynplan_ros.nodes.common.guest import Guest
from dynplan_ros.nodes.launching.transport import udp_only
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.messages.diagnostics import (
    NODE,
    RUN,
    SEPARATOR,
    TRACKER,
    Report,
    Status,
    read_diagnostics,
)

STOP, CLEAR = "emergency", "clear_lost"  # the services of the whole run
ORDERS = ("takeoff", "hold", "resume", "land")  # each drone's
LOST_AFTER = 1.0  # s, which is five of the bridge's reports
ASK_EVERY = 0.1  # s; DDS can lose a request between nodes that have only just met
PATIENCE, STOP_PATIENCE = 2.0, 10.0  # s of asking; nobody expects a takeoff that comes later


@dataclass
class _Order:
    service: str
    until: float
    calls: list[Future] = field(default_factory=list)


class Desk(Guest):
    def __init__(self, namespace: str, *, narrates: bool = True) -> None:
        """It `narrates` what changes as events, unless its owner has the nodes' own log."""
        os.environ.update(udp_only(os.environ, rclpy.get_rmw_implementation_identifier()))
        super().__init__("operator", namespace)
        self.report = Report()
        self.events: list[tuple[str, str]] = []  # when, and what
        self.folder = ""  # the run's, on its recorder's host
        self._narrates = narrates
        self._told: dict[str, list[str]] = {}  # the latest words of each status
        self._requests: dict[str, _Order] = {}  # by drone: a new order replaces the last
        self._lock = threading.Lock()
        self.client(STOP), self.client(CLEAR)
        self.listen(topics.DIAGNOSTICS, self._on_diagnostics)
        self.node.create_timer(ASK_EVERY, self._follow_up)

    def note(self, event: str) -> None:
        self.events.append((time.strftime("%H:%M:%S"), event))

    def latest_events(self, count: int) -> list[str]:
        """The newest first, so that it is the oldest that find no room."""
        return [" ".join(each) for each in reversed(self.events[-count:])]

    def order(self, service: str, drone: str | None = None) -> None:
        """Of one drone or of all. It never waits: the answer, or its lack, becomes an event."""
        if service in ORDERS:
            names = self._chosen(drone, planned_only=service == "takeoff")
            services = {name: f"{name}/{service}" for name in names}
        else:
            services = {service: service}
        until = time.monotonic() + (STOP_PATIENCE if service == STOP else PATIENCE)
        with self._lock:
            for key, name in services.items():
                self._requests[key] = _Order(name, until)
                self._ask(self._requests[key])

    def send_goal(self, position: Sequence[float], drone: str | None = None) -> None:
        """To this drone, or to the first. A refusal shows in its state."""
        for name in self._chosen(drone, planned_only=True)[:1]:
            self.publish_goal(name, np.array(position), time.time_ns())
            self.note(f"{name}/goal: sent {shown_point(position)}")

    def _chosen(self, drone: str | None, *, planned_only: bool) -> list[str]:
        """Obstacle drones take off with the first planned one, and take no goal."""
        fit = [s for s in self.report.drones if not planned_only or s.text("planned") == "True"]
        if not (names := [s.subject for s in fit if drone in (None, s.subject)]):
            self.note(f"{drone} flies its own path" if drone else "no drone is heard")
        return names

    def _ask(self, request: _Order) -> None:
        request.calls.append(self.client(request.service).call_async(Trigger.Request()))

    def _follow_up(self) -> None:
        with self._lock:
            for key, request in list(self._requests.items()):
                answer = next((call.result() for call in request.calls if call.done()), None)
                if not answer and time.monotonic() < request.until:
                    self._ask(request)
                    continue
                self.note(f"{request.service}: {answer.message if answer else 'NO ANSWER'}")
                del self._requests[key]

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        statuses = read_diagnostics(message)
        if report := Report.among(statuses):
            if report.run.subject != self.report.run.subject and self.report.silence < LOST_AFTER:
                return  # a second bridge, which is about to give way
            for name in (status.subject for status in report.drones):
                for order in ORDERS:
                    self.client(f"{name}/{order}")
                self.goals(name)
            self.report = report
        for status in statuses:
            self.folder = status.text("folder") or self.folder
            if self._narrates or status.kind == TRACKER:  # which the log leaves out
                self._narrate(status)

    def _narrate(self, status: Status) -> None:
        who = RUN if status.kind == RUN else status.subject
        key, words = f"{status.kind} {who}", status.message.split(SEPARATOR)
        for each in words:
            if each not in self._told.get(key, ["ok"]) and (status.kind, each) != (NODE, "ok"):
                self.note(f"{who}: {each}")
        self._told[key] = words


def shown_point(point: Sequence[float]) -> str:
    return " ".join(f"{each:.1f}" for each in point).replace("-0.0", "0.0") or "-"
