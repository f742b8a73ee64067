"""What can tell the estimator where the drone is: two decks, and poses over the radio."""

import math
import struct

from transforms3d.euler import quat2euler
from transforms3d.quaternions import quat2mat

from dynplan_ros.crazyflie.emulator.hardware import STEP, AnchorPlaces, Faults, Hardware
from dynplan_ros.crazyflie.emulator.parameters import Parameters
from dynplan_ros.flight.firmware import FEWEST_ANCHORS, TDOA_STDDEV

TRIES_A_MODE = round(1.0 / STEP)  # steps, until an anchor is heard
BASE_STATIONS = (0, 1)
RENEWS_AFTER, SYNCS_EVERY = round(0.2 / STEP), round(0.5 / STEP)  # steps
POSE_LASTS = 0.06  # s for which one pose counts as a fix, so that 17 a second leave no gap


class LocoDeck:
    def __init__(
        self, hardware: Hardware, anchors: AnchorPlaces, parameters: Parameters, faults: Faults
    ) -> None:
        self.is_fitted, self.anchors = hardware.deck, anchors
        self._anchors_mode, self._parameters, self._faults = hardware.loco_mode, parameters, faults
        self.mode, self._has_found_mode = 0, False
        self._switch_to(hardware.loco_mode)

    def step(self, steps: int) -> None:
        """The parameter's 0 has it try each mode in turn, and keep the first that is heard."""
        self._has_found_mode |= bool(self.active)
        if asked := int(self._parameters["loco.mode"]):
            self._switch_to(asked)
            self._has_found_mode = False
        elif not self._has_found_mode and steps % TRIES_A_MODE == 0:
            self._switch_to(self.mode % 3 + 1)

    def _switch_to(self, mode: int) -> None:
        if self.is_fitted and mode != self.mode:
            self.mode = mode
            if mode == 3:  # whatever was written before
                self._parameters["tdoa3.stddev"] = TDOA_STDDEV

    @property
    def active(self) -> list[int]:
        if self.mode != self._anchors_mode:
            return []
        return [anchor for anchor in self.anchors if anchor not in self._faults.inactive_anchors]

    @property
    def has_fix(self) -> bool:
        return len(self.active) >= FEWEST_ANCHORS


class LighthouseDeck:
    """After `lighthouse_core.c`. The sets of base stations are bit fields."""

    def __init__(self, hardware: Hardware, parameters: Parameters, faults: Faults) -> None:
        self._hardware, self._parameters, self._faults = hardware, parameters, faults
        self.received = self._seen  # as it is logged
        self._gathered = self._renewed_at = 0

    def step(self, steps: int) -> None:
        """Only a frame from the deck renews the log, and a blind deck sends two a second."""
        self._gathered |= (seen := self._seen)
        if (seen or steps % SYNCS_EVERY == 0) and steps > self._renewed_at + RENEWS_AFTER:
            self.received, self._gathered, self._renewed_at = self._gathered, 0, steps

    @property
    def _seen(self) -> int:
        if not self._hardware.lighthouse or self._faults.tumbled:
            return 0
        return sum(1 << each for each in BASE_STATIONS if each not in self._faults.hidden_stations)

    @property
    def active(self) -> int:
        return self.received if self._hardware.station_geometry else 0

    @property
    def usable(self) -> int:
        """What `active` will show."""
        return self._seen if self._hardware.station_geometry else 0

    @property
    def status(self) -> int:
        return bool(self.received) + bool(self.active)

    @property
    def has_fix(self) -> bool:
        """The method 0 crosses the beams of two stations."""
        return self.usable.bit_count() >= (1 if self._parameters["lighthouse.method"] else 2)


class ExternalPose:
    """After `crtp_localization_service.c`: the drone believes whatever it is sent."""

    def __init__(self) -> None:
        self.position = (0.0, 0.0, 0.0)
        self.yaw: float | None = None  # rad; None if only the position came
        self.tilt = 0j  # rad towards +x, and as the imaginary part towards +y
        self.age = math.inf  # s

    @property
    def has_fix(self) -> bool:
        return self.age < POSE_LASTS

    def take_position(self, data: bytes) -> None:
        self.position, self.yaw, self.age = struct.unpack_from("<3f", data), None, 0.0

    def take_pose(self, data: bytes) -> None:
        x, y, z, w = struct.unpack_from("<4f", data, 12)
        self.take_position(data)
        self.yaw = math.nan
        if math.isfinite(w + x + y + z):
            self.yaw, self.tilt = (
                quat2euler((w, x, y, z))[2],
                complex(*quat2mat((w, x, y, z))[:2, 2]),
            )


class FixSources:
    def __init__(
        self, hardware: Hardware, anchors: AnchorPlaces, parameters: Parameters, faults: Faults
    ) -> None:
        self.loco = LocoDeck(hardware, anchors, parameters, faults)
        self.lighthouse = LighthouseDeck(hardware, parameters, faults)
        self.external = ExternalPose()

    def step(self, steps: int) -> None:
        """`steps` are those since boot."""
        self.loco.step(steps)
        self.lighthouse.step(steps)
        self.external.age += STEP
