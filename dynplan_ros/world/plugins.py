"""Policies and forecasters by name: the built-in ones, and those of installed packages.

Only a package's own entry points lead to its code, so a scenario never names code to import.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from dynplan_ros.world.errors import InputError, in_one_line, suggestion


@dataclass(frozen=True)
class Registry:
    kind: str
    group: str  # of entry points
    built_in: Mapping[str, str]  # imported on demand, since some need torch

    def names(self) -> list[str]:
        installed = entry_points(group=self.group).names
        return [*self.built_in, *sorted(installed - self.built_in.keys())]

    def objection_to(self, name: str) -> str | None:
        """Why this name cannot be used, with the cure. No code is imported to find out."""
        if name in self.built_in:
            return None
        targets = sorted({each.value for each in entry_points(group=self.group, name=name)})
        if len(targets) > 1:
            return f"'{name}' is installed as both {' and '.join(targets)}; uninstall one"
        if targets:
            return None
        cure = suggestion(name, self.names())
        return f"{name!r} is unknown; {cure} (one of your own must be installed, in {self.group})"

    def load(self, name: str) -> Callable[..., Any]:
        """The class of this name. A package cannot replace a built-in one."""
        if objection := self.objection_to(name):
            raise InputError(f"{self.kind}: {objection}")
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
        "fused": "dynplan_ros.planning.policies.fused:Fused",
        "direct": "dynplan_ros.planning.policies.direct:Direct",
        "poisson": "dynplan_ros.planning.policies.poisson:Poisson",
        "poisson-slow": "dynplan_ros.planning.policies.poisson_slow:PoissonSlow",
        "pcmp-regression": "dynplan_ros.planning.policies.pcmp:PcmpRegression",
        "pcmp-classification": "dynplan_ros.planning.policies.pcmp:PcmpClassification",
    },
)
LSTM = "lstm"
FORECASTERS = Registry(
    "forecaster",
    "dynplan_ros.forecasters",
    {
        LSTM: "dynplan_ros.forecast.weights_file:load_network",
        "constant-velocity": "dynplan_ros.forecast.baselines:ConstantVelocity",
    },
)


def is_built_in(thing: object) -> bool:
    """Whether a class, or an object's class, is this package's own. Any other is checked."""
    kind = thing if isinstance(thing, type) else type(thing)
    return kind.__module__.startswith("dynplan_ros.")
