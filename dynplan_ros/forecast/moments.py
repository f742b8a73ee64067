"""Recordings, cut into the windows that a forecaster would have had, with their true futures."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.history import SEEN_WITHIN
from dynplan_ros.forecast.place import NOWHERE, Place
from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.bodies import Body, traits_of
from dynplan_ros.world.tracks import Track

AIRBORNE = 0.2  # m; a drone that stands on the floor would flatter every forecaster
LONGEST_GAP = 0.5  # s without a measurement, or 1.5 steps if that is longer
MOST_WINDOWS = 400_000  # beyond this, recordings are thinned evenly
BLOCK = 4096  # windows, about, that are made at a time
APART = 100.0  # s between the stamps of two moments, so that none finds neighbours in another


class Scene(NamedTuple):
    """Bodies that were together, on one clock."""

    tracks: Sequence[Track]
    bodies: Sequence[Body]
    place: Place = NOWHERE


class Cut(NamedTuple):
    step: float  # s
    length: int  # steps in a window
    leads: Sequence[float]  # s
    watched: int = 1  # steps for which a body must have been tracked, to be scored
    every: int = 1  # steps between moments
    airborne: float = AIRBORNE  # m that a body that flies must be above, to be scored


class Moments(NamedTuple):
    """Every body at some moments. Those that are not scored are there as neighbours."""

    windows: Windows
    futures: Array  # (n, leads, 3)
    is_scored: BoolArray  # it has the whole future, and no long gap


class _Steps(NamedTuple):
    """One track, or several end to end, at even steps."""

    moments: IntArray
    ages: IntArray  # steps since the track began
    positions: Array
    seen: BoolArray
    is_scored: BoolArray
    futures: Array


def thinned(cut: Cut, scenes: Sequence[Scene], most: int = MOST_WINDOWS) -> Cut:
    """With its moments so far apart that the scenes give at most this many windows."""
    seconds = sum(track.times[-1] - track.times[0] for scene in scenes for track in scene.tracks)
    return cut._replace(every=max(cut.every, 1 + int(seconds / cut.step / most)))


def moments_of(scene: Scene, cut: Cut) -> Iterator[Moments]:
    """In order of time. A window is as `History` would give it."""
    if not scene.tracks:
        return
    parts = [_steps(track, cut) for track in scene.tracks]
    steps = _Steps(*map(np.concatenate, zip(*parts, strict=True)))
    owners = np.arange(len(parts)).repeat([len(part.ages) for part in parts])
    traits, ages = traits_of(scene.bodies), np.arange(cut.length - 1, -1, -1)
    ends = np.flatnonzero(steps.seen & (steps.moments % cut.every == 0))
    ends = ends[steps.moments[ends].argsort(kind="stable")]
    moments = steps.moments[ends]
    for rows in np.split(ends, np.unique(moments.searchsorted(moments[BLOCK::BLOCK]))):
        if not steps.is_scored[rows].any():
            continue
        known = steps.ages[rows, None]
        past = rows[:, None] - np.minimum(ages, known)
        windows = Windows(
            tuple(map(str, range(len(rows)))),
            APART * steps.moments[rows].astype(float),
            steps.positions.take(past, axis=0),
            steps.seen[past] & (ages <= known),
            **{trait: column[owners[rows]] for trait, column in traits.items()},
        )
        yield Moments(windows, steps.futures[rows], steps.is_scored[rows])


def _steps(track: Track, cut: Cut) -> _Steps:
    times, step, heights = track.times, cut.step, track.positions[:, 2]
    wanted = np.arange(times[0], times[-1] + 1e-6, step)
    ages, positions = np.arange(len(wanted)), track.at(wanted)
    after = times.searchsorted(wanted).clip(min(1, len(times) - 1), len(times) - 1)
    since, until = wanted - times[after - 1], times[after] - wanted
    seen = np.minimum(since, np.abs(until)) <= SEEN_WITHIN * step
    is_bad = ~seen & (since + until > max(LONGEST_GAP, 1.5 * step))
    if heights.max() > cut.airborne and np.ptp(heights) > AIRBORNE:
        is_bad |= positions[:, 2] <= cut.airborne

    bad_before = np.append(0, is_bad.cumsum())
    first, last = ages + 1 - cut.watched, ages + 1 + int(cut.leads[-1] / step + 0.5)
    is_whole = (first >= 0) & (wanted + cut.leads[-1] <= times[-1] + 1e-6)
    is_scored = is_whole & (
        bad_before.take(first, mode="clip") == bad_before.take(last, mode="clip")
    )
    moments, futures = round(times[0] / step) + ages, np.empty((len(ages), len(cut.leads), 3))
    kept = slice(-moments[0] % cut.every, None, cut.every)
    futures[kept] = track.at(wanted[kept, None] + cut.leads)
    return _Steps(moments, ages, positions, seen, is_scored, futures)


def are_level(windows: Windows) -> BoolArray:
    """Which bodies have no height worth forecasting, as in a recording of x and y alone."""
    return np.asarray(np.ptp(windows.positions[..., 2], axis=1) < 1e-9)
