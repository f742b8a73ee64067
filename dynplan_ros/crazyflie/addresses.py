"""The drones' addresses: their form, what one dongle can carry, and who may use them."""

import re
import socket
from collections import defaultdict
from collections.abc import Collection, Mapping

from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario

BUDGET = 800  # packets/s through one Crazyradio PA
# Packets/s for each drone. Both directions are added, though one exchange may carry one of each.
SETPOINT_RATE = 50
LISTENING_RATE = 50 + 20 + 10 + 5 + 10 + 10  # four log blocks, the anchors' memory, pings

_FORMS = {
    "radio": (
        r"radio://(?P<dongle>\w+)/(?P<drone>(\d\d?|1[01]\d|12[0-5])/(250K|1M|2M))"
        r"(/(?P<address>[0-9A-Fa-f]{1,10}))?/?(\?.*)?",
        "radio://0/80/2M/E7E7E7E701: dongle, channel (0 to 125), rate, address",
    ),
    "udp": (r"udp://(?P<drone>[\w.-]+:(?P<port>\d{1,5}))/?", "udp://127.0.0.1:19850"),
    "usb": (r"usb://(?P<drone>\d+)", "usb://0"),
}


def drone_uris(scenario: Scenario) -> dict[str, str]:
    """The address of every drone: planned, flown as an obstacle, or only tracked."""
    for name, drone in scenario.drones.items():
        if not drone.uri:
            raise InputError(f"drones.{name}.uri: missing; add one like {_FORMS['radio'][1]}")
    uris = {name: body.uri for name, body in scenario.drones.items() if body.uri}
    uris |= {name: body.uri for name, body in scenario.obstacles.items() if body.uri}
    owners: dict[str, str] = {}
    for name, uri in uris.items():
        if (owner := owners.setdefault(_identity(name, uri), name)) != name:
            raise InputError(f"{name}.uri: it reaches the same drone as {owner}; change one")
    return uris


def dongle_loads(uris: Mapping[str, str], flown: Collection[str]) -> dict[str, int]:
    """Packets/s through each dongle. A fleet that needs too many is refused."""
    loads: dict[str, int] = defaultdict(int)
    for name, uri in uris.items():
        if dongle := _parts(name, uri).get("dongle"):
            loads[dongle] += LISTENING_RATE + SETPOINT_RATE * (name in flown)
    for dongle, load in loads.items():
        if load > BUDGET:
            most = BUDGET // (LISTENING_RATE + SETPOINT_RATE)
            raise InputError(
                f"uri: the drones on radio://{dongle} need {load} packets/s, and one dongle's "
                f"budget is {BUDGET}; keep {most} on it, and move the rest to another dongle on "
                "another channel"
            )
    return dict(loads)


def claim(name: str, uri: str) -> socket.socket:
    """Keep other dynplan processes off a drone until the result is closed, or this process ends.

    A second client erases a drone's telemetry just by connecting. The lock is a name in Linux's
    abstract socket namespace, which works across users and cannot be left behind.
    """
    lock = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    try:
        lock.bind(f"\0dynplan {_identity(name, uri)}"[:100])
    except OSError:
        lock.close()
        raise InputError(f"{name} ({uri}): in use by another dynplan process; end that") from None
    return lock


def _identity(name: str, uri: str) -> str:
    """The same for a drone whichever dongle reaches it, and however its address is spelt."""
    parts = _parts(name, uri)
    return f"{parts['drone']}/{int(parts.get('address') or 'E7E7E7E7E7', 16):X}"


def _parts(name: str, uri: str) -> dict[str, str]:
    pattern, example = _FORMS[uri.partition(":")[0]]
    match = re.fullmatch(pattern, uri)
    if not match or int(match.groupdict().get("port", 0)) > 65535:
        raise InputError(f"{name}.uri: cannot read '{uri}'; write it like {example}")
    return match.groupdict()
