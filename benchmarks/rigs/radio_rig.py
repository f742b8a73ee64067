"""The bridge's core and the real cflib against emulated drones, in real time and without ROS."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from dynplan_ros.crazyflie.emulator import Emulator, Hardware
from dynplan_ros.crazyflie.poses import Pose
from dynplan_ros.crazyflie.radios import Radios
from dynplan_ros.flight.course import Course
from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.flight.states import Phase
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.predictor import Predictor
from dynplan_ros.records.obstacles import flown_patrols
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.trajectory import Trajectory

TICK = 0.02  # s
PLAN_EVERY = 0.1  # s
PATIENCE = 90.0  # s; it bounds a failure


class Rig:
    """It runs only inside `until`. Its planner flies straight to each target, at the limits."""

    def __init__(self, emulator: Emulator, radios: Radios) -> None:
        self.emulator, self.radios = emulator, radios
        self._adopt(emulator.scenario)
        # What motion capture makes of the true pose.
        self.cameras: Callable[[Pose], Pose | None] = lambda pose: pose
        self.is_planning = True
        self.routes: dict[str, Trajectory] = {}
        self._planned_at = -math.inf

    @property
    def now(self) -> float:
        """On the clock of the emulator's true tracks."""
        return time.monotonic() - self.emulator.started

    def until(self, condition: Callable[[], Any]) -> Any:
        deadline = self.now + PATIENCE
        while not (result := condition()):
            if self.now > deadline:
                raise TimeoutError({name: self.fleet.status(name) for name in self.fleet.pilots})
            time.sleep(TICK - self.now % TICK)
            self._tick(self.now)
        return result

    def until_phase(self, phase: Phase, name: str = "cf1") -> None:
        self.until(lambda: self.fleet.pilots[name].phase is phase)

    def take_off(self, name: str = "cf1") -> None:
        self.until(lambda: not self.radios.starting())
        self.until(lambda: not self.fleet.take_off(name, self.now))
        self.until_phase(Phase.FLYING, name)

    def fly_to(self, goal: list[float], name: str = "cf1") -> None:
        mission = self.fleet.missions[name]
        reached = mission.goals_reached
        if refusal := mission.send_goal(np.array(goal, dtype=float), self.now):
            raise ValueError(refusal)
        self.until(lambda: mission.goals_reached > reached)

    def send(self, courses: Mapping[str, Course | None]) -> None:
        self.radios.send(courses, self.emulator.started)

    def _adopt(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.fleet: Fleet = Fleet(
            scenario,
            flown_patrols(scenario),
            auto_takeoff=False,
            streamed=self.radios.streamed,
            prepare=lambda name, _: self.radios.prepare(self.fleet, name),
        )

    def _tick(self, now: float) -> None:
        if self.radios.scenario is not self.scenario:
            self._adopt(self.radios.scenario)
        for name in self.scenario.pose_topics:
            drone = self.emulator.drones[name]
            truth = Pose(time.monotonic(), np.array(drone.position), drone.attitude)
            if pose := self.cameras(truth):
                self.radios.pass_on(name, pose)
        self.radios.watch(self.fleet, now)
        motions, bodies = self.radios.sense(self.emulator.started)
        for name in motions.keys() & self.fleet.pilots.keys():
            self.fleet.pilots[name].report(motions[name].estimate, now)
        self.fleet.see(bodies, now)
        if self.is_planning and now - self._planned_at >= PLAN_EVERY:
            self._planned_at = now
            for name, mission in self.fleet.missions.items():
                mission.pilot.submit(self._plan(name, now), now)
        self.send(self.fleet.step(now))

    def _plan(self, name: str, now: float) -> Trajectory:
        mission, limits = self.fleet.missions[name], self.scenario.limits
        route, target = self.routes.get(name), mission.target
        if route is None or target is None:
            here = mission.pilot.position(now)
            route = Trajectory.braking(now, here, np.zeros(3), limits.acceleration)
        elif math.dist(route.positions[-1], target) > 1e-3:
            stop = Trajectory.braking(now, *route.at(now)[:2], limits.acceleration)
            route = stop.then(target, limits.speed, limits.acceleration)
        self.routes[name] = route
        times = np.array([now, *route.times[route.times > now + 1e-3]])
        states = np.array([route.at(each)[:2] for each in times])
        return Trajectory(times, states[:, 0], states[:, 1])


class PlannedRig(Rig):
    """With the real planner, which keeps to the drone's jerk and finds the way round solids."""

    def __init__(self, emulator: Emulator, radios: Radios) -> None:
        from dynplan_ros.planning.planner import Planner  # numba takes a second to load
        from dynplan_ros.planning.preparation import rehearse

        rehearse()
        super().__init__(emulator, radios)
        self._planner, self._predictor = Planner(self.scenario), Predictor(ConstantVelocity())

    def _plan(self, name: str, now: float) -> Trajectory:
        mission, bodies = self.fleet.missions[name], self.fleet.outlook.picture
        if not (estimate := mission.pilot.estimate):
            return super()._plan(name, now)
        forecast = self._predictor.update(now, bodies.without([name]))
        plan = self._planner.plan(name, now, estimate, mission.target, forecast)
        self.routes[name] = plan.trajectory
        return plan.trajectory


@contextmanager
def rig_for(
    keys: Mapping[str, Any],
    hardware: Hardware | Mapping[str, Hardware] | None = None,
    before: Callable[[Emulator], object] = lambda emulator: None,
    *,
    streamed: bool = False,
    kind: type[Rig] = Rig,
) -> Iterator[Rig]:
    """`keys` are a scenario's. `before` may break the drones before the bridge meets them."""
    with Emulator(Scenario.model_validate(keys), hardware, free_ports=True) as emulator:
        before(emulator)
        with closing(Radios(emulator.scenario, streamed=streamed)) as radios:
            yield kind(emulator, radios)
