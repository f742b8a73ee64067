"""An installed policy or forecaster is named like a built-in one."""

import json
import shutil
import sys

import numpy as np
import pytest
from faulty import install

from dynplan_ros import InputError, load_scenario
from dynplan_ros.cli.main import main
from dynplan_ros.records.past_run import read_run


def test_a_run_keeps_the_names_and_opens_without_the_package(installed, tmp_path):
    assert main(["simulate", installed, "--policy", "straight", "--out", f"{tmp_path}/run"]) == 0
    shutil.rmtree(tmp_path / "site")
    run = read_run(tmp_path / "run")
    assert (run.scenario.policy, run.scenario.forecaster) == ("straight", "still")
    with pytest.raises(InputError, match=r"'straight' is unknown.*must be installed"):
        load_scenario(tmp_path / "run/scenario.yaml")


@pytest.mark.parametrize(
    ("flag", "name", "words"),
    [
        ("--policy", "strait", "did you mean 'straight'?"),
        ("--policy", "missing", "cannot be imported from no_such_module:Policy (ModuleNotFound"),
        ("--policy", "no-class", "make it name a class"),
        ("--policy", "no-policy", "policy no-policy cannot start"),
        ("--policy", "flat", "policy flat returned route points of shape (2, 2)"),
        ("--forecaster", "straight", "forecaster: 'straight' is unknown"),
        ("--forecaster", "blind", "forecaster blind returned means that are not finite"),
    ],
)
def test_check_names_what_is_wrong(flag, name, words, installed, capsys):
    assert main(["check", installed, flag, name]) == 2
    assert words in capsys.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize("policy", ["straight", "direct"])
def test_check_passes_a_sound_one_and_no_package_replaces_a_built_in_one(policy, installed):
    assert main(["check", installed, "--policy", policy]) == 0


@pytest.mark.parametrize("key", ["policy", "forecaster"])
@pytest.mark.parametrize("name", ["this:s", "this.s", "this"])
def test_a_scenario_never_names_code(key, name):
    with pytest.raises(InputError, match="is unknown"):
        load_scenario("default", **{key: name})
    assert "this" not in sys.modules


def test_two_packages_cannot_share_a_name(installed, tmp_path, monkeypatch):
    rival = install(tmp_path / "more", "rival", "[dynplan_ros.policies]\nstraight = faulty:Flat")
    monkeypatch.syspath_prepend(rival)
    with pytest.raises(InputError, match="both faulty:Flat and faulty:Straight"):
        load_scenario(installed, policy="straight")


def test_weights_are_not_silently_ignored(installed):
    with pytest.raises(InputError, match="model: weights are for lstm, and not still"):
        load_scenario(installed, model=installed)


def test_evaluate_scores_an_installed_forecaster(installed, tmp_path, capsys):
    rows = [f"{t:.1f},a,{0.5 * t:.2f},0,1" for t in np.arange(100) / 10]
    (tmp_path / "walk.csv").write_text("\n".join(["t,id,x,y,z", *rows]))
    assert main(["evaluate", f"{tmp_path}/walk.csv", "--forecaster", "still", "--json"]) == 0
    errors = json.loads(capsys.readouterr().out)["error_m"]["still"]
    assert errors == pytest.approx({"0.5": 0.25, "1.0": 0.5, "2.0": 1.0}, abs=0.01)
    assert main(["evaluate", f"{tmp_path}/walk.csv", "--forecaster", "blind"]) == 2
