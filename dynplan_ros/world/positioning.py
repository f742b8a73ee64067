"""A scenario together with what was found at run time: the systems that position its drones."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

from pydantic import Field, ValidationError

from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.sensing import SENSING, TDOA_ERROR, Sensing, SensingName, least_exact

System = SensingName | Literal["tdoa", "range"]  # Loco's mode, and a downward range sensor
SYSTEMS = frozenset({*SENSING, "tdoa", "range"})
Found = Mapping[str, frozenset[System]]  # what feeds each real drone's estimator


class PositionedScenario(Scenario):
    found: Found = Field(exclude=True)  # it is no setting, so it is never saved

    @cached_property
    def sensor(self) -> Sensing:
        sensor = SENSING[self.sensing]
        if self.sensing_error:
            sensor = sensor.erring_by(self.sensing_error)
        elif any("tdoa" in systems for systems in self.found.values()):
            # The lab has not asked for these margins, so they must close no way in its room.
            sensor = replace(sensor.erring_by(TDOA_ERROR), binding_error=sensor.error)
        all_range = all("range" in self.found.get(name, ()) for name in self.drones)
        return sensor.with_range_sensor() if all_range else sensor

    @property
    def foreign_bodies(self) -> frozenset[str]:
        frames = {name: systems.intersection(SENSING) for name, systems in self.found.items()}
        ours = {frames.get(name) for name in self.drones}
        others = (name for name, systems in frames.items() if ours != {systems})
        return super().foreign_bodies.union(others)

    def changed(self, **keys: Any) -> Scenario:
        return positioned(super().changed(**keys), self.found)


def positioned(scenario: Scenario, found: Found) -> PositionedScenario:
    """A copy for the systems that were found on real drones. It is never less careful."""
    systems = {system for each in found.values() for system in each}
    sensing = least_exact([scenario.sensing, *(name for name in SENSING if name in systems)])
    keys = scenario.model_dump(exclude_none=True) | {"sensing": sensing, "found": dict(found)}
    keys["range_sensor"] |= "range" in systems
    if scenario.sensing_error and sensing != scenario.sensing:  # it may be another system's
        usual = TDOA_ERROR if "tdoa" in systems else SENSING[sensing].errors
        keys["sensing_error"] = tuple(map(max, scenario.sensing_error, usual))
    try:
        return PositionedScenario.model_validate(keys)
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
