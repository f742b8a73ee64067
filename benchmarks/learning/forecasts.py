"""Forecast error on real flights and real people, beside the baselines, and what the flow adds."""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from benchmarks.rigs.data import public_data
from benchmarks.rigs.figures import table
from dynplan_ros.cli.train_rates import learn_anywhere
from dynplan_ros.forecast.evaluation import evaluate
from dynplan_ros.forecast.lstm import Lstm
from dynplan_ros.forecast.moments import Scene
from dynplan_ros.forecast.place import Place
from dynplan_ros.forecast.training.fitting import fit
from dynplan_ros.forecast.weights_file import load_lstm
from dynplan_ros.records.recording import read_recording
from dynplan_ros.sim.intervals import with_interval
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Recording, Track

# The training motion was tuned on the first of each pair, and figures come from the second.
FLIGHTS = {"tuning": range(1, 9), "test": range(9, 13)}
PEOPLE = {
    "tuning": ["biwi_eth", "crowds_zara01", "crowds_zara03", "students001", "uni_examples"],
    "test": ["biwi_hotel", "crowds_zara02", "students003"],
}
STRETCHES = 12  # of time that a set of recordings is cut into, for the bootstrap
LEAD = "2.0"


def flights(split: str) -> list[Recording]:
    return [
        read_recording(public_data("flights", f"loco_waypoints_{n:02}.csv")) for n in FLIGHTS[split]
    ]


def walkers(scene: str, smooth: bool = False) -> Recording:
    """At 10 Hz: straight between the recording's samples, or along a cubic spline through them."""
    recording = {}
    for name, track in read_recording(public_data("people", f"{scene}.txt")).items():
        if len(track.times) > 1:
            times = np.arange(track.times[0], track.times[-1] + 1e-6, 0.1)
            at = CubicSpline(track.times, track.positions) if smooth else track.at
            recording[name] = Track(times, at(times))
    return recording


def scene_of(recording: Recording) -> Scene:
    """As `dynplan evaluate` has it without options: no kinds, no room and no flow."""
    return Scene(list(recording.values()), [Body.of(Shape.SPHERE)] * len(recording))


def between(recording: Recording, start: float, end: float) -> Recording:
    parts = {name: (start <= t.times) & (t.times < end) for name, t in recording.items()}
    return {
        name: Track(recording[name].times[rows], recording[name].positions[rows])
        for name, rows in parts.items()
        if rows.any()
    }


def _duration(recording: Recording) -> float:
    return float(max(track.times[-1] for track in recording.values()))


def _stretches(scene: Scene, count: int) -> Iterator[Scene]:
    """Each track whole, with those that began at about the same time."""
    order = np.argsort([track.times[0] for track in scene.tracks])
    for rows in np.array_split(order, min(count, len(order))):
        yield Scene([scene.tracks[i] for i in rows], [scene.bodies[i] for i in rows], scene.place)


def _summed_errors(network: Lstm, scenes: Sequence[Scene], row: str) -> np.ndarray:
    totals = []
    for stretch in (s for scene in scenes for s in _stretches(scene, STRETCHES // len(scenes))):
        try:
            result = evaluate(network, [stretch])
        except InputError:  # nobody stayed for long enough
            continue
        totals.append([result["windows"] * result["error_m"][name][LEAD] for name in ("lstm", row)])
    return np.array(totals).T


def _gain(ours: np.ndarray, theirs: np.ndarray, overall: float) -> str:
    """In per cent, with the spread of a bootstrap over the stretches."""
    draws = np.random.default_rng(0).integers(len(ours), size=(2000, len(ours)))
    ratios = ours[draws].sum(axis=1) / theirs[draws].sum(axis=1) * theirs.sum() / ours.sum()
    worst, best = 100 * (1 - overall * np.quantile(ratios, [0.975, 0.025]))
    return with_interval((100 * (1 - overall), worst, best))


def _errors_row(name: str, network: Lstm, scenes: list[Scene], peer: str) -> dict[str, str]:
    result = evaluate(network, scenes)
    errors = {row: by_lead[LEAD] for row, by_lead in result["error_m"].items()}
    gain = _gain(*_summed_errors(network, scenes, peer), errors["lstm"] / errors[peer])
    return {
        "Recordings": name,
        "Constant velocity, m": f"{errors['constant_velocity']:.3f}",
        "Damped, m": f"{errors['damped']:.3f}",
        "LSTM, m": f"{errors['lstm']:.3f}",
        "% better": f"{gain} than {peer.replace('_', ' ')}",
        "In the 90% region": f"{result['coverage_90']:.1%}",
    }


def errors(split: str) -> str:
    shipped, flown = load_lstm(), [scene_of(flight) for flight in flights(split)]
    rows = [_errors_row("Loco flights", shipped, flown, "damped")]
    if split == "test":
        trained = fit([scene_of(flight) for flight in flights("tuning")], load_lstm())
        rows.append(_errors_row("The same, after `dynplan train`", trained, flown, "damped"))
    for name in PEOPLE[split]:
        rows.append(
            _errors_row(f"`{name}`", shipped, [scene_of(walkers(name))], "constant_velocity")
        )
    smooth = [scene_of(walkers(name, smooth=True)) for name in PEOPLE[split]]
    return table(
        [*rows, _errors_row("The same people, splined", shipped, smooth, "constant_velocity")]
    )


def flow(split: str) -> str:
    """The second half of each recording, with and without the flow of its first half."""
    sets = {"Loco flights": flights(split)} | {f"`{n}`": [walkers(n)] for n in PEOPLE[split]}
    network, rows = load_lstm(), []
    for name, recordings in sets.items():
        without, informed = [], []
        for recording in recordings:
            half = _duration(recording) / 2
            learned = learn_anywhere([between(recording, 0, half)]).flow
            without.append(scene_of(between(recording, half, np.inf)))
            informed.append(without[-1]._replace(place=Place.of(None, learned)))
        before, after = (evaluate(network, s)["error_m"]["lstm"][LEAD] for s in (without, informed))
        theirs, ours = (_summed_errors(network, s, "lstm")[0] for s in (without, informed))
        rows.append(
            {
                "Recordings": name,
                "Without the flow, m": f"{before:.3f}",
                "With it, m": f"{after:.3f}",
                "% better": _gain(ours, theirs, after / before),
            }
        )
    return table(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["errors", "flow"])
    parser.add_argument("--split", choices=list(PEOPLE), default="test")
    arguments = parser.parse_args()
    print({"errors": errors, "flow": flow}[arguments.table](arguments.split))
