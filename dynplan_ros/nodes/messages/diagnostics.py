"""What the nodes say on `diagnostics`, for people and for each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from std_msgs.msg import Header

RUN, DRONE, NODE = "run", "drone", "node"  # the kinds of status
SILENT_AFTER = 2.0  # s without a status, after which its node counts as dead or frozen
SEPARATOR = " | "  # between the problems in one message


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

    def number(self, key: str) -> float | None:
        try:
            return float(self.text(key))
        except ValueError:
            return None


def diagnostics_message(header: Header, statuses: list[Status]) -> DiagnosticArray:
    return DiagnosticArray(header=header, status=[_status_message(each) for each in statuses])


def read_diagnostics(message: DiagnosticArray) -> list[Status]:
    """Our own statuses; any driver in the lab may use this topic too."""
    statuses = []
    for each in message.status:
        kind, _, subject = each.name.partition(": ")
        if kind in (RUN, DRONE, NODE) and subject:
            values = {pair.key: pair.value for pair in each.values}
            statuses.append(
                Status(kind, subject, ord(each.level), each.message, values, each.hardware_id)
            )
    return statuses


def _status_message(status: Status) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=bytes([status.level]),
        name=f"{status.kind}: {status.subject}",
        message=status.message,
        hardware_id=status.hardware,
        values=[
            KeyValue(key=key, value=str(round(value, 3) if isinstance(value, float) else value))
            for key, value in status.values.items()
            if value is not None
        ],
    )
