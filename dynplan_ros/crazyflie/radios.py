"""Every real drone of a scenario, as a Fleet needs them. No method but `close` blocks."""

import math
import time
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from dynplan_ros.crazyflie.addresses import drone_uris
from dynplan_ros.crazyflie.airtime import Airtime
from dynplan_ros.crazyflie.commands import Commands
from dynplan_ros.crazyflie.compressed import is_within_reach
from dynplan_ros.crazyflie.dongle import Dongles
from dynplan_ros.crazyflie.drone import RealDrone
from dynplan_ros.crazyflie.faults import fault_in_flight
from dynplan_ros.crazyflie.findings import Check, Verdict
from dynplan_ros.crazyflie.paths import flight_speeds
from dynplan_ros.crazyflie.poses import Pose, PoseFeed
from dynplan_ros.crazyflie.preflight import Inspection
from dynplan_ros.crazyflie.telemetry import SupervisorInfo
from dynplan_ros.crazyflie.tuning import Flying
from dynplan_ros.flight import firmware
from dynplan_ros.flight.course import Course
from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.records.obstacles import drone_starts
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.positioning import Found, positioned
from dynplan_ros.world.roster import snapshot_of
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import DroneState, Snapshot

CHECK_EVERY = 0.25  # s; the checks take a millisecond for each drone
SILENT_AFTER = 0.5  # s without a packet
FAILS_FOR = 6.0  # s before a takeoff is called off; a nudge unsettles the estimator for 4.5 s
ARMS_WITHIN = 5.0  # s
WINDS_DOWN_WITHIN = 8.0  # s from touchdown until a drone is owed nothing


class Radios:
    """Times are those of `time.monotonic()`, except where a Fleet's `now` is passed in."""

    def __init__(
        self, scenario: Scenario, *, listen_only: bool = False, streamed: bool = False
    ) -> None:
        """Start to connect. With `listen_only` every drone is merely tracked.

        With `streamed` the drones get single setpoints, and not courses that end in a landing.
        So they do in an arena that no course reaches.
        """
        self.streamed = streamed = streamed or not is_within_reach(scenario.room)
        uris = drone_uris(scenario)
        self._speeds = {} if listen_only else flight_speeds(scenario)
        self.drones: dict[str, RealDrone] = {}
        self._dongles = Dongles()
        self._airtime = Airtime(scenario, self.drones, streamed=streamed)
        self.scenario = scenario  # once every drone is connected, it suits what was `found`
        self.found: Found = {}
        starts = drone_starts(scenario)
        self._motions: dict[str, DroneState] = {}
        self._able_at: dict[str, float] = {}  # when the firmware last said that it can fly
        self._spells: dict[tuple[str, str], tuple[float, float]] = {}  # first and last seen
        self._courses: dict[str, Course] = {}  # the latest of each drone that has flown
        self._checks: list[Check] = []
        self._checked_at = -math.inf
        try:
            for name, uri in uris.items():
                commands = Commands(scenario.room.floor, streamed=streamed)
                topic = scenario.pose_topics.get(name)
                self.drones[name] = RealDrone(
                    name,
                    uri,
                    commands,
                    self._dongles,
                    start=starts[name],
                    speed=self._speeds.get(name),
                    poses=PoseFeed(topic, scenario.room.floor) if topic else None,
                )
        except InputError:
            self.close()
            raise

    def starting(self) -> str | None:
        """What is awaited before the checks are decided. Raises if a drone is out of reach."""
        now = time.monotonic()
        absent = [drone for drone in self.drones.values() if not drone.connection]
        for drone in absent:
            if failure := drone.failure_to_connect(now):
                raise InputError(f"{drone.name} ({drone.uri}): {failure}")
        self._note_positioning()
        if absent:
            return f"connecting to {', '.join(drone.name for drone in absent)}"
        checks = self.checks()
        failed = {check.drone for check in checks if check.verdict is Verdict.FAIL}
        awaited = [c for c in checks if c.verdict is Verdict.WAIT and c.drone not in failed]
        return "checking the drones" if awaited else None

    def checks(self) -> list[Check]:
        """Of every drone that is not in the air."""
        now = time.monotonic()
        if now - self._checked_at >= CHECK_EVERY:
            self._airtime.fit(now)
            grounded = [drone for drone in self.drones.values() if not drone.commands.in_the_air]
            self._checks = [check for drone in grounded for check in self._inspect(drone, now)]
            self._checked_at = now
        return self._checks

    def objection(self, name: str, verdict: Verdict = Verdict.FAIL) -> str | None:
        """A check with this verdict: the drone's own, or that of any drone that has not flown."""
        for check in self.checks():
            concerns_it = check.drone == name or check.drone not in self._courses
            if check.verdict is verdict and concerns_it:
                return str(check)
        return None

    def prepare(self, fleet: Fleet, name: str) -> str | None:
        """The Fleet's hook: check, then arm. Returns why the takeoff must wait."""
        drone, now = self.drones[name], time.monotonic()
        if failure := self.objection(name):
            if self._lasted("failing", name, now) > FAILS_FOR:
                fleet.call_off(name)
            return failure
        if awaited := self.objection(name, Verdict.WAIT):
            return awaited
        drone.flying = Flying(self._speeds[name], firmware.gains_for(self.scenario, name))
        drone.commands.arm(now)
        connection = drone.connection
        if not (connection and drone.commands.is_prepared) or connection.untuned(drone.flying):
            return "setting up the firmware"
        waited, flags = self._lasted("arming", name, now), drone.health.supervisor
        # Without supervisor.info, a few requests must do.
        if waited > 0.5 if flags is None else SupervisorInfo.CAN_FLY in flags:
            self._able_at[name] = now
            return None
        if waited > ARMS_WITHIN and not drone.health.shows(SupervisorInfo.AUTO_ARM):
            fleet.call_off(name)
            return "the drone does not arm; read its console in cfclient"
        return "arming"

    def sense(self, origin: float) -> tuple[dict[str, DroneState], Snapshot]:
        """The latest from each drone heard so far, stamped in seconds from `origin`."""
        self._note_positioning()
        self._airtime.fit(time.monotonic())
        for name, drone in self.drones.items():
            connection = drone.connection
            if self._speeds and not drone.is_flown and drone.health.is_unsure:
                continue  # a track that cannot be trusted goes stale, which stops the others
            if connection and connection.resting_since and (new := connection.telemetry.motion):
                self._motions[name] = new
        motions = {
            name: replace(each, estimate=replace(each.estimate, stamp=each.estimate.stamp - origin))
            for name, each in self._motions.items()
        }
        stamps = np.array([each.estimate.stamp for each in motions.values()])
        positions = np.array([each.estimate.position for each in motions.values()]).reshape(-1, 3)
        return motions, snapshot_of(self.scenario, motions, stamps, positions)

    def pass_on(self, name: str, pose: Pose) -> None:
        """Give a drone that has a `topic` its pose, unless something is wrong with that."""
        drone = self.drones[name]
        assert drone.poses
        drone.poses.offer(pose, time.monotonic(), drone.commands.in_the_air)
        drone.commands.wake()

    def note_refusal(self, name: str, refusal: str) -> None:
        """Why a drone's topic gives it no pose, for its preflight check."""
        poses = self.drones[name].poses
        assert poses
        poses.refusal = refusal

    def watch(self, fleet: Fleet, now: float) -> None:
        """Tell the pilots of the faults that only a real drone has."""
        moment = time.monotonic()
        for name, pilot in fleet.pilots.items():
            drone, unfixed_for = self.drones[name], 0.0
            if pilot.motors_on and (connection := drone.connection):
                unfixed_for = moment - connection.positioning.fixed_at(moment, connection.telemetry)
            pilot.note_fix(unfixed_for, now)
            if not pilot.motors_on:
                continue
            health = drone.health
            if not pilot.last_fix and (bandwidth := health.height_bandwidth):
                pilot.runaway.height_bandwidth = bandwidth
            if health.supervisor is None or health.shows(SupervisorInfo.CAN_FLY):
                self._able_at[name] = health.stamp
            able_at = self._able_at[name]
            if fault := fault_in_flight(
                drone, able_at, unfixed_for, moment, streamed=self.streamed
            ):
                pilot.notice(fault, now)

    def send(self, courses: Mapping[str, Course | None], origin: float) -> None:
        """None turns the motors off. The courses' times are seconds from `origin`."""
        for name, course in courses.items():
            commands = self.drones[name].commands
            if course is None:
                if commands.in_the_air:
                    self._checked_at = -math.inf  # those checks left it out
                commands.cut()
            elif course is not self._courses.get(name):
                self._courses[name] = course
                commands.fly(replace(course, start=origin + course.start), time.monotonic())

    def emergency(self) -> None:
        """Stop every motor within reach for good, even those of drones that are only tracked."""
        for drone in self.drones.values():
            drone.commands.is_emergency = True
            drone.commands.wake()

    def link_quality(self, name: str) -> float:
        connection = self.drones[name].connection
        return connection.quality(time.monotonic()) if connection else 0.0

    def link_problem(self, name: str) -> str | None:
        drone = self.drones[name]
        if not (connection := drone.connection):
            return drone.loss
        silent = time.monotonic() - (connection.link.heard_at or 0.0) > SILENT_AFTER
        if silent and connection.resting_since:
            return "the link is silent"
        return "its data arrives late" if self._airtime.is_late(name) else None

    def close(self) -> None:
        """Land whatever is still in the air, and leave each drone fit for its next flight."""
        flying = [each.commands for each in self.drones.values() if each.commands.in_the_air]
        downs = [each.down_at for each in flying if math.isfinite(each.down_at)]
        deadline = max([time.monotonic(), *downs]) + WINDS_DOWN_WITHIN
        while time.monotonic() < deadline and any(each.is_owed for each in self.drones.values()):
            time.sleep(0.05)
        with ThreadPoolExecutor() as closers:  # cflib takes up to a second for each
            closers.map(RealDrone.close, self.drones.values())
        self._dongles.close()

    def _note_positioning(self) -> None:
        found = {
            name: systems
            for name, drone in self.drones.items()
            if (connection := drone.connection)
            and (systems := connection.systems(time.monotonic()))
        }
        if not self.found and len(found) == len(self.drones):
            self.found, self.scenario = found, positioned(self.scenario, found)
            self._airtime = Airtime(self.scenario, self.drones, streamed=self.streamed)

    def _lasted(self, what: str, name: str, now: float) -> float:
        """For how long this has been asked about without a break."""
        first, last = self._spells.get((what, name), (now, now))
        first = first if now - last < 1.0 else now
        self._spells[what, name] = first, now
        return now - first

    def _inspect(self, drone: RealDrone, now: float) -> list[Check]:
        name, connection = drone.name, drone.connection
        if not connection:
            verdict = Verdict.FAIL if drone.loss else Verdict.WAIT
            return [Check(name, "link", verdict, drone.loss or "connecting")]
        start, has_flown = drone.start, name in self._courses
        look = Inspection(
            self.scenario, name, connection, now, len(self.drones), drone.speed, start, has_flown
        )
        checks = [*self._airtime.checks(name, now), *look.checks()]
        systems, found = connection.systems(now), self.found.get(name)
        if systems and found and found not in (systems, systems | {"tdoa"}):  # TWR needs less
            words = "it has changed, or its mode has; start the run again, to suit the margins"
            checks.append(Check(name, "deck", Verdict.FAIL, words))
        return checks
