"""How surprising an outcome is to a mixture of upright Gaussians."""

import math

import numpy as np

from dynplan_ros.support.compiled import compiled
from dynplan_ros.world.arrays import Array

OUTSIDE = 0.1  # the tail probability below which an outcome is outside the 90% region


@compiled
def tail_probability(weights: Array, offsets: Array, sigmas: Array, planar: bool) -> Array:
    """The chance of a less likely outcome than that at `offsets` (n, k, 3) from the modes.

    Each mode gives the mass that lies below the outcome's density, which is exact for modes that
    are apart or of unlike widths. `planar` ignores height.
    """
    tails, peaks = np.zeros(len(weights)), np.empty(weights.shape[1])
    for i in range(len(weights)):
        density = 1e-300
        for k in range(len(peaks)):
            across, up = sigmas[i, k, 0], 1.0 if planar else sigmas[i, k, 1]
            squared = (offsets[i, k, 0] ** 2 + offsets[i, k, 1] ** 2) / across**2
            squared += 0.0 if planar else (offsets[i, k, 2] / up) ** 2
            peaks[k] = weights[i, k] / (across**2 * up)
            density += peaks[k] * math.exp(-squared / 2)
        for k in range(len(peaks)):
            # The survival function of chi-squared, where this mode is as dense as the outcome.
            half = max(math.log(peaks[k] + 1e-300) - math.log(density), 0.0)
            beyond = math.exp(-half)
            if not planar:
                beyond = math.erfc(math.sqrt(half)) + 2 * math.sqrt(half / math.pi) * beyond
            tails[i] += weights[i, k] * beyond
    return tails
