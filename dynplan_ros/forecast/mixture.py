"""What the LSTMs share: a head that gives a mixture of futures for every lead time."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from dynplan_ros.forecast.features.motion import VELOCITY_SPANS
from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.forecast.place import NOWHERE, Place
from dynplan_ros.world.arrays import Array, Floats
from dynplan_ros.world.compiled import compiled

MODES = 3  # in order of width: roughly "carries on", "turns late" and "turns soon"
NARROWEST = 0.004  # m, the least standard deviation
USUAL_SPREAD = 0.1  # m of standard deviation for each second of lead, before training
WIDEST = 5.0  # the log of the most times that, which one mode adds to the one before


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
        self._outputs = (MODES + 1) * (bases + 3) + MODES * 3  # for each lead
        outputs = nn.Linear(layers[2], len(leads) * self._outputs)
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
        widths = (2 * widths.reshape(count, -1, MODES, 2)).clamp(max=WIDEST).exp().cumsum(dim=2)
        sigmas = (NARROWEST + USUAL_SPREAD * widths * self._lead_times) * self.calibration[
            :, None, None
        ]
        return Mixture(logits.log_softmax(dim=2), paths[:, :, :MODES], sigmas, paths[:, :, MODES])

    def forecast(self, windows: Windows, place: Place = NOWHERE) -> Forecast:
        frames, leads = heading_frames(windows.positions), np.array([0.0, *self.leads])
        inputs = self.inputs(windows, frames, place)
        with torch.inference_mode():
            raw = self.head(self.summary(inputs)).view(len(frames), len(self.leads), self._outputs)
        origins, scales = np.array(windows.positions[:, -1], float), self.calibration.numpy()
        parts = _in_the_world(
            raw.numpy(), inputs.velocities.numpy(), frames, origins, leads, scales
        )
        return Forecast.of(windows, leads, *parts)


@compiled
def _in_the_world(
    raw: Floats, velocities: Floats, frames: Array, origins: Array, leads: Array, scales: Floats
) -> tuple[Array, Array, Array, Array]:
    """The head's output as a Forecast holds it: `forward`, without torch's cost for each call."""
    size, bases = (len(raw), len(leads), MODES), velocities.shape[1]
    weights, sigmas = np.empty(size), np.full((*size, 2), NARROWEST)
    paths, mean_velocity = np.empty((len(raw), len(leads), MODES + 1, 3)), np.empty(3)
    for body in range(len(raw)):
        for i in range(len(leads)):
            row = max(i - 1, 0)  # lead 0 has the weights of the next
            for path in range(MODES + 1):
                first = path * (bases + 3)
                for axis in range(3):
                    total = raw[body, row, first + bases + axis]
                    for base in range(bases):
                        even = (base < len(VELOCITY_SPANS)) / len(VELOCITY_SPANS)
                        total += (raw[body, row, first + base] + even) * velocities[
                            body, base, axis
                        ]
                    mean_velocity[axis] = total
                for axis in range(3):
                    turned = 0.0
                    for other in range(3):
                        turned += frames[body, axis, other] * mean_velocity[other]
                    paths[body, i, path, axis] = origins[body, axis] + leads[i] * turned
            _fill_widths(weights[body, i], sigmas[body, i], raw[body, row], leads[i], scales[row])
    return weights, paths[:, :, :MODES].copy(), sigmas, paths[:, :, MODES].copy()


@compiled
def _fill_widths(weights: Array, sigmas: Array, raw: Floats, lead: float, scale: float) -> None:
    total = 0.0
    for mode in range(MODES):
        weights[mode] = math.exp(min(max(raw[mode - MODES], -60.0), 60.0))
        total += weights[mode]
    for mode in range(MODES):
        weights[mode] /= total
    for axis in range(2 if lead else 0):
        width = 0.0
        for mode in range(MODES):
            width += math.exp(min(2 * raw[2 * mode + axis - 3 * MODES], WIDEST))
            sigmas[mode, axis] = (NARROWEST + USUAL_SPREAD * width * lead) * scale
