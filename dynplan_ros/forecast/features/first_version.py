"""What the network of weights files of version 1 is told: a body's motion and its height."""

import numpy as np

from dynplan_ros.forecast.features.motion import VELOCITY_SPANS
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.place import Place
from dynplan_ros.world.arrays import Array, Floats

FEATURES = 11


def describe(
    windows: Windows, step: float, frames: Array, place: Place
) -> tuple[Floats, Floats, Floats]:
    """The LSTM's sequence, the base velocities, and the context: its last step but one."""
    past = ((windows.positions - windows.positions[:, -1:]) @ frames).astype(np.float32)
    steps = past.shape[1] - 1
    features = np.zeros((len(past), steps, FEATURES), dtype=np.float32)
    velocities = np.diff(past, axis=1) / step
    changes = np.diff(velocities, axis=1)
    features[..., 0:3] = np.arcsinh(velocities)
    features[:, 1:, 3:6] = np.arcsinh(10 * changes) / 2
    features[..., 6:9] = np.arcsinh(past[:, :-1] / (10 * step))
    features[..., 9] = windows.seen[:, :-1]
    features[:, 1:, 10] = np.log(1e-2 + np.abs(changes).sum(axis=2)) / 2 + 1
    spans = np.minimum(VELOCITY_SPANS, steps)
    bases = past[:, -1 - spans] / (-step * spans[:, None]).astype(np.float32)
    return features, bases.clip(-5, 5), features[:, -2]


def heights(windows: Windows, trained_on: Floats) -> Array:
    """(n, 1), within the range of metres that it knows. An empty one hides the height."""
    return np.asarray(3 * (windows.positions[:, -1, 2:].clip(*trained_on) - trained_on.mean()))
