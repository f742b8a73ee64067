"""The default forecaster: an LSTM over a body's past, and a head that also sees its setting."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, nn

from dynplan_ros.forecast.features import AGES, BASES, CONTEXT, PER_STEP, describe
from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.mixture import Inputs, MixtureLstm
from dynplan_ros.forecast.place import Place
from dynplan_ros.world.arrays import Array, Floats
from dynplan_ros.world.compiled import compiled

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
        sequence = inputs.sequence
        memory = (
            self.lstm(sequence)[0][:, -1] if torch.is_grad_enabled() else self._recall(sequence)
        )
        return torch.cat([memory, sequence[:, -1], inputs.context], dim=1)

    def _recall(self, sequence: Tensor) -> Tensor:
        """The LSTM's last output, in half the time: torch rearranges its weights at every call."""
        from_input, from_memory, input_bias, memory_bias = self.lstm.all_weights[0]
        steps = nn.functional.linear(sequence.transpose(0, 1), from_input, input_bias + memory_bias)
        cells, memory = np.zeros((2, len(sequence), CELLS), dtype=np.float32)
        shared, weights = torch.from_numpy(memory), from_memory.T
        for step, gates in enumerate(steps.contiguous()):
            _update((gates.addmm_(shared, weights) if step else gates).numpy(), cells, memory)
        return shared


@compiled
def _update(gates: Floats, cells: Floats, memory: Floats) -> None:
    """One step, in place. The gates are in torch's order: input, forget, candidate and output."""
    for body in range(len(gates)):
        for i in range(CELLS):
            admitted = _sigmoid(gates[body, i]) * _tanh(gates[body, 2 * CELLS + i])
            cells[body, i] = _sigmoid(gates[body, CELLS + i]) * cells[body, i] + admitted
        for i in range(CELLS):
            memory[body, i] = _sigmoid(gates[body, 3 * CELLS + i]) * _tanh(cells[body, i])


@compiled
def _sigmoid(x: np.float32) -> np.float32:
    half = np.float32(0.5)
    return half + half * _tanh(half * x)


@compiled
def _tanh(x: np.float32) -> np.float32:
    """Lambert's continued fraction, which is within 1e-4 and needs no call to a library."""
    single = np.float32
    x = single(4.97) if x > single(4.97) else single(-4.97) if x < single(-4.97) else x
    s = x * x
    above = single(135135) + s * (single(17325) + s * (single(378) + s))
    return x * above / (single(135135) + s * (single(62370) + s * (single(3150) + s * single(28))))
