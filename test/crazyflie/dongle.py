"""A stand-in for the Crazyradio itself, so that cflib's radio driver can reach emulated drones."""

import socket
import time
from contextlib import suppress
from types import SimpleNamespace
from urllib.parse import urlparse

from cflib.drivers.crazyradio import Crazyradio

SAFELINK = (0xFF, 0x05, 0x01)  # a request that the radio chip echoes
EXCHANGE = 0.00125  # s, for 800 packets/s


class Dongle:
    """One packet up for each one down, and none acknowledged by a drone that is silent.

    Put it in place of the class `Crazyradio`. `scenario` has the drones' radio addresses.
    """

    version = 0.53
    DR_250KPS, DR_1MPS, DR_2MPS = Crazyradio.DR_250KPS, Crazyradio.DR_1MPS, Crazyradio.DR_2MPS

    def __init__(self, emulator):
        keys, self._drones = emulator.scenario.model_dump(exclude_none=True), []
        for number, (name, uri) in enumerate(emulator.uris.items()):
            link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
            link.connect((urlparse(uri).hostname, urlparse(uri).port))
            link.setblocking(False)
            self._drones.append((link, emulator.drones[name].faults))
            address = f"radio://0/80/2M/{link.getsockname()[1]:08X}{number:02X}"
            keys["drones" if name in keys["drones"] else "obstacles"][name]["uri"] = address
        self.scenario = type(emulator.scenario).model_validate(keys)

    def __call__(self, devid):
        return SimpleNamespace(
            version=self.version,
            set_address=self._set_address,
            send_packet=self._exchange,
            **dict.fromkeys(("set_channel", "set_data_rate", "set_arc", "close"), lambda *_: None),
        )

    def close(self):
        for link, _ in self._drones:
            link.close()

    def _set_address(self, address):
        self._link, self._faults = self._drones[address[-1]]

    def _exchange(self, packet):
        time.sleep(EXCHANGE)
        answer = SimpleNamespace(ack=not self._faults.silent, retry=0, data=b"")
        if answer.ack and tuple(packet) == SAFELINK:
            answer.data = SAFELINK
        elif answer.ack:
            with suppress(OSError):  # nothing waits to come down
                self._link.send(bytes(packet))
                while len(answer.data) < 2:  # skip the emulator's answers to empty packets
                    answer.data = self._link.recv(32)
        return answer
