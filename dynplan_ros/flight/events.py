"""What can happen to a drone. Logic reads an event's cause; its words are for people."""

from dataclasses import dataclass
from enum import Enum, auto, unique


class Trigger(Enum):
    """What an event asks of the state machine."""

    NOTHING = auto()  # it only explains a wait
    TAKE_OFF = auto()
    FLY = auto()
    HOLD = auto()
    LAND = auto()
    ABORT = auto()  # land, because something is wrong
    SINK = auto()  # the same, without trusting the position
    LET_GO = auto()  # the drone is landing by itself
    TAKE_OVER = auto()
    SETTLE = auto()
    REST = auto()
    CUT = auto()  # motors off, wherever the drone is


FAULTS = (Trigger.ABORT, Trigger.SINK, Trigger.LET_GO, Trigger.CUT)


@unique
class Cause(Enum):
    """Each with its trigger, and its words around the event's detail."""

    CLEARED = Trigger.TAKE_OFF, ""
    READY = Trigger.FLY, ""
    HEARD_AGAIN = Trigger.TAKE_OVER, ""
    COMMITTED = Trigger.SETTLE, ""
    TOUCHDOWN = Trigger.REST, ""

    WATCHING = Trigger.NOTHING, "watching the traffic"
    NO_PLANNER = Trigger.NOTHING, "waiting for the planner"
    OUTSIDE_FENCE = Trigger.NOTHING, "the drone is outside the fence"
    BODY_IN_THE_WAY = Trigger.NOTHING, "waiting for {} to pass"
    UNPREPARED = Trigger.NOTHING, "{}"

    STALE_ESTIMATE = Trigger.HOLD, "stale estimate"
    NO_FIX = Trigger.HOLD, "no position fix"
    STALE_PLAN = Trigger.HOLD, "stale plan"
    REFUSED_PLANS = Trigger.HOLD, "stale plan (refused a plan that {})"
    HOLD_REQUESTED = Trigger.HOLD, "held by the operator"
    PLANNING_FAILED = Trigger.HOLD, "{}"
    STALE_TRACKS = Trigger.HOLD, "stale tracks ({})"

    LANDING_REQUESTED = Trigger.LAND, "landing requested"
    GOALS_REACHED = Trigger.LAND, "goals reached"
    GOAL_BLOCKED = Trigger.LAND, "goal blocked for {} s"
    OTHER_ABORTED = Trigger.LAND, "{} aborted"
    RUN_ENDING = Trigger.LAND, "{}"

    HELD_TOO_LONG = Trigger.ABORT, "{}"
    HELD_TOO_OFTEN = Trigger.ABORT, "{}, again and again"
    NO_CLIMB = Trigger.ABORT, "the drone does not climb; check its load, battery and propellers"
    LOW_BATTERY = Trigger.ABORT, "low battery ({} V)"
    INTERNAL_ERROR = Trigger.ABORT, "internal error ({})"

    ESTIMATE_NOT_FINITE = Trigger.SINK, "estimate is not finite"
    ESTIMATE_JUMPED = Trigger.SINK, "estimate jumped"
    ESTIMATE_BEYOND_FENCE = Trigger.SINK, "estimate diverged beyond the fence"
    ESTIMATE_ASTRAY = Trigger.SINK, "estimate diverged from the plan"
    POSITIONING_LOST = Trigger.SINK, "{}"

    LINK_LOST = Trigger.LET_GO, "{}"
    BRIDGE_STALLED = Trigger.LET_GO, "the bridge stalled"

    EMERGENCY = Trigger.CUT, "emergency stop"
    STREAM_LOST = Trigger.CUT, "{}"
    RESTARTED = Trigger.CUT, "the drone restarted"
    CRASHED = Trigger.CUT, "the drone has crashed"
    LOCKED = Trigger.CUT, "the firmware has locked the motors; restart the drone"
    DISARMED = Trigger.CUT, "the firmware has disarmed"

    def __init__(self, trigger: Trigger, words: str) -> None:
        self.trigger, self.words = trigger, words


@dataclass(frozen=True)
class Event:
    cause: Cause
    detail: object = ""  # a name, a figure, or the event behind this one

    def __str__(self) -> str:
        return self.cause.words.format(self.detail)
