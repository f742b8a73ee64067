"""One planned drone's job: fly its goals, and then find a quiet place to land."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.goal_status import GoalState, GoalStatus
from dynplan_ros.flight.pilot import Pilot
from dynplan_ros.flight.sites import WAITS_FOR, Sites
from dynplan_ros.flight.states import FlightState
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import GOAL_TOLERANCE, Scenario

PATIENCE = 30.0  # s without getting nearer to a goal, on top of the time for a long way round
REPEATED_WITHIN = 10.0  # s; the same goal again, so soon, is a publisher's repeat
CHOOSE_EVERY = 1.0  # s between two choices of the landing site
DEFAULT_HEIGHT = 1.0  # m, for an rviz goal that is given on the ground


@dataclass
class _Approach:
    """The planner brings the drone down through the traffic, to just above its landing site."""

    reason: Event
    near: Array
    began_at: float
    above: Array
    chosen_at: float = -math.inf


class Mission:
    """It sets the planner's target; the pilot does the flying."""

    def __init__(self, scenario: Scenario, pilot: Pilot, sites: Sites) -> None:
        drone = scenario.drones[pilot.name]
        self.pilot = pilot
        self.goals_reached = 0
        self.ends_with_goals = bool(drone.goals)
        self.blocked = False  # it gave up on a goal of the scenario
        self.note = ""  # for people: what it is waiting for, or what it last refused
        self._scenario, self._sites = scenario, sites
        self._goals = deque(scenario.nearest_safe(np.array(goal)) for goal in drone.goals)
        self.sent_goal: Array | None = None  # from a topic; it goes before the scenario's
        self.goal_status = GoalStatus()  # of that one
        self._last_sent: tuple[list[float], float] | None = None  # and when
        self._hover: Array | None = None
        self._approach: _Approach | None = None
        self._nearest, self._since = math.inf, 0.0  # the best distance to the target, and when
        corners = [] if isinstance(drone.route, str) else [drone.start, *drone.route]
        long_way = 2 * math.dist(scenario.arena.min, scenario.arena.max)
        long_way += sum(map(math.dist, corners, corners[1:]))
        self._patience = PATIENCE + long_way / scenario.limits.speed

    @property
    def goals_left(self) -> int:
        return len(self._goals)

    @property
    def target(self) -> Array | None:
        """Where the planner should take the drone; None while the pilot flies on its own."""
        if self.pilot.state is not FlightState.FLYING:
            return None
        if self._approach:
            return self._approach.above
        hover = self.pilot.rests_at if self._hover is None else self._hover
        return hover if self.goal is None else self.goal

    @property
    def is_approaching(self) -> bool:
        """Its target is above its landing site."""
        return bool(self._approach) and self.pilot.state is FlightState.FLYING

    @property
    def low_goals(self) -> list[Array]:
        """Those that a drone on the floor below could block."""
        return [goal for goal in self._goals if goal[2] < self._scenario.room.floor + 1.2]

    def send_goal(self, goal: Array, now: float, goal_id: int = 0) -> str | None:
        """Fly there next, or say why not. A height of exactly 0 means the present one."""
        sent, status = goal.tolist(), self.goal_status
        if goal_id and goal_id == status.id and status.state is GoalState.CANCELLED:
            return None  # a copy that was on its way
        if self._last_sent and sent == self._last_sent[0]:
            is_idle = self.sent_goal is not None or not self._goals
            if is_idle or now - self._last_sent[1] < REPEATED_WITHIN:
                self._last_sent = sent, now
                if is_idle:
                    status.id = goal_id
                elif goal_id != status.id:
                    status.refuse(goal_id, f"repeats the last within {REPEATED_WITHIN:g} s")
                return None
        if goal[2] == 0.0:
            height = self._scenario.room.floor + DEFAULT_HEIGHT
            if self.pilot.state in (FlightState.FLYING, FlightState.HOLDING):
                height = self.pilot.position(now)[2]
            goal = np.array([goal[0], goal[1], height])
        if objection := self._scenario.objection_to(goal):
            status.refuse(goal_id, objection)
            self.note = f"refused a goal that {objection}"
            return self.note
        self.sent_goal, self._last_sent = self._scenario.nearest_safe(goal), (sent, now)
        status.id, status.state = goal_id, GoalState.ACTIVE
        self.note = "" if self.pilot.motors_on else "has a goal, and waits for takeoff"
        self._restart_clock(now)
        return None

    def cancel_goal(self, now: float) -> None:
        """Drop the goal that was sent. The drone hovers, or goes on to the scenario's goals."""
        if self.sent_goal is not None:
            self._hover = (
                self.pilot.position(now) if self.pilot.state is FlightState.FLYING else None
            )
            self.note = self.note if self._approach else ""
            self._restart_clock(now)
        self.sent_goal = self._last_sent = None
        self.goal_status.end(GoalState.CANCELLED)

    def take_off(self, now: float) -> None:
        self._hover, self._approach, self.note = None, None, ""
        self._restart_clock(now)
        self.pilot.notice(Event(Cause.CLEARED), now)

    def land(self, reason: Event, now: float) -> None:
        """Let the planner bring the drone down through the traffic, if it is flying the drone."""
        self.cancel_goal(now)  # it would be a surprise after the next takeoff
        if self.pilot.state is not FlightState.FLYING:
            self.pilot.notice(reason, now)
        elif not self._approach:
            here = self.pilot.position(now)
            self._approach, self.pilot.site = _Approach(reason, here, now, here), here
            self.note = f"descending to land: {reason}"

    def step(self, now: float) -> None:
        pilot = self.pilot
        if self._approach and pilot.state is FlightState.HOLDING:
            pilot.notice(self._approach.reason, now)
        if pilot.is_held:
            self._restart_clock(now)
        if pilot.state is not FlightState.FLYING or not pilot.estimate:
            return
        if not self._approach and self.goal is not None and pilot.is_on_plan:
            self._pursue(now, math.dist(pilot.estimate.position, self.goal))
        if not self._approach and self.goal is None and self.ends_with_goals:
            self.land(Event(Cause.GOALS_REACHED), now)
        if self._approach:
            self._descend(self._approach, now)

    @property
    def goal(self) -> Array | None:
        if self.sent_goal is not None:
            return self.sent_goal
        return self._goals[0] if self._goals else None

    def _pursue(self, now: float, distance: float) -> None:
        if distance <= GOAL_TOLERANCE:
            self._hover = self._goals.popleft() if self.sent_goal is None else self.sent_goal
            self.sent_goal = None
            self.goal_status.end(GoalState.REACHED)
            self.goals_reached += 1
            self._restart_clock(now)
        elif distance < self._nearest - 0.1:
            self._nearest, self._since = distance, now
        elif now - self._since > self._patience:
            blocked = Event(Cause.GOAL_BLOCKED, round(self._patience))
            self.note = str(blocked)
            self.goal_status.end(GoalState.BLOCKED)
            if self.sent_goal is None:
                self.blocked = True
                self.land(blocked, now)
            elif not self._goals:
                self._last_sent = None  # it may be tried again, since nothing else is held up
            self.sent_goal, self._hover = None, self.pilot.position(now)
            self._restart_clock(now)

    def _descend(self, approach: _Approach, now: float) -> None:
        scenario, pilot, waited = self._scenario, self.pilot, now - approach.began_at
        if now - approach.chosen_at >= CHOOSE_EVERY:
            pilot.site = self._sites.landing_site(pilot.name, approach.near, now, pilot.site)
            approach.above, approach.chosen_at = scenario.lift_off_point(pilot.site), now
        above, column = approach.above, np.array([pilot.site, approach.above])
        is_there = math.dist(pilot.position(now), above) <= GOAL_TOLERANCE + scenario.sensor.error
        is_late = waited > WAITS_FOR + math.dist(approach.near, above) / scenario.limits.speed
        if is_late or (
            is_there and not self._sites.body_in_the_way(pilot.name, column, now, waited)
        ):
            self.note = ""
            pilot.notice(approach.reason, now)

    def _restart_clock(self, now: float) -> None:
        self._nearest, self._since = math.inf, now
