"""The default forecaster: an LSTM over a body's past, and a head that also sees its setting.

Everything is relative to the body and its heading, so it knows no room by heart. The head gives a
mixture of futures for every lead. `training.network` is the same calculation, with gradients.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dynplan_ros.forecast import features
from dynplan_ros.forecast.features import first_version
from dynplan_ros.forecast.features.motion import VELOCITY_SPANS
from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.forecast.place import NOWHERE, Place
from dynplan_ros.world.arrays import Array, Floats

STEP, LENGTH = 0.1, int(features.AGES[0]) + 1  # s between the steps of a window, and their number
LEADS = (0.1, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 4.0)  # s
CELLS = 64
MODES = 3  # in order of width: roughly "carries on", "turns late" and "turns soon"
NARROWEST = 0.004  # m, the least standard deviation
USUAL_SPREAD = 0.1  # m of standard deviation for each second of lead, before training
WIDEST = 5.0  # the log of the most times that, which one mode adds to the one before


class Design(NamedTuple):
    """What differs between the versions of the weights' format."""

    version: int
    describe: Callable[[Windows, float, Array, Place], tuple[Floats, Floats, Floats]]
    per_step: int  # features that the LSTM reads
    context: int  # features that only the head reads
    hidden: int  # the width of the head's two hidden layers
    bases: int  # velocities that each path is blended from

    @property
    def summary(self) -> int:
        return CELLS + self.per_step + self.context

    @property
    def outputs(self) -> tuple[int, int, int]:
        """For each lead: of the paths (the modes and the best guess), widths and weights."""
        return (MODES + 1) * (self.bases + 3), 2 * MODES, MODES

    @property
    def even_blend(self) -> Floats:
        """Constant velocity, which the network's output is added to."""
        return ((np.arange(self.bases) < len(VELOCITY_SPANS)) / len(VELOCITY_SPANS)).astype("f4")


SITED = Design(2, features.describe, features.PER_STEP, features.CONTEXT, 192, features.BASES)
FIRST = Design(1, first_version.describe, *(first_version.FEATURES,) * 2, 128, len(VELOCITY_SPANS))


class Lstm:
    def __init__(
        self, step: float, length: int, leads: Sequence[float], weights: Mapping[str, Floats]
    ) -> None:
        """The weights have torch's names and layout."""
        self.step, self.length, self.leads, self.weights = step, length, tuple(leads), weights
        self.design = FIRST if "height_range" in weights else SITED

    def inputs(self, windows: Windows, frames: Array, place: Place) -> tuple[Floats, ...]:
        """The sequence, the base velocities and the context, in each body's heading frame."""
        sequence, velocities, context = self.design.describe(windows, self.step, frames, place)
        if self.design is FIRST:
            heights = first_version.heights(windows, self.weights["height_range"])
            context = np.hstack([context, heights], dtype=np.float32)
        return sequence, velocities, context

    def forecast(self, windows: Windows, place: Place = NOWHERE) -> Forecast:
        frames, leads = heading_frames(windows.positions), np.array([0.0, *self.leads])
        sequence, velocities, context = self.inputs(windows, frames, place)
        summary = np.hstack([self._recall(sequence), sequence[:, -1], context])
        if self.design is FIRST:
            summary = summary[:, :-1] + summary[:, -1:] * self.weights["height_weights"]
        count, (paths, widths, modes) = len(frames), self.design.outputs
        raw = self._head(summary).reshape(count, len(self.leads), paths + widths + modes)
        raw = np.concatenate([raw[:, :1], raw], axis=1)  # lead 0 has the weights of the next

        blends = raw[..., :paths].reshape(count, len(leads) * (MODES + 1), self.design.bases + 3)
        blends = blends + np.append(self.design.even_blend, [0, 0, 0])
        unturned = frames.transpose(0, 2, 1)
        ways = blends @ np.concatenate([velocities @ unturned, unturned], axis=1)
        places = ways.reshape(count, len(leads), MODES + 1, 3) * leads[:, None, None]
        places += windows.positions[:, -1, None, None]

        growth = np.exp(np.minimum(2 * raw[..., paths:-modes], WIDEST)) @ _SUMS_OF_WIDTHS
        scales = np.append(1.0, self.weights["calibration"])[:, None]
        sigmas = NARROWEST * scales + growth * (USUAL_SPREAD * leads[:, None] * scales)
        odds = np.exp(raw[..., -modes:].clip(-60, 60), dtype=float)
        return Forecast.of(
            windows,
            leads,
            odds / (odds @ np.ones((MODES, 1))),
            places[:, :, :MODES].copy(),
            sigmas.reshape(count, len(leads), MODES, 2),
            places[:, :, MODES].copy(),
        )

    def _recall(self, sequence: Floats) -> Floats:
        """The LSTM's last output. The gates are in torch's order."""
        count, steps, width = sequence.shape
        inputs = self._layer("lstm.{}_ih_l0", sequence.transpose(1, 0, 2).reshape(-1, width))
        cells = memory = np.zeros((count, CELLS), dtype=np.float32)
        for gates in inputs.reshape(steps, count, 4 * CELLS):
            gates += self._layer("lstm.{}_hh_l0", memory)
            admit, keep, _, show = _sigmoid(gates).reshape(count, 4, CELLS).transpose(1, 0, 2)
            cells = keep * cells + admit * np.tanh(gates[:, 2 * CELLS : 3 * CELLS])
            memory = show * np.tanh(cells)
        return memory

    def _head(self, values: Floats) -> Floats:
        for name in ("head.0.{}", "head.2.{}"):
            values = self._layer(name, values)
            values *= _sigmoid(values)
        return self._layer("head.4.{}", values)

    def _layer(self, name: str, values: Floats) -> Floats:
        result = values @ self.weights[name.format("weight")].T
        result += self.weights[name.format("bias")]
        return result


_SUMS_OF_WIDTHS = np.kron(np.triu(np.ones((MODES, MODES))), np.eye(2))  # level and tall, by mode


def _sigmoid(values: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(0.5 * values)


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
