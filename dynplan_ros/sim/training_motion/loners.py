"""Bodies that heed the room but not each other: drones, robots, people in a lab, thrown things."""

import numpy as np

from dynplan_ros.flight.firmware import GRAVITY
from dynplan_ros.sim.training_motion.motion import (
    STEP,
    TrueScene,
    between,
    in_sight,
    lagged,
    random_room,
    swaying,
)
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.shapes import Shape

MOST_LEGS = 400


def darting(rng: np.random.Generator, samples: int) -> TrueScene:
    """Points without inertia, on straight legs. Some halt or turn long before a leg's end."""
    side = rng.uniform(4, 6) if rng.random() < 0.6 else between(rng, 2.5, 30)
    size = np.array([side, side * rng.uniform(0.7, 1.1), min(side * rng.uniform(0.5, 1.2), 6)])
    room, bodies = random_room(rng, size, _solids(rng)), round(between(rng, 5, 40))
    low, high = _haunt(rng, room, 0.25)
    if rng.random() < 0.12:
        low[2] = high[2] = rng.uniform(0, size[2])
    fastest = 1.0 if rng.random() < 0.55 else between(rng, 0.4, 5)
    speeds = fastest * rng.uniform(rng.uniform(0.25, 0.6), 1, (MOST_LEGS, bodies))
    stops = _stops(rng, room, low, high, bodies)
    pauses = np.zeros_like(speeds)
    if rng.random() < 0.2:
        longest = between(rng, 1.5, 4) * rng.uniform(0.25, 1, speeds.shape)  # s
        for leg in range(1, MOST_LEGS):
            run = stops[leg] - stops[leg - 1]
            share = speeds[leg] * longest[leg] / (np.linalg.norm(run, axis=1) + 1e-9)
            stops[leg] = stops[leg - 1] + run * np.minimum(share, 1)[:, None]
        pauses = longest[::-1] * (rng.random(speeds.shape) < rng.choice([0, 0.5]))
    elif rng.random() < 0.12:
        pauses = rng.uniform(0, between(rng, 0.5, 20), speeds.shape)
    paths = _along(stops, _lengths(stops) / speeds, pauses, samples, rng)
    shape = Shape(rng.choice(3, p=[0.8, 0.1, 0.1]))
    radii = np.full(bodies, shape.default_radius + (rng.random() < 0.15) * rng.uniform(0, 0.3))
    return TrueScene(paths, shape, radii, room, ("mocap",) * 4 + ("exact", "loco", "rough"))


def drones(rng: np.random.Generator, samples: int) -> TrueScene:
    """Small drones that are sent from waypoint to waypoint, and sway about their setpoints."""
    side = between(rng, 2, 5) if rng.random() < 0.85 else between(rng, 5, 20)
    size = side * np.array([1, rng.uniform(0.45, 1), rng.uniform(0.3, 0.6)])
    inner, bodies = random_room(rng, size, 0), round(between(rng, 3, 12))
    stops = _stops(rng, inner, inner.low, inner.high, bodies)
    pauses = rng.uniform(0, 1, stops.shape[:2]) * rng.choice([0, 0.5, 1, 1.5, 4], bodies)
    if is_timed := rng.random() < 0.75:  # each leg takes about as long, as with `go_to`
        usual = rng.uniform(2.5, 5.2, bodies) * max(side / 4, 1) ** 0.5
        seconds = usual * rng.lognormal(0, rng.choice([0, 0.15, 0.2, 0.3]), stops.shape[:2])
    else:
        seconds = _lengths(stops) / rng.uniform(0.3, 1.2, bodies) / max(side / 4, 1) ** 0.5 + 0.3
    paths = _along(stops, seconds, pauses, samples, rng, eased=is_timed)
    paths = lagged(lagged(paths, rng.uniform(0.1, 0.5)), rng.uniform(0.05, 0.25))
    unsteady = rng.uniform(0.4, 1.3, (bodies, 1)) * (rng.random((bodies, 1)) < 0.9)
    sway = swaying(rng, paths.shape, rng.uniform(1.3, 2.6), rng.uniform(0.15, 0.5))
    paths += unsteady * sway * rng.uniform(0.03, 0.12) * [1, 1, rng.uniform(0.3, 0.7)]
    paths += unsteady * swaying(rng, paths.shape, rng.uniform(3, 7), 0.6) * rng.uniform(0.02, 0.1)
    room = Room(-rng.uniform(0.1, 1.5, 3), size + rng.uniform(0.1, 1.5, 3))
    trackers = ("mocap", "on board", "on board", "on board", "loco")
    return TrueScene(paths, Shape.DRONE, np.zeros(bodies), room, trackers)


def on_the_floor(rng: np.random.Generator, samples: int) -> TrueScene:
    """Robots, or people at work: they pace, go their rounds, and stand about."""
    side, is_person = between(rng, 3.5, 16), rng.random() < 0.6
    size = np.array([side, side * rng.uniform(0.5, 1), rng.uniform(2.2, 4)])
    room, bodies = random_room(rng, size, _solids(rng)), round(between(rng, 2, 14))
    low, high = _haunt(rng, room, 0.8)
    low[2] = high[2] = rng.choice([0, 1, 1.7]) if is_person else rng.uniform(0, 0.5)
    stops = _stops(rng, room, low, high, bodies)
    speeds = rng.uniform(0.6, 1.6, bodies) if is_person else between(rng, 0.2, 2.0)
    varied = rng.lognormal(0, rng.choice([0, 0.2]), stops.shape[:2])
    pauses = rng.random(stops.shape[:2]) ** 2 * rng.choice([0, 0, 2, 15], bodies)
    paths = _along(stops, _lengths(stops) / speeds * varied, pauses, samples, rng)
    if rng.random() < 0.65:
        paths = lagged(lagged(paths, rng.uniform(0.1, 0.5)), rng.uniform(0.05, 0.3))
        bob = 0.2 * is_person * (rng.random() < 0.5)
        wander = swaying(rng, paths.shape, rng.uniform(1, 8), 0.6) * [1, 1, bob]
        paths += wander * between(rng, 0.003, 0.06)
    radius = 0.3 if is_person else rng.uniform(0, 0.5)
    shape, trackers = Shape(2 * is_person), ("exact", "mocap", "mocap", "loco", "rough", "slow")
    return TrueScene(paths, shape, np.full(bodies, radius), room, trackers)


def circling(rng: np.random.Generator, samples: int) -> TrueScene:
    """Circles and figures of eight, level or tilted, and bodies that stay where they are."""
    bodies, size = 14, np.full(3, between(rng, 4, 14))
    radii = np.exp(rng.uniform(np.log(0.25), np.log(size[0] / 2.2), (bodies, 1)))
    speeds = (
        between(rng, 0.6, 2.5) * rng.uniform(0.3, 1, (bodies, 1)) * (rng.random((bodies, 1)) < 0.85)
    )
    angles = STEP * np.arange(samples)[:, None, None] * speeds / radii + 7 * rng.random((bodies, 1))
    axes = np.linalg.qr(rng.normal(size=(bodies, 3, 2)) * [[1], [1], [rng.integers(2)]])[0]
    laps = 1 + (rng.random((bodies, 1)) < 0.25)
    loops = np.cos(angles) * axes[..., 0] + np.sin(laps * angles) / laps * axes[..., 1]
    paths = rng.uniform(radii, size - radii) + radii * loops
    shape, trackers = Shape(int(rng.integers(3))), ("exact", "mocap", "mocap", "loco", "rough")
    radii = np.full(bodies, shape.default_radius)
    return TrueScene(paths, shape, radii, Room(np.zeros(3), size), trackers)


def thrown(rng: np.random.Generator, samples: int) -> TrueScene:
    """Things that come and go: they fly straight through at any speed, or fall and bounce."""
    bodies, size, falls = 8, np.array([*rng.uniform(5, 14, 2), 5]), rng.random() < 0.35
    lifetime = int(rng.uniform(5, 7 if falls else 14) / STEP)
    paths = np.full((samples, bodies, 3), np.nan)
    for first in range(0, samples - lifetime, lifetime + 25):
        velocity = rng.normal(size=(bodies, 3)) * [1, 1, 0.3]
        speeds = np.exp(rng.uniform(np.log(0.5), np.log(8), (bodies, 1)))
        velocity *= speeds / np.linalg.norm(velocity, axis=1, keepdims=True)
        times = STEP * (np.arange(lifetime) - lifetime / 2)[:, None, None]
        flight = rng.uniform(0, size, (bodies, 3)) + times * velocity
        if falls:
            flight[..., 2] = _bouncing(rng, lifetime, bodies)
        paths[first : first + lifetime] = flight
    return TrueScene(
        paths, Shape.SPHERE, np.zeros(bodies), Room(np.zeros(3), size), ("exact", "mocap")
    )


def _bouncing(rng: np.random.Generator, samples: int, bodies: int) -> Array:
    height, rise = rng.uniform(0.5, 2, bodies), rng.uniform(1, 9, bodies)
    heights, spring, dt = [], rng.uniform(0.3, 0.9), STEP / 5
    for _ in range(5 * samples):
        height, rise = height + (rise - GRAVITY * dt / 2) * dt, rise - GRAVITY * dt
        height, rise = height.clip(0), np.where(height < 0, spring * np.abs(rise), rise)
        heights.append(height)
    return np.array(heights[::5])


def _solids(rng: np.random.Generator) -> int:
    return int(rng.integers(1, 5)) if rng.random() < 0.25 else 0


def _haunt(rng: np.random.Generator, room: Room, chance: float) -> tuple[Array, Array]:
    """The box that the bodies keep to: the room, or by this chance a part of it."""
    insets = (rng.random() < chance) * rng.uniform(0.03, rng.choice([0.1, 0.3]), (2, 3)) * room.high
    return room.low + insets[0], room.high - insets[1]


def _stops(rng: np.random.Generator, room: Room, low: Array, high: Array, bodies: int) -> Array:
    """(legs, bodies, 3): random places, or the room's few usual ones, or each body's own round."""
    way = rng.choice(["anywhere", "usual", "round"], p=[0.68, 0.12, 0.2])
    if way == "anywhere" and not len(room.solids):
        return rng.uniform(low, high, (MOST_LEGS, bodies, 3))
    places = rng.uniform(low, high, (rng.integers(3, 8) if way == "usual" else 40, 3))
    joined = in_sight(room, places[:, None], places, 0.05) & ~np.eye(len(places), dtype=bool)
    odds = (joined + 1e-9).cumsum(axis=1)
    visits = [rng.choice(len(places), bodies, p=odds[:, -1] / odds[:, -1].sum())]
    for draws in rng.random((rng.choice([1, 1, 2, 3]) if way == "round" else MOST_LEGS, bodies)):
        ahead = odds[visits[-1]]
        visits.append((ahead < (draws * ahead[:, -1])[:, None]).sum(axis=1))
    if way == "round" and rng.random() < 0.6:
        visits += visits[-2:0:-1]  # and back
    stops = places[np.resize(visits, (MOST_LEGS, bodies))]
    return np.asarray(stops + (way == "usual") * 0.1 * rng.normal(size=stops.shape) * (high > low))


def _lengths(stops: Array) -> Array:
    """Of the leg to each stop."""
    return np.asarray(np.linalg.norm(np.diff(stops, axis=0, prepend=stops[:1]), axis=2))


def _along(
    stops: Array,
    seconds: Array,
    pauses: Array,
    samples: int,
    rng: np.random.Generator,
    eased: bool = False,
) -> Array:
    """Paths that take `seconds` to each stop, and pause there."""
    times = np.stack([seconds + 1e-3, pauses], axis=1).reshape(-1, stops.shape[1]).cumsum(axis=0)
    legs, now = np.arange(len(stops)).repeat(2), STEP * np.arange(samples)
    progress = np.column_stack([np.interp(now + rng.uniform(5, 15), own, legs) for own in times.T])
    leg = np.minimum(progress.astype(int), len(stops) - 2)
    share, body = (progress - leg)[..., None], np.arange(stops.shape[1])
    if eased:  # from rest to rest, with no jerk at either end
        share = share**4 * (35 + share * (-84 + share * (70 - 20 * share)))
    return np.asarray(stops[leg, body] + share * (stops[leg + 1, body] - stops[leg, body]))
