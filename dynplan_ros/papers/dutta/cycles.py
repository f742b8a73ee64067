"""Find the traffic that repeats, and keep its phase: what makes a rate vary with time."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from dynplan_ros.traffic.cycle import Cycle
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.tracks import Snapshot, Track

STEP = 0.1  # s between the samples of a track
MEMORY = 300.0  # s of each track that are kept
LEAST_OVERLAP = (0.3, 4.0)  # the share of a track, and the seconds, that must be seen to repeat
WINDOWS = (1.0, 0.8, 0.5, 0.25)  # shares of a track to try, since a body may have begun late
LOOSENESS = 0.12  # m, root mean square, by which one lap may differ from the next beyond sensing
LAPS = 8  # the latest ones, which are averaged
REFIT_EVERY = 6.0  # s
LOCK_ON = 5.0  # s of the live track that set the phase
GONE_AFTER = 10.0  # s without a measurement


def fit_cycle(track: Track, body: Body, tolerance: float) -> Cycle | None:
    """The lap of a track whose positions a period apart differ by under `tolerance`, in m²."""
    end = float(track.times[-1])
    whole = track.at(np.arange(end, track.times[0], -STEP))  # the latest first
    for share in WINDOWS:
        positions = whole[: int(share * len(whole))]
        if found := _period_of(positions, tolerance):
            period, mismatch = found
            phases = np.linspace(0, period, math.ceil(period / STEP), endpoint=False)
            laps = np.arange(1, min(int(len(positions) * STEP / period), LAPS) + 1)
            points = track.at(end - period * laps[:, None] + phases).mean(axis=0)
            return Cycle(body, period, end, points, math.sqrt(mismatch) / 2)
    lately = whole[: round(LOCK_ON / STEP)]
    if len(lately) < len(whole) and 2 * (variance := lately.var(axis=0).sum()) < tolerance:
        return Cycle(body, STEP, end, lately.mean(axis=0)[None], math.sqrt(variance / 2))
    return None


def lock_phase(cycle: Cycle, track: Track, tolerance: float) -> Cycle | None:
    """The cycle, shifted in time to fit the end of the track. None if the body has left it."""
    count, end = len(cycle.points), float(track.times[-1])
    spacing = cycle.period / count
    ages = np.arange(int(LOCK_ON / spacing))
    if end - track.times[0] < LOCK_ON / 2:
        return None
    ages = ages[end - spacing * ages >= track.times[0]]
    expected = cycle.points.take(np.arange(count)[:, None] - ages, axis=0, mode="wrap")
    errors = ((expected - track.at(end - spacing * ages)) ** 2).sum(axis=2).mean(axis=1)
    # While a body pauses, many phases fit. The nearest to the last one wins.
    drift = ((np.arange(count) - (end - cycle.epoch) / spacing) / count + 0.5) % 1 - 0.5
    best = int((errors + tolerance * np.abs(drift)).argmin())
    if errors[best] > tolerance:
        return None
    place = best + _vertex(errors.take([best - 1, best, best + 1], mode="wrap"))[0]
    return replace(cycle, epoch=end - place * spacing)


def mismatches(positions: Array) -> Array:
    """For each lag, the mean squared distance between positions that many samples apart."""
    count, centred = len(positions), positions - positions.mean(axis=0)
    size = 2 ** math.ceil(math.log2(2 * count))
    power = (np.abs(np.fft.rfft(centred, size, axis=0)) ** 2).sum(axis=1)
    squares = (centred**2).sum(axis=1)
    both_ends = squares.cumsum()[::-1] + squares[::-1].cumsum()[::-1]
    return np.asarray((both_ends - 2 * np.fft.irfft(power)[:count]) / np.arange(count, 0, -1))


def _period_of(positions: Array, tolerance: float) -> tuple[float, float] | None:
    """The first lag at which the body is back after being away, and the mismatch there."""
    share, seconds = LEAST_OVERLAP
    longest = len(positions) - int(max(share * len(positions), seconds / STEP))
    if longest < 3:
        return None
    errors = mismatches(positions)[:longest]
    back = (errors < tolerance) & (np.maximum.accumulate(errors) > 3 * tolerance)
    if not back.any():
        return None
    first = int(back.argmax())
    dip = errors[first : first + int(np.append(back[first:], False).argmin())]
    period, laps, mismatch = float(first + dip.argmin()), 1, None
    # The dip after many laps gives the period that many times more precisely.
    while (lag := round(laps * period)) + 3 < longest:
        lag += int(errors[lag - 2 : lag + 3].argmin()) - 2
        offset, least = _vertex(errors[lag - 1 : lag + 2])
        if least > tolerance:
            break
        period, laps, mismatch = (lag + offset) / laps, 2 * laps, max(least, mismatch or 0.0)
    return None if mismatch is None else (period * STEP, mismatch)


def _vertex(three: Array) -> tuple[float, float]:
    """Where, from the middle of three samples, their parabola is lowest; and its value there."""
    slope, curve = (three[2] - three[0]) / 2, max(three[0] - 2 * three[1] + three[2], 1e-12)
    offset = float(np.clip(-slope / curve, -0.5, 0.5))
    return offset, float(three[1] + offset * (slope + offset * curve / 2))


@dataclass
class _Watched:
    body: Body
    samples: deque[tuple[float, ...]] = field(
        default_factory=lambda: deque(maxlen=round(MEMORY / STEP))
    )
    fitted_at: float = -math.inf


class CycleLearner:
    def __init__(self, sensing_error: float, known: Iterable[tuple[str, Cycle]] = ()) -> None:
        """`known` laps, by the body's name, only need their phase found again."""
        # Two positions, three axes each, and half as much again because sensing errors wander.
        self._tolerance = LOOSENESS**2 + 1.5 * 6 * sensing_error**2
        self._laps = dict(known)
        self._bodies: dict[str, _Watched] = {}
        self._now = -math.inf

    def observe(self, now: float, bodies: Snapshot) -> None:
        if 0 <= now - self._now < 0.8 * STEP:
            return
        if now < self._now:  # the clock has been reset
            self._bodies.clear()
        self._now = now
        samples = np.column_stack([bodies.stamps, bodies.positions]).tolist()
        for row, (name, sample) in enumerate(zip(bodies.names, samples, strict=True)):
            if not math.isfinite(sum(sample)):
                continue
            body = bodies.body(row)
            watched = self._bodies.get(name) or self._bodies.setdefault(name, _Watched(body))
            if not watched.samples or sample[0] > watched.samples[-1][0]:
                watched.body = body
                watched.samples.append(tuple(sample))

    def cycles(self) -> dict[str, Cycle]:
        """The bodies that are on a known lap now, each at its present size."""
        self._bodies = {
            name: watched
            for name, watched in self._bodies.items()
            if self._now - watched.samples[-1][0] < GONE_AFTER
        }
        return {
            name: replace(cycle, body=watched.body)
            for name, watched in self._bodies.items()
            if (cycle := self._cycle_of(name, watched))
        }

    def _cycle_of(self, name: str, watched: _Watched) -> Cycle | None:
        refit = self._now - watched.fitted_at >= REFIT_EVERY
        if not refit and name not in self._laps:
            return None
        samples = np.array(watched.samples)
        track = Track(samples[:, 0], samples[:, 1:])
        cycle = self._laps.get(name)
        cycle = cycle and lock_phase(cycle, track, self._tolerance)
        if refit:
            watched.fitted_at = self._now
            fitted = fit_cycle(track, watched.body, self._tolerance)
            # A pause in a known lap is not parking.
            if fitted and not (fitted.is_parked and cycle):
                cycle = lock_phase(fitted, track, self._tolerance) or cycle
        if cycle:
            self._laps[name] = cycle
        return cycle
