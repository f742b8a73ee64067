"""The moving obstacles, and where they are forecast to go."""

from collections.abc import Mapping

import numpy as np
from visualization_msgs.msg import Marker

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.nodes.drawing.colours import GREY, ROSE, WHITE
from dynplan_ros.nodes.drawing.markers import (
    COMPASS,
    UP,
    Layers,
    label,
    lines,
    many,
    on_floor,
    solid,
)
from dynplan_ros.nodes.messages.diagnostics import Status
from dynplan_ros.tracking.picture import Picture
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.bodies import HEADING
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape

MOST_NAMES = 6  # more would hide the drone
MOST_PATHS, MOST_SPREADS = 100, 6  # of the bodies that are nearest to a planned drone
ANYWHERE = 0.7  # m of spread, beyond which that of a lost body would only hide the others
FORECAST_SEGMENTS = 8
TORSO, HEAD = (0.34, 0.34, 1.45), 0.24  # m, of the figure that stands for a person


def obstacle_layers(scenario: Scenario, bodies: Picture, statuses: Mapping[str, Status]) -> Layers:
    """Each is so large that touching a halo is a collision. A lost one is grey, and in a ring
    that holds wherever it may be.
    """
    distance, floor = scenario.collision_distance, scenario.room.floor
    bodies, lost = bodies.as_expected(), bodies.is_lost
    colours = np.where(lost[:, None], (*GREY, 0.7), (*ROSE, 0.7))
    widths, heights = (2 * bodies.keep_outs(distance) - distance).T
    tops = bodies.positions.astype(float)
    tops[:, 2] += heights / 2

    shapes = []
    is_round = bodies.shapes == Shape.SPHERE
    for width in np.unique(widths[is_round]):  # a list marker has one size
        alike = is_round & (widths == width)
        shapes += many(Marker.SPHERE_LIST, bodies.positions[alike], (width,) * 3, colours[alike])
    for i in np.flatnonzero(~is_round):
        if bodies.shapes[i] == Shape.PERSON:
            feet = on_floor(bodies.positions[i], floor)
            shapes += _person(feet, widths[i], colours[i])
            tops[i] = feet + (TORSO[2] + HEAD) * UP
        elif bodies.boxes[i, 0]:
            size, yaw = tuple(bodies.boxes[i, :3] + distance), bodies.boxes[i, HEADING]
            shapes.append(solid(Marker.CUBE, bodies.positions[i], size, colours[i].tolist(), yaw))
            tops[i] = bodies.positions[i] + size[2] / 2 * UP
        else:
            size = (widths[i], widths[i], heights[i])
            shapes.append(solid(Marker.SPHERE, bodies.positions[i], size, (*colours[i, :3], 0.45)))

    names: list[Marker] = []
    for i in np.argsort(~lost, kind="stable"):
        name = bodies.names[i]
        if len(names) < MOST_NAMES and (lost[i] or _is_worth_naming(scenario, name, statuses)):
            state = statuses[name].text("state") if name in statuses else ""
            text = f"{name} {'not seen' if lost[i] else state}"
            names.append(label(text, tops[i] + 0.12 * UP, 0.13, (*WHITE, 0.7)))
    reaches = (widths[:, None] / 2 + bodies.doubts())[lost, None]
    rings = on_floor(bodies.positions[lost], floor)[:, None] + reaches * COMPASS
    return {"obstacles": [*shapes, *lines(rings, 0.02, (*GREY, 0.7))], "obstacle names": names}


def forecast_layer(forecast: Forecast, horizon: float, drones: Array, floor: float) -> list[Marker]:
    """Each body's best guess, which fades with time, and the spread of those nearest to `drones`.

    A person's are drawn on the floor.
    """
    gaps = np.linalg.norm(forecast.best[:, :1] - drones, axis=2).min(axis=1, initial=np.inf)
    nearest = gaps.argsort(kind="stable")[:MOST_PATHS]
    shares = np.linspace(0.0, 1.0, FORECAST_SEGMENTS + 1)
    leads = shares * min(horizon, forecast.leads[-1])
    paths = np.stack([forecast.best_at(lead)[nearest] for lead in leads], axis=1)
    located = nearest[forecast.sigmas[nearest, 0, 0, 0] < ANYWHERE][:MOST_SPREADS]
    outlines = spread_outlines(forecast, located, leads)
    for points, rows in ((paths, nearest), (outlines, located)):
        walks = forecast.shapes[rows] == Shape.PERSON
        points[walks] = on_floor(points[walks], floor)
    hubs = np.broadcast_to(outlines.mean(axis=1, keepdims=True), outlines[:, 1:].shape)
    triangles = np.stack([hubs, outlines[:, :-1], outlines[:, 1:]], axis=2).reshape(-1, 3)
    return [
        *lines(paths, 0.025, np.array([(*ROSE, 0.8 - 0.6 * share) for share in shares])),
        *lines(outlines, 0.01, (*ROSE, 0.5)),
        *many(Marker.TRIANGLE_LIST, triangles, (1, 1, 1), (*ROSE, 0.16)),
    ]


def spread_outlines(forecast: Forecast, rows: IntArray, leads: Array) -> Array:
    """For each body, a closed line around its level ellipses of one standard deviation.

    At each lead, the ellipse is that of the whole mixture's mean and covariance.
    """
    blend = np.array([np.interp(leads, forecast.leads, row) for row in np.eye(len(forecast.leads))])
    weights, modes, sigmas = (
        np.einsum("lt,nl...->nt...", blend, values[rows])
        for values in (forecast.weights, forecast.means, forecast.sigmas[..., 0])
    )
    means = np.einsum("ntk,ntki->nti", weights, modes)
    offsets = (modes - means[:, :, None]) * (1 - UP)
    covariances = np.einsum("ntk,ntki,ntkj->ntij", weights, offsets, offsets)
    covariances += (weights * sigmas**2).sum(axis=2)[..., None, None] * np.diag(1 - UP)
    # Each ellipse's furthest point in each direction, and then the furthest of those.
    pulls = np.einsum("ntij,dj->ntdi", covariances, COMPASS)
    variances = (pulls * COMPASS).sum(axis=3, keepdims=True)
    rims = means[:, :, None] + pulls / np.sqrt(np.maximum(variances, 1e-12))
    furthest = (rims * COMPASS).sum(axis=3, keepdims=True).argmax(axis=1, keepdims=True)
    return np.take_along_axis(rims, furthest, axis=1)[:, 0]


def _person(feet: Array, width: float, colour: Array) -> list[Marker]:
    """A figure in a ring. The ring counts at every height, since a person is never overflown."""
    return [
        *lines(feet + width / 2 * COMPASS[None], 0.02, colour),
        solid(Marker.CYLINDER, feet + TORSO[2] / 2 * UP, TORSO, colour.tolist()),
        solid(Marker.SPHERE, feet + (TORSO[2] + HEAD / 2) * UP, (HEAD,) * 3, colour.tolist()),
    ]


def _is_worth_naming(scenario: Scenario, name: str, statuses: Mapping[str, Status]) -> bool:
    """A drone, or one of a few bodies that the scenario names. A crowd's numbers say nothing."""
    return name in statuses or (
        name in scenario.obstacles and len(scenario.obstacles) <= MOST_NAMES
    )
