"""Crazyradios for pyusb to find, behind which are emulated drones. No USB device is touched.

    with Emulator(scenario, free_ports=True) as emulator, plugged_in(emulator) as usb:
        Radios(usb.scenario)  # or start a bridge with `usb.environment(folder)`

All of cflib runs, down to its USB transfers. The drone's side follows the firmware's `crtp.c` and
`radiolink.c`, and `esb.c` of its radio chip.
"""

import errno
import json
import os
import random
import socket
import time
from array import array
from collections import deque
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import usb.core

from dynplan_ros.crazyflie.emulator.server import with_uris

QUEUE = 200  # packets that the firmware holds for the radio
SILENCE = 1.0  # s, after which the firmware empties that queue
KEEP_ALIVE = 0.1  # s between the polls that are passed on to the emulator
BANDS = ("80/2M", "60/2M", "40/2M", "20/2M")  # the drones' channel and data rate, by dongle
DATA_RATES, HIGHEST_CHANNEL = (None, "1M", "2M"), 100  # a Crazyradio 2.0 ignores 250K, and the rest
SET_CHANNEL, SET_ADDRESS, SET_DATA_RATE = 1, 2, 3
SAFELINK = b"\xff\x05\x01"
LOG_DATA, FILLER, UP_BIT, DOWN_BIT = 0x52, 0xF3, 0x08, 0x04
CRAZYRADIO = (0x1915, 0x7777)


class DroneRadio:
    """A drone's end of the air, in front of its UDP port."""

    def __init__(self, port, faults=None):
        self.port, self.faults = port, faults
        self.queue = deque()
        self.exchanges = self.longest_queue = 0
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.connect(("127.0.0.1", port))
        self._socket.setblocking(False)
        self._up = self._down = True
        self._has_safelink = False
        self._prepared = self._answer = b""
        self._heard_at = self._passed_on_at = 0.0

    def close(self):
        self._socket.close()

    @property
    def is_in_reach(self):
        return not (self.faults and (self.faults.silent or self.faults.off))

    def exchange(self, packet):
        """The acknowledgement's payload, which was chosen before the packet came."""
        self.exchanges += 1
        self._collect()
        if packet == SAFELINK:  # it stays on until a reboot; of two in a row, one is echoed
            self._has_safelink = self._up = self._down = True
            self._answer = bytes([FILLER]) if self._answer == SAFELINK else SAFELINK
            return self._answer
        if not self._has_safelink or bool(packet[0] & DOWN_BIT) != self._down:
            self._down = not self._down
            self._answer, self._prepared = self._prepared or bytes([FILLER, 1, 40]), b""
        if not self._has_safelink or bool(packet[0] & UP_BIT) != self._up:
            self._up = not self._up
            if self.queue and not self._prepared:  # one for each packet that it receives
                self._prepared = self.queue.popleft()
            self._pass_on(packet)
        return bytes([self._answer[0] & 0xF3 | DOWN_BIT * self._down]) + self._answer[1:]

    def _collect(self):
        with suppress(OSError):  # nothing more waits
            while True:
                packet = self._socket.recv(32)
                kind = packet[0] & 0xF3
                if kind != FILLER and (kind != LOG_DATA or len(self.queue) < QUEUE):
                    self.queue.append(packet)  # a reply waits for room, and telemetry is dropped
        self.longest_queue = max(self.longest_queue, len(self.queue))
        if time.monotonic() - self._heard_at > SILENCE:
            self.queue.clear()
        self._heard_at = time.monotonic()

    def _pass_on(self, packet):
        if packet[0] & 0xF3 != FILLER or self._heard_at - self._passed_on_at > KEEP_ALIVE:
            self._passed_on_at = self._heard_at
            with suppress(OSError):
                self._socket.send(packet)


class StandInDongle:
    """Any thread may set `rate` (packets/s) and `loss` (the share that is not acknowledged)."""

    def __init__(self, serial, drones, rate):
        self.serial, self.rate, self.loss = serial, rate, 0.0
        self.handle = None
        self._drones = drones  # by band and address
        self._free_at = 0.0
        self._rng = random.Random(serial)
        self.plug_in()

    def plug_in(self):
        self.handle = _Handle(self)

    def unplug(self):
        self.handle = None

    def transmit(self, channel, data_rate, address, packet):
        # The host's time between two packets counts towards the pace, and nothing is saved up.
        now, pace = time.monotonic(), 1 / self.rate
        self._free_at = max(self._free_at + pace, now + pace / 4)
        time.sleep(self._free_at - now)
        drone = channel <= HIGHEST_CHANNEL and self._drones.get((f"{channel}/{data_rate}", address))
        if not (drone and drone.is_in_reach) or self._rng.random() < self.loss / 2:
            return b"\0"
        answer = drone.exchange(packet)
        return b"\0" if self._rng.random() < self.loss / 2 else b"\1" + answer


class _Handle:
    """What pyusb gives for a device. It is dead for good once the device is unplugged."""

    bcdDevice = 0x0500  # noqa: N815

    def __init__(self, dongle):
        self.serial_number, self._dongle = dongle.serial, dongle
        self._ctx = SimpleNamespace(dispose=lambda _: setattr(self, "_is_claimed", False))
        self._is_claimed = False
        self._channel = self._data_rate = self._address = self._sent = None

    def set_configuration(self, _):
        self._require_device()
        if self._is_claimed:
            raise usb.core.USBError("Resource busy", -6, errno.EBUSY)

    def reset(self):
        self._require_device()

    def ctrl_transfer(self, _kind, request, **fields):
        self._require_device()
        if request == SET_CHANNEL:
            self._channel = fields["wValue"]
        elif request == SET_DATA_RATE:
            self._data_rate = DATA_RATES[fields["wValue"]]
        elif request == SET_ADDRESS:
            self._address = bytes(fields["data_or_wLength"])

    def write(self, endpoint, data, timeout):
        self._require_device()
        self._is_claimed, self._sent = True, bytes(data)

    def read(self, _endpoint, _size, timeout):
        self._require_device()
        tuned = self._channel, self._data_rate, self._address
        return array("B", self._dongle.transmit(*tuned, self._sent))

    def _require_device(self):
        if self._dongle.handle is not self:
            raise usb.core.USBError("No such device", -4, errno.ENODEV)


class Usb:
    """`places` gives each drone's name its dongle's number and its UDP port."""

    def __init__(self, places, rate, bands=BANDS, faults=None):
        self.scenario = None
        self.drones, self.uris, on_air = {}, {}, {}
        self._arguments = [places, rate, bands]
        for name, (dongle, port) in places.items():
            address = f"E7E7E7{port:04X}"  # no other test's drone has this port
            self.drones[name] = DroneRadio(port, faults and faults[name])
            self.uris[name] = f"radio://{dongle}/{bands[dongle]}/{address}"
            on_air[bands[dongle], bytes.fromhex(address)] = self.drones[name]
        count = 1 + max(dongle for dongle, _ in places.values())
        self.dongles = [StandInDongle(f"5EA1A{i:011X}", on_air, rate) for i in range(count)]

    def find(self, **wanted):
        """In place of `usb.core.find`."""
        is_ours = (wanted.get("idVendor"), wanted.get("idProduct")) == CRAZYRADIO
        return [dongle.handle for dongle in self.dongles if dongle.handle and is_ours]

    def environment(self, folder):
        """Variables that give other Python processes such dongles. Those see no `faults`."""
        Path(folder, "sitecustomize.py").write_text(
            "import usb.core\n"
            "def find(**wanted):\n"
            "    from benchmarks.rigs.stand_in_dongle import Usb\n"
            f"    usb.core.find = Usb(*{json.dumps(self._arguments)}).find\n"
            "    return usb.core.find(**wanted)\n"
            "usb.core.find = find\n"
        )
        paths = [folder, Path(__file__).parents[2], os.environ.get("PYTHONPATH")]
        return {"PYTHONPATH": os.pathsep.join(str(path) for path in paths if path)}


@contextmanager
def plugged_in(emulator, dongles=None, rate=310, bands=BANDS):
    """`dongles` gives drones' names another dongle than 0. The result's `scenario` has the uris."""
    places = {
        name: ((dongles or {}).get(name, 0), int(uri.rpartition(":")[2]))
        for name, uri in emulator.uris.items()
    }
    faults = {name: drone.faults for name, drone in emulator.drones.items()}
    found = Usb(places, rate, bands, faults)
    found.scenario = with_uris(emulator.scenario, found.uris)
    try:
        with patch.object(usb.core, "find", found.find):
            yield found
    finally:
        for drone in found.drones.values():
            drone.close()
