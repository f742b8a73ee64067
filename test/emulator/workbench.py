"""The real cflib, over UDP, to one virtual drone whose clock runs only when the test says so."""

import queue
import select
import socket
import threading
from contextlib import suppress

import cflib.crtp
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.crtp.crtpstack import CRTPPacket

from dynplan_ros.crazyflie.emulator import Hardware
from dynplan_ros.crazyflie.emulator.drone import VirtualCrazyflie
from dynplan_ros.crazyflie.emulator.hardware import STEP
from dynplan_ros.world.scenario import Scenario

START = (1.0, 2.0, 0.0)
PATIENCE = 20.0  # s of real time, for a thread of cflib to do something


def virtual_drone(sensing="exact", **hardware):
    scenario = Scenario(
        arena={"min": [0, 0, 0], "max": [5, 5, 3]},
        drones={"cf1": {"start": START}},
        sensing=sensing,
    )
    return VirtualCrazyflie("cf1", START, scenario, Hardware(**hardware))


class Workbench:
    def __init__(self, **hardware):
        self.drone = virtual_drone(**hardware)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        self._socket.setblocking(False)
        self._lock, self._client, self._closed = threading.Lock(), None, False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()
        if not cflib.crtp.CLASSES:
            cflib.crtp.init_drivers()
        self.cf, connected = Crazyflie(), threading.Event()
        self.cf.fully_connected.add_callback(lambda _: connected.set())
        self.cf.open_link(f"udp://127.0.0.1:{self._socket.getsockname()[1]}")
        assert connected.wait(PATIENCE)
        self.run(0.3)

    def run(self, seconds, send=None, *arguments):
        """Advance the drone's clock, with a call of `send(*arguments)` every 50 ms."""
        for step in range(round(seconds / STEP)):
            if send and step % 5 == 0:
                send(*arguments)
            with self._lock:
                self._answer()
                self.drone.receive(b"\xff")  # as a Crazyradio polls
                for packet in self.drone.step():
                    self._socket.sendto(packet, self._client)

    def hover(self, x=1.0, y=2.0, z=1.0, yaw=0.0):
        self.run(8, self.cf.commander.send_position_setpoint, x, y, z, yaw)

    def start_log(self, variables, period_ms=10):
        """A queue of (timestamp, values). A variable is a name, or a name and a type."""
        config, samples = LogConfig("test", period_ms), queue.Queue()
        for variable in variables:
            config.add_variable(*([variable] if isinstance(variable, str) else variable))
        started = threading.Event()
        config.started_cb.add_callback(lambda *_: started.set())
        config.data_received_cb.add_callback(lambda stamp, values, _: samples.put((stamp, values)))
        self.cf.log.add_config(config)
        config.start()
        assert started.wait(PATIENCE)
        return config, samples

    def read(self, *variables):
        config, samples = self.start_log(variables)
        self.run(STEP)
        values = samples.get(timeout=PATIENCE)[1]
        self.ask(5, 1, [2, config.id])
        return list(values.values())

    def set(self, name, value):
        echoed = threading.Event()
        self.cf.param.add_update_callback(*name.split("."), cb=lambda *_: echoed.set())
        self.cf.param.set_value(name, value)
        assert echoed.wait(PATIENCE)

    def send(self, port, channel, data):
        self.cf.send_packet(CRTPPacket(port << 4 | channel, bytes(data)))

    def ask(self, port, channel, data):
        """The reply to a raw packet."""
        replies = queue.Queue()

        def hear(packet):
            if packet.channel == channel and packet.data[0] & 0x7F == data[0]:
                replies.put(bytes(packet.data))

        self.cf.add_port_callback(port, hear)
        self.send(port, channel, data)
        return replies.get(timeout=PATIENCE)

    def close(self):
        self.cf.close_link()
        self._closed = True
        self._thread.join()
        self._socket.close()

    def _serve(self):
        while not self._closed:
            select.select([self._socket], [], [], 0.5)
            with self._lock:
                self._answer()

    def _answer(self):
        with suppress(BlockingIOError):
            while True:
                datagram, self._client = self._socket.recvfrom(32)
                if reply := self.drone.receive(datagram):
                    self._socket.sendto(reply, self._client)
