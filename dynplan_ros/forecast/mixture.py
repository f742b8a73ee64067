"""What the LSTMs share: a head that gives a mixture of futures for every lead time."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.forecast.place import NOWHERE, Place
from dynplan_ros.world.arrays import Array

MODES = 3  # in order of width: roughly "carries on", "turns late" and "turns soon"
NARROWEST = 0.004  # m, the least standard deviation
VELOCITY_SPANS = (1, 3, 7)  # steps over which the first three base velocities are averaged


class Inputs(NamedTuple):
    """What a network reads, in each body's heading frame."""

    sequence: Tensor  # (n, steps, features), for the LSTM
    velocities: Tensor  # (n, bases, 3) m/s, which the paths are blended from
    context: Tensor  # (n, features), for the head


class Mixture(NamedTuple):
    """The network's output, relative to the last position and in the heading frame."""

    log_weights: Tensor  # (n, leads, modes)
    means: Tensor  # (n, leads, modes, 3)
    sigmas: Tensor  # (n, leads, modes, 2)
    best: Tensor  # (n, leads, 3)


def heading_frames(positions: Array) -> Array:
    """Rotations (n, 3, 3) about z that turn row vectors so that each body lately moved along +x."""
    recent = positions[:, -1] - positions[:, -min(3, positions.shape[1])]
    yaw = np.arctan2(recent[:, 1], recent[:, 0])
    frames = np.zeros((len(yaw), 3, 3))
    frames[:, 0, 0] = frames[:, 1, 1] = np.cos(yaw)
    frames[:, 1, 0] = np.sin(yaw)
    frames[:, 0, 1] = -frames[:, 1, 0]
    frames[:, 2, 2] = 1.0
    return frames


class MixtureLstm(nn.Module, ABC):
    """Each mode, and the best guess, moves at a blend of base velocities plus a free offset."""

    format_version: ClassVar[int]
    calibration: Tensor
    _lead_times: Tensor
    _even_blend: Tensor

    def __init__(
        self, step: float, length: int, leads: Sequence[float], bases: int, layers: Sequence[int]
    ) -> None:
        """`layers` are the widths of the summary and of the head's two hidden layers."""
        super().__init__()
        self.step, self.length, self.leads, self._bases = step, length, tuple(leads), bases
        outputs = nn.Linear(layers[2], len(leads) * ((MODES + 1) * (bases + 3) + MODES * 3))
        with torch.no_grad():
            outputs.weight *= 0.1
            outputs.bias.zero_()
        self.head = nn.Sequential(
            nn.Linear(*layers[:2]), nn.SiLU(), nn.Linear(*layers[1:]), nn.SiLU(), outputs
        )
        even_blend = (torch.arange(bases) < len(VELOCITY_SPANS)) / len(VELOCITY_SPANS)
        self.register_buffer("calibration", torch.ones(len(leads)))  # scales each lead's spread
        self.register_buffer("_lead_times", torch.tensor(self.leads)[:, None, None], False)
        self.register_buffer("_even_blend", even_blend, persistent=False)

    @abstractmethod
    def inputs(self, windows: Windows, frames: Array, place: Place) -> Inputs: ...

    @abstractmethod
    def summary(self, inputs: Inputs) -> Tensor:
        """All that the head is told of each body."""

    def forward(self, inputs: Inputs, dropout: float = 0.0) -> Mixture:
        summary, count = self.summary(inputs), len(inputs.sequence)
        raw = self.head(nn.functional.dropout(summary, dropout) if dropout else summary)
        paths, widths, logits = raw.view(count, len(self.leads), -1).split(
            [(MODES + 1) * (self._bases + 3), MODES * 2, MODES], dim=2
        )
        blend, offset = paths.reshape(count, -1, self._bases + 3).split([self._bases, 3], dim=2)
        mean_velocity = torch.baddbmm(offset, blend + self._even_blend, inputs.velocities)
        paths = mean_velocity.view(count, -1, MODES + 1, 3) * self._lead_times
        widths = (2 * widths.reshape(count, -1, MODES, 2)).clamp(max=5).exp().cumsum(dim=2)
        sigmas = (NARROWEST + 0.1 * widths * self._lead_times) * self.calibration[:, None, None]
        return Mixture(logits.log_softmax(dim=2), paths[:, :, :MODES], sigmas, paths[:, :, MODES])

    def forecast(self, windows: Windows, place: Place = NOWHERE) -> Forecast:
        count, leads = len(windows.names), np.array([0.0, *self.leads])
        origins = windows.positions[:, -1:]
        weights = np.empty((count, len(leads), MODES))
        paths = np.zeros((count, len(leads), MODES + 1, 3))
        sigmas = np.full((count, len(leads), MODES, 2), NARROWEST)
        if count:
            frames = heading_frames(windows.positions)
            with torch.inference_mode():
                mixture = self(self.inputs(windows, frames, place))
            weights[:, 1:] = np.exp(mixture.log_weights.numpy())
            weights[:, 0] = weights[:, 1]
            sigmas[:, 1:] = mixture.sigmas.numpy()
            paths[:, 1:, :MODES], paths[:, 1:, MODES] = mixture.means.numpy(), mixture.best.numpy()
            turned = paths.reshape(count, -1, 3) @ frames.transpose(0, 2, 1).copy()
            paths = (turned + origins).reshape(paths.shape)
        means, best = paths[:, :, :MODES], paths[:, :, MODES]
        return Forecast.of(windows, leads, weights, means, sigmas, best)
