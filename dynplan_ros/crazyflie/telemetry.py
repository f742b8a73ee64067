"""What a drone says of itself, in ROS conventions and on this machine's `time.monotonic()`."""

import math
import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntFlag

import numpy as np
from cflib.crazyflie import Crazyflie
from cflib.crazyflie.log import LogConfig, LogTocElement
from cflib.utils.encoding import decompress_quaternion
from transforms3d.euler import euler2quat

from dynplan_ros.crazyflie.budget import LADDER, Demand, Pace, Rates
from dynplan_ros.crazyflie.clock import PROBE_REQUESTS, ClockProbe, DroneClock
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.tracks import DroneState, Estimate

ASK_AGAIN_AFTER = 0.3  # s on top of a few missed periods; 1 s of silence erases every block
UNSURE = 0.1  # m² or (m/s)²: a standard deviation of 0.3
HISTORY = 4.5  # s of estimates kept, which ten samples 500 ms apart would span
HISTORY_STEP = 0.095  # s at least between two of them
MOST_VARIABLES = 9  # in a block; cflib garbles more


def _names(prefix: str, endings: str) -> tuple[str, ...]:
    return tuple(prefix + ending for ending in endings.split())


@dataclass(frozen=True)
class Quantity:
    pace: Pace  # the slowest that will do; it rides in a faster block if one has room
    sources: Mapping[tuple[str, ...], float | Array]  # log variables, best first; factor to SI


# The firmware's pitch angle and pitch rate have the opposite sign to everything else.
QUANTITIES = {
    "position": Quantity(
        Pace.MOTION,
        {_names("stateEstimate.", "x y z"): 1.0, _names("stateEstimateZ.", "x y z"): 1e-3},
    ),
    "velocity": Quantity(
        Pace.MOTION,
        {_names("stateEstimateZ.v", "x y z"): 1e-3, _names("stateEstimate.v", "x y z"): 1.0},
    ),
    "attitude": Quantity(
        Pace.STATUS,
        {
            ("stateEstimateZ.quat",): 1.0,
            _names("stateEstimate.", "roll pitch yaw"): np.radians([1.0, -1.0, 1.0]),
        },
    ),
    "turn rates": Quantity(
        Pace.STATUS,
        {_names("stateEstimateZ.rate", "Roll Pitch Yaw"): np.array([1e-3, -1e-3, 1e-3])},
    ),
    "battery": Quantity(Pace.STATUS, {("pm.vbat",): 1.0, ("pm.vbatMV",): 1e-3}),
    "supervisor": Quantity(Pace.STATUS, {("supervisor.info",): 1.0}),
    "position variance": Quantity(Pace.STATUS, {_names("kalman.var", "X Y Z"): 1.0}),
    "velocity variance": Quantity(Pace.SLOW, {_names("kalman.varP", "X Y Z"): 1.0}),
}
USUAL_DEMAND = Demand(PROBE_REQUESTS, blocks=tuple(Pace))  # until the firmware's table is known


class SupervisorInfo(IntFlag):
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
class Health:
    """None stands for what this firmware does not log."""

    stamp: float = -math.inf  # s
    battery: float | None = None  # V
    supervisor: SupervisorInfo | None = None
    position_variance: Array | None = None  # m² on each axis
    velocity_variance: Array | None = None  # (m/s)²: `kalman.varPX`, despite its name

    @property
    def is_unsure(self) -> bool:
        """The estimator itself has lost faith in its estimate."""
        variances = (self.position_variance, self.velocity_variance)
        return any(each is not None and not each.max() < UNSURE for each in variances)

    @property
    def height_bandwidth(self) -> float | None:
        """The filter's, in rad/s. When steady, its square is the ratio of the two variances."""
        if self.position_variance is None or self.velocity_variance is None:
            return None
        position, velocity = float(self.position_variance[2]), float(self.velocity_variance[2])
        is_credible = 0.1 * position < velocity < 400 * position
        return math.sqrt(velocity / position) if is_credible else None

    def shows(self, flags: SupervisorInfo) -> bool:
        """Whether any of these is known to be set."""
        return bool(self.supervisor and self.supervisor & flags)


class _Block(LogConfig):
    def __init__(self, pace: Pace) -> None:
        super().__init__(pace.name, LADDER[-1].periods[pace])
        self.pace = pace
        self.due = -math.inf  # when to ask for it again
        self.first_asked_at = math.inf

    def take(self, elements: Sequence[LogTocElement]) -> bool:
        """Add all these variables, if there is room."""
        kinds = [each.fetch_as for each in self.variables]
        kinds += [LogTocElement.get_id_from_cstring(each.ctype) for each in elements]
        size = sum(map(LogTocElement.get_size_from_id, kinds))
        if len(kinds) > MOST_VARIABLES or size > self.MAX_LEN:
            return False
        for each in elements:
            self.add_variable(f"{each.group}.{each.name}", each.ctype)
        return True


class Telemetry:
    """cflib's thread replaces `motion` and `health` whole, so any thread may read them."""

    def __init__(self, cf: Crazyflie, signals: Sequence[str] = ()) -> None:
        """`signals` are more variables to log, for the positioning system."""
        quantities = QUANTITIES | {name: Quantity(Pace.SLOW, {(name,): 1.0}) for name in signals}
        self._signal_names = frozenset(signals)
        self.signals: dict[str, float] = {}  # the latest value of each that has arrived
        self.motion: DroneState | None = None
        self.health = Health()
        self.delay = 0.0  # s that the latest estimate took to arrive
        self.clock = DroneClock()
        self.history: deque[tuple[Estimate, Health]] = deque(maxlen=round(HISTORY * 10) + 10)
        self._cf, self._probe = cf, ClockProbe(cf, self.clock)
        self._sources: dict[str, tuple[tuple[str, ...], float | Array]] = {}
        self._blocks: list[_Block] = []
        for title, quantity in sorted(quantities.items(), key=lambda each: each[1].pace):
            self._pack(title, quantity)
        for block in self._blocks:
            cf.log.add_config(block)
            block.data_received_cb.add_callback(self._on_data)
        self.missing = [title for title in quantities if title not in self._sources]
        self.demand = Demand(PROBE_REQUESTS, blocks=tuple(block.pace for block in self._blocks))
        self._values: dict[str, float] = {}
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=100)  # when, and the period
        self._first_arrival = math.inf

    @property
    def is_flowing(self) -> bool:
        """Every block has been heard at least once."""
        wanted = [name for names, _ in self._sources.values() for name in names]
        return bool(self.history) and all(name in self._values for name in wanted)

    def delivered(self, now: float) -> float:
        """The share of the last second's estimates that arrived. One may be on its way."""
        periods = [period for arrival, period in self._arrivals.copy() if arrival > now - 1.0]
        if not periods:
            return 0.0
        span = min(max(now - self._first_arrival, periods[-1]), 1.0)
        return min((sum(periods) + periods[-1]) / span, 1.0)

    def maintain(self, now: float, rates: Rates) -> None:
        """Start each block that is silent or has a new period. Asking twice does no harm."""
        for block in self._blocks:
            period = rates.periods[block.pace]
            if now >= block.due:
                block.added = False
            elif period == block.period_in_ms:
                continue
            block.period_in_ms, block.period = period, period // 10
            block.due = now + ASK_AGAIN_AFTER + 2 * period / 1000
            block.first_asked_at = min(block.first_asked_at, now)
            block.start()
        if self.motion:
            self._probe.maintain(now)

    def read(self, quantity: str) -> Array | None:
        """Its latest value, in SI units. None if it is not logged, or has not arrived."""
        names, factor = self._sources.get(quantity, ((), 1.0))
        if not names or names[0] not in self._values:
            return None
        return np.array([self._values[name] for name in names], dtype=float) * factor

    def _pack(self, title: str, quantity: Quantity) -> None:
        """Into the first block with room, since a packet costs the same however full it is."""
        for names, factor in quantity.sources.items():
            elements = [self._cf.log.toc.get_element(*name.split(".")) for name in names]
            if all(elements):
                self._sources[title] = names, factor
                if not any(block.take(elements) for block in self._blocks):
                    self._blocks.append(_Block(quantity.pace))
                    self._blocks[-1].take(elements)
                return

    def _on_data(self, timestamp: int, values: Mapping[str, float], block: _Block) -> None:
        now, period = time.monotonic(), block.period_in_ms / 1000
        block.due = now + ASK_AGAIN_AFTER + 4 * period
        clock, is_motion = self.clock, block is self._blocks[0]
        if is_motion:
            stamp = clock.stamp(timestamp, now, block.first_asked_at)
        else:
            stamp = clock.time_of(timestamp, now)
        if stamp is None or clock.has_rebooted:
            return
        self.signals.update({name: values[name] for name in self._signal_names & values.keys()})
        self._values.update(values)
        if not is_motion or len(self._blocks) == 1:
            self.health = self._health(stamp)
        if is_motion:
            self.delay = now - stamp
            self._arrivals.append((now, period))
            self._first_arrival = min(self._first_arrival, now)
            self._note_motion(stamp)

    def _note_motion(self, stamp: float) -> None:
        position, velocity, rates = map(self.read, ("position", "velocity", "turn rates"))
        if position is None or velocity is None:
            return
        estimate = Estimate(stamp, position, velocity, self.health.battery)
        attitude = quaternion(self.read("attitude"))
        self.motion = DroneState(estimate, attitude, np.zeros(3) if rates is None else rates)
        if not self.history or stamp - self.history[-1][0].stamp >= HISTORY_STEP:
            self.history.append((estimate, self.health))

    def _health(self, stamp: float) -> Health:
        battery, flags = map(self.read, ("battery", "supervisor"))
        return Health(
            stamp,
            None if battery is None else float(battery[0]),
            None if flags is None else SupervisorInfo(int(flags[0])),
            self.read("position variance"),
            self.read("velocity variance"),
        )


def quaternion(attitude: Array | None) -> Array:
    """w, x, y, z, from the firmware's compressed quaternion, or from roll, pitch and yaw."""
    if attitude is None or not np.isfinite(attitude).all():
        return np.array([1.0, 0.0, 0.0, 0.0])
    if len(attitude) == 3:
        return np.asarray(euler2quat(*attitude))
    with np.errstate(invalid="ignore"):  # a failed estimator compresses to nonsense
        turn = np.roll(decompress_quaternion(int(attitude[0])), 1)
    return turn if np.isfinite(turn).all() else quaternion(None)
