"""One drone's flight: which reference it should follow in each state, and when that state ends."""

import math

import numpy as np

from dynplan_ros.flight import checks
from dynplan_ros.flight.checks import STALE_AFTER, Objection
from dynplan_ros.flight.course import SINK_SPEED, Feed
from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.governor import REMEMBERED, UNBOUNDED, Clearance, Governor
from dynplan_ros.flight.manoeuvres import LastFix, Manoeuvres
from dynplan_ros.flight.runaway import RunawayFilter
from dynplan_ros.flight.sites import Sites
from dynplan_ros.flight.states import State, StateMachine
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

BRAKES_AFTER = 0.3  # s without a fix, while the estimate of the velocity is still good
HOLD_FOR = 5.0  # s of hovering on stale data before landing; enough to restart a planner
MOST_HOLDS = 8  # with less than HOLD_FOR of flight between them
PLAN_DODGES_FOR = 0.25  # s; an older plan has not seen what the bodies did since
CLIMBS_WITHIN = 10.0  # s beyond the climb's own time
CAUGHT_UP = 0.06  # m below the top of its climb
RISEN = 0.6  # share of the commanded climb that the estimate must show
SETTLED_FOR = 0.2  # s without sinking, near the floor, before the motors stop
LATE_LANDING = 2.0  # s that a descent may overrun
DODGES_LANDING_FOR = 35.0  # s, over which the reflex fades, so that a landing ends
TRACKING_ROOM = 0.05  # m between the commanded motion and what it must not touch


class Pilot(StateMachine):
    """No input makes it raise: in flight, whatever is wrong ends in a hover or a landing."""

    def __init__(
        self, name: str, scenario: Scenario, limits: Limits, feed: Feed, sites: Sites
    ) -> None:
        super().__init__()
        self.name, self.limits, self.feed = name, limits, feed
        self.governor = Governor(scenario.room, limits)
        self.reference = self.governor.motion  # what the guard is asked for
        self.estimate: Estimate | None = None
        self.steady_estimate: Estimate | None = None  # the latest that agreed with the one before
        self.refusal: Objection | None = None  # of the latest plan
        self.planning_fault = ""  # why the policy or the forecaster cannot be relied on
        self.aim: Array | None = None  # where it is bound, if that is known
        self.escapes = 0  # times that the reflex has displaced it
        self.course_ends_at = math.inf
        self._scenario, self._sites = scenario, sites
        self.manoeuvres = Manoeuvres(scenario, limits)
        self._is_planned = name in scenario.drones
        self._plan_lasts = STALE_AFTER + (0.0 if self._is_planned else 1.0)
        self._planned_at = self._moved_at = self._escaped_at = -math.inf
        self._is_on_plan = self._ignores_solids = False
        self._last_fix: LastFix | None = None  # while the next one is overdue
        # With a finer system the filter's errors are too small to be worth a forecast.
        self._runaway = RunawayFilter(scenario.sensor) if scenario.sensing == "loco" else None
        self._holds = 0  # in quick succession
        self._ground = self._top = 0.0  # m, where the takeoff began and where it ends

    @property
    def is_steered(self) -> bool:
        """The commanded motion says where the drone will be."""
        return self.motors_on and self.state not in (State.SINKING, State.ADRIFT)

    def position(self, now: float) -> Array:
        """Where the drone is commanded to be."""
        return np.asarray(self.governor.motion.at(now)[0])

    def is_dodging(self, now: float) -> bool:
        """A fresh plan steers it, or an obstacle drone's path."""
        is_fresh = now - self._planned_at < PLAN_DODGES_FOR or not self._is_planned
        return self.state is State.FLYING and self._is_on_plan and is_fresh

    def wariness(self, now: float) -> float:
        """0 to 1: how much room the reflex should keep. A drone that is down stays down."""
        if self.state is not State.LANDING:
            return float(self.is_steered)
        if self.position(now)[2] < self._scenario.room.floor - self._scenario.sensor.error:
            return 0.0
        is_flat = self.fault and self.fault.cause is Cause.LOW_BATTERY
        left = 1 - (now - self.entered_at) / (DODGES_LANDING_FOR / (3 if is_flat else 1))
        return min(max(1.5 * left, 0.0), 1.0)

    def clearance(self, *, escaping: bool = False) -> Clearance:
        """It allows for the sensing's error too, as far as the drone's aim leaves room for that."""
        room, extra = self._scenario.room, 2 * self._scenario.sensor.error
        if self.state is State.SINKING or self._ignores_solids:
            return UNBOUNDED
        if not (self._is_planned or escaping):  # the path is the user's own, and was checked
            return Clearance(0.0, -math.inf, DRONE_RADIUS - 0.02)
        walls, floor, solids = TRACKING_ROOM, TRACKING_ROOM, DRONE_RADIUS + TRACKING_ROOM
        if escaping:
            return Clearance(walls + extra, 0.15 + extra, solids + extra)
        if self.state is not State.FLYING or self.aim is None:
            return Clearance(walls, floor if self.state is State.HOLDING else -math.inf, solids)
        at_aim = room.fence_distance(self.aim), self.aim[2] - room.floor
        spare = np.array([*at_aim, room.static_distance(self.aim)]) - [walls, floor, solids]
        return Clearance(*(spare.clip(0.0, extra) + np.array([walls, floor, solids])).tolist())

    def report(self, estimate: Estimate, now: float) -> None:
        """Take in an estimate. One from the future would hide all that follow, and is ignored."""
        last = self.estimate
        if estimate.stamp > now + STALE_AFTER or (last and estimate.stamp <= last.stamp):
            return
        fault = checks.discontinuity(last, estimate, self.limits.speed)
        if checks.is_finite(estimate):
            self.estimate = estimate
        if not fault:
            self.steady_estimate = estimate
            if self._runaway and not self._last_fix:
                self._runaway.observe(estimate)
        if not (last and self.is_steered):
            return
        if not fault and estimate.stamp - last.stamp > STALE_AFTER:
            self._catch_up_with(estimate, now)
        fault = fault or checks.divergence(estimate, self.governor.motion, self._scenario.room)
        if fault:
            self.notice(Event(fault), now)

    def note_fix(self, age: float, now: float) -> None:
        """The drone's estimator has had no measurement for so many seconds."""
        if age < BRAKES_AFTER:
            self._last_fix = None
        elif not self._last_fix:
            then, longest = now - min(age, REMEMBERED), self.manoeuvres.longest_landing
            runaway = self._runaway.forecast(then, longest) if self._runaway else None
            self._last_fix = LastFix(self.position(then), runaway)

    def submit(self, plan: Trajectory, now: float) -> None:
        """Fly a plan if it is sound. In other states it only shows that a planner is."""
        self.refusal = checks.malformation(plan, now)
        if not self.refusal and self.state in (State.FLYING, State.HOLDING) and self.estimate:
            here = self.estimate.position_at(now)
            self.refusal = checks.objection_to(plan, now, here, self._scenario.room, self.limits)
        if not self.refusal:
            self._planned_at = now
            if self.state is State.FLYING:
                self.reference, self._is_on_plan = plan, True

    def staleness(self, now: float) -> Event | None:
        """Which of the drone's own inputs is missing or too old to fly on."""
        if self._is_blind(now):
            return Event(Cause.STALE_ESTIMATE)
        if self._last_fix:
            return Event(Cause.NO_FIX)
        if self.planning_fault:
            return Event(Cause.PLANNING_FAILED, self.planning_fault)
        if now - self._planned_at > self._plan_lasts:
            refusal = self.refusal
            return Event(Cause.REFUSED_PLANS, refusal.value) if refusal else Event(Cause.STALE_PLAN)
        return None

    def notice(self, event: Event, now: float) -> None:
        """Change state as the table says, and take up that state's reference."""
        if (not self.estimate and event.cause is Cause.CLEARED) or not self.fire(event, now):
            return
        self._is_on_plan = False
        if self.state is State.TAKING_OFF:
            assert self.estimate
            ground = self.manoeuvres.ground_under(self.name, self.estimate.position)
            self.governor.restart(now, ground, np.zeros(3))
            self._ground, self._top = ground[2], self.manoeuvres.top_of_climb(ground)
            self._holds, self._ignores_solids, self.course_ends_at = 0, False, math.inf
        if self.state not in (State.FLYING, State.GROUNDED, State.STOPPED, State.ADRIFT):
            self.aim = None
            self._set_reference(now)

    def resume_after_escape(self, now: float) -> None:
        """Go on from where the reflex has left the drone. A plan stays as it is."""
        self.escapes, self._escaped_at = self.escapes + 1, now
        if not self._is_on_plan:
            self._set_reference(now)

    def step(self, now: float, stale_tracks: Event | None = None) -> None:
        """Notice what the passing of time has brought."""
        stale, lasted = self.staleness(now) or stale_tracks, now - self.entered_at
        match self.state:
            case State.TAKING_OFF if self._has_climbed(now):
                self.notice(Event(Cause.READY), now)
            case State.TAKING_OFF if lasted > CLIMBS_WITHIN + 1 / self.limits.speed:
                self.notice(Event(Cause.NO_CLIMB) if not stale else _too_long(stale), now)
            case State.FLYING if stale:
                # A fault that comes back as soon as the drone flies on must end the flight too.
                is_counted = stale.cause is not Cause.UNSEEN_BODY  # occlusions are ordinary
                self._holds = is_counted + (self._holds if lasted < HOLD_FOR else 0)
                is_chronic = self._holds > MOST_HOLDS
                self.notice(Event(Cause.HELD_TOO_OFTEN, stale) if is_chronic else stale, now)
            case State.HOLDING if stale and self._has_lasted(stale, now) > HOLD_FOR:
                self.notice(_too_long(stale), now)
            case State.HOLDING if not stale and (now >= self.reference.times[-1] or lasted > 1):
                self.notice(Event(Cause.READY), now)
            case State.ADRIFT:
                self._await_contact(now)
            case State.LANDING | State.SINKING:
                self._await_touchdown(now)

    def _has_lasted(self, stale: Event, now: float) -> float:
        """Seconds of this hold. Each unseen body gets its own time, as people come and go."""
        if stale.cause is Cause.UNSEEN_BODY and stale != self.reason:
            self.reason, self.entered_at = stale, now
        elif stale.cause is Cause.PLANNING_FAILED:  # it says more than a stale plan does
            self.reason = stale
        return now - self.entered_at

    def _set_reference(self, now: float) -> None:
        manoeuvres = self.manoeuvres
        stop = manoeuvres.stop(self.governor.motion, now + self.feed.latency)
        if self.state is State.TAKING_OFF:
            self.reference = manoeuvres.climb(stop, self._top)
        elif self.state is State.LANDING and not self._ignores_solids:
            here = stop.positions[-1]
            chosen = here if self.aim is None else self.aim
            self.aim = self._sites.landing_site(self.name, here, now, chosen)
            self.reference = manoeuvres.landing(stop, self.aim, self._top)
        elif self.state is State.LANDING:
            self.reference = manoeuvres.landing(stop, stop.positions[-1], self._top)
        elif self.state is State.SINKING:
            self.reference = manoeuvres.sinking(stop, self._last_fix)
        else:
            self.reference = stop

    def _catch_up_with(self, estimate: Estimate, now: float) -> None:
        """While it went unheard, the drone may have stopped on its last course."""
        apart = math.dist(estimate.position, self.position(estimate.stamp))
        is_aloft = self.position(now)[2] > self._scenario.room.floor
        if is_aloft and apart > 0.15 + self._scenario.sensor.error:
            self.governor.restart(now, estimate.position_at(now), estimate.velocity)
            self._is_on_plan = False
            self._set_reference(now)

    def _has_climbed(self, now: float) -> bool:
        """A heavy drone lags far behind its climb. Under a shelf the climb itself ends early."""
        assert self.estimate  # no takeoff without one
        commanded, rising = self.governor.motion.at(now)[:2, 2]
        # A planner starts from the estimate's velocity, and cannot know that the climb is braking.
        is_up = commanded > self._top - 0.05 and rising < checks.AT_REST
        is_up &= commanded - self.estimate.position[2] < CAUGHT_UP + 2 * self._scenario.sensor.error
        is_up |= now > self.reference.times[-1] + 1
        if now - self._escaped_at < 0.25 and now - self.entered_at < CLIMBS_WITHIN / 2:
            return False  # a planner would take over from an estimate that is behind the escape
        risen = self.estimate.position[2] - self._ground
        return bool(is_up and risen >= RISEN * (commanded - self._ground))

    def _await_contact(self, now: float) -> None:
        estimate = self.steady_estimate
        if estimate and estimate.stamp > self.entered_at:
            is_low = estimate.position[2] < self._scenario.room.floor + self.manoeuvres.floor_error
            if is_low and abs(estimate.velocity[2]) < SINK_SPEED / 3:
                self.notice(Event(Cause.TOUCHDOWN), now)
            else:
                self.governor.restart(now, estimate.position_at(now), estimate.velocity)
                self.notice(Event(Cause.HEARD_AGAIN), now)
        elif now > min(self.course_ends_at, self.entered_at + self.manoeuvres.longest_landing):
            self.notice(Event(Cause.TOUCHDOWN), now)

    def _await_touchdown(self, now: float) -> None:
        assert self.estimate
        floor, is_fresh = self._scenario.room.floor, not self._is_blind(now)
        sink_speed = min(SINK_SPEED, self.limits.speed)
        is_moving = abs(self.estimate.velocity[2]) > sink_speed / 4
        if is_moving or not is_fresh:
            self._moved_at = now
        still_for = now - max(self._moved_at, self.entered_at)
        commanded, height = self.position(now)[2], self.estimate.position[2]
        overdue = now - self.reference.times[-1]
        if self.state is State.SINKING:  # its height means nothing
            is_sinking = self.governor.motion.at(now - 1.5)[1, 2] < -sink_speed / 2
            is_down = overdue > 0 or (is_sinking and still_for > 1.5)
        elif commanded >= floor:
            is_down = False
            if overdue > LATE_LANDING and now > self.governor.motion.times[-1] - 1.5:
                self._ignores_solids = True  # there is no way down past them, so land on one
                self._set_reference(now)
        else:
            is_low = commanded < height - 0.1 and height < floor + self.manoeuvres.floor_error
            # Or it is unseen, or stands on something. If it is seen to sink still, it gets longer.
            is_down = is_low and still_for > SETTLED_FOR
            is_down |= overdue > (LATE_LANDING if is_fresh and is_moving else 0.5)
        if is_down:
            self.notice(Event(Cause.TOUCHDOWN), now)

    def _is_blind(self, now: float) -> bool:
        oldest = now - STALE_AFTER - self._scenario.sensor.delay
        return not self.estimate or self.estimate.stamp < oldest


def _too_long(stale: Event) -> Event:
    return Event(Cause.HELD_TOO_LONG, stale)
