"""Weights that a release trained still give the forecast that it gave."""

import numpy as np
import pytest
from releases import FIRST, SECOND, of_each_release

from dynplan_ros import Predictor, Snapshot, load_scenario
from dynplan_ros.cli.main import main
from dynplan_ros.forecast.lstm import MODES


@pytest.mark.parametrize(("old", "in_its_room"), [(FIRST, False), (FIRST, True), (SECOND, True)])
def test_the_forecast_is_the_same(old, in_its_room):
    scenario = load_scenario(old / "scenario.yaml") if in_its_room else None
    predictor, stored = (
        Predictor(old / "weights.npz", scenario),
        dict(np.load(old / "forecast.npz")),
    )
    names = tuple(stored["names"].tolist())
    for now, positions in zip(stored["times"], stored["seen"], strict=True):
        bodies = Snapshot(names, np.full(len(names), now), positions, stored["shapes"])
        forecast = predictor.update(now, bodies)
    assert forecast.names == names
    for key in ("weights", "means", "sigmas"):  # the second release added a mode of no weight here
        stored[key] = stored[key][:, :, :MODES]
    for key in ("stamps", "leads", "weights", "means", "sigmas", "best"):
        assert getattr(forecast, key) == pytest.approx(stored[key], abs=1e-4), key


@of_each_release
def test_they_are_still_evaluated_and_trained_further(old, tmp_path):
    given = [str(FIRST / "run"), "--model", str(old / "weights.npz")]
    assert main(["evaluate", *given]) == 0
    out = tmp_path / "further.npz"
    assert main(["train", "forecast", *given, "--steps", "20", "--out", str(out)]) == 0
    Predictor(out)
