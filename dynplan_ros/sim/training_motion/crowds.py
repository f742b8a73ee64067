"""People who come, cross a place, and go. `walking.py` moves them."""

import numpy as np

from dynplan_ros.sim.training_motion.motion import STEP, TrueScene, between, in_sight, random_room
from dynplan_ros.sim.training_motion.walking import Manner, Trips, walk
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.shapes import Shape

CORNERS, GOALS = 4, 6  # points of a trip, for a passer-by and for a crosser
WARM_UP = 15.0  # s before the scene, in which the place fills


def passers_by(rng: np.random.Generator, samples: int) -> TrueScene:
    """A street, a square or a hall with doors. People keep to a few ways, alone or in company."""
    pace = rng.uniform(0.65, 1.55) if rng.random() < 0.8 else rng.uniform(1.6, 2.9)
    size = np.append(max(pace / 1.2, 1) * rng.uniform((8, 5), (22, 16)), 3.0)
    room = random_room(rng, size, int(rng.integers(1, 4)) if rng.random() < 0.25 else 0)
    ways, widths = _ways(rng, room)
    present, seconds = between(rng, 2, 30), samples * STEP + WARM_UP
    count = 2 + int(present * seconds * pace / size[0] / 1.5)
    chosen = rng.choice(len(ways), count, p=rng.dirichlet(np.ones(len(ways))))
    # Someone who starts on one side of a way mostly keeps to that side.
    sides = rng.normal(size=(count, 1, 2)) + rng.uniform(0.2, 0.7) * rng.normal(
        size=(count, CORNERS, 2)
    )
    corners = ways[chosen] + widths[chosen, :, None] * sides
    speeds = pace * rng.lognormal(0, rng.uniform(0.08, 0.3), (count, 1)).clip(0.3, 1.6)
    speeds = speeds * rng.lognormal(0, rng.uniform(0, 0.2), (len(ways), CORNERS))[chosen]
    stopping = (
        rng.uniform(0, 0.12) / max(pace, 1) ** 2 * rng.lognormal(0, 1, (len(ways), CORNERS))[chosen]
    )
    pauses = (rng.random((count, CORNERS)) < stopping) * rng.exponential(12, (count, CORNERS))
    members = 1 + rng.poisson(rng.uniform(0.1, 0.9), count).clip(0, 3)
    party = np.arange(count).repeat(members)
    ranks = np.arange(len(party)) - (members.cumsum() - members)[party]
    starts = np.sort(rng.uniform(-WARM_UP, samples * STEP, count))
    radii = np.full(len(party), rng.uniform(0.15, 0.35))
    trips = Trips(starts[party], corners[party], speeds[party], pauses[party], ranks, radii)
    manner = Manner(
        ticks=4,
        lag=rng.uniform(0.2, 0.7) if rng.random() < 0.6 else 0.0,
        turn_within=rng.uniform(0.5, 2.5),
        foresight=rng.uniform(1, 3.5),
        politeness=rng.uniform(0.1, 0.8),
        whim=rng.uniform(0.035, 0.17) * (rng.random() < 0.92),
        whim_lasts=between(rng, 1.0, 5.0),
        hurry=1.4,
    )
    paths = walk(trips, manner, samples, min(int(3 * present) + 6, 70), int(rng.integers(2**31)))[0]
    paths[..., 2] += rng.choice([0, 1, 1.7])
    if not len(room.solids):  # the arena may be less than the place, or more
        room = Room(
            room.low + rng.uniform(-4, 3, 3) * [1, 1, 0],
            size + rng.uniform(-2, 4, 3).clip(-2) * [1, 1, 0],
        )
    trackers = ("exact", "mocap", "rough", "loco", "slow", "video", "video") + ("key frames",) * 3
    return TrueScene(paths, Shape.PERSON, np.full(paths.shape[1], 0.3), room, trackers)


def crossers(rng: np.random.Generator, samples: int) -> TrueScene:
    """Agents that cross a circle through its middle, dodge at once, and often change their goal."""
    radius, present, seconds = rng.uniform(5, 10), rng.integers(8, 27), samples * STEP + WARM_UP
    count = int(present * seconds / (2.6 * radius))
    angles = rng.uniform(0, 2 * np.pi, (count, GOALS))
    angles[:, 1] = angles[:, 0] + np.pi
    corners = radius * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    corners += rng.uniform(-1, 1, corners.shape)
    usual = rng.choice([1.0, 1.0, 1.5])  # m/s, which the quicker ones exceed only to dodge
    speeds = rng.uniform(0.5, 1.5, (count, 1)).clip(max=usual) * np.ones(GOALS)
    keeps_goal = rng.uniform(5, 12) if rng.random() < 0.85 else 1e3  # s, on average
    for corner in range(1, GOALS - 1):
        run = corners[:, corner] - corners[:, corner - 1]
        reach = speeds[:, 0] * rng.exponential(keeps_goal, count)
        share = np.minimum(reach / (np.linalg.norm(run, axis=1) + 1e-9), 1)
        corners[:, corner] -= run * (1 - share)[:, None]
        corners[share == 1, corner + 1 :] = corners[share == 1, corner, None]
    starts = np.sort(rng.uniform(-WARM_UP, samples * STEP, count))
    room_kept = rng.uniform(0.05, 0.2)
    radii = rng.uniform(0.25, 0.55, count) + room_kept
    trips = Trips(starts, corners, speeds, 0 * speeds, np.zeros(count, dtype=np.int64), radii)
    manner = Manner(int(rng.choice([2, 5, 5])), 0.0, 0.3, rng.uniform(3, 6), 1.0, 0.0, 1.0, 1.1)
    paths, sizes = walk(trips, manner, samples, 2 * int(present), int(rng.integers(2**31)))
    if rng.random() < 0.5:  # a sensor of short range
        paths[np.linalg.norm(paths - rng.uniform(-4, 4, 3) * [1, 1, 0], axis=2) > 6] = np.nan
    paths[..., 2] += rng.choice([0, 1])
    half = radius * rng.uniform(0.7, 2)
    room = Room(np.array([-half, -half, 0]), np.array([half, half, rng.uniform(1, 3)]))
    return TrueScene(
        paths,
        Shape.PERSON,
        sizes - room_kept,
        room,
        ("exact", "mocap", "stepped", "stepped", "slow"),
    )


def _ways(rng: np.random.Generator, room: Room) -> tuple[Array, Array]:
    """Corners (ways, CORNERS, 2) from door to door, and how widely people spread at each."""
    size, count = room.high[:2], int(rng.integers(2, 7))
    doors, sides = rng.uniform(0.1, 0.9, (count, 2)), rng.permutation(count) % 4
    doors[np.arange(count), sides // 2] = sides % 2
    spreads = np.exp(rng.uniform(np.log(0.25), np.log(0.5 if len(room.solids) else 2.5), count))
    first, second = np.triu_indices(count, 1)
    shares = np.linspace(0, 1, CORNERS)[:, None]
    straight = size * (doors[first, None] + shares * (doors[second] - doors[first])[:, None])
    bend = 2.0 if len(room.solids) else between(rng, 0.15, 2.0)
    tries = straight + bend * rng.normal(size=(12, *straight.shape)) * (shares % 1 > 0)
    raised = np.dstack([tries.reshape(-1, CORNERS, 2), np.full((12 * len(first), CORNERS), 0.4)])
    clear = in_sight(room, raised[:, :-1], raised[:, 1:], 0.5).all(axis=1).reshape(12, -1)
    kept = clear.any(axis=0) | ~clear.any()
    ways = tries[clear.argmax(axis=0), np.arange(len(first))][kept]
    widths = (spreads[first] + shares * (spreads[second] - spreads[first])).T[kept]
    return np.vstack([ways, ways[:, ::-1]]), np.vstack([widths, widths[:, ::-1]])
