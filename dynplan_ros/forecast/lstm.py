"""The default forecaster: an LSTM over a body's past, and a head that also sees its setting."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from dynplan_ros.forecast.features import AGES, BASES, CONTEXT, PER_STEP, describe
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.mixture import Inputs, MixtureLstm
from dynplan_ros.forecast.place import Place
from dynplan_ros.world.arrays import Array

STEP, LENGTH = 0.1, int(AGES[0]) + 1  # s between the steps of a window, and their number
LEADS = (0.1, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0)  # s
CELLS, HIDDEN = 64, 192


class PlaceLstm(MixtureLstm):
    """Everything is relative to the body and its heading, so it knows no room by heart."""

    format_version = 2

    def __init__(
        self, step: float = STEP, length: int = LENGTH, leads: Sequence[float] = LEADS
    ) -> None:
        super().__init__(step, length, leads, BASES, (CELLS + PER_STEP + CONTEXT, HIDDEN, HIDDEN))
        self.lstm = nn.LSTM(PER_STEP, CELLS, batch_first=True)

    def inputs(self, windows: Windows, frames: Array, place: Place) -> Inputs:
        return Inputs(*map(torch.from_numpy, describe(windows, self.step, frames, place)))

    def summary(self, inputs: Inputs) -> Tensor:
        memory = self.lstm(inputs.sequence)[0][:, -1]
        return torch.cat([memory, inputs.sequence[:, -1], inputs.context], dim=1)
