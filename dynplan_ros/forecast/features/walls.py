"""How near the walls and solids are that bind a body.

A fence is often only the edge of the drone's arena. A side of it binds a kind of body unless one of
that kind has lately been beyond it.
"""

import math

import numpy as np

from dynplan_ros.forecast.features.motion import squashed, turned
from dynplan_ros.forecast.place import Place
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray
from dynplan_ros.world.shapes import Shape

BEYOND = 0.35  # m past a wall, which no error of sensing explains
KNEE = 0.4  # m above the floor, where solids are in a person's way
TO_WALLS = np.radians([0, 45, -45, 90, -90, 135, -135, 180])  # rays, from the heading
TO_SOLIDS = np.radians([0, 20, -20, 55, -55])
FEATURES = len(TO_WALLS) + len(TO_SOLIDS) + 10
_KINDS, _PERSON = len(Shape), int(Shape.PERSON)


@compiled
def describe(
    positions: Array,
    velocities: Array,
    extents: Array,
    shapes: IntArray,
    frames: Array,
    order: IntArray,
    moments: IntArray,
    place: Place,
) -> Array:
    """`order` lists the bodies moment by moment, and `moments` says where each begins in it."""
    features = np.zeros((len(positions), FEATURES))
    lows, highs = np.empty((_KINDS, 3)), np.empty((_KINDS, 3))
    for moment in range(len(moments) - 1):
        bodies = order[moments[moment] : moments[moment + 1]]
        for axis in range(3):
            lows[:, axis], highs[:, axis] = place.low[axis], place.high[axis]
            for body in bodies:
                if extents[body, 0, axis] < place.low[axis] - BEYOND:
                    lows[shapes[body], axis] = -np.inf
                if extents[body, 1, axis] > place.high[axis] + BEYOND:
                    highs[shapes[body], axis] = np.inf
        for body in bodies:
            here, kind, row = positions[body], shapes[body], features[body]
            _fill_fence(row, here, velocities[body], lows[kind], highs[kind], frames, body)
            height = place.low[2] + KNEE if kind == _PERSON else here[2]
            for i, angle in enumerate(TO_SOLIDS if len(place.solids) else TO_SOLIDS[:0]):
                x, y = _ray(frames, body, angle)
                row[-1 - i] = _nearness(_to_solids(here, height, x, y, place.solids))
    return features


@compiled
def _fill_fence(
    row: Array, here: Array, velocity: Array, low: Array, high: Array, frames: Array, body: int
) -> None:
    vx, vy, vz = velocity[0], velocity[1], velocity[2]
    seconds = _to_fence(here, vx, vy, vz, low, high)
    row[0], row[1] = 2 * math.exp(-seconds), _nearness(seconds / 2)
    row[2] = _nearness(_to_fence(here, -vx, -vy, -vz, low, high) / 2)
    row[3] = _nearness(_to_fence(here, 0.0, 0.0, 1.0, low, high))
    row[4] = _nearness(_to_fence(here, 0.0, 0.0, -1.0, low, high))
    row[5] = _nearness(_to_fence(here, vx, vy, 0.0, low, high))
    if high[0] - low[0] + high[1] - low[1] < np.inf:
        x, y = (low[0] + high[0]) / 2 - here[0], (low[1] + high[1]) / 2 - here[1]
        ahead, aside = turned(frames, body, x, y)
        row[6], row[7], row[8] = 1.0, squashed(ahead) / 2, squashed(aside) / 2
    if high[2] - low[2] < np.inf:
        row[9] = squashed((low[2] + high[2]) / 2 - here[2]) / 2
    for i, angle in enumerate(TO_WALLS):
        x, y = _ray(frames, body, angle)
        row[10 + i] = _nearness(_to_fence(here, x, y, 0.0, low, high))


@compiled
def _ray(frames: Array, body: int, angle: float) -> tuple[float, float]:
    """The direction in the world that is at this angle in the heading frame."""
    ahead, aside = math.cos(angle), math.sin(angle)
    return (
        frames[body, 0, 0] * ahead + frames[body, 0, 1] * aside,
        frames[body, 1, 0] * ahead + frames[body, 1, 1] * aside,
    )


@compiled
def _nearness(distance: float) -> float:
    return 2 / (1 + distance)


@compiled
def _to_fence(here: Array, x: float, y: float, z: float, low: Array, high: Array) -> float:
    """How many times the vector fits before the fence."""
    nearest = np.inf
    for axis, along in enumerate((x, y, z)):
        if abs(along) > 1e-3:
            nearest = min(nearest, ((high[axis] if along > 0 else low[axis]) - here[axis]) / along)
    return float(max(nearest, 0.0))


@compiled
def _to_solids(here: Array, height: float, x: float, y: float, solids: Array) -> float:
    """Metres along a level ray to the box around a solid, unless the body is already in that."""
    nearest = np.inf
    for i in range(len(solids)):
        enters, leaves, cos, sin = -np.inf, np.inf, solids[i, 7], solids[i, 8]
        for axis, (east, north) in enumerate(((cos, sin), (-sin, cos))):
            along = x * east + y * north
            to_centre = (solids[i, 0] - here[0]) * east + (solids[i, 1] - here[1]) * north
            to_centre /= along + 1e-9
            half = (solids[i, 3 + axis] + solids[i, 6]) / abs(along + 1e-9)
            enters, leaves = max(enters, to_centre - half), min(leaves, to_centre + half)
        if 0 <= enters < leaves and abs(height - solids[i, 2]) < solids[i, 5]:
            nearest = min(nearest, enters)
    return float(nearest)
