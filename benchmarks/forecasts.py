"""Forecast error on real flights and real people, beside constant velocity."""

import argparse

import numpy as np

from benchmarks.harness import mean_interval, public_data, table, with_interval
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.evaluation import evaluate
from dynplan_ros.forecast.examples import cut_examples
from dynplan_ros.forecast.fitting import fit
from dynplan_ros.forecast.lstm import LstmForecaster
from dynplan_ros.records.recording import read_recording
from dynplan_ros.world.tracks import Track

SCENES = {
    "eth": ["biwi_eth"],
    "hotel": ["biwi_hotel"],
    "univ": ["students001", "students003"],
    "zara01": ["crowds_zara01"],
    "zara02": ["crowds_zara02"],
}
ALWAYS_TRAINED_ON = ["crowds_zara03", "uni_examples"]


def _tracks(folder: str, files: list[str]) -> list[Track]:
    return [track for file in files for track in read_recording(public_data(folder, file)).values()]


def flights(seeds: int) -> str:
    training, test = (
        _tracks("flights", [f"loco_waypoints_{number:02}.csv" for number in numbers])
        for numbers in (range(1, 9), range(9, 13))
    )
    shipped = evaluate(LstmForecaster.load(), test)
    rows = [
        {
            "forecast": name,
            **{f"{lead} s": f"{e:.3f}" for lead, e in errors.items()},
            "90% region holds": f"{shipped['coverage_90']:.1%}" if name == "lstm" else "",
        }
        for name, errors in reversed(shipped["error_m"].items())
    ]
    rows[-1]["forecast"] = "shipped weights, untouched"
    for name, start in (
        ("from the shipped weights", LstmForecaster.load),
        ("from scratch", lambda: None),
    ):
        results = [evaluate(fit(training, start(), seed=seed), test) for seed in range(seeds)]
        errors = {
            f"{lead} s": with_interval(
                mean_interval([r["error_m"]["lstm"][lead] for r in results]), 3
            )
            for lead in shipped["error_m"]["lstm"]
        }
        coverage = np.mean([result["coverage_90"] for result in results])
        rows.append(
            {"forecast": f"trained {name}", **errors, "90% region holds": f"{coverage:.1%}"}
        )
    return table(rows)


def people() -> str:
    """Leave one scene out; 8 steps seen and 12 forecast; one prediction."""
    everything = [file for files in SCENES.values() for file in files] + ALWAYS_TRAINED_ON
    figures = {}
    for scene, files in SCENES.items():
        model = fit(_tracks("people", [f"{f}.txt" for f in everything if f not in files]), None)
        test = cut_examples(
            _tracks("people", [f"{f}.txt" for f in files]), model.step, model.length, model.leads
        )
        learned = model.forecast(test.windows())
        figures[scene] = []
        for forecast in (
            learned,
            ConstantVelocity(model.step, horizon=model.leads[-1]).forecast(test.windows()),
        ):
            guesses = np.stack([forecast.best_at(lead) for lead in model.leads], axis=1)
            errors = np.linalg.norm(guesses - test.future, axis=2)
            figures[scene] += [errors.mean(), errors[:, -1].mean()]
        tails = [
            learned.tail_probability(lead, test.future[:, i], planar=True)
            for i, lead in enumerate(model.leads)
        ]
        figures[scene].append(np.mean(np.array(tails) >= 0.1))
    figures["mean"] = list(np.mean(list(figures.values()), axis=0))
    return table(
        {
            "scene": scene,
            "LSTM": f"{a:.3f} / {b:.3f}",
            "constant velocity": f"{c:.3f} / {d:.3f}",
            "90% region holds": f"{held:.1%}",
        }
        for scene, (a, b, c, d, held) in figures.items()
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=["flights", "people"])
    parser.add_argument("--seeds", type=int, default=3, help="trainings on the flights")
    arguments = parser.parse_args()
    print(flights(arguments.seeds) if arguments.set == "flights" else people())
