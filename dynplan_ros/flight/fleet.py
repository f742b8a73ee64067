"""All the drones of a run, and the run's outcome. Each bridge is a thin shell around one Fleet."""

from collections.abc import Callable, Mapping

import numpy as np

from dynplan_ros.flight.course import FORESEEN, PLANNED, STREAMED, Course
from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.guard import Guard
from dynplan_ros.flight.mission import Mission
from dynplan_ros.flight.outlook import Outlook
from dynplan_ros.flight.patrol import PatrolMission, limits_for
from dynplan_ros.flight.pilot import Pilot
from dynplan_ros.flight.sites import WAITS_FOR, Sites
from dynplan_ros.flight.states import FlightState, Outcome, Phase
from dynplan_ros.flight.takeoffs import Takeoffs
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sensing import TrackingError
from dynplan_ros.world.tracks import Patrol, Snapshot
from dynplan_ros.world.trajectory import Trajectory

READY_WITHIN = 90.0  # s for an automatic takeoff to become possible
FIRST_PLAN_BY = 1.0  # s; a caller who has just seen the first odometry is not refused for its lack


class Fleet:
    """Times are seconds from the run's start. Methods that can refuse return their reason."""

    def __init__(
        self,
        scenario: Scenario,
        patrols: Mapping[str, Patrol],
        *,
        auto_takeoff: bool,
        watch_only: bool = False,
        streamed: bool = False,
        tracker: Tracker | None = None,
        prepare: Callable[[str, float], str | None] = lambda drone, now: None,
    ) -> None:
        """`patrols` are the paths of the obstacle drones that this fleet flies.

        With `watch_only` no motor starts, and the run ends after `observe` seconds, unless that is
        0. `prepare` is asked at each step while a takeoff is due, and says why it must still wait.
        """
        scenario.limits.require_a_crazyflies()
        self.tracker = tracker or Tracker(scenario)
        self.outlook = Outlook(scenario, self._motions)
        self.sites = sites = Sites(scenario, self.outlook, self._places_of_others)
        limits = dict.fromkeys(scenario.drones, scenario.limits)
        limits |= {name: limits_for(patrol) for name, patrol in patrols.items()}
        self.pilots: dict[str, Pilot] = {}
        for name in limits:
            feed = STREAMED if streamed else FORESEEN if name in patrols else PLANNED
            feed = feed._replace(carries_position=name in scenario.pose_topics)
            self.pilots[name] = Pilot(name, scenario, limits[name], feed, sites)
        self.missions = {n: Mission(scenario, self.pilots[n], sites) for n in scenario.drones}
        self._patrols = {
            name: PatrolMission(self.pilots[name], path) for name, path in patrols.items()
        }
        self.guard = Guard(scenario, self.pilots, self.outlook)
        self.outcome: Outcome | None = None  # set once the run is over and every motor is off
        self.reason = ""
        self.ending: tuple[Outcome, str] | None = None  # the same, from the moment it is decided
        self._scenario, self._watch_only = scenario, watch_only
        self._takeoffs = Takeoffs(self.pilots, sites, self._hindrance, prepare)
        self._flown: set[str] = set()
        self._automatic = auto_takeoff and not watch_only
        for name in self.pilots if self._automatic else ():
            if name in self._patrols:
                self._takeoffs.request(name, 0.0, READY_WITHIN)
            elif self.missions[name].ends_with_goals:
                self._takeoffs.request(name, scenario.observe, READY_WITHIN)

    @property
    def airborne(self) -> list[str]:
        """The planned drones whose motors run."""
        return [name for name, mission in self.missions.items() if mission.pilot.motors_on]

    @property
    def wants_advice(self) -> bool:
        """A takeoff or a landing is at hand, so the forecast is worth reading."""
        is_landing = any(mission.is_approaching for mission in self.missions.values())
        return is_landing or any(
            each.state is not FlightState.FLYING for each in self.pilots.values()
        )

    @property
    def goals_reached(self) -> int:
        return sum(mission.goals_reached for mission in self.missions.values())

    @property
    def speed_limits(self) -> dict[str, float]:
        return {name: pilot.limits.speed for name, pilot in self.pilots.items()}

    @property
    def tracking(self) -> dict[str, TrackingError]:
        """What each planned drone has shown so far, for the planner to allow for."""
        return {name: self.guard.meters[name].error for name in self.missions}

    def status(self, name: str) -> tuple[Phase, str]:
        """A drone's phase, and why, in words."""
        pilot = self.pilots[name]
        note = self.missions[name].note if name in self.missions else ""
        if pilot.state is FlightState.FLYING:
            return (
                pilot.phase,
                f"refused a plan that {pilot.refusal.value}" if pilot.refusal else note,
            )
        waiting = self._takeoffs.words(name) if pilot.state is FlightState.GROUNDED else ""
        return pilot.phase, waiting or str(pilot.reason or "") or note

    def see(self, bodies: Snapshot, now: float) -> None:
        """Take in the drones and the virtual bodies. The tracker hears the others by itself."""
        self.tracker.see(bodies, now)
        self.outlook.picture = self.tracker.picture(now)

    def take_off(self, name: str, now: float) -> str | None:
        """Take off once the way up is clear. Obstacle drones go with the first planned one."""
        if self.ending:
            return f"the run is ending: {self.ending[1]}"
        if self._watch_only:
            return "this run only watches, and starts no motor"
        if self.pilots[name].state is not FlightState.GROUNDED:
            return f"{name} is {self.pilots[name].phase.value}"
        hindrance = self._hindrance(name, now)
        if hindrance and not (hindrance.cause is Cause.NO_PLANNER and now < FIRST_PLAN_BY):
            return f"not ready: {hindrance}"
        waiting = self._patrols.keys() - self._flown if name in self.missions else set()
        for each in (name, *sorted(waiting)):
            self._takeoffs.request(each, now, WAITS_FOR)  # later, nobody would expect it any more
        return None

    def is_takeoff_due(self, name: str) -> bool:
        return self._takeoffs.is_due(name)

    def call_off(self, name: str) -> None:
        """Give up a takeoff that is due, for the reason that `prepare` returns."""
        self._takeoffs.expire(name)

    def land(self, name: str, now: float) -> None:
        """Land, or call off a takeoff."""
        reason = Event(Cause.LANDING_REQUESTED)
        if self._takeoffs.cancel(name) and self._automatic and name in self.missions:
            self._flown.add(name)  # its run is over, though it never began
        elif name in self.missions and self.pilots[name].motors_on:
            self.missions[name].land(reason, now)
        else:
            self.pilots[name].notice(reason, now)

    def interrupt(self, now: float, reason: str = "interrupted") -> None:
        """End the run: everything lands without the planner, which may be going down too."""
        unfinished = any(mission.goals_left for mission in self.missions.values())
        is_cut_short = unfinished and not self._watch_only
        self.end(now, Outcome.INTERRUPTED if is_cut_short else Outcome.DONE, reason)

    def end(self, now: float, outcome: Outcome, reason: str) -> None:
        """Land everything. The first reason to end a run is the one that is kept."""
        self.ending = self.ending or (outcome, reason)
        for name, pilot in self.pilots.items():
            self._takeoffs.cancel(name)
            pilot.notice(Event(Cause.RUN_ENDING, reason), now)

    def emergency(self, now: float) -> None:
        event = Event(Cause.EMERGENCY)
        for pilot in self.pilots.values():
            pilot.notice(event, now)
        self.ending = (Outcome.EMERGENCY, str(event))

    def step(self, now: float) -> dict[str, Course | None]:
        """The course that each drone is to hold, or None for motors off. Call it at about 50 Hz."""
        if self._watch_only and 0 < self._scenario.observe <= now:
            self.end(now, Outcome.DONE, f"watched for {self._scenario.observe:g} s")
        if not self.ending:
            self._start_flights(now)
        stale = self._stale_tracks(now)
        for name, pilot in self.pilots.items():
            pilot.step(now, stale)
            (self.missions.get(name) or self._patrols[name]).step(now)
        self._judge(now)
        return self.guard.step(now)

    def _start_flights(self, now: float) -> None:
        for name, why_not in self._takeoffs.step(now):
            if not why_not:
                self._flown.add(name)
                (self.missions.get(name) or self._patrols[name]).take_off(now)
            elif self._automatic:
                self.end(now, Outcome.NOT_READY, f"{name} could not take off: {why_not}")
                return

    def _hindrance(self, name: str, now: float) -> Event | None:
        """What keeps a drone on the ground, whatever the traffic."""
        pilot, room = self.pilots[name], self._scenario.room
        stale = pilot.staleness(now)
        if stale and stale.cause is not Cause.STALE_PLAN:
            return stale
        assert pilot.estimate
        spare = 3 * self._scenario.sensor.error  # a drone that stands by a wall reads either side
        if room.fence_distance(np.array([*pilot.estimate.position[:2], room.floor])) < -spare:
            return Event(Cause.OUTSIDE_FENCE)
        return self._stale_tracks(now) or (stale and Event(Cause.NO_PLANNER))

    def _stale_tracks(self, now: float) -> Event | None:
        """Silence from a drone or a tracker stops every drone, since anything may be happening."""
        name, silence = max(self.tracker.silences(now).items(), key=lambda each: each[1])
        is_stale = silence > STALE_AFTER + self._scenario.sensor.delay
        return Event(Cause.STALE_TRACKS, name) if is_stale else None

    def _motions(self) -> dict[str, Trajectory]:
        return {name: pilot.motion for name, pilot in self.pilots.items() if pilot.is_steered}

    def _places_of_others(self, drone: str) -> list[Array]:
        """Where the other drones stand, mean to land, or have still to fly low."""
        places = []
        for name, pilot in self.pilots.items():
            mission = self.missions.get(name)
            if name == drone:
                continue
            if pilot.estimate and pilot.state is not FlightState.FLYING:
                places.append(pilot.estimate.position)
            is_landing = pilot.state is FlightState.LANDING or (mission and mission.is_approaching)
            if is_landing:
                places.append(pilot.site)
            if mission and not self.ending:
                places += mission.low_goals
        return places

    def _judge(self, now: float) -> None:
        for name, pilot in self.pilots.items():
            if pilot.fault and (not self.ending or self.ending[0] is Outcome.DONE):
                self.ending = (Outcome.ABORTED, f"{name}: {pilot.fault}")
                for mission in self.missions.values():
                    mission.land(Event(Cause.OTHER_ABORTED, name), now)
        finite = {name: m for name, m in self.missions.items() if m.ends_with_goals}
        if not self.ending and finite and finite.keys() <= self._flown - set(self.airborne):
            if blocked := [name for name, mission in finite.items() if mission.blocked]:
                self.end(now, Outcome.BLOCKED, f"{blocked[0]}: {self.pilots[blocked[0]].reason}")
            elif any(mission.goals_left for mission in finite.values()):
                self.end(now, Outcome.INTERRUPTED, str(Event(Cause.LANDING_REQUESTED)))
            else:
                self.end(now, Outcome.DONE, str(Event(Cause.GOALS_REACHED)))
        if self.ending and not self.airborne:
            for patrol in self._patrols.values():
                patrol.pilot.notice(Event(Cause.RUN_ENDING, "the run is over"), now)
            if not any(pilot.motors_on for pilot in self.pilots.values()):
                self.outcome, self.reason = self.ending
