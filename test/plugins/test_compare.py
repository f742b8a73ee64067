import csv
import math

import numpy as np
import pytest
from matplotlib.image import imread

from dynplan_ros import Simulation, load_scenario
from dynplan_ros.cli.main import main
from dynplan_ros.sim.intervals import count_interval, mean_interval, rate_interval


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_each_policy_flies_the_same_seeds_and_a_broken_one_is_not_quick(
    installed, tmp_path, capsys
):
    out = tmp_path / "out"
    words = ["--policies", "straight,flat", "--seed", "4", "--seeds", "2", "--jobs", "1"]
    assert main(["compare", installed, *words, "--out", str(out)]) == 0
    flights = rows_of(out / "flights.csv")
    assert [(row["policy"], row["seed"]) for row in flights] == [
        (policy, seed) for seed in "45" for policy in ("straight", "flat")
    ]
    alone = Simulation(load_scenario(installed, policy="straight", seed=5)).run()
    assert float(flights[2]["distance_m"]) == alone["distance_m"]

    straight, flat = rows_of(out / "compare.csv")
    times = [float(row["flight_s"]) for row in flights[::2]]
    assert float(straight["flight_s"]) == pytest.approx(np.mean(times))
    assert float(straight["collisions_per_flight_high"]) == pytest.approx(
        -math.log(0.025) / 2, 1e-3
    )
    assert (flat["done"], flat["flight_s"]) == ("0", "")
    assert imread(out / "compare.png").std() > 0
    printed = capsys.readouterr().out
    assert "flat, in 2 of 2 flights: policy flat returned route points" in printed
    assert "No obstacle is random" in printed


@pytest.mark.parametrize(
    "words", [["--policies", "direct", "fuse"], ["--seeds", "0"], ["--seed", str(2**31 - 1)]]
)
def test_bad_input_is_refused_before_anything_is_written(words, installed, tmp_path):
    assert main(["compare", installed, *words, "--out", str(tmp_path / "out")]) == 2
    assert not (tmp_path / "out").exists()


def test_intervals_agree_with_the_printed_tables():
    assert count_interval(10) == pytest.approx((10, 4.795, 18.39), abs=0.005)  # Garwood's
    assert mean_interval([1, 2, 3]) == pytest.approx(
        (2, 2 - 4.303 / 3**0.5, 2 + 4.303 / 3**0.5), 1e-3
    )


@pytest.mark.parametrize("burst", [1, 4])
def test_the_interval_of_a_rate_holds_the_truth_also_when_collisions_come_in_bursts(burst):
    trials = burst * np.random.default_rng(0).poisson(0.8, (300, 20))
    held = [low <= 0.8 * burst <= high for _, low, high in map(rate_interval, trials.tolist())]
    assert 0.93 <= np.mean(held) <= 0.995
