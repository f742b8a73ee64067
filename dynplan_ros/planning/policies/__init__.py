"""The shipped policies. `world/plugins.py` has their names."""

from dynplan_ros.planning.checked_policy import PolicyMaker
from dynplan_ros.world.plugins import POLICIES


def policy_named(name: str) -> PolicyMaker:
    return POLICIES.load(name)
