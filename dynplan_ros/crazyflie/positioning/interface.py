"""What the bridge asks of a positioning system."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dynplan_ros.crazyflie.budget import Demand, Rates
from dynplan_ros.crazyflie.findings import Finding
from dynplan_ros.crazyflie.telemetry import Telemetry
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.positioning import System
from dynplan_ros.world.sensing import SensingName
from dynplan_ros.world.tracks import Estimate

# The parameters that show each deck. Older firmware has the second name for Loco's.
DECKS: dict[SensingName, tuple[str, ...]] = {
    "loco": ("deck.bcLoco", "deck.bcDWM1000"),
    "lighthouse": ("deck.bcLighthouse4",),
}
RANGE_DECKS = ("deck.bcFlow", "deck.bcFlow2", "deck.bcZRanger", "deck.bcZRanger2")
MODE = "loco.mode"  # the parameter asks for a mode, and the log variable shows the active one
RANGING = "ranging.state"  # a bit field of the anchors that answer
TWR = 1

ESTIMATOR = "stabilizer.estimator"


@dataclass(frozen=True)
class Standing:
    """A drone on the ground, as the checks see it."""

    room: Room
    drones_in_room: int
    now: float
    waited: float  # s since it was set up, or landed
    estimate: Estimate | None


class Positioning(ABC):
    """One drone's, for one connection. Times are those of `time.monotonic()`."""

    name: SensingName
    logged: tuple[str, ...] = ()  # the variables that its checks and its watch read
    demand = Demand()  # what else it asks of a dongle
    coasts_for: float  # s without a fix, after which the position counts as lost
    loss: str  # what people are told then

    def __init__(self, parameters: Mapping[str, float]) -> None:
        self._parameters = parameters
        self.signals: Mapping[str, float] = {}  # the latest of each that is `logged`, if it exists

    @property
    def decks(self) -> frozenset[SensingName]:
        return frozenset(
            deck for deck, names in DECKS.items() if any(map(self._parameters.get, names))
        )

    @property
    def systems(self) -> frozenset[System]:
        """All that feed the estimator: the firmware listens to every deck that is fitted."""
        systems: set[System] = {self.name, *self.decks}
        # A deck that hears no anchor tries each mode in turn.
        if "loco" in systems and not (self._mode == TWR and self.signals.get(RANGING, 1)):
            systems.add("tdoa")
        if any(map(self._parameters.get, RANGE_DECKS)):
            systems.add("range")
        return frozenset(systems)

    @property
    def _mode(self) -> int | None:
        """Loco's. None if it cannot be known."""
        if MODE in self.signals:
            return int(self.signals[MODE])
        return int(self._parameters.get(MODE, 0)) or None

    def reset_parameters(self, now: float) -> Mapping[str, float] | None:
        """What to write before the estimator is reset; None while the reset must wait."""
        return {}

    def maintain(self, now: float, in_the_air: bool, rates: Rates) -> None:  # noqa: B027
        """Send what is due. The drone's sender thread calls it at each turn."""

    @abstractmethod
    def checks(self, standing: Standing) -> Iterator[tuple[str, Finding]]:
        """Each subject, and what is found."""

    @abstractmethod
    def fixed_at(self, now: float, telemetry: Telemetry) -> float:
        """Asked at each tick of a flight: when the estimator was last known to be corrected."""
