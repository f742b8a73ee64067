"""What earlier bodies did next, when they came this way: close by, further off, and anywhere."""

import math

import numpy as np

from dynplan_ros.forecast.features.motion import squashed, turned
from dynplan_ros.forecast.place import Place
from dynplan_ros.support.compiled import compiled
from dynplan_ros.traffic import flow
from dynplan_ros.world.arrays import Array

CLOSE, WIDE = 0.8, 2.0  # cells, the standard deviations of the two neighbourhoods
REACH = 3  # cells on each side
SECTOR_SPREAD = 0.55  # sectors, the standard deviation of "this way"
PRIOR_PASSAGES = 2.0  # of doing nothing new, which keep a few odd ones from counting much
PER_SCALE = 8
FEATURES = 3 * PER_SCALE


@compiled
def describe(
    positions: Array, velocities: Array, frames: Array, place: Place
) -> tuple[Array, Array]:
    """Features, and the usual change of velocity (n, 1, 3)."""
    features, changes = np.zeros((len(positions), FEATURES)), np.zeros((len(positions), 1, 3))
    if not place.flow_totals[:, flow.COUNT].any():
        return features, changes
    sums, likeness = np.empty((3, flow.SUMS)), np.empty(flow.HEADINGS + 1)
    for body in range(len(positions)):
        _fill_likeness(likeness, velocities[body, 0], velocities[body, 1])
        _gather(sums, positions[body], likeness, place)
        for scale in range(3):
            row = features[body, scale * PER_SCALE :]
            x, y = _fill(row, sums[scale], velocities[body], frames, body)
            if scale < 2:
                changes[body, 0, 0] += x / 2
                changes[body, 0, 1] += y / 2
    return features, changes


@compiled
def _fill_likeness(likeness: Array, x: float, y: float) -> None:
    """How much the passages of each sector are like this velocity."""
    moving = min(max(math.hypot(x, y) / flow.STILL - 0.5, 0.0), 1.0)
    heading = math.atan2(y, x) / math.tau * flow.HEADINGS
    for sector in range(flow.HEADINGS):
        off = abs((sector - heading + flow.HEADINGS / 2) % flow.HEADINGS - flow.HEADINGS / 2)
        likeness[sector] = moving * math.exp(-((off / SECTOR_SPREAD) ** 2) / 2) if off < 1.5 else 0
    likeness[-1] = 1 - moving


@compiled
def _gather(sums: Array, here: Array, likeness: Array, place: Place) -> None:
    cells = place.flow_sums
    x = min(max((here[0] - place.flow_low[0]) / place.flow_cell - 0.5, -1e3), 1e3)
    y = min(max((here[1] - place.flow_low[1]) / place.flow_cell - 0.5, -1e3), 1e3)
    sums[:] = 0.0
    for sector, alike in enumerate(likeness):
        if not alike:
            continue
        for k in range(flow.SUMS):
            sums[2, k] += alike * place.flow_totals[sector, k]
        for i in range(max(round(x) - REACH, 0), min(round(x) + REACH + 1, cells.shape[0])):
            for j in range(max(round(y) - REACH, 0), min(round(y) + REACH + 1, cells.shape[1])):
                if not cells[i, j, sector, flow.COUNT]:
                    continue
                away = (i - x) ** 2 + (j - y) ** 2
                close, wide = alike * _bell(away / CLOSE**2), alike * _bell(away / WIDE**2)
                for k in range(flow.SUMS):
                    sums[0, k] += close * cells[i, j, sector, k]
                    sums[1, k] += wide * cells[i, j, sector, k]


@compiled
def _bell(squared: float) -> float:
    """Close to exp(-squared / 2), and cheaper."""
    return max(1 - squared / 8, 0.0) ** 4


@compiled
def _fill(
    row: Array, sums: Array, velocity: Array, frames: Array, body: int
) -> tuple[float, float]:
    """Their velocity beside this body's, their change of it, and how much both vary."""
    count = sums[flow.COUNT] + 1e-9
    trust = count / (count + PRIOR_PASSAGES)
    before_x, before_y = sums[flow.BEFORE_X] / count, sums[flow.BEFORE_Y] / count
    after_x, after_y = sums[flow.AFTER_X] / count, sums[flow.AFTER_Y] / count
    before = max(sums[flow.BEFORE_SQUARED] / count - before_x**2 - before_y**2, 0.0)  # variances
    after = max(sums[flow.AFTER_SQUARED] / count - after_x**2 - after_y**2, 0.0)
    shared = sums[flow.PRODUCT] / count - before_x * after_x - before_y * after_y
    odd_x, odd_y = turned(frames, body, before_x - velocity[0], before_y - velocity[1])
    change_x, change_y = turned(frames, body, after_x - before_x, after_y - before_y)
    scatter = math.sqrt(max(before + after - 2 * shared, 0.0))
    conforming = (before - shared) / (before + 0.01)  # the share of an oddity that does not last
    row[0] = math.log1p(count) / 3
    features = (2 * odd_x, 2 * odd_y, 6 * change_x, 6 * change_y, 3 * math.sqrt(before))
    for i, value in enumerate((*features, 3 * scatter, 3 * conforming)):
        row[1 + i] = trust * squashed(value)
    return trust * change_x, trust * change_y
