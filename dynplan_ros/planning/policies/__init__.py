"""The shipped policies, by name."""

from importlib import import_module

from dynplan_ros.planning.policy import Policy

# Imported on demand: only the PCMP policies need torch, and only the Poisson ones OMPL.
_POLICIES = {
    "fused": ("fused", "Fused"),
    "direct": ("direct", "Direct"),
}


def policy_named(name: str) -> type[Policy]:
    module, attribute = _POLICIES[name]
    policy: type[Policy] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return policy
