"""The calculation of `Lstm` in torch, so that it has gradients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor, nn

from dynplan_ros.forecast import lstm
from dynplan_ros.forecast.lstm import CELLS, FIRST, MODES, SITED, Design, Lstm


class Mixture(NamedTuple):
    """The network's output, relative to the last position and in the heading frame."""

    log_weights: Tensor  # (n, leads, modes)
    means: Tensor  # (n, leads, modes, 3)
    sigmas: Tensor  # (n, leads, modes, 2)
    best: Tensor  # (n, leads, 3)


class Network(nn.Module):
    calibration: Tensor  # it scales each lead's spread

    def __init__(
        self,
        step: float = lstm.STEP,
        length: int = lstm.LENGTH,
        leads: Sequence[float] = lstm.LEADS,
        design: Design = SITED,
    ) -> None:
        super().__init__()
        hidden = design.hidden
        outputs = nn.Linear(hidden, len(leads) * sum(design.outputs))
        with torch.no_grad():
            outputs.weight *= 0.1
            outputs.bias.zero_()
        layers = nn.Linear(design.summary, hidden), nn.SiLU(), nn.Linear(hidden, hidden), nn.SiLU()
        self.head = nn.Sequential(*layers, outputs)
        self.lstm = nn.LSTM(design.per_step, CELLS, batch_first=True)
        self.register_buffer("calibration", torch.ones(len(leads)))
        if design is FIRST:
            self.height_weights = nn.Parameter(torch.zeros(design.summary))
            self.register_buffer("height_range", torch.zeros(2))
        weights = {name: tensor.numpy() for name, tensor in self.state_dict().items()}
        self.forecaster = Lstm(step, length, leads, weights)  # it shares their memory

    @staticmethod
    def copy_of(start: Lstm) -> Network:
        network = Network(start.step, start.length, start.leads, start.design)
        network.load_state_dict({name: torch.tensor(w) for name, w in start.weights.items()})
        return network

    def forward(
        self, sequence: Tensor, velocities: Tensor, context: Tensor, dropout: float = 0.0
    ) -> Mixture:
        count, design = len(sequence), self.forecaster.design
        leads = torch.tensor(self.forecaster.leads)[:, None, None]
        summary = torch.cat([self.lstm(sequence)[0][:, -1], sequence[:, -1], context], dim=1)
        if design is FIRST:
            summary = summary[:, :-1] + summary[:, -1:] * self.height_weights
        raw = self.head(nn.functional.dropout(summary, dropout) if dropout else summary)
        paths, widths, logits = raw.view(count, len(leads), -1).split(design.outputs, dim=2)
        blend, offset = paths.reshape(count, -1, design.bases + 3).split([design.bases, 3], dim=2)
        ways = torch.baddbmm(offset, blend + torch.from_numpy(design.even_blend), velocities)
        paths = ways.view(count, -1, MODES + 1, 3) * leads
        widths = (2 * widths.reshape(count, -1, MODES, 2)).clamp(max=lstm.WIDEST).exp().cumsum(2)
        sigmas = lstm.NARROWEST + lstm.USUAL_SPREAD * widths * leads
        sigmas = sigmas * self.calibration[:, None, None]
        return Mixture(logits.log_softmax(dim=2), paths[:, :, :MODES], sigmas, paths[:, :, MODES])
