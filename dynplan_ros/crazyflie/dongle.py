"""A Crazyradio that several drones share: whose turn it is, what it carries, and its loss.

A drone speaks only in the acknowledgement of a packet, so cflib's driver polls it without pause.
cflib gives all drones equal turns, and its sharing thread dies when the dongle is unplugged.
This takes the place of that thread, under cflib's driver.
"""

from __future__ import annotations

import math
import queue
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from cflib.crtp import radiodriver
from cflib.drivers import crazyradio

MEASURE_OVER = 3.0  # s
FEWEST_MEASURED = 30  # exchanges
REPLY_TURNS = 2  # from a request to its reply: the drone's radio chip prepares each answer ahead
URGENCY = 3.0  # times its share, for a drone with a packet or a reply on its way
CONNECTING_SHARE = 10.0  # exchanges/s; little, beside drones that may be flying
POLL_PERIOD = 0.0025  # s at least for each drone; more polls would only occupy the processor
ABSENT_AFTER, ABSENT_PERIOD = 10, 0.03  # missed acknowledgements, then s between attempts
GONE_AFTER, FAILURE_PAUSE = 3, 0.05  # failed USB transfers in a row, and s after each
SWITCH_INTERVAL = 0.001  # s; by default a busy thread holds up each USB transfer for 5 ms
RSSI = 1  # marks a filler that tells the signal's strength
SAFELINK = (0xFF, 0x05, 0x01)  # asks a drone to number the packets, so that none is lost or doubled


class UnpluggedError(Exception):
    """cflib's driver reports any exception from an exchange as an unplugged dongle."""


class Dongles:
    """Those of one fleet. Each is opened when first needed, and again after it was unplugged."""

    def __init__(self) -> None:
        self._by_name: dict[str, Dongle] = {}  # a uri gives a number or a serial number
        self._by_number: dict[int, Dongle] = {}

    def driver(self, uri: str) -> SharingDriver:
        name = uri.split("/")[2]
        if name not in self._by_name:
            number = radiodriver.RadioDriver.parse_uri(uri)[0]
            self._by_name[name] = self._by_number.setdefault(number, Dongle(name, number))
        return SharingDriver(self._by_name[name])

    def close(self) -> None:
        for dongle in list(self._by_number.values()):
            dongle.close()


class _Inbox(queue.SimpleQueue):
    def put(self, item: Any, block: bool = True, timeout: float | None = None) -> None:
        """An empty acknowledgement is not worth waking cflib's receiving thread."""
        if not _is_empty(item.header):
            super().put(item)


class SharingDriver(radiodriver.RadioDriver):
    """cflib's radio driver, on a seat of a Dongle."""

    def __init__(self, dongle: Dongle) -> None:
        super().__init__()
        self.in_queue = _Inbox()
        self.out_queue: queue.Queue[Any] = queue.Queue(1)
        self.seat = Seat(dongle, lambda: not self.out_queue.empty())

    def connect(self, uri: str, on_statistics: Callable, on_error: Callable) -> None:
        seat, self.uri, self.link_error_callback = self.seat, uri, on_error
        _, seat.channel, seat.data_rate, seat.address, seat.rate_limit = self.parse_uri(uri)
        seat.device = seat.dongle.open()
        self._radio = seat
        self._thread = radiodriver._RadioDriverThread(
            seat, self.in_queue, self.out_queue, on_statistics, on_error, self, seat.rate_limit
        )
        self._thread.start()

    def close(self) -> None:
        self.seat.close()  # first, or its thread may wait for an absent drone for ever
        super().close()


class Seat:
    """One drone's place at a dongle. cflib's driver takes it for the radio itself."""

    channel: int
    data_rate: int
    address: Sequence[int]

    def __init__(self, dongle: Dongle, has_mail: Callable[[], bool]) -> None:
        self.dongle = dongle
        self.device: Any = None  # cflib's Crazyradio; a seat does not outlive it
        self.share = CONNECTING_SHARE  # exchanges/s; turns are given in proportion
        self.rate_limit: int | None = None  # the uri's: cflib sleeps for its inverse after a turn
        self.turn = threading.Semaphore(0)
        self._has_mail = has_mail
        self._asked_at = self._served_at = -math.inf
        self._turns_owed = self._misses = 0
        self._is_closed = False

    def claim(self, now: float) -> float:
        """The waiting seat with the highest gets the next turn."""
        return (now - self._served_at) * self.share * (URGENCY if self._is_urgent else 1.0)

    def ceiling(self, capacity: float) -> float:
        """The exchanges/s that it would get if no other drone wanted any."""
        exchange = 1 / max(capacity, 1.0)
        return 1 / (exchange + 1 / self.rate_limit) if self.rate_limit else 1 / exchange

    def send_packet(self, packet: Sequence[int]) -> Any:
        """cflib asks for safelink ten times, and then does without. But a drone that once had it
        discards all unnumbered packets until it reboots. So only an answered request counts."""
        if packet != SAFELINK:
            return self._exchange(packet)
        with suppress(UnpluggedError):  # cflib can only report that later
            while not self._is_closed:
                if (answer := self._exchange(packet)) and answer.ack:
                    return answer
        return None

    def close(self) -> None:
        """The dongle stays open, since opening resets it."""
        self._is_closed = True

    def _exchange(self, packet: Sequence[int]) -> Any:
        if not _is_empty(packet[0]):
            self._turns_owed = REPLY_TURNS + 1
        if not self._is_urgent:
            period = ABSENT_PERIOD if self._misses >= ABSENT_AFTER else POLL_PERIOD
            if (rest := self._asked_at + period - time.monotonic()) > 0:
                time.sleep(rest)
        self._asked_at = time.monotonic()
        answer = self.dongle.exchange(self, packet)
        self._served_at = time.monotonic()
        self._misses = 0 if answer and answer.ack else self._misses + 1
        self._turns_owed = max(self._turns_owed - (not self._misses), 0)
        if answer and len(answer.data) > 2 and _is_empty(answer.data[0]) and answer.data[1] == RSSI:
            answer.data = answer.data[:1]  # cflib would average it, at a great cost, for nobody
        return answer

    @property
    def _is_urgent(self) -> bool:
        return self._misses < ABSENT_AFTER and (self._turns_owed > 0 or self._has_mail())


class Dongle:
    """Each drone's driver thread makes its own exchanges, one thread at a time."""

    def __init__(self, name: str, number: int) -> None:
        self.name = name
        self._number = number
        self._serial: str | None = None
        self._device: Any = None
        self._device_lock, self._turn_lock = threading.Lock(), threading.Lock()
        self._waiting: list[Seat] = []
        self._is_taken = False
        self._failures = 0
        self._free_at = -math.inf
        self._exchanges: deque[tuple[float, float, bool]] = deque()  # end, s taken, acknowledged

    def capacity(self, span: float = MEASURE_OVER) -> float | None:
        """Acknowledged exchanges for each second in which one was wanted, over the last span.

        It includes this computer's delays and the packets lost on the air. None until it is known.
        """
        with self._turn_lock:
            exchanges = list(self._exchanges)
        if len(exchanges) < FEWEST_MEASURED:
            return None
        count = max(sum(end > exchanges[-1][0] - span for end, _, _ in exchanges), FEWEST_MEASURED)
        _, durations, acknowledged = zip(*exchanges[-count:], strict=True)
        return float(sum(acknowledged) / sum(durations))

    def open(self) -> Any:
        with self._device_lock:
            if self._device is None:
                self._device = radiodriver.Crazyradio(devid=self._present_number())
                self._failures = 0
                sys.setswitchinterval(min(sys.getswitchinterval(), SWITCH_INTERVAL))
                with suppress(Exception):  # not every system lets it be read
                    self._serial = self._device.dev.serial_number
            return self._device

    def close(self) -> None:
        with self._device_lock:
            self._close()

    def exchange(self, seat: Seat, packet: Sequence[int]) -> Any:
        """Wait for a turn, and give cflib's acknowledgement, or None if USB failed."""
        asked_at, answer = time.monotonic(), None
        self._await_turn(seat)
        try:
            with self._device_lock:
                answer = self._transfer(seat, packet)
            return answer
        finally:
            self._pass_turn(asked_at, bool(answer and answer.ack))

    def _present_number(self) -> int:
        """Unplugging one dongle renumbers the others, so one that was open is found by serial."""
        if self._serial is None:
            return self._number
        serials = [_serial_of(device) for device in crazyradio._find_devices()]
        if self._serial not in serials:
            raise UnpluggedError("it is still unplugged")
        is_in_place = serials[self._number : self._number + 1] == [self._serial]
        return self._number if is_in_place else serials.index(self._serial)

    def _await_turn(self, seat: Seat) -> None:
        with self._turn_lock:
            if not self._is_taken:
                self._is_taken = True
                return
            self._waiting.append(seat)
        seat.turn.acquire()

    def _pass_turn(self, asked_at: float, acknowledged: bool) -> None:
        with self._turn_lock:
            now, recent = time.monotonic(), self._exchanges
            recent.append((now, now - max(asked_at, self._free_at), acknowledged))
            self._free_at = now
            while len(recent) > FEWEST_MEASURED and recent[0][0] < now - MEASURE_OVER:
                recent.popleft()
            self._is_taken = bool(self._waiting)
            if self._waiting:
                chosen = max(self._waiting, key=lambda seat: seat.claim(now))
                self._waiting.remove(chosen)
                chosen.turn.release()

    def _transfer(self, seat: Seat, packet: Sequence[int]) -> Any:
        if (device := self._device) is not seat.device:
            raise UnpluggedError
        with suppress(OSError):  # pyusb's errors; cflib turns some of them into None
            device.set_channel(seat.channel)
            device.set_address(seat.address)
            device.set_data_rate(seat.data_rate)
            if (answer := device.send_packet(packet)) is not None:
                self._failures = 0
                return answer
        self._failures += 1
        if self._failures >= GONE_AFTER:
            self._close()
        time.sleep(FAILURE_PAUSE)
        return None

    def _close(self) -> None:
        device, self._device = self._device, None
        if device:
            with suppress(OSError):
                device.close()


def _is_empty(header: int) -> bool:
    """A poll, or the radio chip's filler: port 15, channel 3."""
    return header & 0xF3 == 0xF3


def _serial_of(device: Any) -> str | None:
    try:
        return str(device.serial_number)
    except (OSError, ValueError):  # gone, or not ours to read
        return None
