"""Fit the LSTM to examples, then calibrate its spread on examples that it has not seen."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor
from tqdm import trange

from dynplan_ros.forecast.examples import Examples
from dynplan_ros.forecast.lstm import LstmForecaster, Mixture, heading_frames

BATCH = 256


class Recipe(NamedTuple):
    """The defaults suit simulated motion, which is too plentiful to be learned by heart."""

    guess_weight: float = 4.0  # of the best guess's error, in m per s of lead, beside likelihood
    jitter: float = 0.0  # m of white noise, at most, on half of the pasts
    stretch: float = 0.0  # standard deviation of the log of a scale on each example
    dropout: float = 0.0
    coverage: float = 0.9  # the share of held-out futures that the 90% region is made to hold


def train(
    model: LstmForecaster,
    examples: Examples,
    held_out: Examples,
    *,
    steps: int,
    rng: np.random.Generator,
    learning_rate: float = 3e-3,
    recipe: Recipe = Recipe(),  # noqa: B008 - it is immutable
) -> None:
    """Train in place, with a progress bar."""
    model.train().calibration.fill_(1.0)
    optimiser = torch.optim.AdamW(model.parameters(), fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimiser, learning_rate, total_steps=steps, pct_start=0.1
    )
    leads, planar = torch.tensor(model.leads), examples.is_planar
    for _ in trange(steps, desc="training", unit="batch", mininterval=1):
        batch = _varied(examples[rng.integers(len(examples), size=BATCH)], recipe, planar, rng)
        origins, frames = batch.past[:, -1:], heading_frames(batch.past)
        frames[::2, :, 1] *= -1  # a mirror image is as likely a motion
        mixture = model(*model.inputs(batch.past, frames, batch.seen), recipe.dropout)
        future = torch.from_numpy((batch.future - origins) @ frames).float()
        error = torch.linalg.vector_norm(mixture.best - future, dim=2) / leads
        loss = recipe.guess_weight * error.mean() - _log_likelihood(mixture, future, planar).mean()
        optimiser.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(model.parameters(), 1.0)
        optimiser.step()
        schedule.step()
    _calibrate(model.eval(), held_out, recipe.coverage)


def _varied(batch: Examples, recipe: Recipe, planar: bool, rng: np.random.Generator) -> Examples:
    past, future = batch.past, batch.future
    if recipe.jitter:
        sigmas = rng.uniform(-recipe.jitter, recipe.jitter, (BATCH, 1, 1)).clip(0)
        past = past + sigmas * [1, 1, not planar] * rng.standard_normal(past.shape)
    if recipe.stretch:
        scales = rng.lognormal(0.0, recipe.stretch, (BATCH, 1, 1))
        last = past[:, -1:]
        past, future = (last + scales * (part - last) for part in (past, future))
    return Examples(past, batch.seen, future)


def _calibrate(model: LstmForecaster, examples: Examples, coverage: float) -> None:
    """Scale each lead's spread so that its 90% region holds this share of these futures."""
    examples = examples[:: 1 + len(examples) // 20_000]
    forecast, planar = model.forecast(examples.windows()), examples.is_planar
    for i, lead in enumerate(model.leads):
        narrow, wide = 0.5, 4.0
        for _ in range(10):
            scale = (narrow * wide) ** 0.5
            scaled = replace(forecast, sigmas=forecast.sigmas * scale)
            inside = scaled.tail_probability(lead, examples.future[:, i], planar=planar) >= 0.1
            narrow, wide = (narrow, scale) if inside.mean() > coverage else (scale, wide)
        model.calibration[i] *= scale


def _log_likelihood(mixture: Mixture, future: Tensor, planar: bool) -> Tensor:
    """Of each future position on its own, up to a constant: risk needs no more than that."""
    squares = (future[:, :, None] - mixture.means) ** 2
    across, up = mixture.sigmas.unbind(dim=3)
    log_density = -(squares[..., 0] + squares[..., 1]) / (2 * across**2) - 2 * across.log()
    vertical = -squares[..., 2] / (2 * up**2) - up.log()
    # On a plane the height is certain, and the reward for saying so would drown the rest.
    log_density = log_density + (0.05 * vertical if planar else vertical)
    return torch.logsumexp(mixture.log_weights + log_density, dim=2)
