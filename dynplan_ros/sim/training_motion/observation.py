"""A simulated scene as a tracker gives it: with errors and gaps, and not always with its labels."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from dynplan_ros.forecast.moments import Scene
from dynplan_ros.forecast.place import Place
from dynplan_ros.sim.training_motion.motion import STEP, TrueScene, between, swaying
from dynplan_ros.traffic.flow import STRIDES_AFTER, STRIDES_BEFORE, Flow
from dynplan_ros.traffic.grid import STRIDE
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.sensing import SENSING
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Track

UNLABELLED = 0.35  # share of the scenes whose bodies are plain points, as in a bare recording
ROOM_KNOWN = 0.6
DRIFT_PERIOD = 2.5  # s, of the critically damped noise whose correlation lasts as long as Loco's


class TrackerModel(NamedTuple):
    noise: tuple[float, float] = (1e-6, 1e-6)  # m, the range of the white noise
    drift: float = 0.0  # share of Loco's
    intervals: tuple[float, ...] = (STEP,)  # s between measurements
    is_resampled: bool = False  # back to STEP, afterwards
    is_keyed: bool = False  # it was marked only now and then, and is straight in between
    glitches: float = 0.0  # share of the measurements that jump


TRACKERS = {
    "exact": TrackerModel(),
    "mocap": TrackerModel((0.001, 0.003)),
    "on board": TrackerModel((0.001, 0.008), drift=0.3, glitches=0.002),
    "loco": TrackerModel((1e-4, 0.004), drift=1.0),
    "rough": TrackerModel((0.005, 0.06), drift=0.15, glitches=0.001),
    "slow": TrackerModel((1e-4, 0.02), intervals=(0.2, 0.25, 0.25, 0.4, 0.5)),
    "stepped": TrackerModel(intervals=(0.25,)),
    "video": TrackerModel((3e-4, 0.06), intervals=(0.4, 0.4, 0.4, 0.2), is_resampled=True),
    "key frames": TrackerModel((0.005, 0.04), intervals=(0.4,), is_resampled=True, is_keyed=True),
}


def observed(motion: TrueScene, watched: int, rng: np.random.Generator) -> Scene:
    """The first `watched` samples give the flow, and the rest the tracks."""
    tracker = TRACKERS[rng.choice(motion.trackers)]
    paths = motion.paths + _errors(motion.paths, tracker, rng)
    is_labelled, has_gaps = rng.random() > UNLABELLED, rng.random() < 0.15
    interval, is_smoothed = rng.choice(tracker.intervals), rng.random() < 0.4
    tracks, bodies = [], []
    for column, radius in enumerate(motion.radii):
        for life in _lives(paths[watched:, column]):
            track = _keyed(life, rng) if tracker.is_keyed else life
            if interval != STEP:
                track = _slowed(track, interval, tracker.is_resampled, is_smoothed)
            tracks.append(_with_gaps(track, rng) if has_gaps else track)
            bodies.append(Body.of(motion.shape, radius) if is_labelled else Body.of(Shape.SPHERE))
    flow = _flow(paths[:watched]) if watched else None
    return Scene(tracks, bodies, Place.of(motion.room if rng.random() < ROOM_KNOWN else None, flow))


def _errors(paths: Array, tracker: TrackerModel, rng: np.random.Generator) -> Array:
    errors = rng.normal(0, between(rng, *tracker.noise), paths.shape)
    if tracker.drift:
        drift = swaying(rng, paths.shape, DRIFT_PERIOD, damping=1.0)
        errors += drift * SENSING["loco"].drift * tracker.drift * rng.uniform(0.7, 1.2)
    jumps = rng.random(paths.shape) < tracker.glitches * rng.random()
    errors[jumps] += rng.normal(0, 0.8, jumps.sum())
    heights = paths[..., 2][np.isfinite(paths[..., 2])]
    is_level = not len(heights) or np.ptp(heights) < 1e-9
    if is_level and (tracker.is_resampled or rng.random() < 0.5):  # it gives x and y alone
        errors[..., 2] = 0.0
    return errors


def _lives(path: Array) -> list[Track]:
    """A track for each stretch in which the body is present."""
    edges = np.flatnonzero(np.diff(np.isfinite(path[:, 0]), prepend=False, append=False))
    return [Track(STEP * np.arange(a, b), path[a:b]) for a, b in edges.reshape(-1, 2) if b > a + 10]


def _keyed(track: Track, rng: np.random.Generator) -> Track:
    first, last = track.times[[0, -1]]
    keys = first + rng.gamma(2.5, rng.uniform(0.4, 0.8), len(track.times) // 4).cumsum()
    keys = np.concatenate([[first], keys[keys < last], [last]])
    return Track(keys, track.at(keys))


def _slowed(track: Track, interval: float, is_resampled: bool, is_smoothed: bool) -> Track:
    times = np.arange(np.ceil(track.times[0] / interval) * interval, track.times[-1], interval)
    slow = Track(times, track.at(times))
    if not is_resampled:
        return slow
    even = np.arange(times[0], times[-1] + 1e-6, STEP)
    return Track(even, CubicSpline(times, slow.positions)(even) if is_smoothed else slow.at(even))


def _with_gaps(track: Track, rng: np.random.Generator) -> Track:
    """It misses single measurements, or up to two seconds now and then."""
    count = len(track.times)
    seen = rng.random(count) > rng.choice([0, 0.1, 0.3])
    for first in rng.integers(count, size=count // 60):
        seen[first : first + rng.integers(2, 20)] = False
    seen[0] = True
    return Track(track.times[seen], track.positions[seen])


def _flow(paths: Array) -> Flow | None:
    """What a `FlowLearner` would have learned."""
    level = paths[:: round(STRIDE / STEP), :, :2]
    here = level[STRIDES_BEFORE:-STRIDES_AFTER]
    before = (here - level[: -STRIDES_BEFORE - STRIDES_AFTER]) / (STRIDES_BEFORE * STRIDE)
    after = (level[STRIDES_BEFORE + STRIDES_AFTER :] - here) / (STRIDES_AFTER * STRIDE)
    sound = np.isfinite(before + after).all(axis=2)
    if not sound.any():
        return None
    flow = Flow.empty(Room(here[sound].min(axis=0) - 1, here[sound].max(axis=0) + 1))
    flow.count(here[sound], before[sound], after[sound])
    return flow
