"""The network of weights files of version 1, which sees a body's motion and its height only."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from dynplan_ros.forecast.features.motion import VELOCITY_SPANS
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.mixture import Inputs, MixtureLstm
from dynplan_ros.forecast.place import Place
from dynplan_ros.world.arrays import Array

CELLS, FEATURES, HIDDEN = 64, 11, 128


class MotionLstm(MixtureLstm):
    format_version = 1
    height_range: Tensor

    def __init__(self, step: float, length: int, leads: Sequence[float]) -> None:
        summary = CELLS + 2 * FEATURES
        super().__init__(step, length, leads, len(VELOCITY_SPANS), (summary, HIDDEN, HIDDEN))
        self.lstm = nn.LSTM(FEATURES, CELLS, batch_first=True)
        self.height_weights = nn.Parameter(torch.zeros(summary))
        self.register_buffer("height_range", torch.zeros(2))  # m; an empty one hides the height

    def inputs(self, windows: Windows, frames: Array, place: Place) -> Inputs:
        positions = windows.positions
        past = ((positions - positions[:, -1:]) @ frames).astype(np.float32)
        low, high = self.height_range.tolist()
        heights = (3 * (positions[:, -1, 2:].clip(low, high) - (low + high) / 2)).astype(np.float32)
        features = np.zeros((len(past), self.length - 1, FEATURES), dtype=np.float32)
        velocities = np.diff(past, axis=1) / self.step
        changes = np.diff(velocities, axis=1)
        features[..., 0:3] = np.arcsinh(velocities)
        features[:, 1:, 3:6] = np.arcsinh(10 * changes) / 2
        features[..., 6:9] = np.arcsinh(past[:, :-1] / (10 * self.step))
        features[..., 9] = windows.seen[:, :-1]
        features[:, 1:, 10] = np.log(1e-2 + np.abs(changes) @ np.ones(3, np.float32)) / 2 + 1
        spans = np.minimum(VELOCITY_SPANS, self.length - 1)
        bases = past[:, -1 - spans] / (-self.step * spans[:, None]).astype(np.float32)
        return Inputs(*map(torch.from_numpy, (features, bases.clip(-5, 5), heights)))

    def summary(self, inputs: Inputs) -> Tensor:
        sequence = inputs.sequence
        summary = torch.cat([self.lstm(sequence)[0][:, -1], sequence[:, -1], sequence[:, -2]], 1)
        return summary.addcmul(inputs.context, self.height_weights)
