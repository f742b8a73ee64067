"""One virtual Crazyflie with its radio link. It knows no sockets, and no time but its own steps."""

import cmath
import logging
import math
import struct
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np
from transforms3d.euler import euler2quat

from dynplan_ros.crazyflie.emulator.battery import Battery
from dynplan_ros.crazyflie.emulator.board import Board, Port
from dynplan_ros.crazyflie.emulator.controller import Controller
from dynplan_ros.crazyflie.emulator.estimator import true_tilt
from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults, Hardware, corner_anchors
from dynplan_ros.crazyflie.emulator.log_blocks import DATA_CHANNEL
from dynplan_ros.crazyflie.emulator.parameters import Parameters
from dynplan_ros.crazyflie.emulator.setpoints import Setpoint
from dynplan_ros.crazyflie.emulator.supervisor import State
from dynplan_ros.crazyflie.emulator.variables import log_variables
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sensing import TDOA_ERROR, Sensing

_log = logging.getLogger(__name__)

CONNECTED_FOR = 1.0  # s after the latest packet
_WORTH_TELLING = (State.FLYING, State.LEVEL_OUT, State.LANDED, State.LOCKED, State.CRASHED)


class VirtualCrazyflie:
    """Its public attributes are the truth, which no client can see."""

    def __init__(
        self, name: str, start: Sequence[float], scenario: Scenario, hardware: Hardware
    ) -> None:
        self.name = name
        self.faults = Faults()
        self.received: Counter[tuple[int, int]] = Counter()  # packets, by port and channel
        self.longest_setpoint_gap = 0.0  # s, while flying
        self.ever_ran_motors = False
        self._scenario, self._hardware = scenario, hardware
        seeds = np.random.SeedSequence([scenario.seed, *name.encode()])
        self._sensor_rng, self._link_rng = map(np.random.default_rng, seeds.spawn(2))
        airframe = Airframe.drawn(scenario.seed, name)
        self._sensor = sensor = _sensor(scenario, hardware)
        self._body = SimulatedDrone(
            start,
            scenario.room.floor,
            airframe,
            sensor.bandwidth,
            height_bandwidth=sensor.height_bandwidth,
            room=scenario.room if scenario.static else None,
        )
        self._controller, self._battery = Controller(self._body, hardware.yaw), Battery(self.faults)
        self._in_transit: deque[tuple[float, bytes]] = deque()  # log packets, and their arrival
        self._boot(hardware.uptime)

    @property
    def position(self) -> list[float]:
        return list(self._body.position)

    @property
    def velocity(self) -> list[float]:
        return list(self._body.velocity)

    @property
    def yaw(self) -> float:
        return self._controller.yaw

    @property
    def attitude(self) -> Array:
        """A quaternion: w, x, y, z."""
        lean = true_tilt(self._body) * cmath.rect(1.0, -self.yaw)
        return np.asarray(euler2quat(-lean.imag, lean.real, self.yaw))

    @property
    def motors_on(self) -> bool:
        return self._controller.thrust > 0

    @property
    def hardest_touchdown(self) -> float:
        """In m/s."""
        return self._body.hardest_touchdown

    @property
    def state(self) -> State:
        return self._board.supervisor.state

    @property
    def parameters(self) -> Parameters:
        return self._board.parameters

    @property
    def is_streamed(self) -> bool:
        """Low-level setpoints still outrank the high-level commander."""
        return self._board.is_streamed

    def receive(self, datagram: bytes) -> bytes | None:
        """Take one packet from the client, and give the reply that reaches it."""
        if not datagram or not self._gets_through():
            return None
        port, channel = datagram[0] >> 4, datagram[0] & 3
        self.received[port, channel] += 1
        self._heard_at = self._board.now
        try:
            reply = self._board.answer(port, channel, datagram[1:])
        except (struct.error, IndexError, ValueError):
            _log.warning("%s: ignored a malformed packet, %s", self.name, datagram.hex(" "))
            return None
        if reply is None or not self._gets_back():
            return None
        return _header(port, channel) + reply

    def step(self) -> list[bytes]:
        """Live for one `STEP`, and give the log packets that reach the client."""
        board = self._board
        if self.faults.off:
            self._was_off = True
            self._controller.step(Setpoint(), board.estimator, board.parameters, lifts=False)
            return []
        if self._was_off:
            self._boot(uptime=0.0)
            self._board.estimator.reset(self.yaw)
            return []

        before = self.state
        board.step()
        self.ever_ran_motors |= self.motors_on
        if board.supervisor.is_flying:
            self.longest_setpoint_gap = max(self.longest_setpoint_gap, board.setpoint_age)
        if self.state is not before and self.state in _WORTH_TELLING:
            cause = board.supervisor.cause
            _log.info("%s: %s%s", self.name, self.state.value, cause and f" ({cause})")
        return self._telemetry(board.now)

    def _telemetry(self, now: float) -> list[bytes]:
        for data in self._board.log.packets_due(now, now - self._heard_at < CONNECTED_FOR):
            packet = _header(Port.LOG, DATA_CHANNEL) + data
            self._in_transit.append((now + self._sensor.delay, packet))
        arrived = []
        while self._in_transit and self._in_transit[0][0] < now + STEP / 2:
            arrived.append(self._in_transit.popleft()[1])
        return [packet for packet in arrived if self._gets_back()]

    def _gets_back(self) -> bool:
        return not self.faults.mute and self._gets_through()

    def _gets_through(self) -> bool:
        faults = self.faults
        if faults.off or faults.silent or self._was_off:
            return False
        return not faults.loss or self._link_rng.random() >= faults.loss

    def _boot(self, uptime: float) -> None:
        hardware, scenario = self._hardware, self._scenario
        anchors = corner_anchors(scenario.room) if hardware.anchors is None else hardware.anchors
        self._board = Board(
            hardware,
            anchors,
            self.faults,
            self._controller,
            self._battery,
            self._sensor,
            self._sensor_rng,
            uptime,
            log_variables,
        )
        self._was_off, self._heard_at = False, -math.inf
        self._in_transit.clear()


def _sensor(scenario: Scenario, hardware: Hardware) -> Sensing:
    """`sensing: loco` has the errors of two-way ranging, and TDoA's are larger."""
    sensor = scenario.sensor
    is_tdoa = hardware.deck and hardware.loco_mode > 1
    if is_tdoa and scenario.sensing == "loco" and not scenario.sensing_error:
        sensor = sensor.erring_by(TDOA_ERROR)
    return sensor.with_range_sensor() if hardware.range_sensor else sensor


def _header(port: int, channel: int) -> bytes:
    return bytes([port << 4 | 0x0C | channel])  # the two middle bits are unused, and set
