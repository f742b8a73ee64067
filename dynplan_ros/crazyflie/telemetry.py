"""What a drone says of itself, in ROS conventions and on this machine's `time.monotonic()`."""

import math
import time
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig
from cflib.utils.encoding import decompress_quaternion
from transforms3d.euler import euler2quat

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.tracks import Estimate

WRAP = 2**24  # ms, after which a drone's timestamp starts again at 0
CLOCK_SLIP = 0.02  # s/s by which a drone's clock may fall behind ours before its data looks old
MOTION_PERIOD, TURNING_PERIOD, HEALTH_PERIOD, VARIANCE_PERIOD = 20, 50, 100, 200  # ms
ASK_AGAIN_AFTER = 0.3  # s on top of a few missed periods; 1 s of silence erases every block
UNSURE = 0.1  # m² or (m/s)²: a standard deviation of 0.3
HISTORY = 4.5  # s of estimates kept, which ten samples 500 ms apart would span


def _names(prefix: str, endings: str) -> tuple[str, ...]:
    return tuple(prefix + ending for ending in endings.split())


# The log variables of each quantity, best first, with their factor to SI units. The firmware's
# pitch angle and pitch rate have the opposite sign to everything else.
_SOURCES: dict[str, dict[tuple[str, ...], float | Array]] = {
    "position": {_names("stateEstimate.", "x y z"): 1.0, _names("stateEstimateZ.", "x y z"): 1e-3},
    "velocity": {
        _names("stateEstimateZ.v", "x y z"): 1e-3,
        _names("stateEstimate.v", "x y z"): 1.0,
    },
    "attitude": {
        ("stateEstimateZ.quat",): 1.0,
        _names("stateEstimate.", "roll pitch yaw"): np.radians([1.0, -1.0, 1.0]),
    },
    "turn rates": {_names("stateEstimateZ.rate", "Roll Pitch Yaw"): np.array([1e-3, -1e-3, 1e-3])},
    "battery": {("pm.vbat",): 1.0, ("pm.vbatMV",): 1e-3},
    "supervisor": {("supervisor.info",): 1.0},
    "Loco mode": {("loco.mode",): 1.0},
    "position variance": {_names("kalman.var", "X Y Z"): 1.0},
    "velocity variance": {_names("kalman.varP", "X Y Z"): 1.0},
}


class Supervisor(IntFlag):
    """The bits of `supervisor.info`. cflib's own flags all read false before protocol 12."""

    CAN_ARM = 1 << 0
    ARMED = 1 << 1
    AUTO_ARM = 1 << 2
    CAN_FLY = 1 << 3
    FLYING = 1 << 4
    TUMBLED = 1 << 5
    LOCKED = 1 << 6
    CRASHED = 1 << 7
    DECK_FAULT = 1 << 11


@dataclass(frozen=True)
class Motion:
    estimate: Estimate
    attitude: Array  # quaternion w, x, y, z; the body's axes are forward, left and up
    turn_rates: Array  # rad/s about the body's axes


@dataclass(frozen=True)
class Health:
    """None stands for what this firmware does not log."""

    stamp: float = -math.inf  # s, on arrival
    battery: float | None = None  # V
    supervisor: Supervisor | None = None
    loco_mode: int | None = None
    position_variance: Array | None = None  # m² on each axis
    velocity_variance: Array | None = None  # (m/s)²: `kalman.varPX`, despite its name

    @property
    def is_unsure(self) -> bool:
        """The estimator itself has lost faith in its estimate."""
        variances = (self.position_variance, self.velocity_variance)
        return any(each is not None and not each.max() < UNSURE for each in variances)

    def shows(self, flags: Supervisor) -> bool:
        """Whether any of these is known to be set."""
        return bool(self.supervisor and self.supervisor & flags)


class DroneClock:
    """Turns a drone's timestamps into ours, taking the quickest packet to have had no delay."""

    def __init__(self) -> None:
        self.has_rebooted = False
        self._last: tuple[int, float, float] | None = None  # timestamp, arrival, our time

    def stamp(self, timestamp: int, arrival: float) -> float | None:
        """None for a packet that is repeated or overtaken."""
        stamp = arrival
        if self._last:
            last_timestamp, last_arrival, last_stamp = self._last
            elapsed = ((timestamp - last_timestamp + WRAP // 2) % WRAP - WRAP // 2) / 1000
            if -1.0 < elapsed <= 0:
                return None
            if elapsed > 0:
                stamp = min(arrival, last_stamp + elapsed * (1 + CLOCK_SLIP))
            elif timestamp / 1000 < arrival - last_arrival + 1.0:
                self.has_rebooted = True
        self._last = timestamp, arrival, stamp
        return stamp


class Telemetry:
    """cflib's thread replaces `motion` and `health` whole, so any thread may read them."""

    def __init__(self, cf: Crazyflie) -> None:
        self.motion: Motion | None = None
        self.health = Health()
        self.clock = DroneClock()
        self.history: deque[tuple[Estimate, Health]] = deque(maxlen=round(HISTORY * 10) + 10)
        self._cf = cf
        self._sources = {
            quantity: found[0]
            for quantity, sources in _SOURCES.items()
            if (found := [each for each in sources.items() if all(map(self._is_logged, each[0]))])
        }
        self.missing = [quantity for quantity in _SOURCES if quantity not in self._sources]
        self._values: dict[str, float] = {}
        self._arrivals: deque[float] = deque(maxlen=2000 // MOTION_PERIOD)
        self._first_arrival = math.inf
        self._due: dict[LogConfig, float] = {}  # when to ask for each block again
        # cflib garbles a block of more than nine variables, and a packet holds 26 bytes.
        self._add("motion", MOTION_PERIOD, "position", "velocity")
        self._add("turning", TURNING_PERIOD, "attitude", "turn rates")
        self._add("health", HEALTH_PERIOD, "battery", "supervisor", "Loco mode")
        self._add("variance", VARIANCE_PERIOD, "position variance", "velocity variance")

    @property
    def is_flowing(self) -> bool:
        """Every block has been heard at least once."""
        wanted = [name for names, _ in self._sources.values() for name in names]
        return bool(self.history) and all(name in self._values for name in wanted)

    def delivered(self, now: float) -> float:
        """The share of the last second's estimates that arrived."""
        span = min(max(now - self._first_arrival, MOTION_PERIOD / 1000), 1.0)
        arrived = sum(arrival > now - 1.0 for arrival in self._arrivals.copy())
        return min(arrived * MOTION_PERIOD / 1000 / span, 1.0)

    def maintain(self, now: float) -> None:
        """Create and start each block that is silent. Asking for one that exists does no harm."""
        for block, due in list(self._due.items()):
            if now >= due:
                self._due[block] = now + ASK_AGAIN_AFTER
                block.added = False
                block.start()

    def _is_logged(self, name: str) -> bool:
        return self._cf.log.toc.get_element(*name.split(".")) is not None

    def _add(self, title: str, period: int, *quantities: str) -> None:
        block = LogConfig(title, period)
        for quantity in quantities:
            for name in self._sources.get(quantity, ((),))[0]:
                block.add_variable(name)
        if block.default_fetch_as:
            self._cf.log.add_config(block)
            block.data_received_cb.add_callback(self._on_data)
            self._due[block] = -math.inf

    def _on_data(self, timestamp: int, values: Mapping[str, float], block: LogConfig) -> None:
        now = time.monotonic()
        self._due[block] = now + ASK_AGAIN_AFTER + 4 * block.period_in_ms / 1000
        self._values.update(values)
        if block.name in ("health", "variance"):
            self.health = self._health(now)
        elif block.name == "motion" and (stamp := self.clock.stamp(timestamp, now)):
            self._arrivals.append(now)
            self._first_arrival = min(self._first_arrival, now)
            self._note_motion(stamp)

    def _note_motion(self, stamp: float) -> None:
        position, velocity, rates = map(self._read, ("position", "velocity", "turn rates"))
        if position is None or velocity is None or self.clock.has_rebooted:
            return
        estimate = Estimate(stamp, position, velocity, self.health.battery)
        attitude = quaternion(self._read("attitude"))
        self.motion = Motion(estimate, attitude, np.zeros(3) if rates is None else rates)
        if not self.history or stamp - self.history[-1][0].stamp >= HEALTH_PERIOD / 1000:
            self.history.append((estimate, self.health))

    def _health(self, now: float) -> Health:
        battery, flags, mode = map(self._read, ("battery", "supervisor", "Loco mode"))
        return Health(
            now,
            None if battery is None else float(battery[0]),
            None if flags is None else Supervisor(int(flags[0])),
            None if mode is None else int(mode[0]),
            self._read("position variance"),
            self._read("velocity variance"),
        )

    def _read(self, quantity: str) -> Array | None:
        names, factor = self._sources.get(quantity, ((), 1.0))
        if not names or names[0] not in self._values:
            return None
        return np.array([self._values[name] for name in names], dtype=float) * factor


def quaternion(attitude: Array | None) -> Array:
    """w, x, y, z, from the firmware's compressed quaternion, or from roll, pitch and yaw."""
    if attitude is None or not np.isfinite(attitude).all():
        return np.array([1.0, 0.0, 0.0, 0.0])
    if len(attitude) == 3:
        return np.asarray(euler2quat(*attitude))
    with np.errstate(invalid="ignore"):  # a failed estimator compresses to nonsense
        turn = np.roll(decompress_quaternion(int(attitude[0])), 1)
    return turn if np.isfinite(turn).all() else quaternion(None)
