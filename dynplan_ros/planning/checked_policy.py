"""A user's policy, kept from harming the flight: when it fails, the drone holds."""

import math
from collections.abc import Callable, Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from dynplan_ros.planning.policy import PlanningContext, Policy, Situation
from dynplan_ros.planning.route import Route
from dynplan_ros.plugins.registry import POLICIES, is_built_in
from dynplan_ros.plugins.sandbox import PluginError, Sandbox, number, numbers
from dynplan_ros.world.scenario import HIGHEST_RISK, Scenario
from dynplan_ros.world.tracks import Snapshot

MOST_ROUTES, MOST_POINTS = 1000, 100_000  # beyond these, weighing them would stall the planner
RETRY_AFTER = 1.0  # s that a fault stands, while the drone holds and no route is asked for

PolicyMaker = Callable[[PlanningContext], Policy]
Result = TypeVar("Result")


def policy_for(
    scenario: Scenario, make: PolicyMaker | None = None, patience: float = math.inf
) -> PolicyMaker:
    """What makes a drone's policy: `make`, or else the one that the scenario names."""
    name = getattr(make, "__name__", type(make).__name__) if make else scenario.policy
    make = make or POLICIES.load(scenario.policy)
    return make if is_built_in(make) else _Checked(make, f"policy {name}", patience)


def fault_of(policy: Policy) -> str:
    """Why the drone must hold, or nothing."""
    return policy.fault if isinstance(policy, CheckedPolicy) else ""


@dataclass(frozen=True)
class _Checked:
    make: PolicyMaker
    name: str
    patience: float

    def __call__(self, setting: PlanningContext) -> Policy:
        return CheckedPolicy(setting, self.make, Sandbox(self.name, self.patience))


class CheckedPolicy(Policy):
    """It hands over copies, so that a policy which changes its input changes nothing of ours."""

    def __init__(self, setting: PlanningContext, make: PolicyMaker, sandbox: Sandbox) -> None:
        super().__init__(setting)
        self._sandbox = sandbox
        self._policy = sandbox.start(lambda: self._adopt(make(setting)))
        self._watch_fault = self._routes_fault = ""
        self._routed_at = -math.inf

    @property
    def fault(self) -> str:
        return self._routes_fault or self._watch_fault

    def watch(self, now: float, bodies: Snapshot) -> None:
        if now - self._routed_at > RETRY_AFTER:
            self._routes_fault = ""
        copy = deepcopy(bodies)
        _, self._watch_fault = self._try(lambda: self._policy.watch(now, copy))

    def routes(self, situation: Situation) -> Sequence[Route]:
        parts = ("position", "velocity", "goal", "forecasts")
        copy = replace(situation, **{part: deepcopy(getattr(situation, part)) for part in parts})
        routes, self._routes_fault = self._try(lambda: checked_routes(self._policy.routes(copy)))
        self._routed_at = situation.now
        return [] if self.fault else routes or []

    def _adopt(self, policy: Policy) -> Policy:
        if not all(callable(getattr(policy, method, None)) for method in ("routes", "watch")):
            raise PluginError("lacks `routes` or `watch`; derive it from dynplan_ros.Policy")
        self.default_risk = number(policy.default_risk, "default_risk", 0.0, HIGHEST_RISK)
        self.wants_local_layer = bool(policy.wants_local_layer)
        self._sandbox.read_time_limit(policy)
        return policy

    def _try(self, function: Callable[[], Result]) -> tuple[Result | None, str]:
        try:
            return self._sandbox.call(function), ""
        except PluginError as error:
            return None, f"{self._sandbox.name} {error}"


def checked_routes(returned: Any) -> list[Route]:
    if returned is None:
        return []
    if not isinstance(returned, Iterable):
        raise PluginError(f"returned a {type(returned).__name__}, where a list of Route is needed")
    routes = list(islice(returned, MOST_ROUTES + 1))
    if len(routes) > MOST_ROUTES:
        raise PluginError(f"returned over {MOST_ROUTES} routes")
    return [_checked(route) for route in routes]


def _checked(route: object) -> Route:
    if not isinstance(route, Route):
        raise PluginError(f"returned a {type(route).__name__} in place of a Route")
    points = numbers(route.points, "route points", ("n", 3))
    if not 2 <= len(points) <= MOST_POINTS:
        raise PluginError(
            f"returned a route of {len(points)} points, where 2 to {MOST_POINTS} are needed, "
            "from the drone's position on"
        )
    times = numbers(route.times, "route times", (len(points),)).clip(min=0.0)
    if (np.diff(times[times > 0]) < -1e-9).any():  # a time of 0 means "as soon as possible"
        raise PluginError("returned route times that are out of order")
    if not (isinstance(route.toll, Real) and math.isfinite(route.toll)):
        raise PluginError("returned a route whose toll is not a finite number")
    return Route(points, times, float(route.toll))
