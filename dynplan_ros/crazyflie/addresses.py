"""The drones' addresses: their form, and who may use them."""

import re
import socket

from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario

HIGHEST_CHANNEL = 100  # of a Crazyradio 2.0; the older PA and the drones go up to 125
_FORMS = {
    "radio": (
        r"radio://\w+/(?P<drone>(\d\d?|1[01]\d|12[0-5])/(250K|1M|2M))"
        r"(/(?P<address>[0-9A-Fa-f]{1,10}))?/?"
        r"(\?(?!.*rate_limit=(?!\d+(&|$))).*)?",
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


def cure_for_silence(name: str, uri: str) -> str:
    """What to do if the drone never answers."""
    if uri.startswith("udp"):
        return "is it off? Start `dynplan emulate`, and check the address"
    channel, _, rate = _parts(name, uri)["drone"].partition("/")
    cure = "switch the drone on, and check the uri's channel, rate and address"
    if rate == "250K" or int(channel) > HIGHEST_CHANNEL:
        return (
            f"a Crazyradio 2.0 cannot send on {channel}/{rate}. Give the drone and its uri 2M and "
            f"a channel up to {HIGHEST_CHANNEL}, with cfclient and a USB cable. With a PA, {cure}"
        )
    return cure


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
