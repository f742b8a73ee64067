"""The simulated motion that the shipped forecaster learns from.

Every body heads for random targets. They differ in how sharply they turn, how long they pause, how
much they wander, and how badly they are sensed.
"""

from collections.abc import Sequence

import numpy as np

from dynplan_ros.forecast.examples import Examples
from dynplan_ros.sim.sensor import Drift
from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.sensing import SENSING

SUBSTEPS = 4  # so that turns fall between measurements
WINDOWS_PER_BODY = 24
SWAY_DAMPING = 0.2


def simulated_examples(
    bodies: int, step: float, length: int, leads: Sequence[float], rng: np.random.Generator
) -> Examples:
    ahead = np.rint(np.array(leads) / step).astype(int)
    ends = length + 20 + 3 * np.arange(WINDOWS_PER_BODY)  # the first two seconds settle the motion
    paths, smooth = _move(bodies, ends[-1] + ahead[-1] + 1, step, rng)
    paths += _sensing_errors(smooth, paths.shape[1], step, rng)
    past = paths[:, ends[:, None] + np.arange(1 - length, 1)].reshape(-1, length, 3)
    future = paths[:, ends[:, None] + ahead].reshape(-1, len(leads), 3)
    spikes = rng.random(past.shape) < 0.004 * (rng.random((len(past), 1, 1)) < 0.1)
    past[spikes] += rng.normal(0.0, 0.8, spikes.sum())
    seen = _sightings(len(past), length, rng)
    return Examples(_fill_gaps(past, seen), seen, future)


def _move(
    bodies: int, samples: int, step: float, rng: np.random.Generator
) -> tuple[Array, BoolArray]:
    """Paths (bodies, samples, 3), and which of the bodies have inertia."""

    def some(share: float) -> BoolArray:
        return rng.random((bodies, 1)) < share

    def between(low: float, high: float) -> Array:
        return rng.uniform(low, high, (bodies, 1))

    smooth = some(0.5)
    size = np.where(smooth | some(0.15), between(1.5, 4.0), between(4.0, 7.0)) * np.ones(3)
    size[:, 2:] *= np.where(some(0.2), 0.0, np.where(smooth, between(0.2, 0.7), 1.0))
    fastest = np.where(some(0.8), 1.0, between(0.3, 2.0)) * np.where(smooth, 1.3, 1.0) * some(0.98)
    lag = np.where(smooth, between(0.15, 0.5), 1e-3)  # s, of the velocity
    longest_pause = np.where(smooth, some(0.7), some(0.25)) * between(0.5, 3.0)  # s
    wander = (smooth & some(0.75)) * between(0.0, 0.4) * (size > 0)  # m/s
    # A drone that holds its course on a drifting estimate sways about it.
    sways = (smooth & some(0.6)) * (size > 0)
    sway = sways * rng.uniform(0.05, 0.35, (bodies, 3)) * [1, 1, 0.5]  # m/s
    swing = 2 * np.pi / between(1.1, 2.2)  # rad/s
    curl = (smooth & some(0.25)) * between(0.2, 1.5)  # rad/s, the spread of a slow rate of turn

    dt = step / SUBSTEPS
    position, velocity = size * rng.random((bodies, 3)), np.zeros((bodies, 3))
    wanted, gust = np.zeros((bodies, 3)), np.zeros((bodies, 3))
    moving_for, paused_for = np.zeros(bodies), np.zeros(bodies)
    swayed, swaying = np.zeros((bodies, 3)), np.zeros((bodies, 3))
    turn = curl * rng.standard_normal((bodies, 1))
    paths = np.empty((bodies, samples, 3))
    for tick in range(samples * SUBSTEPS):
        due = np.flatnonzero(moving_for + paused_for <= 0)
        leg = size[due] * rng.random((len(due), 3)) - position[due]
        speed = fastest[due, 0] * rng.uniform(0.3, 1.0, len(due))
        moving_for[due] = np.linalg.norm(leg, axis=1) / np.maximum(speed, 1e-6)
        wanted[due] = leg / moving_for[due, None]
        paused_for[due] = longest_pause[due, 0] * rng.random(len(due))
        moving_for -= dt

        turn += -turn * dt / 6 + curl * np.sqrt(dt / 3) * rng.standard_normal((bodies, 1))
        wanted[:, 0] -= turn[:, 0] * dt * wanted[:, 1]
        wanted[:, 1] += turn[:, 0] * dt * wanted[:, 0]
        gust += -gust * dt / 0.5 + wander * np.sqrt(dt / 0.25) * rng.standard_normal((bodies, 3))
        velocity += (wanted * (moving_for > -dt)[:, None] + gust - velocity) * -np.expm1(-dt / lag)
        position += velocity * dt
        swaying -= swing * (2 * SWAY_DAMPING * swaying + swing * swayed) * dt
        swaying += 2 * sway * np.sqrt(SWAY_DAMPING * swing * dt) * rng.standard_normal((bodies, 3))
        swayed += swaying * dt
        paths[:, tick // SUBSTEPS] = position + swayed
    return paths, smooth[:, 0]


def _sensing_errors(
    smooth: BoolArray, samples: int, step: float, rng: np.random.Generator
) -> Array:
    bodies = len(smooth)
    drifting = rng.random(bodies) < np.where(smooth, 0.5, 0.3)
    drift_share = drifting * np.where(smooth, rng.uniform(0.2, 1.1, bodies), 1.0)
    noisy = rng.random(bodies) < np.where(smooth, 0.5, 0.12)
    white = np.where(noisy, np.exp(rng.uniform(np.log(0.003), np.log(0.04), bodies)), 0.002)
    white *= rng.random(bodies) < 0.85
    errors = white[:, None, None] * rng.standard_normal((bodies, samples, 3))
    drift = Drift(SENSING["loco"], bodies, rng)
    for sample in range(samples):
        for _ in range(SUBSTEPS):
            drift.advance(step / SUBSTEPS)
        errors[:, sample] += drift_share[:, None] * drift.error
    return errors


def _sightings(count: int, length: int, rng: np.random.Generator) -> BoolArray:
    """Mostly whole windows; the rest are short, slow, patchy or have one long gap."""
    ages = np.arange(length - 1, -1, -1)
    kind = rng.choice(5, (count, 1), p=[0.8, 0.08, 0.04, 0.04, 0.04])
    first = rng.integers(0, length, (count, 1))
    unseen = np.select(
        [kind == 1, kind == 2, kind == 3, kind == 4],
        [
            ages > first,
            ages % rng.integers(2, 6, (count, 1)) > 0,
            rng.random((count, length)) < 0.3,
            (ages > first) & (ages <= first + rng.integers(2, length, (count, 1))),
        ],
        False,
    )
    return np.asarray(~unseen | (ages == 0))


def _fill_gaps(past: Array, seen: BoolArray) -> Array:
    """As `History` does: straight across a gap, and held before the first sighting."""
    steps = np.arange(seen.shape[1])
    for row in np.flatnonzero(~seen.all(axis=1)):
        known = steps[seen[row]]
        for axis in range(3):
            past[row, :, axis] = np.interp(steps, known, past[row, known, axis])
    return past
