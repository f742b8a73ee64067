import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import torch
from core.small_rooms import sighting
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation

from dynplan_ros import Forecast, InputError, Predictor, Shape, Snapshot, Windows
from dynplan_ros.cli.main import main
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.forecast.evaluation import evaluate
from dynplan_ros.forecast.history import LINGER, History
from dynplan_ros.forecast.lstm import heading_frames
from dynplan_ros.forecast.moments import Cut, Scene, moments_of
from dynplan_ros.forecast.place import NOWHERE
from dynplan_ros.forecast.training.network import Network
from dynplan_ros.forecast.training.optimiser import orthogonalised
from dynplan_ros.forecast.weights_file import SHIPPED_WEIGHTS, load_lstm
from dynplan_ros.records.recording import read_recording
from dynplan_ros.sim.training_motion import loners
from dynplan_ros.sim.training_motion.observation import observed
from dynplan_ros.support.model_file import load_model, save_model
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.tracks import NOBODY, Track

VELOCITY = np.array([0.5, -0.3, 0.2])


@pytest.fixture(scope="module")
def lstm():
    return load_lstm()


def scene_of(*tracks):
    return Scene(tracks, [Body.of(0)] * len(tracks))


def windows_of(positions):
    count, length = positions.shape[:2]
    seen = np.ones((count, length), bool)
    return Windows(("",) * count, np.zeros(count), positions, seen, np.zeros(count, int))


@given(st.integers(0, 2**31), st.sampled_from([0.005, 0.03, 0.25]))
def test_a_window_is_even_whatever_the_rate_of_the_measurements(seed, interval):
    history = History(step=0.1, length=8)
    times = np.random.default_rng(seed).uniform(0.5, 1.5, int(2 / interval)).cumsum() * interval
    for time in times:
        history.add(sighting(time, body=time * VELOCITY))
    expected = (times[-1] - 0.1 * np.arange(7, -1, -1))[:, None] * VELOCITY
    np.testing.assert_allclose(history.windows(times[-1]).positions[0], expected, atol=1e-9)


def test_measurements_that_are_old_or_not_finite_are_ignored():
    history = History(step=0.1, length=2)
    for time, x in [(1.0, 1.0), (1.1, 2.0), (1.05, 9.0), (1.2, np.nan), (np.inf, 9.0)]:
        history.add(sighting(time, body=(x, 0, 0)))
    np.testing.assert_allclose(history.windows(1.2).positions[0, :, 0], [1.0, 2.0])


def test_a_body_that_is_no_longer_seen_lingers():
    predictor = Predictor(ConstantVelocity())
    predictor.update(0.0, sighting(0.0, body=(1, 1, 1)))
    assert predictor.update(LINGER - 0.1, NOBODY).names == ("body",)
    assert predictor.update(LINGER + 0.1, NOBODY).names == ()


@pytest.mark.parametrize("times", [np.arange(20), [17, 18, 19], [0, 1, 2, 12, 13, 16, 19]])
def test_the_lstm_carries_on_a_straight_line_from_long_short_and_gappy_pasts(lstm, times):
    predictor = Predictor(lstm)
    for time in np.divide(times, 10):
        forecast = predictor.update(time, sighting(time, body=time * VELOCITY))
    np.testing.assert_allclose(forecast.best_at(0.5)[0], 2.4 * VELOCITY, atol=0.08)


@given(st.integers(0, 2**31))
def test_the_lstm_turns_and_moves_with_its_input(lstm, seed):
    rng = np.random.default_rng(seed)
    past = rng.normal(0.05, 0.03, (3, lstm.length, 3)).cumsum(axis=1)
    turn, shift = Rotation.from_euler("z", rng.uniform(0, 7)).as_matrix(), rng.normal(0, 50, 3)
    plain, moved = (lstm.forecast(windows_of(p)) for p in (past, past @ turn + shift))
    np.testing.assert_allclose(moved.means, plain.means @ turn + shift, atol=1e-3)
    np.testing.assert_allclose(moved.sigmas, plain.sigmas, atol=1e-3)
    np.testing.assert_allclose(plain.weights.sum(axis=2), 1.0, atol=1e-5)


@pytest.mark.parametrize("file", [None, Path(__file__).parents[1] / "stored/0.1.0/weights.npz"])
@given(st.integers(0, 2**31))
def test_the_forecast_is_the_one_that_torch_trained(file, seed):
    lstm = load_lstm(file)
    past = np.random.default_rng(seed).normal(0.03, 0.03, (3, lstm.length, 3)).cumsum(axis=1)
    forecast, frames = lstm.forecast(windows_of(past)), heading_frames(past)
    inputs = map(torch.tensor, lstm.inputs(windows_of(past), frames, NOWHERE))
    mixture = Network.copy_of(lstm)(*inputs)
    log_weights, means, sigmas, best = (part.detach().numpy() for part in mixture)
    moved = (forecast.means[:, 1:] - past[:, -1:, None]) @ frames[:, None]
    np.testing.assert_allclose(moved, means, atol=2e-3)
    np.testing.assert_allclose((forecast.best[:, 1:] - past[:, -1:]) @ frames, best, atol=2e-3)
    np.testing.assert_allclose(forecast.sigmas[:, 1:], sigmas, rtol=2e-3)
    np.testing.assert_allclose(forecast.weights[:, 1:], np.exp(log_weights), atol=1e-3)


@given(st.integers(0, 2**31), st.sampled_from([(30, 5), (5, 30), (16, 16)]))
def test_the_optimisers_update_has_the_gradients_directions_at_about_one_size(seed, shape):
    left, sizes, right = np.linalg.svd(np.random.default_rng(seed).normal(size=shape), False)
    gradient = torch.from_numpy(left * np.linspace(1, 5, len(sizes)) @ right)
    in_its_own_axes = left.T @ orthogonalised(gradient).numpy() @ right.T
    np.testing.assert_allclose(in_its_own_axes, np.eye(len(sizes)), atol=0.35)


def test_a_wild_track_still_gets_a_finite_forecast(lstm):
    past = np.random.default_rng(0).normal(0, 1e4, (5, lstm.length, 3))
    forecast = lstm.forecast(windows_of(past))
    assert all(np.isfinite(part).all() for part in (forecast.means, forecast.sigmas))


def test_the_shipped_weights_are_calibrated_on_fresh_simulated_motion(lstm):
    rng, held = np.random.default_rng(99), []
    kinds = (loners.darting, loners.drones, loners.on_the_floor, loners.circling, loners.thrown)
    for scene in (observed(kind(rng, 500), 100, rng) for kind in kinds * 8):
        for windows, futures, scored in moments_of(scene, Cut(0.1, lstm.length, [1.0], every=30)):
            planar = not np.ptp(windows.positions[..., 2], axis=1).any()
            tails = lstm.forecast(windows, scene.place).tail_probability(
                1.0, futures[:, 0], planar=planar
            )
            held.append(np.mean(tails[scored] >= 0.1))
    assert 0.87 < np.mean(held) < 0.94


def test_the_shipped_weights_beat_every_baseline_on_real_flights(lstm, data):
    files = [data / "flights" / f"loco_waypoints_{number:02}.csv" for number in range(1, 5)]
    errors = evaluate(lstm, [scene_of(*read_recording(f).values()) for f in files])["error_m"]
    assert errors.pop("lstm")["2.0"] < 0.92 * min(row["2.0"] for row in errors.values())


@given(st.integers(0, 2**31))
def test_a_recording_is_cut_into_the_windows_that_a_flight_would_have_had(seed):
    rng = np.random.default_rng(seed)
    times = np.flatnonzero(rng.random(60) < 0.7) / 10
    track, history, live = Track(times, rng.normal(size=(len(times), 3))), History(0.1, 12), []
    for time, position in zip(times, track.positions, strict=True):
        history.add(sighting(time, body=position))
        live.append(history.windows(time))
    (cut,) = moments_of(scene_of(track), Cut(0.1, 12, [0.1], airborne=-np.inf))
    np.testing.assert_allclose(cut.windows.positions, [w.positions[0] for w in live], atol=1e-6)
    np.testing.assert_array_equal(cut.windows.seen, [w.seen[0] for w in live])


def test_all_the_shipped_weights_are_under_two_megabytes():
    assert 0 < sum(file.stat().st_size for file in SHIPPED_WEIGHTS.parent.iterdir()) < 2e6


def test_the_tail_probability_of_samples_from_a_mixture_is_uniform():
    rng, count = np.random.default_rng(0), 20_000
    weights, means = np.array([0.6, 0.4]), np.array([[0.0, 0, 0], [3, 0, 0]])
    sigmas = np.array([[0.1, 0.05], [0.4, 0.3]])
    parts = (np.broadcast_to(p, (count, 2, *p.shape)) for p in (weights, means, sigmas))
    forecast = Forecast((), None, (), np.array([0.0, 1.0]), *parts, None)
    modes = rng.choice(2, count, p=weights)
    tails = forecast.tail_probability(0.5, rng.normal(means[modes], sigmas[modes][:, [0, 0, 1]]))
    np.testing.assert_allclose(np.quantile(tails, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.01)


def held_after_watching(predictor, motion):
    """The share of 30 bodies' places a second on that its 90% region holds, early on and late."""
    held, names = [], tuple(map(str, range(30)))
    for step, places in enumerate(motion[:-10]):
        bodies = Snapshot(names, np.full(30, step / 10), places, np.full(30, Shape.PERSON))
        tails = predictor.update(step / 10, bodies).tail_probability(
            1, motion[step + 10], planar=True
        )
        held.append(np.mean(tails >= 0.1))
    return np.mean(held[3:10]), np.mean(held[-100:])


def wandering(jolt):
    jolts = np.random.default_rng(0).normal(0, jolt, (250, 30, 3)) * [1, 1, 0]
    velocities = lfilter([1], [1, -0.95], jolts, axis=0) + np.array([1, 0, 0])
    return velocities.cumsum(axis=0) / 10 + np.outer(np.arange(30), [0, 10, 0])


def test_a_forecast_that_keeps_missing_is_widened_until_it_holds():
    early, late = held_after_watching(Predictor(ConstantVelocity()), wandering(0.2))
    assert early < 0.7
    assert late == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize(("forecaster", "narrows"), [(None, True), (ConstantVelocity(), False)])
def test_only_our_own_forecast_is_narrowed_where_it_has_been_right(forecaster, narrows):
    used, fresh, motion = Predictor(forecaster), Predictor(forecaster), wandering(0.002)
    held_after_watching(used, motion)
    for step in range(3):
        walker = sighting(99 + step / 10, Shape.PERSON, newcomer=(step / 10, -20, 0))
        forecasts = [each.update(99 + step / 10, walker) for each in (used, fresh)]
    learned, shipped = (each.weights[0, -1] @ each.sigmas[0, -1, :, 0] for each in forecasts)
    assert learned < 0.8 * shipped if narrows else learned == pytest.approx(shipped)


def test_the_baselines_errors_on_a_parabola_are_those_worked_by_hand(lstm):
    times = np.arange(0, 10, 0.1)
    track = Track(times, np.column_stack([0.1 * times**2, 0 * times, 1 + 0 * times]))
    errors = evaluate(lstm, [scene_of(track)])["error_m"]["constant_velocity"]
    # The last step's velocity is half a step old: a(T² + 0.1 T) / 2, with a = 0.2.
    assert errors == pytest.approx({"0.5": 0.03, "1.0": 0.11, "2.0": 0.42}, abs=1e-3)


def test_the_damped_baseline_finds_the_damping_of_a_body_that_slows_down():
    times = np.arange(0, 6, 0.1)
    track = Track(times, np.outer(1 - np.exp(-times / 2), [10, 0, 0]))
    errors = evaluate(ConstantVelocity(length=16), [scene_of(track)])["error_m"]
    assert errors["damped"]["2.0"] < 0.02 * errors["constant_velocity"]["2.0"]


@pytest.mark.parametrize("start", [[], ["--from-scratch"]])
def test_training_learns_a_labs_own_motion(tmp_path, capsys, start):
    times = np.arange(0, 60, 0.1)
    for name, rate in (("train", 4.5), ("test", -4.5)):
        rows = [times, 0.4 * np.cos(rate * times), 0.4 * np.sin(rate * times), 1 + 0 * times]
        np.savetxt(tmp_path / f"{name}.csv", np.transpose(rows), header="t x y z", comments="")
    model = ["--model", str(tmp_path / "model.npz")]
    train = ["train", "forecast", str(tmp_path / "train.csv"), "--steps", "60", *start]
    assert main([*train, "--out", model[1]]) == 0
    errors = []
    for options in ([], model):
        capsys.readouterr()
        assert main(["evaluate", str(tmp_path / "test.csv"), "--json", *options]) == 0
        errors.append(json.loads(capsys.readouterr().out)["error_m"]["lstm"]["2.0"])
    assert errors[1] < 0.75 * errors[0]


def _resaved(path, kind="forecast", version=2, **changes):
    settings, arrays = load_model(SHIPPED_WEIGHTS, "forecast", 2)
    save_model(path, kind, version, settings, arrays | changes)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda path: None, "no such file"),
        (lambda path: path.write_bytes(SHIPPED_WEIGHTS.read_bytes()[:5000]), "truncated"),
        (lambda path: path.write_bytes(pickle.dumps({"weights": [1]})), "not a forecast file"),
        (lambda path: np.savez(path, weights=np.ones(3)), "not a forecast file"),
        (lambda path: _resaved(path, kind="rates"), "this is a rates file"),
        (lambda path: _resaved(path, version=3), "newer"),
        (lambda path: _resaved(path, calibration=np.ones(2)), "do not fit"),
        (lambda path: _resaved(path, calibration=np.full(9, np.nan)), "not finite"),
    ],
)
def test_a_bad_model_file_is_refused_by_name(tmp_path, write, message):
    write(tmp_path / "bad.npz")
    with pytest.raises(InputError, match=f"bad.npz: .*{message}"):
        load_lstm(tmp_path / "bad.npz")
