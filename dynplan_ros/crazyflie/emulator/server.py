"""The virtual Crazyflies of a scenario, each on a UDP port of the loopback, in real time."""

from __future__ import annotations

import re
import select
import socket
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import replace

import numpy as np

from dynplan_ros.crazyflie.emulator.drone import VirtualCrazyflie
from dynplan_ros.crazyflie.emulator.hardware import STEP, Hardware
from dynplan_ros.records.obstacles import drone_starts
from dynplan_ros.records.run import RunWriter
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Drone, Obstacle, Scenario
from dynplan_ros.world.tracks import Recording, Track

STEPS_PER_SAMPLE = 2  # the true tracks have 50 Hz
PACKETS_PER_TURN = 16  # from one client, so that a flood cannot stop the clock
_LOOPBACK_URI = re.compile(r"udp://(127\.\d+\.\d+\.\d+|localhost):([1-9]\d{0,4})/?")


class Emulator:
    """Call `serve`, or enter it as a context to have a thread do that."""

    def __init__(
        self,
        scenario: Scenario,
        hardware: Hardware | Mapping[str, Hardware] | None = None,
        *,
        free_ports: bool = False,
    ) -> None:
        """Bind the scenario's `udp://` addresses, or with `free_ports` any port for every drone.

        `scenario` and `uris` then hold the addresses that are served.
        """
        starts = drone_starts(scenario)
        if isinstance(hardware, Hardware):
            hardware = dict.fromkeys(starts, hardware)
        fitted = {name: Hardware().suited_to(scenario, name) for name in starts}
        fitted.update(hardware or {})
        if scenario.range_sensor:
            fitted = {name: replace(each, range_sensor=True) for name, each in fitted.items()}
        wanted = dict.fromkeys(starts, ("127.0.0.1", 0)) if free_ports else _addresses(scenario)
        with ExitStack() as opened:
            self._sockets = {
                name: opened.enter_context(_bind(name, address)) for name, address in wanted.items()
            }
            self._opened = opened.pop_all()
        self.uris = {
            name: "udp://{}:{}".format(*link.getsockname()) for name, link in self._sockets.items()
        }
        self.scenario = with_uris(scenario, self.uris)
        self.drones = {
            name: VirtualCrazyflie(name, starts[name].tolist(), scenario, fitted[name])
            for name in wanted
        }
        self.started = time.monotonic()  # when `now` was 0
        self._steps = 0
        self._clients: dict[str, tuple[str, int]] = {}  # whoever spoke last
        self._samples: list[list[list[float]]] = []
        self._stopping = False
        self._thread = threading.Thread(target=self.serve, name="emulator", daemon=True)

    @property
    def now(self) -> float:
        return self._steps * STEP

    def recording(self) -> Recording:
        """The true tracks so far, unless they went to a writer."""
        positions = np.array(self._samples[:]).reshape(-1, len(self.drones), 3)
        times = np.arange(len(positions), dtype=np.float64) * STEPS_PER_SAMPLE * STEP
        return {name: Track(times, positions[:, i]) for i, name in enumerate(self.drones)}

    def serve(self, writer: RunWriter | None = None) -> None:
        """Until `stop`. After a stall it catches up, so the drones' clocks keep to real time."""
        names = {link: name for name, link in self._sockets.items()}
        self.started = time.monotonic()
        while not self._stopping:
            wait = self.started + self.now - time.monotonic()
            for link in select.select(list(names), [], [], max(wait, 0.0))[0]:
                self._answer(names[link])
            if wait <= 0:
                self._step(writer)

    def stop(self) -> None:
        """Safe in a signal handler."""
        self._stopping = True

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Emulator:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._thread.join()
        self.close()

    def _answer(self, name: str) -> None:
        with suppress(BlockingIOError):
            for _ in range(PACKETS_PER_TURN):
                datagram, self._clients[name] = self._sockets[name].recvfrom(32)
                if reply := self.drones[name].receive(datagram):
                    self._send(name, reply)

    def _step(self, writer: RunWriter | None) -> None:
        if self._steps % STEPS_PER_SAMPLE == 0:
            positions = [drone.position for drone in self.drones.values()]
            if writer:
                writer.write_tracks(self.now, self.drones, np.array(positions))
            else:
                self._samples.append(positions)
        for name, drone in self.drones.items():
            for packet in drone.step():
                self._send(name, packet)
        self._steps += 1

    def _send(self, name: str, packet: bytes) -> None:
        with suppress(OSError):  # lost, as on the air
            self._sockets[name].sendto(packet, self._clients[name])


def _addresses(scenario: Scenario) -> dict[str, tuple[str, int]]:
    bodies: dict[str, Drone | Obstacle] = {**scenario.drones, **scenario.obstacles}
    addresses = {}
    for name, body in bodies.items():
        if not body.uri or not body.uri.startswith("udp://"):
            continue
        parts = _LOOPBACK_URI.fullmatch(body.uri)
        if not parts or int(parts[2]) > 65535:
            raise InputError(
                f"{name}.uri: {body.uri} is not a port of the loopback; write udp://127.0.0.1:PORT"
            )
        addresses[name] = (parts[1], int(parts[2]))
    if not addresses:
        raise InputError(
            "drones: none has a udp:// uri, so there is nothing to emulate; "
            'give each one such as uri: "udp://127.0.0.1:19850"'
        )
    return addresses


def _bind(name: str, address: tuple[str, int]) -> socket.socket:
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.bind(address)
    except OSError as error:
        link.close()
        raise InputError(
            f"{name}.uri: cannot serve port {address[1]} ({error.strerror}); "
            "stop any other emulator, or choose another port"
        ) from None
    link.setblocking(False)
    return link


def with_uris(scenario: Scenario, uris: Mapping[str, str]) -> Scenario:
    keys = scenario.model_dump(exclude_none=True)
    for name, uri in uris.items():
        keys["drones" if name in scenario.drones else "obstacles"][name]["uri"] = uri
    return Scenario.model_validate(keys)
