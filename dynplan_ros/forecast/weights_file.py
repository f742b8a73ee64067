"""A forecaster's weights on disk. Each version of the format has its own design."""

from pathlib import Path

import numpy as np

from dynplan_ros.forecast.lstm import CELLS, FIRST, SITED, Lstm
from dynplan_ros.support.model_file import load_model, save_model
from dynplan_ros.world.errors import InputError

SHIPPED_WEIGHTS = Path(__file__).with_name("weights") / "lstm.npz"


def save_lstm(lstm: Lstm, path: Path) -> None:
    settings = {"step": lstm.step, "length": lstm.length, "leads": lstm.leads}
    save_model(path, "forecast", lstm.design.version, settings, lstm.weights)


def load_lstm(path: Path | None = None) -> Lstm:
    """By default the shipped one."""
    path = path or SHIPPED_WEIGHTS
    settings, arrays = load_model(path, "forecast", SITED.version)
    try:
        step, length = float(settings["step"]), int(settings["length"])
        leads = [float(lead) for lead in settings["leads"]]
        by_column = {name: np.asfortranarray(a, "f4") for name, a in arrays.items()}  # quicker
        lstm = Lstm(step, length, leads, by_column)
        is_timed = step > 0 and 3 <= length <= 1000 and (np.diff([0, *leads]) > 0).all()
        if not is_timed or {name: a.shape for name, a in arrays.items()} != _shapes(lstm):
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: its weights do not fit the network; train it again") from None
    return lstm


def _shapes(lstm: Lstm) -> dict[str, tuple[int, ...]]:
    design, leads = lstm.design, len(lstm.leads)
    layers = {
        "lstm.{}_ih_l0": (4 * CELLS, design.per_step),
        "lstm.{}_hh_l0": (4 * CELLS, CELLS),
        "head.0.{}": (design.hidden, design.summary),
        "head.2.{}": (design.hidden, design.hidden),
        "head.4.{}": (leads * sum(design.outputs), design.hidden),
    }
    return {
        "calibration": (leads,),
        **{name.format("weight"): shape for name, shape in layers.items()},
        **{name.format("bias"): shape[:1] for name, shape in layers.items()},
        **({"height_weights": (design.summary,), "height_range": (2,)} if design is FIRST else {}),
    }
