"""A planned drone, its goal and its plan."""

import textwrap
from collections.abc import Mapping

import numpy as np
from geometry_msgs.msg import Quaternion
from visualization_msgs.msg import Marker

from dynplan_ros.nodes.drawing.colours import AMBER, CYAN, RED, WHITE, risk_colours
from dynplan_ros.nodes.drawing.markers import COMPASS, label, lines, on_floor, solid
from dynplan_ros.nodes.messages.diagnostics import Level, Status
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import GOAL_TOLERANCE, Scenario

LEVEL_COLOURS: Mapping[int, tuple[float, ...]] = {Level.OK: WHITE, Level.WARN: AMBER}
ARMS = 0.17 * np.array([[1, 1, 0], [-1, 1, 0], [-1, -1, 0], [1, -1, 0]])  # m; larger than life
ROTORS = ARMS[:, None] + 0.1 * COMPASS[::2]
AIRFRAME = np.concatenate(  # straight lines: the arms, a nose and the rotors
    [
        np.stack([0 * ARMS, ARMS], axis=1),
        [[[0, 0, 0], [0.3, 0, 0]]],
        np.stack([ROTORS[:, :-1], ROTORS[:, 1:]], axis=2).reshape(-1, 2, 3),
    ]
)
TEXT_HEIGHT = 0.2  # m


def drone_layer(
    scenario: Scenario, name: str, position: Array, attitude: Quaternion, status: Status | None
) -> list[Marker]:
    """The airframe, its halo, its place over the floor, and its state."""
    (airframe,) = lines(AIRFRAME, 0.03, (*WHITE, 1))
    halo = solid(Marker.SPHERE, position, (scenario.collision_distance,) * 3, (*CYAN, 0.9))
    airframe.pose.position, airframe.pose.orientation = halo.pose.position, attitude
    text, colour = f"{name}: no news", LEVEL_COLOURS[Level.WARN]
    if status:
        volts = status.number("battery_v")
        text = f"{name}{'' if volts is None else f' ({volts:.1f} V)'} {status.message}"
        colour = LEVEL_COLOURS.get(status.level, RED)
    rows = textwrap.wrap(text, 36, max_lines=3, placeholder="...")
    # Up, and as far along y, so that it is clear of the rotors from above too.
    above = position + (
        max(ROTORS.max(), scenario.collision_distance / 2) + TEXT_HEIGHT * (1 + len(rows)) / 2
    ) * np.array([0, 1, 1])
    return [
        airframe,
        halo,
        *_plumb_line(position, scenario.room.floor, scenario.collision_distance / 2),
        label("\n".join(rows), above, TEXT_HEIGHT, (*colour, 1)),
    ]


def goal_layer(goal: Array, floor: float) -> list[Marker]:
    return [
        solid(Marker.SPHERE, goal, (2 * GOAL_TOLERANCE,) * 3, (*WHITE, 0.7)),
        *_plumb_line(goal, floor, GOAL_TOLERANCE, (*WHITE, 0.4)),
    ]


def trajectory_layer(waypoints: Array, risks: Array) -> list[Marker]:
    """The next seconds, coloured by the planner's probability of a collision."""
    return lines(waypoints[None], 0.08, risk_colours(risks))


def route_layer(corners: Array) -> list[Marker]:
    return lines(corners[None], 0.02, (*CYAN, 0.6))


def _plumb_line(
    position: Array, floor: float, radius: float, colour: tuple[float, ...] = (*CYAN, 0.9)
) -> list[Marker]:
    """Down to a ring on the floor, since a picture in perspective shows no height."""
    below = on_floor(position, floor)
    return [
        *lines(np.array([[position, below]]), 0.012, colour),
        *lines(below + radius * COMPASS[None], 0.02, colour),
    ]
