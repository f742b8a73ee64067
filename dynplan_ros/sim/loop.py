"""The closed loop without ROS: the same objects as the nodes hold, called in turn."""

import time
from collections.abc import Callable
from typing import Any

from dynplan_ros.flight.course import Course
from dynplan_ros.flight.fleet import Fleet
from dynplan_ros.forecast.forecast import Forecast, Forecaster
from dynplan_ros.forecast.predictor import Predictor
from dynplan_ros.planning.planner import Plan, Planner
from dynplan_ros.planning.policy import PlanningContext, Policy
from dynplan_ros.planning.preparation import rehearse
from dynplan_ros.records.obstacles import flown_patrols
from dynplan_ros.records.run import RunWriter
from dynplan_ros.records.score import percentiles
from dynplan_ros.records.summary import Summary
from dynplan_ros.report.sketches import SKETCH_EVERY, sketches
from dynplan_ros.sim.world import SimulatedWorld
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.traffic.learner import UPDATE_EVERY, TrafficLearner
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.periods import PERIOD, TICK
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Estimate


class Simulation:
    """One run, which is the same for the same scenario and seed."""

    def __init__(
        self,
        scenario: Scenario,
        *,
        forecaster: Forecaster | None = None,
        policy: Callable[[PlanningContext], Policy] | None = None,
    ) -> None:
        """By default the forecaster and the policy are those that the scenario names."""
        if not any(drone.goals for drone in scenario.drones.values()):
            raise InputError("drones: none has goals, so there is nothing to simulate; add some")
        if outside := [
            name for name, obstacle in scenario.obstacles.items() if obstacle.is_on_topic
        ]:
            raise InputError(f"obstacles.{outside[0]}.topic: topics need ROS; use `dynplan fly`")
        rehearse()
        self.scenario = scenario
        tracker = Tracker(scenario, is_simulated=True)
        self.fleet = Fleet(scenario, flown_patrols(scenario), auto_takeoff=True, tracker=tracker)
        self.world = SimulatedWorld(scenario, self.fleet.speed_limits)
        self.learner = TrafficLearner(scenario)
        self.predictor = Predictor(forecaster or scenario.model, scenario)
        self.planner = Planner(scenario, policy)
        self._summary = Summary(scenario.collision_distance, simulated=True)
        self.score = self._summary.score
        self.forecast: Forecast | None = None  # the latest
        self.plans: dict[str, Plan] = {}
        self.plan_ms: list[float] = []  # forecast and replan together, while a drone has a goal
        self._ticks = 0
        self._courses: dict[str, Course | None] = {}

    def run(self, writer: RunWriter | None = None) -> dict[str, Any]:
        """Fly to the end, and return the summary."""
        while not self.fleet.outcome:
            self.step(writer)
        return self.summary()

    def step(self, writer: RunWriter | None = None) -> None:
        now, fleet = self._ticks * TICK, self.fleet
        self.world.advance(now, self._courses)
        estimates = self.world.estimates()
        for name, pilot in fleet.pilots.items():
            pilot.report(estimates[name], now)
        self.world.detect(fleet.tracker)
        if self._is_due(PERIOD):  # a bridge looks at every tick, so this is no kinder
            fleet.see(self.world.sense(), now)
        if self._is_due(PERIOD, after=1):  # a plan takes a tick to reach the pilot
            for name, plan in self.plans.items():
                fleet.pilots[name].submit(plan.trajectory, now)
        self._courses = fleet.step(now)
        if self._is_due(PERIOD):
            self.replan(now, estimates, fleet.outlook.picture)

        truth = self.world.truth()
        self.score.update(now, truth, fleet.airborne)
        if writer:
            writer.write_snapshot(now, truth)
        if writer and (self._is_due(PERIOD) or fleet.outcome):
            for name, plan in self.plans.items():
                phase, reason = fleet.status(name)
                writer.write_status(now, name, phase.value, reason, float(plan.risks.max()))
        if writer and self._is_due(SKETCH_EVERY):
            plans = {name: self.plans[name].trajectory.positions for name in fleet.airborne}
            shielded = [n for n, t in fleet.guard.stepped_in_at.items() if t > now - SKETCH_EVERY]
            unseen = fleet.outlook.picture.lost()
            writer.write_sketches(now, sketches(plans, self.forecast, unseen, shielded))
        self._ticks += 1

    def replan(self, now: float, estimates: dict[str, Estimate], bodies: Picture) -> None:
        for name, seconds in bodies.lost().items():
            self.score.note_unseen(name, seconds)
        self.learner.observe(now, bodies)
        if self._is_due(UPDATE_EVERY):
            self.planner.traffic = self.learner.traffic()
            self.predictor.use_flow(self.planner.traffic.flow)
        started = time.perf_counter()
        forecast = self.forecast = self.predictor.update(now, bodies.without(self.fleet.missions))
        sites, traffic = self.fleet.sites, self.planner.traffic
        sites.forecast, sites.rates = forecast, traffic.grid if traffic else None
        self.planner.tracking = self.fleet.tracking
        self.planner.watch(now, bodies)
        targets = {name: mission.target for name, mission in self.fleet.missions.items()}
        for name, target in targets.items():
            plan = self.planner.plan(name, now, estimates[name], target, forecast)
            self.plans[name], self.fleet.pilots[name].planning_fault = plan, plan.fault
            if plan.fault:
                self._summary.note_fault(now, plan.fault)
        if any(target is not None for target in targets.values()):
            self.plan_ms.append(1000 * (time.perf_counter() - started))

    def summary(self) -> dict[str, Any]:
        summary, fleet = self._summary, self.fleet
        summary.outcome, summary.reason = fleet.outcome and fleet.outcome.value, fleet.reason
        summary.goals_reached, summary.plan_ms = fleet.goals_reached, percentiles(self.plan_ms)
        summary.tracking = {name: fleet.guard.meters[name].summary() for name in fleet.missions}
        return summary.contents()

    def _is_due(self, period: float, after: int = 0) -> bool:
        return self._ticks % round(period / TICK) == after
