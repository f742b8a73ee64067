"""What kind of drone is emulated, and what is wrong with it."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

from dynplan_ros.world.geometry import Room
from dynplan_ros.world.scenario import Scenario

STEP = 0.01  # s, the period of the firmware's position loop and the finest period of a log block
ANCHOR_SETBACK = 0.2  # m from the arena to the default anchors, sideways and above

AnchorPlaces = Mapping[int, Sequence[float]]  # positions by id
Release = Literal["2023.11", "2026.04", "2026.08"]


@dataclass(frozen=True)
class Hardware:
    protocol: Literal[7, 12] = 12  # of the firmware releases 2023.11 and 2026.04
    brushless: bool = False  # it must be armed; the brushed 2.1 arms itself
    deck: bool = True  # a Loco deck is fitted
    loco_mode: int = 2  # what the anchors speak: 1 TWR, 2 TDoA2, 3 TDoA3
    anchors: AnchorPlaces | None = None  # by default, the corners of the arena
    uptime: float = 0.0  # s since boot when the emulator starts
    yaw: float = 0.0  # rad, the true heading at the start
    lacks: Collection[str] = ()  # log variables, parameters or "anchor memory", as in other builds
    lighthouse: bool = False  # a Lighthouse deck is fitted, in sight of two base stations
    station_geometry: bool = True  # the drone has been told where they are
    release: Release | None = None  # of the firmware, in place of `protocol`
    range_sensor: bool = False  # a Z-ranger deck is fitted

    @property
    def firmware(self) -> Release:
        return self.release or ("2023.11" if self.protocol < 12 else "2026.04")

    @property
    def is_legacy(self) -> bool:
        return self.firmware == "2023.11"

    def suited_to(self, scenario: Scenario, name: str) -> Hardware:
        """With the deck that a lab would fit: none for motion capture, and Loco by default."""
        if name in scenario.pose_topics:
            return replace(self, deck=False, lighthouse=False)
        is_lighthouse = scenario.sensing == "lighthouse"
        return replace(self, deck=not is_lighthouse, lighthouse=is_lighthouse)


@dataclass
class Faults:
    """Any thread may set these at any time."""

    loss: float = 0.0  # share of the packets that is dropped, each way
    silent: bool = False  # the link is dead, and the drone flies on
    mute: bool = False  # it obeys, but nothing comes back
    off: bool = False  # no power; when it returns, the drone boots afresh
    battery: float | None = None  # V, in place of the battery's own
    offset: Sequence[float] = (0.0, 0.0, 0.0)  # m added to the estimate
    divergence: Sequence[float] = (0.0, 0.0, 0.0)  # m/s at which the estimate runs away
    nan: bool = False  # the logged position and velocity are NaN
    inactive_anchors: Collection[int] = ()
    tumbled: bool = False  # upside down
    hidden_stations: Collection[int] = ()  # Lighthouse base stations out of sight, of 0 and 1
    bad_resets: int = 0  # so many to come leave the estimate far off, as 1 in 50 does on TDoA


def corner_anchors(room: Room) -> AnchorPlaces:
    sides = [(room.low[i] - ANCHOR_SETBACK, room.high[i] + ANCHOR_SETBACK) for i in (0, 1)]
    return dict(enumerate(product(*sides, (room.floor, room.high[2] + ANCHOR_SETBACK))))
