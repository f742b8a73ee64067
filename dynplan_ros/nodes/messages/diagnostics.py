"""What the nodes say on `diagnostics`, for people and for each other."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, IntEnum
from time import monotonic
from typing import NamedTuple

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

from dynplan_ros.flight.meter import TrackingMeter
from dynplan_ros.world.sensing import TrackingError

RUN, DRONE, NODE, TRACKER = KINDS = "run", "drone", "node", "tracker"  # of status
UNSEEN = "unseen/"  # before a body's name, in the key of the seconds for which it has been
SILENT_AFTER = 2.0  # s without a status, after which its node counts as dead or frozen
SEPARATOR = " | "  # between the problems in one message
_TRACKING_FIT = ("tracking_at_rest_m", "tracking_per_speed_s")


class Level(IntEnum):
    OK = 0
    WARN = 1
    ERROR = 2


class Stage(str, Enum):
    STARTING = "starting"  # the bridge waits for the other nodes
    RUNNING = "running"
    ENDING = "ending"  # the drones are on their way down
    OVER = "over"  # the bridge's last word


@dataclass(frozen=True)
class Status:
    """Named `kind: subject`. Its values arrive as text, and those that are None not at all."""

    kind: str
    subject: str
    level: int
    message: str
    values: Mapping[str, object] = field(default_factory=dict)
    hardware: str = ""

    def text(self, key: str) -> str:
        return str(self.values.get(key, ""))

    def unseen(self) -> dict[str, float]:
        """A tracker's lost bodies, and for how many seconds each has been."""
        keys = (key for key in self.values if key.startswith(UNSEEN))
        return {key.removeprefix(UNSEEN): self.number(key) or 0.0 for key in keys}

    def number(self, key: str) -> float | None:
        try:
            return float(self.text(key))
        except ValueError:
            return None

    def point(self, key: str) -> list[float]:
        """Empty if there is none."""
        try:
            x, y, z = map(float, self.text(key).split())
        except ValueError:
            return []
        return [x, y, z]


class Report(NamedTuple):
    """One message of the bridge."""

    heard_at: float = -math.inf  # by time.monotonic()
    run: Status = Status(RUN, "", Level.OK, "")
    drones: Sequence[Status] = ()
    trackers: Sequence[Status] = ()

    @property
    def is_over(self) -> bool:
        return self.run.text("stage") == Stage.OVER

    @property
    def silence(self) -> float:
        return monotonic() - self.heard_at

    @property
    def time(self) -> float:
        return self.run.number("t") or 0.0

    @staticmethod
    def among(statuses: Sequence[Status]) -> "Report | None":
        runs, drones, trackers = (
            [s for s in statuses if s.kind == k] for k in (RUN, DRONE, TRACKER)
        )
        return Report(monotonic(), runs[0], drones, trackers) if runs else None


def diagnostics_message(header: Header, statuses: list[Status]) -> DiagnosticArray:
    return DiagnosticArray(header=header, status=[_status_message(each) for each in statuses])


def read_diagnostics(message: DiagnosticArray) -> list[Status]:
    """Our own statuses; any driver in the lab may use this topic too."""
    statuses = []
    for each in message.status:
        kind, _, subject = each.name.partition(": ")
        if kind in KINDS and subject:
            values = {pair.key: pair.value for pair in each.values}
            statuses.append(
                Status(kind, subject, ord(each.level), each.message, values, each.hardware_id)
            )
    return statuses


def tracking_values(meter: TrackingMeter) -> Mapping[str, object]:
    """For a drone's status."""
    measured = {f"tracking_{key}_m": value for key, value in meter.summary().items()}
    return measured | dict(zip(_TRACKING_FIT, meter.error, strict=True))


def read_tracking(status: Status) -> TrackingError | None:
    """What a planner should allow for, if this is a drone's status that has a sane figure."""
    terms = [status.number(key) or 0.0 for key in _TRACKING_FIT]
    return (
        TrackingError(*terms) if status.kind == DRONE and all(0 < t < 10 for t in terms) else None
    )


def _text(value: object) -> str:
    if isinstance(value, np.ndarray):
        return " ".join(map(_text, value.tolist()))
    return str(round(value, 3) if isinstance(value, float) else value)


def _status_message(status: Status) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=bytes([status.level]),
        name=f"{status.kind}: {status.subject}",
        message=status.message,
        hardware_id=status.hardware,
        values=[
            KeyValue(key=key, value=_text(value))
            for key, value in status.values.items()
            if value is not None
        ],
    )
