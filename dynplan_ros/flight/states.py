"""One drone's state machine, and how a run ends. Every change of state is a row of one table."""

import math
from enum import Enum, auto
from typing import NamedTuple

from dynplan_ros.flight.events import FAULTS, Event, Trigger


class Outcome(str, Enum):
    DONE = "done"  # every goal reached, and landed
    BLOCKED = "blocked"  # a goal could not be reached
    INTERRUPTED = "interrupted"  # landed on request, with goals left
    NOT_READY = "not_ready"  # never able to take off
    ABORTED = "aborted"  # the guard landed a drone
    EMERGENCY = "emergency"  # motors cut


class Phase(str, Enum):
    """What users are told."""

    GROUNDED = "grounded"
    TAKING_OFF = "taking_off"
    FLYING = "flying"
    HOLDING = "holding"
    LANDING = "landing"
    STOPPED = "stopped"


class FlightState(Enum):
    GROUNDED = auto()
    TAKING_OFF = auto()
    FLYING = auto()  # on a plan
    HOLDING = auto()
    LANDING = auto()
    SETTLING = auto()  # too low to dodge, or out of time for it
    SINKING = auto()  # blind, since its position cannot be trusted
    ADRIFT = auto()  # out of reach, on its last course's own landing
    STOPPED = auto()  # motors cut, for good


_ALOFT = (FlightState.TAKING_OFF, FlightState.FLYING, FlightState.HOLDING)
_DESCENDING = (FlightState.LANDING, FlightState.SETTLING, FlightState.SINKING, FlightState.ADRIFT)

# A trigger leads from any of these states to that one. In other states it changes nothing.
TRANSITIONS: dict[Trigger, tuple[tuple[FlightState, ...], FlightState]] = {
    Trigger.TAKE_OFF: ((FlightState.GROUNDED,), FlightState.TAKING_OFF),
    Trigger.FLY: ((FlightState.TAKING_OFF, FlightState.HOLDING), FlightState.FLYING),
    Trigger.HOLD: ((FlightState.FLYING,), FlightState.HOLDING),
    Trigger.LAND: (_ALOFT, FlightState.LANDING),
    Trigger.ABORT: (_ALOFT, FlightState.LANDING),
    Trigger.SINK: (
        (*_ALOFT, FlightState.LANDING, FlightState.SETTLING, FlightState.ADRIFT),
        FlightState.SINKING,
    ),
    Trigger.LET_GO: ((*_ALOFT, FlightState.LANDING, FlightState.SETTLING), FlightState.ADRIFT),
    Trigger.TAKE_OVER: ((FlightState.ADRIFT,), FlightState.LANDING),
    Trigger.SETTLE: ((FlightState.LANDING,), FlightState.SETTLING),
    Trigger.REST: (_DESCENDING, FlightState.GROUNDED),
    Trigger.CUT: ((FlightState.GROUNDED, *_ALOFT, *_DESCENDING), FlightState.STOPPED),
}


class Rules(NamedTuple):
    """What the shield holds a drone to, besides its limits."""

    is_fenced: bool  # the fence and the solids
    is_aloft: bool  # the ground too
    dodges: bool  # the bodies, and the margins for the sensing's error


RULES = {
    FlightState.TAKING_OFF: Rules(is_fenced=True, is_aloft=False, dodges=True),
    FlightState.FLYING: Rules(is_fenced=True, is_aloft=True, dodges=True),
    FlightState.HOLDING: Rules(is_fenced=True, is_aloft=True, dodges=True),
    FlightState.LANDING: Rules(is_fenced=True, is_aloft=False, dodges=True),
    FlightState.SETTLING: Rules(is_fenced=True, is_aloft=False, dodges=False),
    FlightState.SINKING: Rules(is_fenced=False, is_aloft=False, dodges=False),
}


class StateMachine:
    def __init__(self) -> None:
        self.state = FlightState.GROUNDED
        self.entered_at = -math.inf
        self.reason: Event | None = None  # for this state; on the ground, for the last landing
        self.fault: Event | None = None  # the first thing that went wrong in this flight

    @property
    def phase(self) -> Phase:
        return Phase.LANDING if self.state in _DESCENDING else Phase[self.state.name]

    @property
    def motors_on(self) -> bool:
        return self.state not in (FlightState.GROUNDED, FlightState.STOPPED)

    def fire(self, event: Event, now: float) -> bool:
        """Whether the event changed the state."""
        trigger = event.cause.trigger
        sources, target = TRANSITIONS.get(trigger, ((), self.state))
        is_taken = self.state in sources
        if trigger in FAULTS and (self.motors_on or is_taken):
            self.fault = self.fault or event
        if not is_taken:
            return False
        if trigger is Trigger.TAKE_OFF:
            self.fault = None
        if trigger not in (Trigger.TAKE_OVER, Trigger.SETTLE, Trigger.REST):
            self.reason = event
        self.state, self.entered_at = target, now
        return True
