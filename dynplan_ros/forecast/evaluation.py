"""Forecast error beside the baselines."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from dynplan_ros.forecast.forecast import Forecaster
from dynplan_ros.forecast.lstm import Lstm
from dynplan_ros.forecast.moments import LONGEST_GAP, Cut, Scene, moments_of, thinned
from dynplan_ros.forecast.tails import OUTSIDE
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Track

LEADS = (0.5, 1.0, 2.0)  # s
WATCHED = 16  # steps for which a body must have been tracked, unless the window is shorter
SPANS = np.array([1, 2, 3, 4, 6, 8, 11, 15])  # steps over which the baselines take a velocity
DAMPINGS = np.linspace(0.0, 1.0, 21)  # shares of that velocity
HELD_OUT = 0.2  # the share of each recording's samples, at its end


def split(scenes: Sequence[Scene]) -> tuple[list[Scene], list[Scene]]:
    """Each recording's beginning to learn from, and its end to test on. They share no sample."""
    parts: tuple[list[Scene], list[Scene]] = [], []
    for scene in scenes:
        cut = np.quantile(np.concatenate([each.times for each in scene.tracks]), 1 - HELD_OUT)
        for part, is_late in zip(parts, (False, True), strict=True):
            tracks, bodies = [], []
            for track, body in zip(scene.tracks, scene.bodies, strict=True):
                if (rows := (track.times > cut) == is_late).any():
                    tracks.append(Track(track.times[rows], track.positions[rows]))
                    bodies.append(body)
            part.append(Scene(tracks, bodies, scene.place))
    return parts


def evaluate(forecaster: Forecaster, scenes: Sequence[Scene], name: str = "lstm") -> dict[str, Any]:
    """Mean distance from the truth at each lead, and how often the 90% region held it.

    `damped` is constant velocity with the span and damping that are best on these very recordings.
    """
    step, length = forecaster.step, forecaster.length
    cut = thinned(Cut(step, length, LEADS, min(length, WATCHED)), scenes)
    planar = not any(np.ptp(track.positions[:, 2]) for scene in scenes for track in scene.tracks)
    errors, simple = np.zeros(len(LEADS)), np.zeros((len(SPANS), len(DAMPINGS), len(LEADS)))
    count = inside = 0
    for scene in scenes:
        forecast_of = forecaster.forecast
        if isinstance(forecaster, Lstm):
            forecast_of = partial(forecaster.forecast, place=scene.place)
        for windows, futures, scored in moments_of(scene, cut):
            forecast = forecast_of(windows)
            if forecast.fault:
                raise InputError(forecast.fault)
            if forecast.names != windows.names:  # a user's forecaster may reorder them
                forecast = forecast.select(windows.names)
            for i, lead in enumerate(LEADS):
                truth = futures[:, i]
                errors[i] += np.linalg.norm(forecast.best_at(lead) - truth, axis=1)[scored].sum()
                tails = forecast.tail_probability(lead, truth, planar=planar)
                inside += int((tails[scored] >= OUTSIDE).sum())
            simple += _simple_errors(
                windows.positions[scored, -cut.watched :], futures[scored], step
            )
            count += int(scored.sum())
    if not count:
        raise InputError(
            f"no body is tracked for {step * (cut.watched - 1) + LEADS[-1]:.1f} s on end, in the "
            f"air and without a gap of {max(LONGEST_GAP, 1.5 * step):g} s; record for longer"
        )
    totals = {
        name: errors,
        "damped": simple.min(axis=(0, 1)),
        "constant_velocity": simple[0, -1],
        "stationary": simple[0, 0],
    }
    return {
        "error_m": {
            row: dict(zip(map(str, LEADS), (total / count).round(4).tolist(), strict=True))
            for row, total in totals.items()
        },
        "coverage_90": round(inside / (count * len(LEADS)), 4),
        "windows": count,
    }


def _simple_errors(past: Array, futures: Array, step: float) -> Array:
    """The summed error of every span and damping, at each lead."""
    moved, totals = futures - past[:, -1:], []
    reach = DAMPINGS[:, None, None] * np.array(LEADS)  # s at the full velocity
    for span in np.minimum(SPANS, past.shape[1] - 1):
        velocities = (past[:, -1:] - past[:, -1 - span, None]) / (step * max(span, 1))
        speeds, along = (velocities**2).sum(axis=2), (velocities * moved).sum(axis=2)
        squares = reach * (reach * speeds - 2 * along) + (moved**2).sum(axis=2)
        totals.append(np.sqrt(squares.clip(0)).sum(axis=1))
    return np.array(totals)
