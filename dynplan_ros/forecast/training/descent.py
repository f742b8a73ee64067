"""Fit an LSTM to examples, then calibrate its spread on examples that it has not seen."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from tqdm import trange

from dynplan_ros.forecast.forecast import Windows
from dynplan_ros.forecast.lstm import Lstm, heading_frames
from dynplan_ros.forecast.moments import Cut, Scene, are_level, moments_of
from dynplan_ros.forecast.tails import OUTSIDE, tail_probability
from dynplan_ros.forecast.training.network import Mixture, Network
from dynplan_ros.forecast.training.optimiser import Muon
from dynplan_ros.world.arrays import BoolArray

BATCH = 512
WARM_UP = 0.03  # share of the steps in which the learning rate rises; then it falls to zero
OUTLIER = -14.0  # the log density that a glitch in a track is given, lest it upset a batch


class Recipe(NamedTuple):
    """The defaults suit simulated motion, which is too plentiful to be learned by heart."""

    learning_rate: float = 4e-3
    guess_weight: float = 12.0  # of the best guess's error, in m per s of lead, beside likelihood
    dropout: float = 0.0
    coverage: float = 0.915  # the share of held-out futures that the 90% region is made to hold


class Examples(NamedTuple):
    """The network's inputs, in half precision where that will do, with what came next."""

    sequence: Tensor
    velocities: Tensor
    context: Tensor
    futures: Tensor  # (n, leads, 3), from the last position and in the heading frame
    is_level: Tensor  # (n,)

    @staticmethod
    def join(parts: Iterable[Examples]) -> Examples:
        return Examples(*map(torch.cat, zip(*parts, strict=True)))

    def select(self, rows: Tensor) -> Examples:
        return Examples(*(column.index_select(0, rows) for column in self))

    @property
    def inputs(self) -> tuple[Tensor, Tensor, Tensor]:
        return self.sequence.float(), self.velocities, self.context.float()


def examples_of(
    lstm: Lstm,
    scene: Scene,
    cut: Cut,
    rng: np.random.Generator,
    scale: float = 1.0,
    roughness: float = 0.0,
) -> Iterator[Examples]:
    """In order of time. Half are mirrored, since a mirror image is as likely a motion.

    Each body's motion is multiplied by `scale`, and its past gets noise of `roughness` usual steps.
    """
    for plain, futures, scored in moments_of(scene, cut):
        is_level = are_level(plain) & (np.ptp(futures[..., 2], axis=1) < 1e-9)
        windows = _varied(plain, scale, roughness, is_level, rng)
        moved = scale * (futures - plain.positions[:, -1:])
        moved += plain.positions[:, -1:] - windows.positions[:, -1:]
        frames = heading_frames(windows.positions)
        frames[rng.random(len(frames)) < 0.5, :, 1] *= -1
        sequence, velocities, context = map(torch.tensor, lstm.inputs(windows, frames, scene.place))
        turned, level = torch.from_numpy(moved @ frames).float(), torch.from_numpy(is_level)
        every = Examples(sequence.half(), velocities, context.half(), turned, level)
        yield every.select(torch.from_numpy(np.flatnonzero(scored)))


def _varied(
    windows: Windows, scale: float, roughness: float, is_level: BoolArray, rng: np.random.Generator
) -> Windows:
    if scale == 1 and not roughness:
        return windows
    past, last = windows.positions, windows.positions[:, -1:]
    usual_step = np.linalg.norm(past[:, -1] - past[:, -2], axis=1).mean()
    noise = rng.normal(0.0, roughness * usual_step, past.shape)
    noise[is_level, :, 2] = 0.0
    return replace(windows, positions=last + scale * (past - last) + noise)


def train(
    network: Network, examples: Examples, held_out: Examples, steps: int, recipe: Recipe
) -> None:
    """Train in place, with a progress bar. Batches are drawn by torch's own generator."""
    network.train().calibration.fill_(1.0)
    muon = Muon([p for p in network.parameters() if p.ndim == 2])
    adam = torch.optim.Adam([p for p in network.parameters() if p.ndim < 2], fused=True)
    leads = torch.tensor(network.forecaster.leads)
    for step in trange(steps, desc="training", unit="batch", mininterval=1):
        batch = examples.select(torch.randint(len(examples.futures), (BATCH,)))
        mixture = network(*batch.inputs, recipe.dropout)
        error = torch.linalg.vector_norm(mixture.best - batch.futures, dim=2) / leads
        loss = recipe.guess_weight * error.mean() - _log_likelihood(mixture, batch).mean()
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
        rate = recipe.learning_rate * min((step + 1) / (WARM_UP * steps), 1 - step / steps)
        adam.param_groups[0]["lr"] = rate
        adam.step()
        muon.step(rate)
    calibrate(network.eval(), held_out, recipe.coverage)


def calibrate(network: Network, examples: Examples, coverage: float) -> None:
    """Scale each lead's spread so that its 90% region holds this share of these futures."""
    count = len(examples.futures)
    examples = examples.select(torch.arange(0, count, 1 + count // 20_000))
    with torch.no_grad():
        log_weights, means, sigmas, _ = (
            part.double().numpy() for part in network(*examples.inputs)
        )
    offsets, level = examples.futures.numpy()[:, :, None] - means, examples.is_level.numpy()
    for i in range(len(network.calibration)):
        narrow, wide, weights = 0.8, 4.0, np.exp(log_weights[:, i])
        for _ in range(10):
            scale = (narrow * wide) ** 0.5
            tails = [
                tail_probability(weights[rows], offsets[rows, i], scale * sigmas[rows, i], planar)
                for rows, planar in ((level, True), (~level, False))
            ]
            inside = np.mean(np.concatenate(tails) >= OUTSIDE)
            narrow, wide = (narrow, scale) if inside > coverage else (scale, wide)
        network.calibration[i] *= scale


def _log_likelihood(mixture: Mixture, batch: Examples) -> Tensor:
    """Of each future position on its own, up to a constant: risk needs no more than that."""
    x, y, z = (batch.futures[:, :, None] - mixture.means).square().unbind(dim=3)
    across, up = mixture.sigmas.unbind(dim=3)
    level = -(x + y) / (2 * across.square()) - 2 * across.log()
    vertical = -z / (2 * up.square()) - up.log()
    # On a plane the height is certain, and the reward for saying so would drown the rest.
    share = torch.where(batch.is_level, 0.05, 1.0)[:, None, None]
    modes = mixture.log_weights + level + share * vertical
    return torch.logsumexp(nn.functional.pad(modes, (0, 1), value=OUTLIER), dim=2)
