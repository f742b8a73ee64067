"""Policies and forecasters by name: the built-in ones, and those of installed packages.

Only a package's own entry points lead to its code, so a scenario never names code to import.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from dynplan_ros import papers
from dynplan_ros.world.errors import InputError, in_one_line, suggestion
from dynplan_ros.world.scenario import LSTM, Scenario


@dataclass(frozen=True)
class Registry:
    kind: str
    group: str  # of entry points
    built_in: Mapping[str, str]  # imported on demand, since some need torch

    def names(self) -> list[str]:
        installed = entry_points(group=self.group).names
        return [*self.built_in, *sorted(installed - self.built_in.keys())]

    def require(self, name: str) -> None:
        """No code is imported to find out."""
        if name in self.built_in:
            return
        targets = sorted({each.value for each in entry_points(group=self.group, name=name)})
        if len(targets) > 1:
            both = " and ".join(targets)
            raise InputError(f"{self.kind}: '{name}' is installed as both {both}; uninstall one")
        if not targets:
            raise InputError(
                f"{self.kind}: {name!r} is unknown; {suggestion(name, self.names())} (one of your "
                f"own must be installed, in {self.group})"
            )

    def load(self, name: str) -> Callable[..., Any]:
        """The class of this name. A package cannot replace a built-in one."""
        self.require(name)
        if name in self.built_in:
            return EntryPoint(name, self.built_in[name], self.group).load()
        entry, *_ = entry_points(group=self.group, name=name)
        try:
            loaded = entry.load()
        except (Exception, SystemExit) as error:
            raise InputError(
                f"{self.kind}: '{name}' cannot be imported from {entry.value} "
                f"({in_one_line(error)}); mend its package, or install it again"
            ) from error
        if not callable(loaded):
            raise InputError(f"{self.kind}: '{name}' is {entry.value}; make it name a class")
        return loaded


POLICIES = Registry(
    "policy",
    "dynplan_ros.policies",
    {
        "fused": "dynplan_ros.planning.fused:Fused",
        "direct": "dynplan_ros.planning.direct:Direct",
        **papers.POLICIES,
    },
)
FORECASTERS = Registry(
    "forecaster",
    "dynplan_ros.forecasters",
    {
        LSTM: "dynplan_ros.forecast.weights_file:load_lstm",
        "constant-velocity": "dynplan_ros.forecast.baselines:ConstantVelocity",
    },
)


def require_installed(scenario: Scenario) -> None:
    POLICIES.require(scenario.policy)
    FORECASTERS.require(scenario.forecaster)


def is_a_control(scenario: Scenario, risk: float | None = None) -> bool:
    """Whether its policy is to be measured unhelped. `risk` is the dial's, if it has moved."""
    if scenario.policy in POLICIES.built_in:
        return scenario.policy != "fused" or (scenario.risk if risk is None else risk) == 0
    return scenario.risk == 0  # a policy that has no use for the dial leaves it at 0


def is_built_in(thing: object) -> bool:
    """Whether a class, or an object's class, is this package's own. Any other is checked."""
    kind = thing if isinstance(thing, type) else type(thing)
    return kind.__module__.startswith("dynplan_ros.")
