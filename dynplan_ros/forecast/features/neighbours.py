"""The bodies that one walks with, and those that it will have to get round."""

import math

import numpy as np

from dynplan_ros.forecast.features.motion import offset_in, squashed
from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array, IntArray

WITHIN = 6.0  # m; no further body matters
LOOK_AHEAD = 5.0  # s in which an encounter is looked for
SIDE_BY_SIDE, IN_STEP = 1.2, 0.4  # m and m/s, the scales on which a body counts as a companion
ENCOUNTERS, PER_ENCOUNTER = 3, 10
_CROWD = 7  # features that sum up all the neighbours
FEATURES = _CROWD + ENCOUNTERS * PER_ENCOUNTER


@compiled
def describe(
    positions: Array,
    velocities: Array,
    stamps: Array,
    radii: Array,
    frames: Array,
    order: IntArray,
    moments: IntArray,
) -> Array:
    """`order` lists the bodies moment by moment, and `moments` says where each begins in it."""
    features = np.zeros((len(positions), FEATURES))
    now = positions.copy()
    for moment in range(len(moments) - 1):
        bodies = order[moments[moment] : moments[moment + 1]]
        for body in bodies:
            for axis in range(3):
                now[body, axis] += velocities[body, axis] * (stamps[bodies[-1]] - stamps[body])
        for body in bodies:
            _fill(features[body], body, bodies, now, velocities, radii, frames)
    return features


@compiled
def _fill(
    row: Array,
    body: int,
    bodies: IntArray,
    positions: Array,
    velocities: Array,
    radii: Array,
    frames: Array,
) -> None:
    company = pace_x = pace_y = push_x = push_y = near = around = 0.0
    for other in bodies:
        x, y, z = offset_in(frames, body, positions, other, body)
        apart = x * x + y * y + z * z
        if other == body or not apart < WITHIN**2:
            continue
        vx, vy, vz = offset_in(frames, body, velocities, other, body)
        passing = vx * vx + vy * vy + vz * vz
        closeness = 1 / (1 + apart / SIDE_BY_SIDE**2) ** 2
        together = closeness / (1 + passing / IN_STEP**2) ** 2
        company, pace_x, pace_y = company + together, pace_x + together * vx, pace_y + together * vy
        near, around = near + closeness, around + 1

        seconds = min(max(-(x * vx + y * vy + z * vz) / (passing + 0.01), 0.0), LOOK_AHEAD)
        miss_x, miss_y = x + seconds * vx, y + seconds * vy
        miss = math.sqrt(miss_x**2 + miss_y**2 + (z + seconds * vz) ** 2)
        gap = miss - radii[body] - radii[other]
        urgency = 1 / ((1 + max(gap, 0.0) ** 2 / 0.25) * (1 + seconds / 2) * (1 + apart / 16))
        push_x -= urgency * miss_x / (miss + 0.1)
        push_y -= urgency * miss_y / (miss + 0.1)
        if urgency > row[-PER_ENCOUNTER]:
            clear = math.sqrt(apart) - radii[body] - radii[other]
            _rank(row, (urgency, x, y, vx, vy, miss_x, miss_y, 2 * gap, clear, seconds / 2))
    pace_x, pace_y = 5 * pace_x / (company + 0.05), 5 * pace_y / (company + 0.05)
    for i, value in enumerate((3 * company, pace_x, pace_y, push_x, push_y, near, around / 10)):
        row[i] = squashed(value)
    for first in range(_CROWD, FEATURES, PER_ENCOUNTER):
        for i in range(first + 1, first + PER_ENCOUNTER):
            row[i] = squashed(row[i]) * math.sqrt(row[first])


@compiled
def _rank(row: Array, encounter: tuple[float, ...]) -> None:
    """Put it among the row's encounters, which are in order of urgency. The last drops out."""
    first = FEATURES - PER_ENCOUNTER
    while first > _CROWD and encounter[0] > row[first - PER_ENCOUNTER]:
        for i in range(first, first + PER_ENCOUNTER):
            row[i] = row[i - PER_ENCOUNTER]
        first -= PER_ENCOUNTER
    for i, value in enumerate(encounter):
        row[first + i] = value
