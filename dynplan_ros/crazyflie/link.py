"""One connection through cflib, without its unbounded waits and its parting shot."""

import logging
import math
import threading
import time
import warnings
from contextlib import suppress
from typing import Any

import cflib.crtp
from cflib.crazyflie import Crazyflie, State
from cflib.crtp import radiodriver
from cflib.crtp.crtpstack import CRTPPacket, CRTPPort

from dynplan_ros.crazyflie.dongle import Dongles, Seat
from dynplan_ros.crazyflie.handshake import Handshake

RADIO_PING_AFTER = 0.4  # s without a send; a Crazyradio's own polls keep the telemetry alive

# What cflib says, in lower case, when the fault is on this side of the link, and the cure.
_CURES = {
    "cannot find": "no such Crazyradio; plug it in, and check the dongle's number in the uri",
    "access denied": "no rights to the USB device; add the udev rules in docs/lab.md, and replug",
    "no langid": "no rights to the USB device; add the udev rules in docs/lab.md, and replug",
    "busy": "the dongle is in use; close cfclient, or whichever program holds it",
    "crazyflie ,it has": "the drone's USB cable was unplugged; plug it in again",
    "unplugged": "the Crazyradio dongle was unplugged; plug it in again",
    "could not open usb": "no such drone on USB; check the cable and docs/lab.md's udev rules",
    "name or service": "unknown host; check the uri",
}

if not cflib.crtp.CLASSES:
    cflib.crtp.init_drivers()
# By default 100 missed acknowledgements, a fraction of a second, drop a link for good. A drone
# survives 2 s of silence, and after as long a blocked send drops the link anyway.
radiodriver.set_retries_before_disconnect(1_000_000)
logging.getLogger("cflib").setLevel(logging.CRITICAL)  # its errors reach us through callbacks
warnings.filterwarnings("ignore", "The supervisor subsystem requires")  # cflib falls back itself
warnings.simplefilter("ignore", DeprecationWarning)  # importing cflib turned on every library's


def cure_for(error: str) -> str | None:
    """What to do about an error of cflib's. None if the drone just did not answer."""
    summary = " ".join(error.partition("Traceback")[0].split())
    for words, cure in _CURES.items():
        if words in summary.lower():
            return cure
    return f"cflib says: {summary}" if "link driver" in summary else None


class _Crazyflie(Crazyflie):
    link: Any  # the driver, or None
    muted = False
    sent_at = -math.inf
    _handshake: Handshake | None = None

    def open_radio(self, uri: str, dongles: Dongles) -> Seat | None:
        """As `open_link`, through a dongle that we share out."""
        self.connection_requested.call(uri)
        self.state, self.link_uri = State.INITIALIZED, uri
        try:
            self.link = driver = dongles.driver(uri)
            driver.connect(
                uri, self.link_statistics.radio_link_statistics_callback, self._link_error_cb
            )
        except Exception as error:  # cflib raises the bare class
            self.link = None
            self.connection_failed.call(uri, f"Couldn't load link driver: {error}")
            return None
        self.incoming.start()
        self._start_connection_setup()
        return driver.seat

    def send_packet(self, pk: CRTPPacket, expected_reply: tuple = (), **options: Any) -> None:
        if self.muted:
            return
        if pk.port == CRTPPort.LOGGING and self.is_connected() and not options.get("resend"):
            expected_reply = ()  # Telemetry asks again itself, and cflib's timers would pile up
        self.sent_at = time.monotonic()
        super().send_packet(pk, expected_reply, **options)

    def _platform_info_fetched(self) -> None:
        if not self._handshake:  # a reply meant for an earlier link may come as well
            self._handshake = Handshake(self)
            self._handshake.start()


class Link:
    """Use it from one thread: on a bad radio link any send may block for 2 s.

    Times are those of `time.monotonic()`.
    """

    def __init__(self, uri: str, dongles: Dongles) -> None:
        self.error: str | None = None  # cflib's words; such a link is dead for good
        self.is_up = False  # the tables and the values of handshake.PARAMETERS are known
        self.heard_at: float | None = None  # when something new last came
        self._last_heard: tuple[int, bytes] | None = None
        self.acknowledged = 1.0  # the radio's own measure of quality, 0 to 1
        self.parameters: dict[str, float] = {}
        self.unconfirmed: set[str] = set()  # parameters written, and not yet echoed
        self.seat: Seat | None = None  # on a Crazyradio
        self.cf = cf = _Crazyflie()
        cf.packet_received.add_callback(self._on_packet)
        cf.param.add_update_callback(cb=self._on_parameter)
        cf.link_statistics.link_quality_updated.add_callback(self._on_quality)
        # A failed send can deadlock with cflib's ping thread, so the sender does the pinging.
        cf.connected.add_callback(lambda _: cf.link_statistics.latency.stop())
        cf.fully_connected.add_callback(lambda _: setattr(self, "is_up", True))
        for failure in (cf.connection_failed, cf.connection_lost):
            failure.add_callback(self._on_error)
        if uri.startswith("radio"):
            self.seat = cf.open_radio(uri, dongles)
        else:
            cf.open_link(uri)
        self.opened_at = time.monotonic()  # not before: opening a dongle resets it
        if uri.startswith("udp") and (driver := cf.link):
            driver.needs_resending = True  # the radio resends by itself, and UDP does not

    def write(self, parameter: str, value: float) -> None:
        self.unconfirmed.add(parameter)
        self.cf.param.set_value(parameter, value)

    def ping(self) -> None:
        if not self.seat or time.monotonic() - self.cf.sent_at >= RADIO_PING_AFTER:
            self.cf.link_statistics.latency.ping()

    def close(self, patience: float = 0.0) -> None:
        """Send nothing more.

        cflib would send zero thrust, which drops a drone that flies by itself, and shuts a landed
        one's high-level commander out until it reboots.
        """
        self.cf.muted = True
        closer = threading.Thread(target=self._close, daemon=True)  # cflib may hang in there
        closer.start()
        closer.join(patience)

    def _close(self) -> None:
        with suppress(Exception):  # the driver's thread may be closing it too
            self.cf.close_link()

    def _on_packet(self, packet: CRTPPacket) -> None:
        """The radio chip sends fillers when the main processor has nothing to say, and repeats
        its last packet while it discards ours."""
        heard = packet.port, bytes(packet.data)
        if (packet.port, packet.channel) != (CRTPPort.LINKCTRL, 3) and heard != self._last_heard:
            self.heard_at, self._last_heard = time.monotonic(), heard

    def _on_parameter(self, name: str, value: str) -> None:
        self.parameters[name] = float(value)
        self.unconfirmed.discard(name)

    def _on_quality(self, percent: float) -> None:
        self.acknowledged = percent / 100

    def _on_error(self, _uri: str, message: str) -> None:
        self.error = self.error or message
