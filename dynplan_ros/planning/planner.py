"""One replan, for each of a room's drones: forecast and goal in, smooth trajectory out."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.planning.braking import to_rest
from dynplan_ros.planning.checked_policy import fault_of, policy_for
from dynplan_ros.planning.costmap import FREE, Costmap
from dynplan_ros.planning.delay import Delay
from dynplan_ros.planning.intentions import Intentions
from dynplan_ros.planning.local import choose
from dynplan_ros.planning.manoeuvres import NO_MANOEUVRE, remainder
from dynplan_ros.planning.margins import widest_space
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.risk import probabilities, risk_field
from dynplan_ros.planning.risk_model import RiskModel
from dynplan_ros.planning.rollout import LocalProblem
from dynplan_ros.planning.route import Route
from dynplan_ros.planning.steering import Kinematics
from dynplan_ros.planning.weights import DEFAULT_RISK, Weights
from dynplan_ros.traffic.learner import Traffic
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.periods import PERIOD
from dynplan_ros.world.scenario import GOAL_TOLERANCE, Scenario
from dynplan_ros.world.sensing import TrackingError
from dynplan_ros.world.tracks import Estimate, Snapshot
from dynplan_ros.world.trajectory import Trajectory

COMMITTED = 0.1  # s that a plan takes to reach the drone, which flies the last one meanwhile
CONTINUE_FOR = 0.5  # s that a plan remains the start of the next one
CONTINUE_WITHIN = 0.25  # m, beyond sensing error, that the drone may be from that plan
INSIDE = 0.02  # m from the fence, where a plan begins if the drone has drifted past it
STOPPING_TIME = 1.5  # s; the drone flies no faster than it can stop from in this time
WANDER = 1.0  # m/s under the limit for each metre of error, since a drone chases its estimate


@dataclass(frozen=True)
class Plan:
    trajectory: Trajectory  # it starts now, keeps to the limits and ends at rest
    route: Array  # (n, 3) corners, all the way to the goal
    risks: Array  # the probability of being too close to a body, at each waypoint of the trajectory
    fault: str = ""  # why the drone must hold: its policy or the forecaster has failed


@dataclass
class _Planned:
    """What is kept from one replan to the next."""

    policy: Policy
    delay: Delay = field(default_factory=Delay)
    plan: Trajectory | None = None  # None while it is not ours to fly
    manoeuvre: Array = field(default_factory=NO_MANOEUVRE.copy)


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
            name: _Planned(make(PlanningContext(scenario, name, self._space, roadmap)))
            for name in scenario.drones
        }
        first = next(iter(self._drones.values())).policy
        self.risk = first.default_risk if scenario.risk is None else scenario.risk  # r, the dial
        self.speed = scenario.limits.speed  # m/s; it may be lowered in flight
        self.weights = Weights()
        self.traffic: Traffic | None = None
        self.tracking: dict[str, TrackingError] = {}  # as measured; else the sensing's own

        self._dynamics = scenario.limits.dynamics
        self._dial_is_local = first.wants_local_layer  # any other policy's r means something else
        self._swerves = scenario.local_layer
        if self._swerves is None:  # drones that share a room must, unless they are the control
            shared = len(scenario.drones) > 1 and scenario.policy != "direct"
            self._swerves = first.wants_local_layer or shared
        self._minds_bodies = self._swerves or (self._dial_is_local and scenario.policy == "fused")
        self._intentions = Intentions(scenario.drones)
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
            ours.plan, ours.delay = None, Delay()
            self._intentions.announce(drone, staying)
            return Plan(staying, here[None], np.zeros(2), forecast.fault or fault_of(ours.policy))

        committed = self._committed_motion(ours.plan, now, estimate)
        situation, problem = self._assess(drone, now + COMMITTED, committed, goal, forecast)
        routes = ours.policy.routes(situation)
        fault = forecast.fault or fault_of(ours.policy)
        if fault or not routes:
            routes = [Route.stay(situation.position)]
        elapsed = now - ours.plan.times[0] if ours.plan else math.inf
        swerves = bool(self._swerves and problem.risk_weight)
        choice = choose(routes, remainder(ours.manoeuvre, elapsed), problem, swerves=swerves)
        plan = ours.plan = self._sound(committed, now, choice.states)
        ours.manoeuvre = choice.manoeuvre
        self._intentions.announce(drone, plan)
        ahead = plan.times - situation.now
        risks = probabilities(problem.field, ahead, plan.positions, plan.velocities)
        return Plan(plan, choice.route.points, risks, fault)

    def _sound(self, committed: Trajectory, now: float, rollout: Array) -> Trajectory:
        """The rollout, brought to rest. If it cannot stop in time, the committed motion stands."""
        states = to_rest(self._space, self._dynamics, rollout)
        if not len(states):
            return committed.since(now)
        times = now + COMMITTED + self._dynamics.step * np.arange(len(states), dtype=float)
        return committed.since(now).spliced(Trajectory(times, states[:, :3], states[:, 3:6]), now)

    def _assess(
        self, drone: str, start: float, committed: Trajectory, goal: Array, forecast: Forecast
    ) -> tuple[Situation, LocalProblem]:
        """What the policy and the local layer need, for a plan that begins at `start`."""
        scenario, state, goal = self._scenario, committed.at(start)[:3], np.array(goal, dtype=float)
        position, limit = state[0], scenario.limits.speed
        cruise = max(limit - WANDER * scenario.sensor.error, 0.8 * limit)
        speed = float(min(self.speed, cruise, STOPPING_TIME * self._dynamics.acceleration))
        dynamics = self._dynamics._replace(speed=speed)
        risk = float(self.risk if self._dial_is_local else DEFAULT_RISK)
        tracking = self.tracking.get(drone, scenario.sensor.tracking)
        has_arrived = math.dist(position, goal) < GOAL_TOLERANCE
        situation = Situation(
            now=start,
            position=position,
            velocity=state[1],
            goal=goal,
            speed=speed,
            risk=float(self.risk),
            forecasts=[forecast, *self._intentions.of_others(drone, has_arrived=has_arrived)],
            traffic=self.traffic,
            costmap=self._costmap_for(risk, speed),
            tracking_error=tracking.at(speed),
        )
        ours = self._drones[drone]
        held_up = ours.delay.update(start, position, goal, speed)
        boldness = 1 + (held_up / self.weights.patience) ** 2
        weights = self.weights._replace(lasting=self.weights.lasting / boldness)
        period = (
            min(max(start - ours.plan.times[0] - COMMITTED, 0.0), CONTINUE_FOR)
            if ours.plan
            else PERIOD
        )
        model = RiskModel.of(scenario, weights, dynamics, risk, tracking, period)
        widest = model.distance + float(forecast.radii.max(initial=0.0))
        return situation, LocalProblem(
            start=Kinematics(*map(tuple, state.tolist())),
            dynamics=dynamics,
            space=self._space,
            field=risk_field(situation.forecasts, start, position, model),
            costmap=situation.costmap if self._swerves else FREE,
            weights=weights,
            risk_weight=risk * self._minds_bodies,
            leaving=weights.leaving * (model.reaction + widest / speed),
            boldness=boldness,
        )

    def _costmap_for(self, risk: float, speed: float) -> Costmap:
        """All the drones share it, until the rates or a dial change."""
        traffic, dials, costmap = self._priced
        if traffic is not self.traffic or dials != (risk, speed):
            costmap = Costmap.of(self.traffic, self.weights, risk, speed)
            self._priced = self.traffic, (risk, speed), costmap
        return costmap

    def _committed_motion(
        self, last: Trajectory | None, now: float, estimate: Estimate
    ) -> Trajectory:
        """The last plan, which keeps noise out. A drone that has left it coasts, and brakes."""
        here = estimate.position_at(now)
        if last and 0 <= now - last.times[0] <= CONTINUE_FOR:
            apart = math.dist(last.at(now)[0], here)
            if apart < CONTINUE_WITHIN + 2 * self._scenario.sensor.error:
                return last
        here = self._scenario.room.inside(here, INSIDE)
        limit, step = self._scenario.limits.speed, self._dynamics.step
        velocity = estimate.velocity / max(math.hypot(*estimate.velocity) / limit, 1.0)
        coasting = step * np.arange(math.ceil(COMMITTED / step - 1e-9) + 1)[:, None]
        for share in (1.0, 0.5, 0.25, 0.0):  # one that is too fast to stop is asked for less
            coast = np.hstack([here + coasting * share * velocity, 0 * coasting + share * velocity])
            states = to_rest(self._space, self._dynamics, np.pad(coast, ((0, 0), (0, 3))))
            if len(states):
                break
        times = now + step * np.arange(len(states), dtype=float)
        return Trajectory(times, states[:, :3], states[:, 3:6])
