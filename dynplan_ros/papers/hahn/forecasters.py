"""The two forecasters of Hahn, Feld and Schroter (section 3.2), on a plane or in space."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from dynplan_ros.forecast.forecast import Forecast, Windows
from dynplan_ros.papers.hahn.observations import Observations
from dynplan_ros.support.model_file import load_model, save_model
from dynplan_ros.world.arrays import Array, BoolArray, IntArray

Kind = Literal["regression", "classification"]

FORMAT_VERSION = 1
OBSERVATIONS = 16
STEPS = 4  # time units ahead, each with a network of its own
LSTM_CELLS = 16
BATCH = 500


def shipped_weights(kind: Kind, axes: int) -> Path:
    return Path(__file__).with_name("weights") / f"{kind}_{axes}d.npz"


def cell_of(moves: Array, ahead: int) -> IntArray:
    """The class of each move (n, axes), in cells, among the (2·ahead)^axes around the body."""
    indices = (np.floor(moves).astype(np.int64) + ahead).clip(0, 2 * ahead - 1)
    return np.asarray(np.ravel_multi_index(tuple(indices.T), (2 * ahead,) * moves.shape[1]))


class PcmpForecaster(nn.Module):
    """Regression gives one point for each step, and classification a probability for each cell."""

    length = OBSERVATIONS

    def __init__(
        self, kind: Kind, axes: int, step: float, cell: float, low: Array, high: Array
    ) -> None:
        """A time unit lasts `step`, in which a body goes at most `cell`. The map is low to high."""
        super().__init__()
        self.kind, self.axes, self.step, self.cell = kind, axes, step, cell
        self._low, self._size = low[:axes], (high - low)[:axes]
        self.lstms = nn.ModuleList(
            nn.LSTM(2 * axes, LSTM_CELLS, batch_first=True) for _ in range(STEPS)
        )
        self.heads = nn.ModuleList(
            nn.Linear(LSTM_CELLS, axes if kind == "regression" else (2 * ahead) ** axes)
            for ahead in range(1, STEPS + 1)
        )

    def inputs(self, past: Array, seen: BoolArray) -> tuple[Tensor, Tensor]:
        """Each observation's place on the map and move since the last; and the latest one's index.

        What precedes the first sighting is masked: it is moved behind the latest observation,
        where the networks' state is read, so it cannot reach the output.
        """
        first = seen.argmax(axis=1)
        order = np.minimum(first[:, None] + np.arange(OBSERVATIONS), OBSERVATIONS - 1)
        positions = past[np.arange(len(past))[:, None], order, : self.axes]
        moves = np.diff(positions, axis=1, prepend=positions[:, :1]) / self.cell
        features = np.concatenate([(positions - self._low) / self._size, moves], axis=2)
        return torch.from_numpy(features).float(), torch.from_numpy(OBSERVATIONS - 1 - first)

    def forward(self, features: Tensor, latest: Tensor) -> list[Tensor]:
        """For each step: the mean move in cells a time unit, or the logits of the cells."""
        rows = torch.arange(len(features))
        return [
            head(lstm(features)[0][rows, latest])
            for lstm, head in zip(self.lstms, self.heads, strict=True)
        ]

    def forecast(self, windows: Windows) -> Forecast:
        with torch.inference_mode():
            outputs = self(*self.inputs(windows.positions, windows.seen))
        leads = np.linspace(0.0, STEPS * self.step, STEPS + 1)
        if self.kind == "classification":
            return self._as_cells(windows, leads, [out.softmax(dim=1).numpy() for out in outputs])
        paths = np.repeat(windows.positions[:, -1:], STEPS + 1, axis=1)
        for ahead, move in enumerate(outputs, start=1):
            paths[:, ahead, : self.axes] += ahead * self.cell * move.numpy()
        return Forecast.around(windows, leads, paths, np.zeros(STEPS + 1))

    def fit(self, examples: Observations, epochs: int, rng: np.random.Generator) -> None:
        """The networks share no weights, so one optimiser trains each on its own loss."""
        features, latest = self.inputs(examples.past, examples.seen)
        moves = (examples.future - examples.past[:, -1:])[..., : self.axes] / self.cell
        aheads = range(1, STEPS + 1)
        if self.kind == "regression":
            loss_of = nn.functional.mse_loss
            targets = [torch.from_numpy(moves[:, t - 1] / t).float() for t in aheads]
        else:
            loss_of = nn.functional.cross_entropy
            targets = [torch.from_numpy(cell_of(moves[:, t - 1], t)) for t in aheads]
        batches = epochs * len(examples) // BATCH
        optimiser = torch.optim.Adam(self.parameters(), fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 0.03, total_steps=batches)
        for _ in trange(batches, desc=self.kind, unit="batch", mininterval=1):
            rows = torch.from_numpy(rng.integers(len(examples), size=BATCH))
            outputs = self(features[rows], latest[rows])
            losses = [loss_of(out, true[rows]) for out, true in zip(outputs, targets, strict=True)]
            optimiser.zero_grad()
            torch.stack(losses).sum().backward()
            optimiser.step()
            schedule.step()

    def save(self, path: Path) -> None:
        settings = {"kind": self.kind, "axes": self.axes, "step": self.step, "cell": self.cell}
        arrays = {name: tensor.numpy() for name, tensor in self.state_dict().items()}
        save_model(path, "pcmp", FORMAT_VERSION, settings, arrays)

    @staticmethod
    def load(path: Path, low: Array, high: Array) -> PcmpForecaster:
        settings, arrays = load_model(path, "pcmp", FORMAT_VERSION)
        model = PcmpForecaster(**settings, low=low, high=high)
        model.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
        torch.set_num_threads(1)
        return model

    def _as_cells(self, windows: Windows, leads: Array, grids: list[Array]) -> Forecast:
        """One mode for each cell of the last step's grid, in whose middle the earlier grids lie."""
        count, shape = len(windows.names), (2 * STEPS,) * self.axes
        weights = np.zeros((count, STEPS + 1, *shape))
        for ahead, grid in enumerate(grids, start=1):
            middle = (slice(None),) + (slice(STEPS - ahead, STEPS + ahead),) * self.axes
            weights[:, ahead][middle] = grid.reshape(count, *(2 * ahead,) * self.axes)
        weights[:, 0] = weights[:, 1]
        offsets = np.zeros((np.prod(shape), 3))
        offsets[:, : self.axes] = self.cell * (np.argwhere(np.ones(shape)) + 0.5 - STEPS)
        weights = weights.reshape(count, STEPS + 1, len(offsets))
        origins = windows.positions[:, -1:]
        best = origins + weights @ offsets
        best[:, :1] = origins
        return Forecast.of(
            windows,
            leads,
            weights,
            np.broadcast_to((origins + offsets)[:, None], (*weights.shape, 3)),
            np.broadcast_to(self.cell / np.sqrt(12), (*weights.shape, 2)),  # a uniform cell's
            best,
        )
