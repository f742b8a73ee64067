"""One drone's flight: which reference it should follow in each state, and when that state ends."""

import math

import numpy as np

from dynplan_ros.flight import checks
from dynplan_ros.flight.checks import Objection
from dynplan_ros.flight.course import SINK_SPEED, Feed
from dynplan_ros.flight.events import Cause, Event, Trigger
from dynplan_ros.flight.firmware import BRAKING
from dynplan_ros.flight.manoeuvres import Manoeuvres
from dynplan_ros.flight.runaway import RunawayFilter
from dynplan_ros.flight.sites import Sites
from dynplan_ros.flight.states import FlightState, StateMachine
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.scenario import GOAL_TOLERANCE, ON_TOP_WITHIN, Scenario
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.tracks import Estimate
from dynplan_ros.world.trajectory import Trajectory

BRAKES_AFTER = 0.3  # s without a fix, while the estimate of the velocity is still good
HOLD_FOR = 5.0  # s of hovering on stale data before landing; enough to restart a planner
MOST_HOLDS = 8  # with less than HOLD_FOR of flight between them
CLIMBS_WITHIN = 10.0  # s beyond the climb's own time
LANDS_WITHIN = 30.0  # s of giving way, and a third of it on a low battery; then it comes down
AT_ITS_SITE = 0.6  # m, within which a drone counts as on its `start`, or over its landing site
RESTED_FOR = 1.0  # s that a blind drone does not follow its descent, before its motors stop


class Pilot(StateMachine):
    """No input makes it raise: in flight, whatever is wrong ends in a hover or a landing."""

    def __init__(
        self, name: str, scenario: Scenario, limits: Limits, feed: Feed, sites: Sites
    ) -> None:
        super().__init__()
        self.name, self.limits, self.feed = name, limits, feed
        self.motion = _resting(0.0, np.zeros(3))  # what is commanded; only the shield extends it
        self.reference = self.motion  # what the shield is asked for
        self.rests_at = scenario.room.low  # where its last climb, stop or way out ends
        self.estimate: Estimate | None = None
        self.steady_estimate: Estimate | None = None  # the latest that agreed with the one before
        self.refusal: Objection | None = None  # of the latest plan
        self.planning_fault = ""  # why the policy or the forecaster cannot be relied on
        self.is_held = False  # by the operator
        self.site = scenario.room.low  # on the ground: where it took off, or is to land
        self.last_fix: tuple[float, Array] | None = None  # when and where, while one is overdue
        self.runaway = RunawayFilter(scenario.sensor)
        self.course_ends_at = math.inf
        self.gave_way = 0  # times that the shield has displaced it
        self._scenario, self._sites = scenario, sites
        self._manoeuvres = Manoeuvres(scenario, limits)
        self._planned_at = self._sank_at = -math.inf
        self.is_on_plan = False
        self._holds = 0  # in quick succession

    @property
    def is_steered(self) -> bool:
        """The commanded motion says where the drone will be."""
        return self.motors_on and self.state not in (FlightState.SINKING, FlightState.ADRIFT)

    @property
    def stops_at(self) -> float:
        """The commanded height at which a drone that stays behind is taken to be on the ground."""
        return float(self.site[2] - 0.08 - 2 * self._scenario.sensor.height_error)

    def position(self, now: float) -> Array:
        """Where the drone is commanded to be."""
        return np.asarray(self.motion.at(now)[0])

    def climb(self) -> Array:
        """The ground, the drone on it, and the top of its climb, which leads away from any wall."""
        assert self.estimate
        scenario, here = self._scenario, self.estimate.position
        start = (scenario.drones.get(self.name) or scenario.obstacles[self.name]).start
        if start and math.dist(start, here) < AT_ITS_SITE:  # as far as the estimate can be wrong
            doubt = 3 * np.array(scenario.sensor.errors) + [0, 0, AT_ITS_SITE]
            here = here + (start - here).clip(-doubt, doubt)
        here = scenario.room.inside(here, 0.0)
        ground = scenario.room.ground_under(here + np.array([0, 0, ON_TOP_WITHIN]))
        here = np.maximum(np.append(here[:2], self.estimate.position[2]), ground)
        top = scenario.lift_off_point(ground)
        top[2] = max(top[2], min(here[2] + GOAL_TOLERANCE, scenario.room.high[2]))
        return np.array([ground, here, scenario.nearest_safe(top)])

    def report(self, estimate: Estimate, now: float) -> None:
        """Take in an estimate. One from the future would hide all that follow, and is ignored."""
        last, scenario = self.estimate, self._scenario
        if estimate.stamp > now + STALE_AFTER or (last and estimate.stamp <= last.stamp):
            return
        fault = checks.discontinuity(last, estimate, self.limits.speed)
        if checks.is_finite(estimate):
            self.estimate = estimate
        if not fault:
            self.steady_estimate = estimate
        if not (last and self.is_steered):
            return
        if not (fault or self.last_fix):
            self.runaway.observe(estimate)
        if not fault and estimate.stamp - last.stamp > STALE_AFTER:
            self._catch_up_with(estimate, now)
        errors = scenario.sensor.errors
        if fault := fault or checks.divergence(estimate, self.motion, scenario.room, errors):
            self.notice(Event(fault), now)

    def note_fix(self, age: float, now: float) -> None:
        """The drone's estimator has had no measurement for so many seconds."""
        if age < BRAKES_AFTER:
            self.last_fix = None
        elif not self.last_fix:
            self.last_fix = (then := now - min(age, 2 * STALE_AFTER)), self.position(then)

    def submit(self, plan: Trajectory, now: float) -> None:
        """Fly a plan if it is sound. In other states it only shows that a planner is."""
        self.refusal = checks.malformation(plan, now)
        if (
            not self.refusal
            and self.state in (FlightState.FLYING, FlightState.HOLDING)
            and self.estimate
        ):
            here = self.estimate.position_at(now)
            self.refusal = checks.objection_to(plan, now, here, self._scenario.room, self.limits)
        if not self.refusal:
            self._planned_at = min(float(plan.times[0]), now)
            if self.state is FlightState.FLYING:
                self.reference, self.is_on_plan = plan, True

    def staleness(self, now: float) -> Event | None:
        """Which of the drone's own inputs is missing or too old to fly on."""
        if self._is_unheard(now):
            return Event(Cause.STALE_ESTIMATE)
        if self.last_fix:
            return Event(Cause.NO_FIX)
        if self.planning_fault:
            return Event(Cause.PLANNING_FAILED, self.planning_fault)
        is_path = self.name not in self._scenario.drones  # it is renewed once a second
        if now - self._planned_at > STALE_AFTER + is_path:
            refusal = self.refusal
            return Event(Cause.REFUSED_PLANS, refusal.value) if refusal else Event(Cause.STALE_PLAN)
        return None

    def notice(self, event: Event, now: float) -> None:
        """Change state as the table says, and take up that state's reference."""
        is_down = self.state is FlightState.SETTLING and self.position(now)[2] < self.site[2]
        if (not self.estimate and event.cause is Cause.CLEARED) or not self.fire(event, now):
            return
        self.is_on_plan = False
        if is_down and event.cause.trigger is Trigger.SINK:  # Loco is at its worst on the floor
            self.fire(Event(Cause.TOUCHDOWN), now)
        elif self.state is FlightState.TAKING_OFF:
            self.site, here, top = self.climb()
            self.motion = _resting(now + self.feed.latency, here)
            self.reference, self.rests_at = self._manoeuvres.move(self.motion, top), top
            self._holds, self.course_ends_at, self.is_held = 0, math.inf, False
        elif self.state in (FlightState.HOLDING, FlightState.LANDING, FlightState.SINKING):
            self._go_on(self._manoeuvres.stop(self.motion, now + self.feed.latency), now)

    def give_way(self, now: float) -> None:
        """The shield has left the reference. A manoeuvre goes on from where that ends.

        The next plan is tried at once: its forecast is better than the shield's.
        """
        self.gave_way += 1
        if self.state is not FlightState.SETTLING:
            self._go_on(self.motion.cut_short(now, checks.STANDSTILL), now)

    def step(self, now: float, stale_tracks: Event | None = None) -> None:
        """Notice what the passing of time has brought."""
        stale, lasted = self.staleness(now) or stale_tracks, now - self.entered_at
        match self.state:
            case FlightState.TAKING_OFF if self._has_climbed(now):
                self.notice(Event(Cause.READY), now)
            case FlightState.TAKING_OFF if lasted > CLIMBS_WITHIN + 1 / self.limits.speed:
                self.notice(
                    Event(Cause.HELD_TOO_LONG, stale) if stale else Event(Cause.NO_CLIMB), now
                )
            case FlightState.FLYING if stale:
                # A fault that comes back as soon as the drone flies on must end the flight too.
                self._holds = 1 + (self._holds if lasted < HOLD_FOR else 0)
                is_chronic = self._holds > MOST_HOLDS
                self.notice(Event(Cause.HELD_TOO_OFTEN, stale) if is_chronic else stale, now)
            case FlightState.FLYING if self.is_held:
                self.notice(Event(Cause.HOLD_REQUESTED), now)
            case FlightState.HOLDING if stale and lasted > HOLD_FOR:
                self.notice(Event(Cause.HELD_TOO_LONG, stale), now)
            case FlightState.HOLDING if stale:
                self.reason = stale if stale.cause is Cause.PLANNING_FAILED else self.reason
            case FlightState.HOLDING if self.is_held:
                self.reason, self.entered_at = Event(Cause.HOLD_REQUESTED), now
            case FlightState.HOLDING if now >= self.reference.times[-1] or lasted > 1:
                self.notice(Event(Cause.READY), now)
            case FlightState.LANDING:
                self._commit(now)
            case FlightState.SETTLING | FlightState.SINKING if self._has_landed(now):
                self.notice(Event(Cause.TOUCHDOWN), now)
            case FlightState.ADRIFT:
                self._await_contact(now)

    def _go_on(self, before: Trajectory, now: float) -> None:
        """Take up the state's manoeuvre, from the end of a trajectory."""
        here = before.positions[-1]
        if self.state is FlightState.TAKING_OFF:
            top = np.append(here[:2], max(here[2], self.reference.positions[-1, 2]))
            before = self._manoeuvres.move(before, top)
        elif self.state is FlightState.LANDING:
            chosen = self.site if math.dist(here[:2], self.site[:2]) < AT_ITS_SITE else here
            self.site = self._sites.landing_site(self.name, self._above_site(here), now, chosen)
            before = self._manoeuvres.landing(before, self.site)
        elif self.state is FlightState.SINKING:
            before = self._manoeuvres.sinking(before, self.last_fix and self.last_fix[1])
            self._sank_at = now + RESTED_FOR
        self.reference, self.rests_at = before, before.positions[-1]

    def _above_site(self, point: Array) -> Array:
        """A landing aims below the ground, and that must not be taken for under the table."""
        is_pressing = math.dist(point[:2], self.site[:2]) < GOAL_TOLERANCE
        return np.append(point[:2], max(point[2], self.site[2])) if is_pressing else point

    def _catch_up_with(self, estimate: Estimate, now: float) -> None:
        """While it went unheard, the drone may have stopped on its last course."""
        apart = math.dist(estimate.position, self.position(estimate.stamp))
        if self.state is not FlightState.SETTLING and apart > self._scenario.sensor.margin:
            self._restart(estimate, now)
            self._go_on(self.motion, now)

    def _restart(self, estimate: Estimate, now: float) -> None:
        velocity = estimate.velocity / max(math.hypot(*estimate.velocity) / self.limits.speed, 1.0)
        braking = min(BRAKING, self.limits.acceleration)
        self.motion = Trajectory.braking(now, estimate.position_at(now), velocity, braking)
        self.is_on_plan = False

    def _has_climbed(self, now: float) -> bool:
        """A heavy drone lags far behind its climb. Under a shelf the climb itself ends early."""
        assert self.estimate  # no takeoff without one
        commanded, top = self.position(now), self.reference.positions[-1]
        is_up = math.dist(commanded, top) < GOAL_TOLERANCE / 2 or now > self.reference.times[-1] + 1
        return bool(is_up and self.estimate.position[2] > (self.site[2] + 2 * commanded[2]) / 3)

    def _commit(self, now: float) -> None:
        is_flat = self.fault and self.fault.cause is Cause.LOW_BATTERY
        if now - self.entered_at > LANDS_WITHIN / (3 if is_flat else 1):
            stop = self._manoeuvres.stop(self.motion, now + self.feed.latency)
            self.site = self._scenario.room.ground_under(self._above_site(stop.positions[-1]))
            self.reference = self._manoeuvres.landing(stop, self.site)
        elif self.position(now)[2] > self.site[2] or self.motion.positions[-1, 2] > self.site[2]:
            return
        self.notice(Event(Cause.COMMITTED), now)

    def _has_landed(self, now: float) -> bool:
        """It does not follow its descent any more, or that is as deep as the ground can be."""
        assert self.estimate
        if now > self.reference.times[-1] + STALE_AFTER or self._is_unheard(now):
            return bool(now > self.reference.times[-1] + STALE_AFTER)
        estimate, commanded = self.estimate, self.motion.at(self.estimate.stamp)
        if self.state is FlightState.SETTLING:
            lag = estimate.position[2] - commanded[0, 2]
            return bool(lag > self.site[2] - self.stops_at and commanded[0, 2] < self.site[2])
        error = self.runaway.lasting_error
        if self.last_fix:
            error = self.runaway.forecast().after(np.array([now - self.last_fix[0]]))[1][0, 2]
        if commanded[1, 2] > -0.01 or estimate.velocity[2] - error < commanded[1, 2] / 2:
            self._sank_at = max(self._sank_at, now)
        return now > self._sank_at + RESTED_FOR

    def _await_contact(self, now: float) -> None:
        estimate, room = self.steady_estimate, self._scenario.room
        if estimate and estimate.stamp > self.entered_at:
            raised = estimate.position + np.array([0, 0, self._manoeuvres.floor_error])
            is_low = (
                estimate.position[2] < room.ground_under(raised)[2] + self._manoeuvres.floor_error
            )
            if is_low and abs(estimate.velocity[2] - self.runaway.lasting_error) < SINK_SPEED / 3:
                self.notice(Event(Cause.TOUCHDOWN), now)
            else:
                self._restart(estimate, now)
                self.notice(Event(Cause.HEARD_AGAIN), now)
        elif now > min(
            self.course_ends_at, self.entered_at + LANDS_WITHIN + room.high[2] / SINK_SPEED
        ):
            self.notice(Event(Cause.TOUCHDOWN), now)

    def _is_unheard(self, now: float) -> bool:
        oldest = now - STALE_AFTER - self._scenario.sensor.delay
        return not self.estimate or self.estimate.stamp < oldest


def _resting(now: float, position: Array) -> Trajectory:
    return Trajectory(np.array([now]), position[None], np.zeros((1, 3)))
