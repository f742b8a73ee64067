"""A forecaster's weights on disk. Each version of the format has its own network."""

from pathlib import Path

import numpy as np
import torch

from dynplan_ros.forecast.lstm import PlaceLstm
from dynplan_ros.forecast.lstm_v1 import MotionLstm
from dynplan_ros.forecast.mixture import MixtureLstm
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.model_file import load_model, save_model

WEIGHTS = Path(__file__).with_name("weights")
SHIPPED_WEIGHTS = WEIGHTS / "lstm.npz"


def save_network(network: MixtureLstm, path: Path) -> None:
    settings = {"step": network.step, "length": network.length, "leads": network.leads}
    arrays = {name: tensor.numpy() for name, tensor in network.state_dict().items()}
    save_model(path, "forecast", network.format_version, settings, arrays)


def load_network(path: Path | None = None) -> MixtureLstm:
    """By default the shipped one."""
    path = path or SHIPPED_WEIGHTS
    settings, arrays = load_model(path, "forecast", PlaceLstm.format_version)
    try:
        step, length = float(settings["step"]), int(settings["length"])
        leads = [float(lead) for lead in settings["leads"]]
        if not (step > 0 and 3 <= length <= 1000 and (np.diff([0, *leads]) > 0).all()):
            raise ValueError
        network = (MotionLstm if "height_range" in arrays else PlaceLstm)(step, length, leads)
        network.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
    except (KeyError, TypeError, ValueError, RuntimeError):
        raise InputError(f"{path}: its weights do not fit the network; train it again") from None
    # A batch this small gains nothing from threads, whose spinning starves the other nodes.
    torch.set_num_threads(1)
    return network.eval()
