"""Which systems position each real drone, as the bridge tells the other nodes."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from dynplan_ros.nodes.messages.motion import BadMessageError
from dynplan_ros.world.positioning import SYSTEMS, Found


def positioning_message(found: Found) -> DiagnosticStatus:
    values = [KeyValue(key=name, value=" ".join(sorted(each))) for name, each in found.items()]
    return DiagnosticStatus(name="positioning", values=values)


def read_positioning(message: DiagnosticStatus) -> Found:
    found = {pair.key: frozenset(pair.value.split()) for pair in message.values}
    if not all(systems <= SYSTEMS for systems in found.values()):
        raise BadMessageError("names an unknown system; run one release on every machine")
    return found
