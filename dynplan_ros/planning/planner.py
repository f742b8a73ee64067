"""One replan, for each of a room's drones: forecast and goal in, smooth trajectory out."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import compress

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.planning.checked_policy import fault_of, policy_for
from dynplan_ros.planning.costmap import FREE, Costmap
from dynplan_ros.planning.crowding import CROWDING_RISK, neighbours
from dynplan_ros.planning.local import choose
from dynplan_ros.planning.manoeuvres import NO_MANOEUVRE, remainder
from dynplan_ros.planning.margins import widest_space
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.progress import ProgressMonitor
from dynplan_ros.planning.risk import probabilities, risk_field
from dynplan_ros.planning.risk_model import DEFAULT_RISK, SLICES, RiskModel
from dynplan_ros.planning.rollout import LocalProblem
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.steering import Limits, State
from dynplan_ros.traffic.learner import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.dynamics import STEP
from dynplan_ros.world.following import TrackingError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Estimate, Snapshot, Track
from dynplan_ros.world.trajectory import Trajectory

PERIOD = 0.1  # s between replans
COMMITTED = 0.1  # s that a plan takes to reach the drone, which flies the last one meanwhile
CONTINUE_FOR = 0.5  # s that a plan remains the start of the next one
CONTINUE_WITHIN = 0.25  # m, beyond sensing error, that the drone may be from that plan
INSIDE = 0.02  # m from the fence, where a plan begins if the drone has drifted past it
LEAVING = 1.7  # times the widest body's radius, which a drone must fly to be clear of its goal
STOPPING_TIME = 1.5  # s; the drone flies no faster than it can stop from in this time
WANDER = 1.0  # m/s under the limit for each metre of error, since a drone chases its estimate
PATH_LEADS = STEP * np.arange(SLICES + 2, dtype=float)  # s, of a plan as other drones see it
PATH_SPREAD = 0.015 + 0.06 * PATH_LEADS  # m, since it is replanned


@dataclass(frozen=True)
class Plan:
    trajectory: Trajectory  # it starts now, keeps to the limits and ends at rest
    route: Array  # (n, 3) corners, all the way to the goal
    risks: Array  # the probability of being too close to a body, at each waypoint of the trajectory
    fault: str = ""  # why the drone must hold: its policy or the forecaster has failed


@dataclass
class _Drone:
    """What is kept from one replan to the next."""

    policy: Policy
    progress: ProgressMonitor = field(default_factory=ProgressMonitor)
    plan: Trajectory | None = None  # None while it is not ours to fly
    manoeuvre: Array = field(default_factory=NO_MANOEUVRE.copy)


class _Intentions:
    """The latest plan of each drone, as a forecast for the others."""

    def __init__(self, names: Iterable[str]) -> None:
        self._rows = {name: row for row, name in enumerate(names)}
        self._stamps = np.full(len(self._rows), np.nan)
        self._paths = np.zeros((len(self._rows), len(PATH_LEADS), 3))

    def announce(self, drone: str, plan: Trajectory) -> None:
        if len(self._rows) > 1:
            row, start = self._rows[drone], plan.times[0]
            self._stamps[row] = start
            self._paths[row] = Track(plan.times, plan.positions).at(start + PATH_LEADS)

    def of_others(self, drone: str) -> list[Forecast]:
        known = np.isfinite(self._stamps)
        known[self._rows[drone]] = False
        if not (names := tuple(compress(self._rows, known))):
            return []
        paths, count = self._paths[known], len(names)
        seen, shapes = np.ones((count, 1), bool), np.full(count, Shape.DRONE.value)
        present = Windows(names, self._stamps[known], paths[:, :1], seen, shapes)
        return [Forecast.around(present, PATH_LEADS, paths, PATH_SPREAD)]


class Planner:
    """Plans for the drones in turn. Each avoids the obstacles, and the others' latest plans."""

    def __init__(
        self, scenario: Scenario, policy: Callable[[PlanningContext], Policy] | None = None
    ) -> None:
        """`policy` makes one drone's policy; by default it is the one that the scenario names."""
        self._scenario = scenario
        self._space, roadmap = widest_space(scenario)
        make = policy_for(scenario, policy)
        self._drones = {
            name: _Drone(make(PlanningContext(scenario, name, self._space, roadmap)))
            for name in scenario.drones
        }
        first = next(iter(self._drones.values())).policy
        self.risk = first.default_risk if scenario.risk is None else scenario.risk  # r, the dial
        self.speed = scenario.limits.speed  # m/s; it may be lowered in flight
        self.traffic: Traffic | None = None
        self.tracking: dict[str, TrackingError] = {}  # as measured; else the sensing's own

        # Drones that share a room must dodge each other, unless they are the control.
        shared = len(scenario.drones) > 1 and scenario.policy != "direct"
        self._dodges = scenario.local_layer
        if self._dodges is None:
            self._dodges = first.wants_local_layer or shared
        self._dial_is_local = first.wants_local_layer  # any other policy's r means something else
        self._intentions = _Intentions(scenario.drones)
        self._priced: tuple[Traffic | None, tuple[float, float], Costmap] = None, (0, 0), FREE

    def watch(self, now: float, bodies: Snapshot) -> None:
        """Show the latest measurements to policies that keep their own history."""
        obstacles = bodies.without(self._drones)
        for drone in self._drones.values():
            drone.policy.watch(now, obstacles)

    def plan(
        self, drone: str, now: float, estimate: Estimate, goal: Array | None, forecast: Forecast
    ) -> Plan:
        """With no goal the drone is not ours to fly, and the plan is to stay where it is."""
        ours = self._drones[drone]
        if goal is None:
            here = self._scenario.room.inside(estimate.position_at(now), 0.0)
            staying = Trajectory.braking(now, here, np.zeros(3), self._scenario.limits.acceleration)
            ours.plan, ours.progress = None, ProgressMonitor()
            self._intentions.announce(drone, staying)
            return Plan(staying, here[None], np.zeros(2), forecast.fault or fault_of(ours.policy))

        committed = self._committed_motion(ours.plan, now, estimate)
        situation, problem = self._assess(drone, now + COMMITTED, committed, goal, forecast)
        routes = ours.policy.routes(situation)
        fault = forecast.fault or fault_of(ours.policy)
        if fault or not routes:
            routes = [Route.stay(situation.position)]
        previous = (
            remainder(ours.manoeuvre, now - ours.plan.times[0]) if ours.plan else NO_MANOEUVRE
        )
        choice = choose(routes, previous, problem)

        times = situation.now + STEP * np.arange(len(choice.positions), dtype=np.float64)
        plan = Trajectory(times, choice.positions, choice.velocities).preceded_by(committed, now)
        ours.plan, ours.manoeuvre = plan, choice.manoeuvre
        self._intentions.announce(drone, plan)
        risks = probabilities(problem.field, choice.positions, choice.velocities)
        return Plan(plan, choice.route.points, np.concatenate([risks[:1], risks]), fault)

    def _assess(
        self, drone: str, start: float, committed: Trajectory, goal: Array, forecast: Forecast
    ) -> tuple[Situation, LocalProblem]:
        """What the policy and the local layer need, for a plan that begins at `start`."""
        scenario, state, goal = self._scenario, committed.at(start)[:3], np.array(goal, dtype=float)
        position, velocity, acceleration = state[0], state[1], scenario.limits.acceleration
        cruise = max(
            scenario.limits.speed - WANDER * scenario.sensor.error, 0.8 * scenario.limits.speed
        )
        speed = float(min(self.speed, cruise, STOPPING_TIME * acceleration))
        risk = float(self.risk if self._dial_is_local else DEFAULT_RISK)
        tracking = self.tracking.get(drone, scenario.sensor.tracking)
        progress = self._drones[drone].progress
        progress.update(start, position, goal, speed)
        model = RiskModel.of(scenario, speed, risk, tracking, progress.foresight)
        forecasts = [forecast, *self._intentions.of_others(drone)]
        risks, costmap = (
            risk_field(forecasts, start, position, model),
            self._costmap_for(risk, speed),
        )
        situation = Situation(
            now=start,
            position=position,
            velocity=velocity,
            goal=goal,
            speed=speed,
            risk=float(self.risk),
            forecasts=forecasts,
            field=risks,
            traffic=self.traffic,
            costmap=costmap,
            tracking_error=tracking.at(speed),
        )
        risk = risk if self._dodges else 0.0
        return situation, LocalProblem(
            start=State(*map(tuple, state.tolist())),
            limits=Limits(speed, acceleration),
            space=self._space,
            field=risks,
            neighbours=neighbours(forecast, start, model),
            costmap=costmap if self._dodges else FREE,
            risk_weight=risk,
            crowding_weight=risk * CROWDING_RISK * progress.patience,
            leaving=LEAVING * float(forecast.radii.max(initial=0.0)) / speed,
        )

    def _costmap_for(self, risk: float, speed: float) -> Costmap:
        """All the drones share it, until the rates or a dial change."""
        traffic, dials, costmap = self._priced
        if traffic is not self.traffic or dials != (risk, speed):
            costmap = Costmap.of(self.traffic, risk, speed)
            self._priced = self.traffic, (risk, speed), costmap
        return costmap

    def _committed_motion(
        self, last: Trajectory | None, now: float, estimate: Estimate
    ) -> Trajectory:
        """The last plan, which keeps noise out. If the drone has left that, it is coasting."""
        here = estimate.position_at(now)
        if last and 0 <= now - last.times[0] <= CONTINUE_FOR:
            apart = math.dist(last.at(now)[0], here)
            if apart < CONTINUE_WITHIN + 2 * self._scenario.sensor.error:
                return last
        too_fast = max(math.hypot(*estimate.velocity) / self._scenario.limits.speed, 1.0)
        velocity, offsets = estimate.velocity / too_fast, np.array([0.0, 2 * COMMITTED])
        ahead = velocity * COMMITTED
        low, high = self._scenario.room.low + INSIDE, self._scenario.room.high - INSIDE
        here = here.clip(low - np.minimum(ahead, 0.0), high - np.maximum(ahead, 0.0))
        return Trajectory(
            now + offsets, here + np.outer(offsets, velocity), np.array([velocity] * 2)
        )
