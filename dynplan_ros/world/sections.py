"""The sections of a scenario, each valid by itself. Metres and seconds throughout."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import LARGEST_RADIUS, Body
from dynplan_ros.world.dynamics import JERK, MOST_ACCELERATION, MOST_SPEED, Dynamics
from dynplan_ros.world.errors import InputError, suggestion
from dynplan_ros.world.frames import Up
from dynplan_ros.world.geometry import box_solid, cylinder_solid
from dynplan_ros.world.shapes import Shape

Coordinate = Annotated[float, Field(ge=-1000, le=1000)]
Point = tuple[Coordinate, Coordinate, Coordinate]
Positive = Annotated[float, Field(gt=0, le=1000)]
Speed = Annotated[float, Field(ge=0, le=20)]
DroneName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$")]  # it names ROS topics
Uri = Annotated[str, Field(pattern=r"^(radio|usb|udp)://")]
TopicName = Annotated[str, Field(pattern=r"^/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*$")]
FRAME_NAME = r"^\w[\w./-]*$"
FrameName = Annotated[str, Field(pattern=FRAME_NAME)]


def _in_radians(yaw: float) -> float:
    if abs(yaw) > math.tau + 0.01:
        raise ValueError(f"it is in radians; {yaw:g}° is {math.radians(yaw):.4f}")
    return yaw


Yaw = Annotated[float, AfterValidator(_in_radians)]
Side = Annotated[float, Field(gt=0, le=LARGEST_RADIUS)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, keys: Any) -> Any:
        for key in keys if isinstance(keys, dict) else ():
            if key not in cls.model_fields:
                raise ValueError(f"unknown key '{key}'; {suggestion(str(key), cls.model_fields)}")
        return keys


class Box(Section):
    min: Point
    max: Point

    @model_validator(mode="after")
    def _has_volume(self) -> Box:
        if any(low >= high for low, high in zip(self.min, self.max, strict=True)):
            raise ValueError("min must be below max on every axis")
        return self


class TurnedBox(Box):
    yaw: Yaw = 0.0  # about its own centre


class Cylinder(Section):
    """It stands on the floor."""

    center: tuple[Coordinate, Coordinate]
    radius: Positive
    height: Positive


class Static(Section):
    box: TurnedBox | None = None
    cylinder: Cylinder | None = None

    @model_validator(mode="after")
    def _is_one_solid(self) -> Static:
        if (self.box is None) == (self.cylinder is None):
            raise ValueError("give either a box or a cylinder")
        return self

    def solid(self, floor: float) -> Array:
        if self.box:
            return box_solid(np.array(self.box.min), np.array(self.box.max), self.box.yaw)
        assert self.cylinder
        return cylinder_solid(
            *self.cylinder.center, self.cylinder.radius, floor, self.cylinder.height
        )


class Frame(Section):
    """Where another frame lies in the arena's: stood upright, turned, and then moved."""

    up: Up = "z"
    yaw: Yaw = 0.0
    offset: Point = (0.0, 0.0, 0.0)


class Drone(Section):
    """A drone that we plan for."""

    start: Point
    goals: tuple[Point, ...] = ()
    uri: Uri | None = None
    route: str | tuple[Point, ...] = "RRTstar"  # if it is fixed: an OMPL planner, or waypoints
    topic: TopicName | None = None  # its pose from motion capture, which the bridge passes on
    frame: FrameName | None = None  # of that pose, whatever its header says

    @model_validator(mode="after")
    def _has_a_use_for_its_frame(self) -> Drone:
        if self.frame and not self.topic:
            raise ValueError("frame is that of a topic; add the topic, or remove frame")
        return self


class RandomMotion(Section):
    """Straight legs to random targets, each at its own speed, with no pause or curve between."""

    count: Annotated[int, Field(ge=0, le=2000)] = 1
    speed: tuple[Speed, Speed] = (0.3, 1.0)

    @model_validator(mode="before")
    @classmethod
    def _allow_one_speed(cls, keys: Any) -> Any:
        if isinstance(keys, dict) and isinstance(keys.get("speed"), int | float):
            return {**keys, "speed": (keys["speed"],) * 2}
        return keys

    @model_validator(mode="after")
    def _is_ordered(self) -> RandomMotion:
        if self.speed[0] > self.speed[1]:
            raise ValueError("speed is [slowest, fastest]; swap the two")
        return self


class Shuttle(Section):
    """Along the path and back, for ever."""

    path: Annotated[tuple[Point, ...], Field(min_length=1)]
    speed: Speed = 0.5
    phase: Annotated[float, Field(ge=0, le=1)] = 0.0  # share of a round trip done at t = 0


class MotionFile(Section):
    """Motion read from a file. A bare path stands for `{file: path}`."""

    file: Path
    offset: Point = (0.0, 0.0, 0.0)

    @model_validator(mode="before")
    @classmethod
    def _allow_bare_path(cls, keys: Any) -> Any:
        return {"file": keys} if isinstance(keys, str | Path) else keys


class Replay(MotionFile):
    """Every body of a recording. Its first time is the run's t = 0."""

    loop: bool = False  # forwards and backwards; otherwise a body is gone after its last sample
    read: dict[str, Any] = Field(default_factory=dict)  # options that settle an ambiguous file


class Detector(Section):
    """The faults with which a simulation sees a body. The defaults are a fair people detector's."""

    rate: Annotated[float, Field(ge=3, le=1000)] = 15.0  # messages a second
    delay: Annotated[float, Field(ge=0, le=2)] = 0.0  # s from a measurement to its arrival
    noise: Annotated[float, Field(ge=0, le=1)] = 0.03  # m, standard deviation on each axis
    missed: Annotated[float, Field(ge=0, lt=1)] = 0.0  # share of the detections
    false_rate: Annotated[float, Field(ge=0, le=100)] = 0.0  # a second, anywhere in the arena
    occluded_every: Positive | None = None  # s that a body is in sight, on average
    longest_occlusion: Positive = 2.0  # s; each lasts a random share of this
    new_id_every: Positive | None = None  # s on average; without it the detections have no ids


class Obstacle(Section):
    """A moving body, or a group of them."""

    random: RandomMotion | None = None
    shuttle: Shuttle | None = None
    polynomial: MotionFile | None = None  # Crazyswarm's CSV, flown forwards and backwards
    replay: Replay | None = None
    topic: TopicName | None = None  # with a uri, the pose that the bridge passes on to that drone
    uri: Uri | None = None
    start: Point | None = None  # where a drone stands; by default under the start of its path
    shape: Literal["sphere", "drone", "person", "box"] | None = None
    radius: Annotated[float, Field(ge=0, le=LARGEST_RADIUS)] | None = None  # by default its shape's
    size: tuple[Side, Side, Side] | None = None  # of a box: its length, width and height
    frame: FrameName | None = None  # of the topic, whatever its headers say, or of the replay
    detector: Detector | None = None
    clock: Literal["header", "arrival"] = "header"  # which time of a message counts
    latency: Annotated[float, Field(ge=0, le=2)] = 0.0  # s that a measurement is older than that

    @model_validator(mode="after")
    def _has_one_source(self) -> Obstacle:
        kinds = ("random", "shuttle", "polynomial", "replay", "topic")
        given = [kind for kind in kinds if getattr(self, kind) is not None]
        if self.uri and self.topic:
            given.remove("topic")
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} exclude each other; keep one")
        if not given and not self.uri:
            raise ValueError(f"say how it moves, with one of {', '.join(kinds)} or uri")
        if self.uri and given and not self.is_flown:
            raise ValueError(
                f"a uri goes with shuttle or polynomial, or alone; not with {given[0]}"
            )
        if self.start and not self.uri:
            raise ValueError("start is for a drone with a uri; remove it")
        if self.frame and not (self.topic or self.replay):
            raise ValueError("frame is that of a topic or a replay; remove it")
        if self.detector and not self.is_virtual:
            raise ValueError("detector is for a simulated body, with neither uri nor topic")
        if (self.clock, self.latency) != ("header", 0) and not (self.is_on_topic or self.detector):
            raise ValueError("clock and latency are for a body on a topic, or with a detector")
        return self

    @model_validator(mode="after")
    def _has_one_size(self) -> Obstacle:
        if (self.shape == "box") != bool(self.size):
            raise ValueError("give `shape: box` and `size: [length, width, height]` together")
        if self.size and (self.radius is not None or self.uri):
            raise ValueError("a box has neither a radius nor a uri; remove it")
        return self

    @property
    def is_flown(self) -> bool:
        """A drone that the bridge flies along a path."""
        return bool(self.uri and (self.shuttle or self.polynomial))

    @property
    def is_on_topic(self) -> bool:
        """Another node reports it, and it is no drone of ours."""
        return bool(self.topic and not self.uri)

    @property
    def is_virtual(self) -> bool:
        """It exists only in software, on either bridge."""
        return not (self.uri or self.topic)

    @property
    def body_shape(self) -> Shape:
        return Shape[(self.shape or ("drone" if self.uri else "sphere")).upper()]

    @property
    def body(self) -> Body:
        return Body.of(self.body_shape, self.radius, self.size)


class Limits(Section):
    """The vehicle's. `Planner` takes any, and what flies a drone takes only a Crazyflie's."""

    speed: Annotated[float, Field(ge=0.05, le=30)] = 1.0
    acceleration: Annotated[float, Field(ge=0.2, le=100)] = 2.5
    jerk: Annotated[float, Field(ge=1, le=10_000)] | None = None  # by default what that needs

    @property
    def dynamics(self) -> Dynamics:
        return Dynamics.within(self.speed, self.acceleration, self.jerk)

    def require_a_crazyflies(self) -> None:
        for key, most in {
            "speed": MOST_SPEED,
            "acceleration": MOST_ACCELERATION,
            "jerk": JERK,
        }.items():
            if (getattr(self, key) or 0) > most:
                raise InputError(
                    f"limits.{key}: {getattr(self, key):g} is beyond a Crazyflie; lower it to "
                    f"{most:g} or less. Only the library's Planner serves a quicker vehicle"
                )
