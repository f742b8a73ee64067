"""The shipped policies, by name."""

from importlib import import_module

from dynplan_ros.planning.policy import Policy

# Imported on demand: only the PCMP policies need torch.
_POLICIES = {
    "fused": ("fused", "Fused"),
    "direct": ("direct", "Direct"),
    "poisson": ("poisson", "Poisson"),
    "poisson-slow": ("poisson_slow", "PoissonSlow"),
    "pcmp-regression": ("pcmp", "PcmpRegression"),
    "pcmp-classification": ("pcmp", "PcmpClassification"),
}


def policy_named(name: str) -> type[Policy]:
    module, attribute = _POLICIES[name]
    policy: type[Policy] = getattr(import_module(f"{__name__}.{module}"), attribute)
    return policy
