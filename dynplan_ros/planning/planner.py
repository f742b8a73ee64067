"""One replan, for each of a room's drones: forecast and goal in, smooth trajectory out."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.planning.checked_policy import fault_of, policy_for
from dynplan_ros.planning.costmap import FREE, Costmap
from dynplan_ros.planning.local import FLOWN_STEPS, choose
from dynplan_ros.planning.manoeuvres import NO_MANOEUVRE, remainder
from dynplan_ros.planning.margins import widest_space
from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.risk import probabilities, risk_field
from dynplan_ros.planning.risk_model import DEFAULT_RISK, RiskModel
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
LEAVING = 1.7  # times the widest body's radius, which a drone must fly to be clear of its goal
STOPPING_TIME = 1.5  # s; the drone flies no faster than it can stop from in this time
AFTER_ARRIVAL, CLIMB, PLACES = 0.12, 0.1, 1.0


@dataclass(frozen=True)
class Plan:
    trajectory: Trajectory  # it starts now, keeps to the limits and ends at rest
    route: Array  # (n, 3) corners, all the way to the goal
    risks: Array  # the probability of being too close to a body, at each waypoint of the trajectory
    fault: str = ""  # why the drone must hold: its policy or the forecaster has failed


class Planner:
    """Plans for the drones in turn. Each avoids the obstacles, and the others' latest plans."""

    def __init__(
        self, scenario: Scenario, policy: Callable[[PlanningContext], Policy] | None = None
    ) -> None:
        """`policy` makes one drone's policy; by default it is the one that the scenario names."""
        self._scenario = scenario
        self._space, roadmap = widest_space(scenario)
        make = policy_for(scenario, policy)
        self._policies = {
            name: make(PlanningContext(scenario, name, self._space, roadmap))
            for name in scenario.drones
        }
        first = next(iter(self._policies.values()))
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
        self._plans: dict[str, Trajectory] = {}
        self._manoeuvres: dict[str, Array] = {}
        self._priced: tuple[Traffic | None, tuple[float, float], Costmap] = None, (0, 0), FREE

    def watch(self, now: float, bodies: Snapshot) -> None:
        """Show the latest measurements to policies that keep their own history."""
        obstacles = bodies.without(self._policies)
        for policy in self._policies.values():
            policy.watch(now, obstacles)

    def plan(
        self, drone: str, now: float, estimate: Estimate, goal: Array | None, forecast: Forecast
    ) -> Plan:
        """With no goal the drone is not ours to fly, and the plan is to stay where it is."""
        limits, policy = self._scenario.limits, self._policies[drone]
        fault = forecast.fault
        if goal is None:
            self._manoeuvres.pop(drone, None)
            here = estimate.position_at(now).clip(self._space.low, self._space.high)
            self._plans[drone] = Trajectory.braking(now, here, np.zeros(3), limits.acceleration)
            return Plan(self._plans[drone], here[None], np.zeros(2), fault or fault_of(policy))

        committed, asked_at = self._committed_motion(drone, now, estimate), now
        now += COMMITTED
        state = committed.at(now)[:3]
        speed = float(min(self.speed, limits.speed, STOPPING_TIME * limits.acceleration))
        local_risk = float(self.risk if self._dial_is_local else DEFAULT_RISK)
        forecasts = [forecast, *self._plans_of_others(drone, now)]
        tracking = self.tracking.get(drone, self._scenario.sensor.tracking)
        model = RiskModel.of(self._scenario, speed, local_risk, tracking)
        field = risk_field(forecasts, now, state[0], model)
        costmap = self._costmap_for(local_risk, speed)
        situation = Situation(
            now,
            state[0],
            state[1],
            np.array(goal, dtype=float),
            speed,
            float(self.risk),
            forecasts,
            field,
            self.traffic,
            costmap,
            tracking.at(speed),
        )
        routes = policy.routes(situation)
        fault = fault or fault_of(policy)
        if fault or not routes:
            routes = [Route.stay(state[0])]

        leaving = LEAVING * float(forecast.radii.max(initial=0.0)) / speed
        risk_weight = local_risk if self._dodges else 0.0
        start = State(*map(tuple, state.tolist()))
        problem = LocalProblem(
            start,
            Limits(speed, limits.acceleration),
            self._space,
            field,
            costmap if self._dodges else FREE,
            risk_weight,
            leaving,
            AFTER_ARRIVAL,
            CLIMB,
            PLACES,
        )
        previous = NO_MANOEUVRE
        if drone in self._manoeuvres:
            previous = remainder(self._manoeuvres[drone], asked_at - self._plans[drone].times[0])
        choice = choose(routes, previous, problem)
        positions, velocities = choice.positions, choice.velocities
        times = now + STEP * np.arange(len(positions), dtype=np.float64)
        plan = Trajectory(times, positions, velocities).preceded_by(committed, asked_at)
        self._plans[drone], risks = plan, probabilities(field, positions, velocities)
        self._manoeuvres[drone] = choice.manoeuvre
        return Plan(plan, choice.route.points, np.append(risks[0], risks), fault)

    def _costmap_for(self, risk: float, speed: float) -> Costmap:
        """All the drones share it, until the rates or a dial change."""
        traffic, dials, costmap = self._priced
        if traffic is not self.traffic or dials != (risk, speed):
            costmap = Costmap.of(self.traffic, risk, speed)
            self._priced = self.traffic, (risk, speed), costmap
        return costmap

    def _committed_motion(self, drone: str, now: float, estimate: Estimate) -> Trajectory:
        """The last plan, which keeps noise out. If the drone has left that, it is coasting."""
        here = estimate.position_at(now)
        last = self._plans.get(drone) if drone in self._manoeuvres else None
        if last and 0 <= now - last.times[0] <= CONTINUE_FOR:
            apart = math.dist(last.at(now)[0], here)
            if apart < CONTINUE_WITHIN + 2 * self._scenario.sensor.error:
                return last
        too_fast = max(math.hypot(*estimate.velocity) / self._scenario.limits.speed, 1.0)
        velocity, offsets = estimate.velocity / too_fast, np.array([0.0, 2 * COMMITTED])
        ahead = velocity * COMMITTED
        low, high = self._space.low + 0.02, self._space.high - 0.02
        here = here.clip(low - np.minimum(ahead, 0.0), high - np.maximum(ahead, 0.0))
        return Trajectory(
            now + offsets, here + np.outer(offsets, velocity), np.array([velocity] * 2)
        )

    def _plans_of_others(self, drone: str, now: float) -> list[Forecast]:
        others = {name: plan for name, plan in self._plans.items() if name != drone}
        if not others:
            return []
        leads = STEP * np.arange(FLOWN_STEPS + 1, dtype=np.float64)
        paths = np.array(
            [Track(plan.times, plan.positions).at(now + leads) for plan in others.values()]
        )
        count = len(others)
        present = Windows(
            tuple(others),
            np.full(count, now),
            paths[:, :1],
            np.ones((count, 1), bool),
            np.full(count, Shape.DRONE),
        )
        return [Forecast.around(present, leads, paths, 0.02 + 0.06 * leads)]  # they replan too
