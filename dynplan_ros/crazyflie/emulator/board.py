"""One boot of the firmware: the loop of `stabilizer.c`, and the port that each packet goes to."""

import math
import struct
from collections.abc import Callable
from enum import IntEnum

import numpy as np

from dynplan_ros.crazyflie.emulator.battery import Battery
from dynplan_ros.crazyflie.emulator.controller import Controller
from dynplan_ros.crazyflie.emulator.estimator import Estimator
from dynplan_ros.crazyflie.emulator.hardware import STEP, AnchorPlaces, Faults, Hardware
from dynplan_ros.crazyflie.emulator.high_level import HighLevelCommander
from dynplan_ros.crazyflie.emulator.log_blocks import LogBlocks, Variable
from dynplan_ros.crazyflie.emulator.memories import Memories
from dynplan_ros.crazyflie.emulator.parameters import Parameters
from dynplan_ros.crazyflie.emulator.positioning import FixSources
from dynplan_ros.crazyflie.emulator.setpoints import Decoder, Setpoint
from dynplan_ros.crazyflie.emulator.supervisor import PERIOD, State, Supervisor
from dynplan_ros.world.sensing import Sensing

_ARM, _RECOVER, _STOP, _KEEP_ALIVE = 1, 2, 3, 4  # the same on the old ports and the new
_EXTERNAL_POSE = 8
_ALL_FLAGS, _RESPONSE = 0x0C, 0x80


class Port(IntEnum):
    PARAMETERS = 2
    ATTITUDE = 3
    MEMORY = 4
    LOG = 5
    LOCALIZATION = 6
    SETPOINT = 7
    HIGH_LEVEL = 8
    SUPERVISOR = 9
    PLATFORM = 13
    LINK = 15


class Board:
    def __init__(
        self,
        hardware: Hardware,
        anchors: AnchorPlaces,
        faults: Faults,
        controller: Controller,
        battery: Battery,
        sensing: Sensing,
        rng: np.random.Generator,
        uptime: float,
        log_variables: Callable[["Board"], dict[str, Variable]],
    ) -> None:
        self.faults, self.controller, self.battery = faults, controller, battery
        self.parameters = parameters = Parameters(hardware)
        self.supervisor = Supervisor(hardware, parameters)
        self.positioning = positioning = FixSources(hardware, anchors, parameters, faults)
        self.estimator = Estimator(
            controller.body, positioning, parameters, faults, sensing, rng, hardware.is_legacy
        )
        self.estimator.yaw_error = -controller.yaw  # it wakes up believing that it faces +x
        self.setpoint = Setpoint()  # the latest; it stays in force however old it gets
        self.log = LogBlocks(hardware, log_variables(self))
        self._hardware, self._decoder = hardware, Decoder(hardware)
        self._memories = Memories(hardware, positioning.loco)
        self._high_level = HighLevelCommander(hardware, parameters, self._memories.trajectories)
        self._steps = round(uptime / STEP)
        self._setpoint_at = self.now
        self.is_streamed = False  # low-level setpoints outrank the high-level commander

    @property
    def now(self) -> float:
        """Seconds since boot."""
        return self._steps * STEP

    @property
    def setpoint_age(self) -> float:
        return self.now - self._setpoint_at

    @property
    def believed_yaw(self) -> float:
        return math.remainder(self.controller.yaw + self.estimator.yaw_error, math.tau)

    @property
    def info(self) -> int:
        """`supervisor.info`. Legacy firmware has the first seven bits."""
        high_level = self._high_level
        flags = (*self.supervisor.flags, high_level.is_active, high_level.is_finished(self.now))
        return sum(
            flag << i for i, flag in enumerate(flags[: 7 if self._hardware.is_legacy else 10])
        )

    def step(self) -> None:
        self._steps += 1
        controller, supervisor = self.controller, self.supervisor
        self.estimator.step(controller.yaw)
        self.positioning.step(self._steps)
        if supervisor.can_fly:
            planned = self._high_level.setpoint(self.now)
            if planned is not None and not self.is_streamed:  # or the last one grows old
                self.setpoint, self._setpoint_at = planned, self.now
        elif not self._hardware.is_legacy:  # `crtpCommanderBlock`
            self._high_level.is_active = False
        if self._steps % round(PERIOD / STEP) == 0:
            supervisor.update(
                self.now, self.setpoint_age, controller.thrust > 0, self.faults.tumbled
            )
        setpoint = self.setpoint if supervisor.can_fly else Setpoint()
        if supervisor.state is State.LEVEL_OUT:
            setpoint = setpoint.levelled()
        lifts = not self.faults.tumbled and self.battery.charge > 0
        controller.step(setpoint, self.estimator, self.parameters, lifts)
        self.battery.step(controller.load, self.parameters["pm.lowVoltage"])

    def answer(self, port: int, channel: int, data: bytes) -> bytes | None:
        """Act on one packet. Any reply goes back on the same port and channel."""
        match port, channel:
            case Port.ATTITUDE, 0:
                self._stream(self._decoder.attitude(data))
            case Port.SETPOINT, 0:
                self._stream(self._decoder.generic(data))
            case Port.SETPOINT, 1 if data[0] == 0:  # "setpoints stop"; its delay is ignored
                self.is_streamed = False
            case Port.HIGH_LEVEL, _:
                return self._command_high_level(data)
            case Port.PARAMETERS, _:
                return self.parameters.answer(channel, data)
            case Port.LOG, _:
                return self.log.answer(channel, data, self.now)
            case Port.MEMORY, _:
                return self._memories.answer(channel, data)
            case Port.SUPERVISOR, 0 | 1 if not self._hardware.is_legacy:
                reply = self._supervise(data) if channel else self._report_flags(data[0])
                return reply and bytes([data[0] | _RESPONSE]) + reply
            case Port.LOCALIZATION, 0:
                self.positioning.external.take_position(data)
            case Port.LOCALIZATION, 1 if data[0] == _EXTERNAL_POSE:
                self.positioning.external.take_pose(data[1:])
            case Port.LOCALIZATION, 1 if data[0] in (_STOP, _KEEP_ALIVE):
                self._supervise(data)
            case Port.PLATFORM, 0 if data[0] in (_ARM, _RECOVER):
                return data[:1] + (self._supervise(data) or b"")
            case Port.PLATFORM, 1:
                return self._report_version(data[0])
            case Port.LINK, 0:  # a ping
                return data
            case Port.LINK, 1:
                return b"Bitcraze Crazyflie".ljust(30, b"\0")
            case Port.LINK, 3:  # the empty packet of a scan
                return b""
        return None

    def _stream(self, setpoint: Setpoint) -> None:
        self.setpoint, self._setpoint_at, self.is_streamed = setpoint, self.now, True
        self._high_level.is_active = False

    def _command_high_level(self, data: bytes) -> bytes:
        state = np.zeros((3, 4))
        state[0] = [*map(self.estimator.position, range(3)), self.believed_yaw]
        state[1, :3] = [*map(self.estimator.velocity, range(3))]
        return self._high_level.answer(data, self.now, state, self.supervisor.can_fly)

    def _supervise(self, data: bytes) -> bytes | None:
        supervisor = self.supervisor
        if data[0] == _ARM:
            return bytes([supervisor.arm(bool(data[1])), supervisor.armed])
        if data[0] == _RECOVER:
            return bytes([supervisor.recover(), not supervisor.crashed])
        if data[0] == _STOP:
            supervisor.stop_requested = True
        elif data[0] == _KEEP_ALIVE:
            supervisor.kept_alive_at = self.now
        return None

    def _report_flags(self, which: int) -> bytes | None:
        if which == _ALL_FLAGS:
            return struct.pack("<H", self.info)
        return bytes([self.info >> (which - 1) & 1]) if 0 < which < _ALL_FLAGS else None

    def _report_version(self, which: int) -> bytes:
        hardware = self._hardware
        protocol = struct.pack("<I", 7 if hardware.is_legacy else 12)
        model = b"Crazyflie 2.1 Brushless" if hardware.brushless else b"Crazyflie 2.1"
        return bytes([which]) + (protocol, hardware.firmware.encode(), model)[which]
