"""A scenario together with what was found at run time: the systems that position its drones."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sensing import SensingName, least_exact

Found = Mapping[str, frozenset[SensingName]]  # the positioning systems that feed each real drone


class PositionedScenario(Scenario):
    found: Found = Field(exclude=True)  # it is no setting, so it is never saved

    @property
    def foreign_bodies(self) -> frozenset[str]:
        ours = {self.found.get(name) for name in self.drones}
        others = (name for name, systems in self.found.items() if ours != {systems})
        return super().foreign_bodies.union(others)

    def changed(self, **keys: Any) -> Scenario:
        return positioned(super().changed(**keys), self.found)


def positioned(scenario: Scenario, found: Found) -> PositionedScenario:
    """A copy for the systems that were found on real drones. It is never less careful."""
    systems = [system for each in found.values() for system in each]
    found_keys = {"sensing": least_exact([scenario.sensing, *systems]), "found": dict(found)}
    return PositionedScenario.model_validate(scenario.model_dump(exclude_none=True) | found_keys)
