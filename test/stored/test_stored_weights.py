"""Weights that release 0.1.0 trained still give the forecast that it gave."""

from pathlib import Path

import numpy as np
import pytest

from dynplan_ros import Predictor, Snapshot, load_scenario
from dynplan_ros.cli.main import main

OLD = Path(__file__).with_name("0.1.0")


@pytest.mark.parametrize("scenario", [None, load_scenario(OLD / "scenario.yaml")])
def test_the_forecast_is_the_same(scenario):
    predictor, stored = (
        Predictor(OLD / "weights.npz", scenario),
        dict(np.load(OLD / "forecast.npz")),
    )
    names = tuple(stored["names"].tolist())
    for now, positions in zip(stored["times"], stored["seen"], strict=True):
        bodies = Snapshot(names, np.full(len(names), now), positions, stored["shapes"])
        forecast = predictor.update(now, bodies)
    assert forecast.names == names
    for key in ("stamps", "leads", "weights", "means", "sigmas", "best"):
        assert getattr(forecast, key) == pytest.approx(stored[key], abs=1e-4), key


def test_they_are_still_evaluated_and_trained_further(tmp_path):
    given = [str(OLD / "run"), "--model", str(OLD / "weights.npz")]
    assert main(["evaluate", *given]) == 0
    out = tmp_path / "further.npz"
    assert main(["train", "forecast", *given, "--steps", "20", "--out", str(out)]) == 0
    Predictor(out)
