"""Loco Positioning: a deck that ranges to anchors by radio."""

from collections.abc import Iterator, Mapping

from cflib.crazyflie import Crazyflie

from dynplan_ros.crazyflie.anchors import AnchorWatch, overhang, thickness
from dynplan_ros.crazyflie.budget import Demand, Rates
from dynplan_ros.crazyflie.findings import SETTLES_WITHIN, Finding, Verdict, unless_soon
from dynplan_ros.crazyflie.positioning.interface import (
    DECKS,
    MODE,
    RANGING,
    TWR,
    Positioning,
    Standing,
)
from dynplan_ros.crazyflie.positioning.variance import VarianceWatch
from dynplan_ros.crazyflie.telemetry import Telemetry
from dynplan_ros.flight.firmware import FEWEST_ANCHORS

THINNEST_ANCHORS = 0.2  # m; anchors in one plane cannot tell its two sides apart
OVERHANG = (0.3, 1.0)  # m of arena beyond the anchors' hull: a warning, then a failure
TDOA3_NOISE = "tdoa3.stddev"  # each switch to that mode puts it back to its default
MODES = {TWR: "TWR", 2: "TDoA2", 3: "TDoA3"}


class Loco(Positioning):
    """It is also what a drone is taken to have when nothing else is found."""

    name = "loco"
    logged = (MODE, RANGING)
    demand = Demand(requests=2)  # reads of the anchor memory
    coasts_for, loss = 0.8, "too few anchors are heard, or the estimate diverged from them"

    def __init__(self, cf: Crazyflie, parameters: Mapping[str, float]) -> None:
        super().__init__(parameters)
        self.anchor_watch = AnchorWatch(cf)
        self._variance_watch = VarianceWatch()
        self._cf = cf
        self._last_mode: int | None = None

    def maintain(self, now: float, in_the_air: bool, rates: Rates) -> None:
        self.anchor_watch.maintain(now, in_the_air)
        if self._mode != self._last_mode and TDOA3_NOISE in self._parameters:
            self._last_mode = self._mode
            self._cf.param.request_param_update(TDOA3_NOISE)

    def checks(self, standing: Standing) -> Iterator[tuple[str, Finding]]:
        deck = self._deck()
        yield "deck", deck
        if deck[0] is Verdict.FAIL:
            return
        yield "Loco mode", self._ranging(standing)
        yield "anchors", self._anchors(standing)
        if coverage := self._coverage(standing):
            yield "coverage", coverage

    def fixed_at(self, now: float, telemetry: Telemetry) -> float:
        """The deck lists a silent anchor for seconds, so the filter's variance tells sooner."""
        growing_since = self._variance_watch.growing_since(telemetry.health)
        return min(now, growing_since, self.anchor_watch.short_since)

    def _deck(self) -> Finding:
        if not self._parameters.keys() & DECKS["loco"]:
            return Verdict.WARN, "not checked: the firmware has no deck.bcLoco"
        if not self.decks:
            return Verdict.FAIL, (
                "no Loco deck, nor a Lighthouse deck; fit one, the right way round, and restart "
                "the drone, or give it a motion capture `topic`"
            )
        if "lighthouse" in self.decks:
            return Verdict.WARN, "Loco deck; remove it to fly by the Lighthouse deck alone"
        return Verdict.OK, "Loco deck"

    def _ranging(self, standing: Standing) -> Finding:
        mode = self._mode
        if mode is None:
            return Verdict.WARN, f"not checked: the firmware does not log {MODE}"
        if mode not in MODES or (mode == TWR and "tdoa" in self.systems):  # it is searching
            return unless_soon(standing.waited), "none found; switch the anchors on"
        if mode == TWR and standing.drones_in_room > 1:
            return Verdict.FAIL, (
                f"TWR serves one drone, and there are {standing.drones_in_room}; "
                "switch the anchors to TDoA2 or TDoA3"
            )
        return Verdict.OK, MODES[mode]

    def _anchors(self, standing: Standing) -> Finding:
        if not self.anchor_watch.is_possible:
            return Verdict.WARN, "not checked, nor watched in flight: there is no anchor memory"
        if not (anchors := self.anchor_watch.anchors):
            late = unless_soon(standing.waited, SETTLES_WITHIN)
            return late, "the anchor memory has not answered"
        usable = anchors.usable
        if len(usable) < FEWEST_ANCHORS:
            return unless_soon(standing.waited), (
                f"{len(anchors.heard)} heard, {len(usable)} with a position, and {FEWEST_ANCHORS} "
                "are needed; power them, and write their positions with cfclient"
            )
        if thickness(usable) < THINNEST_ANCHORS:
            return Verdict.FAIL, "they lie in one plane; mount some high and some low"
        if silent := sorted(anchors.positions.keys() - anchors.heard):
            return Verdict.WARN, f"{len(usable)} heard, but not {silent}; check their power"
        return Verdict.OK, f"{len(usable)} heard"

    def _coverage(self, standing: Standing) -> Finding | None:
        anchors = self.anchor_watch.anchors
        if not anchors or len(usable := anchors.usable) < FEWEST_ANCHORS:
            return None
        if thickness(usable) < THINNEST_ANCHORS:
            return None
        beyond = overhang(standing.room, usable)
        if beyond <= OVERHANG[0]:
            return Verdict.OK, f"the arena is within {OVERHANG[0]} m of the anchors' hull"
        copes = beyond <= OVERHANG[1] or self._mode == TWR
        return Verdict.WARN if copes else unless_soon(standing.waited), (
            f"the arena reaches {beyond:.1f} m outside the anchors' hull; shrink it, or move them"
        )
