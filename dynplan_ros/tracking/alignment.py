"""Find a tracker's frame from one path that it and the arena's positioning have both recorded."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import least_squares
from scipy.signal import correlate, correlation_lags

from dynplan_ros.world.arrays import Array, BoolArray, IntArray
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.frames import UPRIGHT, Transform, Up
from dynplan_ros.world.tracks import Track

STEP = 0.05  # s between the samples that are compared
LONGEST_GAP = 0.3  # s without a sample, across which a path is not known
SHORTEST = 10.0  # s of the same path in both recordings
LONGEST = 6 * 3600.0  # s of one recording, which bounds the memory for trying every offset
LEAST_SPREAD = 0.3  # m, RMS about the path's centre, seen from above
OUTLIER = 0.3  # m of error on one axis, at which a sample counts half
WILD = 6.0  # standard deviations; real TDoA hardly ever errs by more
WORST_RESIDUAL = 0.35  # m at the median; Loco's own error is about 0.15 m
RIVAL = 0.9  # share of the best match's evidence, at which another is as good
SAME_YAW = 0.2  # rad; a match that differs by less is no rival
BLOCKS = 10  # parts of the recording that are left out in turn, to find the uncertainty

CARRY = "carry the drone all round the arena, high and low, on a path that does not repeat"


@dataclass(frozen=True)
class Alignment:
    up: Up
    yaw: float  # rad
    offset: Array
    clock_offset: float  # s to add to a time of the drone's, to get the tracker's
    seconds: float  # of the path that both have seen
    residuals: Array  # m, of each sample
    offset_error: float  # m, standard error in 3D
    yaw_error: float  # rad, standard error
    deviations: Array  # m on each axis: of the drone's positioning, if the tracker is far better

    @property
    def transform(self) -> Transform:
        return Transform.level(self.up, self.yaw, self.offset)


def align(drone: Track, markers: Track) -> Alignment:
    """`drone` is in the arena's frame, and `markers` in the tracker's, on any other clock."""
    ours, theirs = _Path(drone, "drone"), _Path(markers, "markers")
    up, clock_offset, yaw = _best_match(ours, theirs)
    shared = ours.is_known & _is_known(markers, ours.times + clock_offset)
    times, points = ours.times[shared], ours.points[shared]
    smooth = Track(theirs.times[theirs.is_known], theirs.points[theirs.is_known])

    def errors(unknowns: Array, rows: IntArray | slice = slice(None)) -> Array:
        frame = Transform.level(up, unknowns[3], unknowns[:3])
        return frame(smooth.at(times[rows] + unknowns[4])) - points[rows]

    def fit(start: Array, rows: IntArray) -> Array:
        found = least_squares(
            lambda x: errors(x, rows).ravel(), start, loss="cauchy", f_scale=OUTLIER
        )
        return np.asarray(found.x)

    start, rows = np.array([0.0, 0.0, 0.0, yaw, clock_offset]), np.arange(len(times))
    start[:3] = -np.median(errors(start), axis=0)
    best = fit(start, rows)
    residuals = np.linalg.norm(errors(best), axis=1)
    spread = _spread(points)
    if np.median(residuals) > min(WORST_RESIDUAL, spread / 2):
        raise InputError(
            f"the two paths differ by {np.median(residuals):.2f} m at best; check that both are of "
            "the same drone and the same walk, in metres, with right-handed axes and y or z up"
        )
    # A jackknife over blocks, because Loco's error is far from independent between samples.
    fits = [fit(best, np.setdiff1d(rows, block)) for block in np.array_split(rows, BLOCKS)]
    variances = (BLOCKS - 1) * np.var(fits, axis=0)
    return Alignment(
        up,
        math.remainder(best[3], math.tau),
        best[:3],
        float(best[4]),
        STEP * len(times),
        residuals,
        math.sqrt(variances[:3].sum()),
        math.sqrt(variances[3]),
        _deviations(errors(best)),
    )


def _deviations(errors: Array) -> Array:
    """Root mean squares, without the few samples in which the tracker follows another body."""
    typical = np.percentile(np.abs(errors), 68, axis=0)
    tame = (np.abs(errors) <= WILD * typical).all(axis=1)
    return np.asarray(np.sqrt((errors[tame] ** 2).mean(axis=0)))


class _Path:
    """A track at even times, rid of its spikes."""

    def __init__(self, track: Track, whose: str) -> None:
        if track.times[-1] - track.times[0] > LONGEST:
            raise InputError(
                f"the path of the {whose} spans over {LONGEST / 3600:g} hours; cut it to the walk"
            )
        self.times = np.arange(track.times[0], track.times[-1], STEP)
        self.is_known = _is_known(track, self.times)
        if STEP * self.is_known.sum() < SHORTEST:
            raise InputError(
                f"the path of the {whose} has under {SHORTEST:g} s of samples; record a few "
                "minutes, at 5 Hz or more"
            )
        steady = Track(track.times, median_filter(track.positions, size=(5, 1), mode="nearest"))
        self.points = steady.at(self.times)

    def centred(self) -> Array:
        """Zero where unknown, and without the wild points that would outweigh all the rest."""
        low, middle, high = np.percentile(self.points[self.is_known], [5, 50, 95], axis=0)
        tame = self.points.clip(low - OUTLIER, high + OUTLIER)
        return np.asarray((tame - middle) * self.is_known[:, None])


def _is_known(track: Track, times: Array) -> BoolArray:
    edges = np.concatenate([[-np.inf], track.times, [np.inf]])
    after = edges.searchsorted(times, side="right")
    return np.asarray(edges[after] - edges[after - 1] <= LONGEST_GAP)


def _spread(points: Array) -> float:
    return math.sqrt(points[:, :2].var(axis=0).sum())


def _best_match(ours: _Path, theirs: _Path) -> tuple[Up, float, float]:
    """Which axis is up, the clock offset and the yaw, from a trial of every offset."""
    if _spread(ours.centred()[ours.is_known]) < LEAST_SPREAD:
        raise InputError(f"the drone hardly moves; {CARRY}")
    lags = correlation_lags(len(theirs.times), len(ours.times))
    clock_offsets = theirs.times[0] - ours.times[0] + STEP * lags
    evidence, yaws = np.stack([_evidence(ours, theirs, turn) for turn in UPRIGHT.values()], axis=1)
    row, lag = np.unravel_index(evidence.argmax(), evidence.shape)
    if not evidence[row, lag]:
        raise InputError("the two paths have too little in common; record both on the same walk")
    is_alike = np.cos(yaws - yaws[row, lag]) > math.cos(SAME_YAW)
    is_alike[1 - row] = False
    if (evidence[~is_alike] > RIVAL * evidence[row, lag]).any():
        raise InputError(f"no one frame fits this path better than all others; {CARRY}")
    return list(UPRIGHT)[row], float(clock_offsets[lag]), float(yaws[row, lag])


def _evidence(ours: _Path, theirs: _Path, upright: Array) -> tuple[Array, Array]:
    """At each lag: the log likelihood ratio of the best yaw and offset against none, and that yaw.

    With x + iy for a point, the best yaw is the angle of the two paths' covariance. Every sum over
    the samples that both have is a correlation, so all lags are had at once.
    """
    a, b = ours.centred(), theirs.centred() @ upright.T
    in_a, in_b = ours.is_known.astype(float), theirs.is_known.astype(float)
    counts = np.maximum(correlate(in_b, in_a), 1.0)
    total, covariances = np.zeros_like(counts), []
    for p, q in ((a[:, :2] @ [1, 1j], b[:, :2] @ [1, 1j]), (a[:, 2], b[:, 2])):
        sum_p, sum_q = correlate(in_b, p).conj(), correlate(q, in_a)
        total += correlate(in_b, abs(p) ** 2) + correlate(abs(q) ** 2, in_a)
        total -= (abs(sum_p) ** 2 + abs(sum_q) ** 2) / counts
        covariances.append(correlate(q, p).conj() - sum_p * sum_q.conj() / counts)
    across, vertical = covariances
    unexplained = total - 2 * (abs(across) + vertical)
    floor = counts * 0.02**2  # or a perfect match of two standstills would win
    ratio = (total.clip(0) + floor) / (unexplained.clip(0) + floor)
    # A short stretch of any walk matches some stretch of any other.
    is_enough = counts >= max(SHORTEST / STEP, min(in_a.sum(), in_b.sum()) / 2)
    return (is_enough * counts * np.log(ratio)).clip(0), np.angle(across)
