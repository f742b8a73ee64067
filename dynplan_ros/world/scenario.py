"""The scenario: one description of a room, for both bridges. Metres and seconds throughout."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, field_validator, model_validator

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import suggestion
from dynplan_ros.world.frames import ARENA_FRAME, IDENTITY, Transform
from dynplan_ros.world.geometry import DRONE_RADIUS, NO_SOLIDS, Room, static_distance
from dynplan_ros.world.sections import (
    Box,
    Drone,
    DroneName,
    Frame,
    FrameName,
    Limits,
    Obstacle,
    Point,
    Section,
    Static,
)
from dynplan_ros.world.sensing import BARE_MARGIN, SENSING, Sensing, SensingName

VERSION = 1
LSTM = "lstm"  # the default forecaster's name
HIGHEST_RISK = 1e6
MOST_SOLIDS = 3000
SHORTEST_SIDE, LONGEST_SIDE = 0.6, 200.0  # m, of the arena
GOAL_TOLERANCE = 0.15  # m, as the drone estimates it
ON_TOP_WITHIN = 0.05  # m between a start and the top of the solid that it stands on
Deviation = Annotated[float, Field(ge=0, le=1)]  # m


class Scenario(Section):
    version: Annotated[int, Field(ge=1)] = VERSION
    arena: Box
    static: tuple[Static, ...] = ()
    frames: dict[FrameName, Frame] = Field(default_factory=dict)
    drones: Annotated[dict[DroneName, Drone], Field(min_length=1)]
    obstacles: dict[str, Obstacle] = Field(default_factory=dict)
    limits: Limits = Limits()
    collision_distance: Annotated[float, Field(gt=0, le=5)] = 0.3
    sensing: SensingName = "mocap"
    sensing_error: tuple[Deviation, Deviation, Deviation] | None = None  # in place of `sensing`'s
    range_sensor: bool = False  # the drones measure their height above whatever is under them
    observe: Annotated[float, Field(ge=0, le=86400)] = 5.0  # s of watching before takeoff
    policy: str = "fused"
    forecaster: str = LSTM
    risk: Annotated[float, Field(ge=0, le=HIGHEST_RISK)] | None = None  # else the policy's own
    local_layer: bool | None = None  # by default on for `fused` alone
    snapshots: Annotated[int, Field(ge=1)] | None = None  # of a fixed route; else one a second
    rates: Path | None = None  # saved traffic rates to start from
    model: Path | None = None  # the LSTM's weights, in place of the shipped ones
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0

    @cached_property
    def room(self) -> Room:
        solids = np.vstack([NO_SOLIDS, *(each.solid(self.arena.min[2]) for each in self.static)])
        return Room(np.array(self.arena.min), np.array(self.arena.max), solids)

    @cached_property
    def transforms(self) -> dict[str, Transform]:
        """Into the arena's frame, from itself and from each of `frames`."""
        return {ARENA_FRAME: IDENTITY} | {
            name: Transform.level(frame.up, frame.yaw, np.array(frame.offset))
            for name, frame in self.frames.items()
        }

    @cached_property
    def airspace(self) -> Room:
        """The room as it may be flown in: a range sensor would take any solid for the floor."""
        return self.room.without_tops() if self.range_sensor else self.room

    @cached_property
    def sensor(self) -> Sensing:
        sensor = SENSING[self.sensing]
        sensor = sensor.erring_by(self.sensing_error) if self.sensing_error else sensor
        return sensor.with_range_sensor() if self.range_sensor else sensor

    @property
    def pose_topics(self) -> dict[str, str]:
        """The topic of each drone that flies by motion capture."""
        obstacles = {name: body for name, body in self.obstacles.items() if body.uri}
        drones: dict[str, Drone | Obstacle] = {**self.drones, **obstacles}
        return {name: drone.topic for name, drone in drones.items() if drone.topic}

    @property
    def foreign_bodies(self) -> frozenset[str]:
        """The real bodies that do not share every planned drone's positioning, nor so its bias."""
        obstacles = self.obstacles.items()
        return frozenset(name for name, body in obstacles if body.is_on_topic or body.detector)

    @property
    def has_boxes(self) -> bool:
        """Among its moving bodies."""
        return any(obstacle.size for obstacle in self.obstacles.values())

    def lift_off_point(self, ground: Array) -> Array:
        """Where a planner takes over from a climb, and hands over to a descent."""
        room = self.room
        climb = min(self.sensor.margins[2] + 0.15, (room.high[2] - room.floor) / 2)
        return np.array([ground[0], ground[1], min(ground[2] + climb, room.high[2] - 0.2)])

    def nearest_safe(self, goal: Array) -> Array:
        """Where a goal counts as reached from: no error of the sensing puts that into a wall.

        The floor is kept further off only as far as it must be, since a touch of it is a landing.
        """
        sensor, room = self.sensor, self.airspace
        spared = np.array([0, 0, sensor.full_margins[2] - sensor.margins[2]])
        margins = sensor.full_margins - BARE_MARGIN + DRONE_RADIUS
        return replace(room, low=room.low - spared).nearest_clear(goal, margins)

    def changed(self, **keys: Any) -> Scenario:
        """A validated copy with these top-level keys replaced. None leaves a key as it is."""
        given = {key: value for key, value in keys.items() if value is not None}
        return Scenario.model_validate({**self.model_dump(exclude_none=True), **given})

    def objection_to(self, point: Array, *, airborne: bool = True) -> str | None:
        """Why a drone cannot be at this point, with the cure."""
        room = self.room
        if not np.isfinite(point).all():
            return "is not finite"
        if room.fence_distance(point) < 0:
            return (
                f"is outside the arena; keep it within {[*self.arena.min]} to {[*self.arena.max]}"
            )
        if room.static_distance(point) < DRONE_RADIUS:
            return "is inside a static obstacle, or touches one; move it clear"
        if self.airspace.static_distance(point) < DRONE_RADIUS:
            return (
                "is over a static obstacle, which a range sensor takes for the floor; move it "
                "aside, or remove that deck"
            )
        if airborne and point[2] < room.floor + DRONE_RADIUS:
            return "is on the floor; raise it (the drone lands by itself after its last goal)"
        return None

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_the_future(cls, keys: Any) -> Any:
        version = keys.get("version") if isinstance(keys, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise ValueError(f"version: {version} is newer than {VERSION}; upgrade dynplan_ros")
        return keys

    @field_validator("static", mode="before")
    @classmethod
    def _can_be_prepared(cls, solids: Any) -> Any:
        if isinstance(solids, list | tuple) and len(solids) > MOST_SOLIDS:
            raise ValueError(
                f"{len(solids)} solids are over the limit of {MOST_SOLIDS}; join neighbours into "
                "larger boxes"
            )
        return solids

    @model_validator(mode="after")
    def _has_a_use_for_its_model(self) -> Scenario:
        if self.model and self.forecaster != LSTM:
            raise ValueError(f"model: weights are for {LSTM}, and not {self.forecaster}; remove it")
        return self

    @model_validator(mode="after")
    def _fits_the_room(self) -> Scenario:
        size = self.room.high - self.room.low
        if size.min() < SHORTEST_SIDE or size.max() > LONGEST_SIDE:
            sides = f"{SHORTEST_SIDE:g} to {LONGEST_SIDE:g} m"
            raise ValueError(f"arena: each side must be {sides} long; are these metres?")
        for name, drone in self.drones.items():
            if not self._stands_on_a_solid(drone.start):
                self._require(f"drones.{name}.start", drone.start, airborne=False)
            for i, goal in enumerate(drone.goals):
                self._require(f"drones.{name}.goals[{i}]", goal)
            for i, waypoint in enumerate(() if isinstance(drone.route, str) else drone.route):
                self._require(f"drones.{name}.route[{i}]", waypoint)
        return self

    @model_validator(mode="after")
    def _knows_its_frames(self) -> Scenario:
        if ARENA_FRAME in self.frames:
            raise ValueError(
                f"frames.{ARENA_FRAME}: that is the arena's own frame; give the tracker's another "
                "name, and put that in the `frame` of each of its bodies"
            )
        for section, bodies in (("drones", self.drones), ("obstacles", self.obstacles)):
            for name, body in bodies.items():
                if body.frame and body.frame not in self.transforms:
                    raise ValueError(
                        f"{section}.{name}.frame: '{body.frame}' is not under `frames`, where it "
                        f"must be added if it is new; {suggestion(body.frame, self.transforms)}"
                    )
        return self

    @model_validator(mode="after")
    def _keeps_drones_apart(self) -> Scenario:
        if both := self.drones.keys() & self.obstacles.keys():
            raise ValueError(f"obstacles.{min(both)}: a drone has this name too; rename one")
        owners: dict[str, str] = {}
        bodies: dict[str, Drone | Obstacle] = {**self.drones, **self.obstacles}
        for name, body in bodies.items():
            if body.uri and owners.setdefault(body.uri, name) != name:
                raise ValueError(f"{name}.uri: {owners[body.uri]} has it too; give each its own")
            if body.uri and not (name.isascii() and name.isidentifier()):
                raise ValueError(f"obstacles.{name}: name a drone with letters, digits and _ only")
        followers: dict[str, str] = {}
        for name, topic in self.pose_topics.items():
            is_named = topic.rpartition("/")[2] == "poses"  # Crazyswarm2's, which has every drone
            if (first := followers.setdefault(topic.lstrip("/"), name)) != name and not is_named:
                raise ValueError(f"{name}.topic: {first} has it too; give each drone its own")
        starts = [(name, np.array(drone.start)) for name, drone in self.drones.items()]
        for i, (name, start) in enumerate(starts):
            for other, other_start in starts[:i]:
                if np.linalg.norm((start - other_start)[:2]) < self.collision_distance:
                    raise ValueError(
                        f"drones.{name}.start: within collision_distance of {other}; move it away"
                    )
        return self

    def _stands_on_a_solid(self, start: Point) -> bool:
        """Over its top, not beside it, and with room for the drone there."""
        x, y, z = start
        solids = self.room.solids
        return any(
            abs(z - top) <= ON_TOP_WITHIN + 1e-9
            and static_distance(x, y, top, solid[None]) <= 1e-9
            and not self.objection_to(np.array([x, y, top + DRONE_RADIUS + 1e-6]))
            for solid, top in zip(solids, solids[:, 2] + solids[:, 5], strict=True)
        )

    def _require(self, key: str, point: Point, *, airborne: bool = True) -> None:
        if objection := self.objection_to(np.array(point), airborne=airborne):
            raise ValueError(f"{key}: {[*point]} {objection}")
