"""Get out of the way, on the raw tracks alone: score a fan of short dashes, and take the best."""

import math
from itertools import product

import numpy as np

from dynplan_ros.flight.governor import Clearance
from dynplan_ros.flight.surroundings import Paths
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.sections import Limits
from dynplan_ros.world.trajectory import Trajectory

AHEAD = np.array([0.15, 0.3, 0.45, 0.6, 0.8, 1.0, 1.25, 1.5, 1.8])  # s
URGENCY = np.exp(-AHEAD / 0.9)  # a later look can still avoid what is far ahead
DOUBT_GROWS = 0.06  # m/s, as bodies may turn
DANGER_COSTS = 12.0  # m of detour for each unit of danger
NEGLIGIBLE = 0.15  # m of detour
NEAREST = 8  # bodies that the dashes are scored against
TILTING = 0.1  # s before a dash takes hold


def _fan() -> tuple[Array, Array]:
    """Velocities as shares of the speed limit, and the seconds for which each is held."""
    directions = np.array([d for d in product((-1, 0, 1), repeat=3) if any(d)], dtype=float)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    velocities = np.vstack([np.zeros(3), 0.5 * directions, directions])
    return velocities, np.repeat([0.5, 0.7, 1.3], [1, len(directions), len(directions)])


_VELOCITIES, _HELD = _fan()


def escape(
    motion: Trajectory,
    start: float,
    bodies: Paths,
    doubt: Array,
    room: Room,
    limits: Limits,
    clearance: Clearance,
) -> Trajectory | None:
    """A reference to fly from `start` in place of `motion`, or None if that is safe enough.

    `bodies` are at the times `start + AHEAD`. `doubt` (k,) is the softness of their edges, in m.
    """
    intended = motion.sample(start + AHEAD)[None, :, 0]
    intended[..., 2] = intended[..., 2].clip(room.floor)  # a landing aims below it
    dangers = _dangers(bodies.gaps(intended), doubt)[0]
    if dangers.sum() < NEGLIGIBLE:
        return None
    position, velocity = motion.at(start)[:2]
    reach = bodies.gaps(np.tile(position, (1, len(AHEAD), 1)))[0] - limits.speed * AHEAD / 2
    near = bodies.select(reach.min(axis=1).argsort()[:NEAREST])

    dashes = _dashes(position, velocity, limits)
    inset = np.array([clearance.walls, clearance.walls, clearance.floor])
    dashes = dashes.clip(
        np.minimum(room.low + inset, position), np.maximum(room.high - clearance.walls, position)
    )
    costs = _dangers(near.gaps(dashes), doubt).sum(axis=1)
    costs += NEGLIGIBLE + np.linalg.norm(dashes - intended, axis=2).mean(axis=1)
    least = min(clearance.solids, room.static_distance(position) - 0.01)
    costs[(room.static_distances(dashes) < least).any(axis=1)] = math.inf
    if position[2] < room.floor + clearance.floor:  # it may be touching the floor, and must lift
        costs[_VELOCITIES[:, 2] <= 0] = math.inf

    best = int(costs.argmin())
    if costs[best] >= _dangers(near.gaps(intended), doubt).sum():
        return None
    dash, held = limits.speed * _VELOCITIES[best], _HELD[best]
    ends = np.array([position, position + dash * held])
    return Trajectory(start + np.array([0.0, held]), ends, np.array([dash, dash]))


def _dangers(gaps: Array, doubt: Array) -> Array:
    """(m, n): it fades with the gap, and grows with the depth, which shows the way out."""
    return np.asarray(DANGER_COSTS * np.logaddexp(0.0, -gaps / doubt) @ URGENCY)


def _dashes(position: Array, velocity: Array, limits: Limits) -> Array:
    """(m, k, 3): the velocity ramps to each of the fan's, which is held and then given up."""
    change = limits.speed * _VELOCITIES - velocity
    ramp = np.linalg.norm(change, axis=1, keepdims=True) / limits.acceleration + 1e-9
    moving = np.minimum(AHEAD, _HELD[:, None] + ramp / 2 + TILTING)
    since = np.maximum(moving - TILTING, 0.0)
    gained = np.where(since < ramp, since**2 / (2 * ramp), since - ramp / 2)
    return np.asarray(position + moving[..., None] * velocity + gained[..., None] * change[:, None])
