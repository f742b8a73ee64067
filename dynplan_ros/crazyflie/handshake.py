"""The middle of cflib's connecting, in fewer packets: cached tables, and only our parameters."""

import queue
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatchcase
from functools import partial
from itertools import islice
from types import SimpleNamespace
from typing import Any

from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import CHAN_SETTINGS, CMD_RESET_LOGGING, LogTocElement
from cflib.crazyflie.param import ParamTocElement
from cflib.crazyflie.toc import TOC_CHANNEL, Toc
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from dynplan_ros.crazyflie.tables import fetch_table
from dynplan_ros.crazyflie.tuning import TUNED

# No other parameter can be read or written: each costs three exchanges at every connection.
PARAMETERS = (
    "commander.enHighLevel",
    "deck.bcDWM1000",
    "deck.bcFlow*",
    "deck.bcLighthouse4",
    "deck.bcLoco",
    "deck.bcZRanger*",
    "kalman.initial*",
    "kalman.resetEstimation",
    "lighthouse.method",
    "lighthouse.systemType",
    "loco.mode",
    "pm.*Voltage",
    "posCtlPid.thrust*",
    "stabilizer.*",
    *TUNED,
)
AT_ONCE = 4  # requests that await a reply; the firmware halts if 21 pile up
ASK_AGAIN_AFTER = 0.3  # s without any reply
FIRST_LONG_IDS = 4  # the protocol, of 2018, from which a table's ids have two bytes


class Handshake(threading.Thread):
    """Start it when the protocol is known. It hands both tables to cflib, which carries on."""

    def __init__(self, cf: Crazyflie) -> None:
        super().__init__(name="handshake", daemon=True)
        self._cf = cf

    def run(self) -> None:
        cf = self._cf
        if cf.platform.get_protocol_version() < FIRST_LONG_IDS:
            Crazyflie._platform_info_fetched(cf)
            return
        with suppress(ConnectionError):  # cflib reports that itself
            cf.log.toc = Toc()  # or cflib takes the next reply as its cue to download
            self._send(CRTPPort.LOGGING, bytes([CMD_RESET_LOGGING]), CHAN_SETTINGS)  # old blocks
            variables = self._elements("log", CRTPPort.LOGGING, LogTocElement)
            parameters = self._elements("parameters", CRTPPort.PARAM, ParamTocElement)
            wanted = [each for each in parameters if _is_wanted(f"{each.group}.{each.name}")]
            wanted = wanted or parameters[:1]  # cflib waits for ever on an empty table
            for each in wanted:
                each.extended = False  # or cflib asks whether it is persistent
            caches = [_as_cache(variables), _as_cache(wanted)]
            then = partial(cf.param.refresh_toc, cf._param_toc_updated_cb, caches[1])
            cf.log.refresh_toc(partial(cf.mem.refresh, then), caches[0])

    def _elements(self, kind: str, port: int, element: type) -> list[Any]:
        elements = []
        for index, entry in enumerate(fetch_table(kind, partial(self._ask, port))):
            with suppress(LookupError):  # a type that is newer than cflib
                elements.append(element(index, bytearray(entry)))
        return [each for each in elements if hasattr(each, "name")]

    def _ask(self, port: int, requests: Iterable[bytes]) -> Iterator[tuple[bytes, bytes]]:
        """Yield each request with the rest of its reply, which begins by repeating it."""
        cf, unsent = self._cf, iter(requests)
        replies: queue.SimpleQueue[CRTPPacket] = queue.SimpleQueue()
        awaited: set[bytes] = set()
        hear = replies.put
        cf.add_header_callback(hear, port, TOC_CHANNEL)
        try:
            while True:
                for request in islice(unsent, AT_ONCE - len(awaited)):
                    if request not in awaited:
                        awaited.add(request)
                        self._send(port, request)
                if not awaited:
                    return
                try:
                    reply = bytes(replies.get(timeout=ASK_AGAIN_AFTER).data)
                except queue.Empty:
                    for request in awaited:
                        self._send(port, request)
                    continue
                for request in [each for each in awaited if reply.startswith(each)]:
                    awaited.remove(request)
                    yield request, reply[len(request) :]
        finally:
            cf.remove_header_callback(hear, port, TOC_CHANNEL)

    def _send(self, port: int, request: bytes, channel: int = TOC_CHANNEL) -> None:
        if self._cf.link is None:
            raise ConnectionError
        self._cf.send_packet(CRTPPacket(port << 4 | channel, request))


def _is_wanted(name: str) -> bool:
    return any(fnmatchcase(name, pattern) for pattern in PARAMETERS)


def _as_cache(elements: Iterable[Any]) -> SimpleNamespace:
    """What cflib takes for a cache, and which holds this table whatever the checksum."""
    table = Toc()
    for element in elements:
        table.add_element(element)
    return SimpleNamespace(fetch=lambda _checksum: table.toc, insert=lambda *_: None)
