"""A fleet in the simulated room, with a stand-in planner that flies straight at its target."""

import math
from dataclasses import replace

import numpy as np

from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.flight.states import Phase
from dynplan_ros.records.obstacles import flown_patrols
from dynplan_ros.records.score import Score
from dynplan_ros.sim.world import SimulatedWorld
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

TICK = 0.02
GENTLY = 0.6  # m/s at touchdown


def scenario_with(goals=(), **keys):
    return Scenario.model_validate(
        {
            "arena": {"min": [0, 0, 0], "max": [6, 6, 3]},
            "drones": {"cf1": {"start": [1, 1, 0], "goals": goals}},
            "sensing": "exact",
            "observe": 0,
            **keys,
        }
    )


def resting(now, position):
    return Trajectory.braking(now, np.array(position, float), np.zeros(3), 1.0)


class Rig:
    """Set `planner`, `estimator`, `tracker` and `detects` to tamper with what the fleet is told."""

    def __init__(self, scenario, auto_takeoff=True, **options):
        self.scenario, self.detects = scenario, True
        options["tracker"] = Tracker(scenario, is_simulated=True)
        self.fleet = Fleet(scenario, flown_patrols(scenario), auto_takeoff=auto_takeoff, **options)
        self.world = SimulatedWorld(scenario, self.fleet.speed_limits)
        self.pilot, self.drone = self.fleet.pilots["cf1"], self.world.drones["cf1"]
        self.mission = self.fleet.missions["cf1"]
        self.planner = self.estimator = self.tracker = lambda sound: sound
        self.score = Score(scenario.collision_distance)
        self.error = np.zeros(3)  # of cf1's estimate, on board too
        fly = self.drone.advance
        self.drone.advance = lambda dt, to, drift: fly(dt, to and list(to - self.error), drift)
        self.now, self.setpoints, self.track, self.phases = 0.0, {}, [], [Phase.GROUNDED]
        self._ticks, self._moves = 0, {}

    @classmethod
    def cruising(cls, **keys):
        """At full speed along x, 1 m up."""
        rig = cls(scenario_with([[1, 1, 1], [5.5, 1, 1]], **keys))
        rig.until(lambda: rig.drone.position[0] > 2)
        return rig

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.step()

    def until(self, condition, within=60.0):
        """The seconds that it took."""
        start = self.now
        while not condition():
            assert self.now < start + within, self.fleet.status("cf1")
            self.step()
        return self.now - start

    def finish(self, within=60.0):
        self.until(lambda: self.fleet.outcome, within)
        self.run(1)
        return self.fleet.outcome.value, self.fleet.reason

    def has_landed_gently(self):
        inside = all(self.scenario.room.fence_distance(point) >= 0 for point in self.track)
        return inside and self.drone.position[2] == 0 and self.drone.hardest_touchdown < GENTLY

    def step(self):
        self._ticks += 1
        self.now = now = self._ticks * TICK
        self.world.advance(now, self.setpoints)
        estimates, bodies = self.world.estimates(), self.world.sense()
        own = estimates["cf1"]
        estimates["cf1"] = self.estimator(replace(own, position=own.position + self.error))
        for name, pilot in self.fleet.pilots.items():
            if estimates[name]:
                pilot.report(estimates[name], now)
        if self.detects:
            self.world.detect(self.fleet.tracker)
        self.fleet.see(self.tracker(bodies), now)
        if self._ticks % 5 == 0:
            for name, mission in self.fleet.missions.items():
                if plan := self.planner(self._plan(name, mission)):
                    mission.pilot.submit(plan, now)
        self.setpoints = self.fleet.step(now)
        self.score.update(now, self.world.truth(), self.fleet.airborne)
        self.track.append(np.array(self.drone.position))
        if self.pilot.phase is not self.phases[-1]:
            self.phases.append(self.pilot.phase)

    def _plan(self, name, mission):
        now, limits, target = self.now, self.scenario.limits, mission.target
        if target is None:
            self._moves.pop(name, None)
            return resting(now, mission.pilot.position(now).clip(0.01))
        move = self._moves.get(name, resting(now, mission.pilot.position(now)))
        if math.dist(move.at(now)[0], mission.pilot.position(now)) > 0.25:  # it was displaced
            move = resting(now, mission.pilot.position(now))
        if name not in self._moves or math.dist(move.positions[-1], target) > 1e-3:
            move = Trajectory.braking(now, *move.at(now)[:2], 0.7 * limits.acceleration)
            self._moves[name] = move = move.then(target, limits.speed, 0.7 * limits.acceleration)
        later = move.times > now + 1e-3
        position, velocity = move.at(now)[:2]
        return Trajectory(
            np.append(now, move.times[later]),
            np.vstack([position, move.positions[later]]),
            np.vstack([velocity, move.velocities[later]]),
        )
