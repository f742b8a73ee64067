"""People on their ways, who give room by reciprocal velocity obstacles (van den Berg et al.)."""

import math
from typing import NamedTuple

import numpy as np

from dynplan_ros.sim.training_motion.motion import STEP
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray

TICK = STEP / 2  # s
ABREAST = 0.7  # m between companions
VACANT_FOR = 3.0  # s that a column of the paths stays empty between two people


class Trips(NamedTuple):
    """One row a person, in order of starting. Companions follow their leader's row."""

    starts: Array  # s
    corners: Array  # (n, corners, 2)
    speeds: Array  # (n, corners) m/s on the way to each corner
    pauses: Array  # (n, corners) s at each corner
    ranks: IntArray  # 0 for a leader, and then 1, 2, ...
    radii: Array  # m that each wants for itself


class Manner(NamedTuple):
    ticks: int  # between two choices of velocity
    lag: float  # s, of the velocity
    turn_within: float  # m of a corner
    foresight: float  # s in which a collision is avoided
    politeness: float  # the share of its half of a dodge that each one makes
    whim: float  # m/s, standard deviation of the wish to go otherwise
    whim_lasts: float  # s, on average
    hurry: float  # times the speed that is not exceeded


@compiled
def walk(
    trips: Trips, manner: Manner, samples: int, columns: int, seed: int
) -> tuple[Array, Array]:
    """Paths (samples, columns, 3), and the radius of the last person in each column."""
    np.random.seed(seed)
    count, dt = len(trips.starts), manner.ticks * TICK
    positions, velocities = trips.corners[:, 0].copy(), np.zeros((count, 2))
    chosen, wishes = np.zeros((count, 2)), np.zeros((count, 2))
    whims = np.random.normal(0, manner.whim + 1e-9, (count, 2))
    corner, resting = np.ones(count, dtype=np.int64), np.zeros(count)
    paths, radii = np.full((samples, columns, 3), np.nan), np.full(columns, trips.radii[0])
    who, vacant_at, coming = np.full(columns, -1), np.full(columns, -np.inf), 0
    for tick in range(int(trips.starts[0] / TICK) - 1, 2 * samples):
        if tick % manner.ticks == 0:
            while coming < count and trips.starts[coming] <= tick * TICK:
                column = int(vacant_at.argmin())
                if vacant_at[column] <= tick * TICK:
                    who[column], vacant_at[column] = coming, np.inf
                    radii[column] = trips.radii[coming]
                    positions[coming] += _beside(trips, coming)
                coming += 1
            present = np.sort(who[who >= 0])
            for i in present:
                _wish(wishes, i, trips, manner, positions, corner, resting, whims, dt)
            for i in present:
                chosen[i] = _dodge(i, present, trips, manner, positions, velocities, wishes, dt)
                if tick * TICK - trips.starts[i] <= dt:
                    velocities[i] = chosen[i]
        for column, i in enumerate(who):
            if i >= 0 and corner[i] == trips.corners.shape[1]:
                who[column], vacant_at[column] = -1, tick * TICK + VACANT_FOR
            elif i >= 0:
                for axis in range(2):
                    lacking = chosen[i, axis] - velocities[i, axis]
                    velocities[i, axis] += lacking * TICK / (manner.lag + TICK)
                    positions[i, axis] += velocities[i, axis] * TICK
                if tick >= 0 and tick % 2:
                    paths[tick // 2, column] = positions[i, 0], positions[i, 1], 0.0
    return paths, radii


@compiled
def _beside(trips: Trips, i: int) -> Array:
    """Where a companion walks, from the leader."""
    x, y = trips.corners[i, -1] - trips.corners[i, 0]
    side = ABREAST * ((trips.ranks[i] + 1) // 2) * (-1.0) ** trips.ranks[i]
    return np.array([-y, x]) * side / (math.hypot(x, y) + 1e-9)


@compiled
def _wish(
    wishes: Array,
    i: int,
    trips: Trips,
    manner: Manner,
    positions: Array,
    corner: IntArray,
    resting: Array,
    whims: Array,
    dt: float,
) -> None:
    """Set the velocity that one would like, and move on to the next corner when it is time."""
    if np.random.random() < dt / manner.whim_lasts:
        whims[i] = np.random.laplace(0, manner.whim / 1.4 + 1e-9, 2)
    leader = i - trips.ranks[i]
    if leader != i:
        corner[i], astray = corner[leader], positions[leader] + _beside(trips, i) - positions[i]
        is_walking = resting[leader] <= 0
        wishes[i] = wishes[leader] + is_walking * (0.3 * astray + 0.7 * whims[i])
        return
    x = trips.corners[i, corner[i], 0] - positions[i, 0]
    y = trips.corners[i, corner[i], 1] - positions[i, 1]
    away, speed = math.hypot(x, y) + 1e-9, trips.speeds[i, corner[i]]
    leg_x, leg_y = trips.corners[i, corner[i]] - trips.corners[i, corner[i] - 1]
    resting[i] -= dt
    if resting[i] > 0:
        speed = 0.0
    elif away < manner.turn_within or x * leg_x + y * leg_y <= 0:
        resting[i] = trips.pauses[i, corner[i]]
        corner[i] += 1
    restless = 1.0 if speed else 0.15
    wishes[i, 0] = speed * x / away + restless * whims[i, 0]
    wishes[i, 1] = speed * y / away + restless * whims[i, 1]


@compiled
def _dodge(
    i: int,
    present: IntArray,
    trips: Trips,
    manner: Manner,
    positions: Array,
    velocities: Array,
    wishes: Array,
    dt: float,
) -> tuple[float, float]:
    """The wish, projected in turn onto the half-plane that each neighbour leaves."""
    planes, count = np.empty((len(present), 3)), 0
    for j in present:
        x, y = positions[j, 0] - positions[i, 0], positions[j, 1] - positions[i, 1]
        if i - trips.ranks[i] == j - trips.ranks[j] or x * x + y * y > (2 * manner.foresight) ** 2:
            continue
        vx, vy = velocities[i, 0] - velocities[j, 0], velocities[i, 1] - velocities[j, 1]
        radius = trips.radii[i] + trips.radii[j]
        nx, ny, depth = _way_out(x, y, vx, vy, radius, manner.foresight, dt)
        planes[count] = nx, ny, nx * velocities[i, 0] + ny * velocities[i, 1] + depth / 2
        count += 1
    x, y, fastest = wishes[i, 0], wishes[i, 1], manner.hurry * trips.speeds[i].max()
    for _ in range(5):
        for k in range(count):
            short = max(planes[k, 2] - planes[k, 0] * x - planes[k, 1] * y, 0.0)
            x, y = x + short * planes[k, 0], y + short * planes[k, 1]
        excess = max(math.hypot(x, y) / fastest, 1.0)
        x, y = x / excess, y / excess
    share = manner.politeness
    return wishes[i, 0] + share * (x - wishes[i, 0]), wishes[i, 1] + share * (y - wishes[i, 1])


@compiled
def _way_out(
    x: float, y: float, vx: float, vy: float, radius: float, foresight: float, dt: float
) -> tuple[float, float, float]:
    """The outward normal of the velocity obstacle nearest to (vx, vy), and how deep inside it is.

    The obstacle is the cone towards a disc at (x, y), cut off by that disc at `foresight` seconds.
    """
    apart = math.hypot(x, y) + 1e-9
    seconds = foresight if apart > radius else max(dt, 0.25)
    wx, wy = vx - x / seconds, vy - y / seconds
    off_centre = math.hypot(wx, wy) + 1e-9
    if apart <= radius or -(wx * x + wy * y) > radius * off_centre:
        return wx / off_centre, wy / off_centre, radius / seconds - off_centre
    side = 1.0 if x * vy - y * vx > 0 else -1.0
    sine = radius / apart
    cosine = side * math.sqrt(1 - sine**2)
    nx, ny = (-sine * x - cosine * y) / apart, (cosine * x - sine * y) / apart
    return nx, ny, -(nx * vx + ny * vy)
