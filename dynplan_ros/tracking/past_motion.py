"""How a recording's bodies move, in the few figures that show whether it was read rightly."""

from typing import NamedTuple

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.tracks import Recording, Track

FEW = 20  # samples: a list this short may be waypoints, typed by hand and far apart
APART = 0.1  # m: positions further apart at one time are not one body's
WALK, RUN = 1.0, 5.0  # m/s
ENOUGH = 5000  # samples of each body


class MotionFigures(NamedTuple):
    steps: int  # between samples, that the figures come from
    step: float  # s, the usual one
    speed: float  # m/s, that a tenth of them exceed
    reach: Array  # (3,) m from the origin, that a twentieth of the samples exceed
    hops: bool  # the usual move is fast, a fair share of the whole range, and undone by the next

    @staticmethod
    @np.errstate(all="ignore")
    def of(recording: Recording) -> "MotionFigures":
        steps = np.concatenate([np.diff(track.times[:ENOUGH]) for track in recording.values()])
        moves = np.concatenate([np.diff(t.positions[:ENOUGH], axis=0) for t in recording.values()])
        reach = np.percentile(abs(thinned(recording)), 95, axis=0)
        if not len(steps):
            return MotionFigures(0, 0.0, 0.0, reach, False)
        lengths = np.linalg.norm(moves, axis=1)
        usual, fast = np.percentile(lengths / steps, [50, 90])
        extent = np.linalg.norm(np.ptp(np.cumsum(moves, axis=0), axis=0))
        leaps = len(steps) >= FEW and np.median(lengths) > max(APART, 0.05 * extent) and usual > 3
        hops = leaps and np.mean((moves[1:] * moves[:-1]).sum(axis=1) < 0) > 0.5
        return MotionFigures(len(steps), float(np.median(steps)), fast, reach, bool(hops))


def thinned(recording: Recording) -> Array:
    parts = [track.positions[:: len(track.times) // ENOUGH + 1, :3] for track in recording.values()]
    return np.concatenate(parts)


def lost_at_zero(track: Track, *, surely: bool) -> BoolArray:
    """Trackers put a lost body at exactly (0, 0, 0). One that really goes there does not jump."""
    zero = np.count_nonzero(track.positions[:, :3], axis=1) == 0
    if zero.any() and not surely:
        moves = np.linalg.norm(np.diff(track.positions[:, :3], axis=0), axis=1)
        speeds = moves / np.diff(track.times)
        usual = speeds[~(zero[1:] | zero[:-1])]
        fastest = max(WALK, 3 * np.percentile(usual, 95)) if len(usual) >= FEW else RUN
        zero &= ((zero[1:] != zero[:-1]) & (moves > APART) & (speeds > fastest)).any()
    return np.asarray(zero)
