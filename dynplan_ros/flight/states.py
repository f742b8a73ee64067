"""One drone's state machine. Every change of state is a row of one table."""

import math
from enum import Enum, auto
from typing import NamedTuple

from dynplan_ros.flight.events import FAULTS, Event, Trigger


class Phase(str, Enum):
    """What users are told."""

    GROUNDED = "grounded"
    TAKING_OFF = "taking_off"
    FLYING = "flying"
    HOLDING = "holding"
    LANDING = "landing"
    STOPPED = "stopped"


class State(Enum):
    GROUNDED = auto()
    TAKING_OFF = auto()
    FLYING = auto()  # on a plan
    HOLDING = auto()
    LANDING = auto()
    SETTLING = auto()  # too low to dodge, or out of time for it
    SINKING = auto()  # blind, since its position cannot be trusted
    ADRIFT = auto()  # out of reach, on its last course's own landing
    STOPPED = auto()  # motors cut, for good


_ALOFT = (State.TAKING_OFF, State.FLYING, State.HOLDING)
_DESCENDING = (State.LANDING, State.SETTLING, State.SINKING, State.ADRIFT)

# A trigger leads from any of these states to that one. In other states it changes nothing.
TRANSITIONS: dict[Trigger, tuple[tuple[State, ...], State]] = {
    Trigger.TAKE_OFF: ((State.GROUNDED,), State.TAKING_OFF),
    Trigger.FLY: ((State.TAKING_OFF, State.HOLDING), State.FLYING),
    Trigger.HOLD: ((State.FLYING,), State.HOLDING),
    Trigger.LAND: (_ALOFT, State.LANDING),
    Trigger.ABORT: (_ALOFT, State.LANDING),
    Trigger.SINK: ((*_ALOFT, State.LANDING, State.SETTLING, State.ADRIFT), State.SINKING),
    Trigger.LET_GO: ((*_ALOFT, State.LANDING, State.SETTLING), State.ADRIFT),
    Trigger.TAKE_OVER: ((State.ADRIFT,), State.LANDING),
    Trigger.SETTLE: ((State.LANDING,), State.SETTLING),
    Trigger.REST: (_DESCENDING, State.GROUNDED),
    Trigger.CUT: ((State.GROUNDED, *_ALOFT, *_DESCENDING), State.STOPPED),
}


class Rules(NamedTuple):
    """What the shield holds a drone to, besides its limits."""

    is_fenced: bool  # the fence and the solids
    is_aloft: bool  # the ground too
    dodges: bool  # the bodies, and the margins for the sensing's error


RULES = {
    State.TAKING_OFF: Rules(is_fenced=True, is_aloft=False, dodges=True),
    State.FLYING: Rules(is_fenced=True, is_aloft=True, dodges=True),
    State.HOLDING: Rules(is_fenced=True, is_aloft=True, dodges=True),
    State.LANDING: Rules(is_fenced=True, is_aloft=False, dodges=True),
    State.SETTLING: Rules(is_fenced=True, is_aloft=False, dodges=False),
    State.SINKING: Rules(is_fenced=False, is_aloft=False, dodges=False),
}


class StateMachine:
    def __init__(self) -> None:
        self.state = State.GROUNDED
        self.entered_at = -math.inf
        self.reason: Event | None = None  # for this state; on the ground, for the last landing
        self.fault: Event | None = None  # the first thing that went wrong in this flight

    @property
    def phase(self) -> Phase:
        return Phase.LANDING if self.state in _DESCENDING else Phase[self.state.name]

    @property
    def motors_on(self) -> bool:
        return self.state not in (State.GROUNDED, State.STOPPED)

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
