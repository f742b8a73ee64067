"""How the room, its traffic and the drones look in rviz, on a dark background."""

import textwrap
from collections.abc import Mapping, Sequence
from itertools import combinations, product

import numpy as np
from geometry_msgs.msg import Quaternion
from visualization_msgs.msg import Marker

from dynplan_ros.flight.checks import STALE_AFTER
from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.nodes.drawing.markers import Layers, label, lines, many, solid
from dynplan_ros.nodes.messages.diagnostics import Level, Status
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.scenario import GOAL_TOLERANCE, Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

WHITE, GREY, BLUE = (1.0, 1.0, 1.0), (0.6, 0.63, 0.68), (0.3, 0.7, 1.0)
GREEN, AMBER, RED = (0.2, 0.85, 0.6), (1.0, 0.8, 0.2), (1.0, 0.2, 0.2)
PINK, VIOLET = (1.0, 0.55, 0.8), (0.55, 0.45, 1.0)  # traffic keeps off the colours of risk
RISK_SCALE = {0.001: GREEN, 0.02: AMBER, 0.3: RED}  # probabilities, blended on a log scale
LEVEL_COLOURS: Mapping[int, tuple[float, ...]] = {Level.OK: WHITE, Level.WARN: AMBER}

UP = np.array([0.0, 0.0, 1.0])
MOST_DETAILED = 100  # bodies with a name and a forecast; more could not be read
MOST_CELLS = 250  # of the traffic map, the busiest
BUSY = 1.5  # times the median rate; quieter cells are left clear, or the room would be a fog
FORECAST_SEGMENTS = 8
ROUTE_STEP, MOST_ROUTE_POINTS = 0.25, 200  # m between the points at which a route is coloured


def room_layers(room: Room) -> Layers:
    corners = np.array(list(product(*zip(room.low, room.high, strict=True))))
    edges = np.array([(a, b) for a, b in combinations(corners, 2) if (a != b).sum() == 1])
    solids = [
        solid(
            Marker.CYLINDER if row[6] else Marker.CUBE,
            row[:3],
            2 * (row[3:6] + row[6] * (1 - UP)),
            (*GREY, 0.6),
        )
        for row in room.solids
    ]
    return {"arena": lines(edges, 0.015, (*GREY, 1)), "static obstacles": solids}


def anchor_layer(ids: Sequence[int], positions: Array) -> list[Marker]:
    names = [
        label(f"anchor {number}", position + 0.17 * UP, 0.12, (*GREY, 1))
        for number, position in zip(ids, positions, strict=True)
    ]
    return [*many(Marker.CUBE_LIST, positions, (0.1,) * 3, (*WHITE, 1)), *names]


def traffic_layer(grid: RateGrid) -> list[Marker]:
    """A cube in each busy cell: the busier, the more solid."""
    rates = grid.rates.ravel()
    busiest = rates.argsort()[-MOST_CELLS:]
    busiest = busiest[rates[busiest] > BUSY * np.median(rates)]
    colours = np.array([(*VIOLET, 0.05 + 0.45 * rate / rates.max()) for rate in rates[busiest]])
    size = (0.4 * (grid.high - grid.low) / grid.rates.shape).tolist()
    return many(Marker.CUBE_LIST, grid.centres().reshape(-1, 3)[busiest], size, colours)


def obstacle_layers(
    scenario: Scenario, now: float, bodies: Snapshot, statuses: Mapping[str, Status]
) -> Layers:
    """Each is so large that touching a halo is a collision. One that is not seen is grey."""
    room, distance = scenario.room, scenario.collision_distance
    lost = now - bodies.stamps > STALE_AFTER + scenario.sensor.delay
    colours = np.where(lost[:, None], (*GREY, 0.8), (*PINK, 0.8))
    sizes = 2 * bodies.keep_outs(distance) - distance
    shapes, names = [], []
    is_round = bodies.shapes == Shape.SPHERE
    for width in np.unique(sizes[is_round, 0]):  # a list marker has one size
        alike = is_round & (sizes[:, 0] == width)
        shapes += many(Marker.SPHERE_LIST, bodies.positions[alike], (width,) * 3, colours[alike])
    for i, name in enumerate(bodies.names):
        shape, centre = Shape(bodies.shapes[i]), bodies.positions[i].copy()
        width, height = sizes[i]
        if shape is Shape.PERSON:  # never overflown
            centre[2], height = (room.floor + room.high[2]) / 2, room.high[2] - room.floor
        if shape is not Shape.SPHERE:
            kind = Marker.CYLINDER if shape is Shape.PERSON else Marker.SPHERE
            shapes.append(solid(kind, centre, (width, width, height), (*colours[i, :3], 0.45)))
        if i < MOST_DETAILED:
            state = statuses[name].text("state") if name in statuses else ""
            text = f"{name} {'not seen' if lost[i] else state}"
            names.append(label(text, centre + (height / 2 + 0.08) * UP, 0.1, (*WHITE, 0.7)))
    return {"obstacles": shapes, "obstacle names": names}


def forecast_layer(forecast: Forecast, horizon: float) -> list[Marker]:
    """Each body's best guess, which fades with the lead time."""
    shares = np.linspace(0.0, 1.0, FORECAST_SEGMENTS + 1)
    leads = shares * min(horizon, forecast.leads[-1])
    paths = np.stack([forecast.best_at(lead)[:MOST_DETAILED] for lead in leads], axis=1)
    return lines(paths, 0.03, np.array([(*PINK, 0.9 - 0.85 * share) for share in shares]))


def drone_layer(
    scenario: Scenario, name: str, position: Array, attitude: Quaternion, status: Status | None
) -> list[Marker]:
    """The airframe with a nose, its halo, a plumb line that shows where it is, and its state."""
    arms = 0.1 * np.array(
        [[[1, 1, 0], [-1, -1, 0]], [[1, -1, 0], [-1, 1, 0]], [[0, 0, 0], [2, 0, 0]]]
    )
    (airframe,) = lines(arms, 0.025, (*WHITE, 1))
    halo = solid(Marker.SPHERE, position, (scenario.collision_distance,) * 3, (*BLUE, 0.6))
    airframe.pose.position, airframe.pose.orientation = halo.pose.position, attitude
    below = np.array([*position[:2], scenario.room.floor])
    text, colour = f"{name}: no news", LEVEL_COLOURS[Level.WARN]
    if status:
        volts = status.number("battery_v")
        text = f"{name}{'' if volts is None else f' ({volts:.1f} V)'} {status.message}"
        colour = LEVEL_COLOURS.get(status.level, RED)
    rows = textwrap.wrap(text, 36, max_lines=3, placeholder="...")
    above = position + (scenario.collision_distance / 2 + 0.05 + 0.08 * len(rows)) * UP
    return [
        airframe,
        halo,
        *lines(np.array([[position, below]]), 0.008, (*BLUE, 0.6)),
        label("\n".join(rows), above, 0.15, (*colour, 1)),
    ]


def goal_layer(goal: Array) -> list[Marker]:
    return [
        solid(Marker.SPHERE, goal, (2 * GOAL_TOLERANCE,) * 3, (*GREEN, 0.5)),
        label("goal", goal + (GOAL_TOLERANCE + 0.1) * UP, 0.13, (*GREEN, 1)),
    ]


def trajectory_layer(waypoints: Array, risks: Array) -> list[Marker]:
    """The next seconds, coloured by the planner's probability of a collision."""
    return lines(waypoints[None], 0.06, risk_colours(risks))


def route_layer(corners: Array, traffic: RateGrid | None) -> list[Marker]:
    """All the way, coloured by the chance of meeting the learned traffic in a second there."""
    if len(corners) < 2:
        return []
    travelled = np.append(0.0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
    step = max(ROUTE_STEP, travelled[-1] / MOST_ROUTE_POINTS)
    stations = np.union1d(travelled, np.arange(0.0, travelled[-1], step))
    points = np.column_stack([np.interp(stations, travelled, along) for along in corners.T])
    colours = risk_colours(-np.expm1(-traffic.at(points))) if traffic else (*BLUE, 1)
    return lines(points[None], 0.02, colours)


def risk_colours(risks: Array) -> Array:
    stops, colours = np.log(list(RISK_SCALE)), np.array([(*rgb, 1) for rgb in RISK_SCALE.values()])
    places = np.log(np.maximum(risks, min(RISK_SCALE)))
    return np.column_stack([np.interp(places, stops, channel) for channel in colours.T])
