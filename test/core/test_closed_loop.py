import json
import math

import numpy as np
import pytest
import yaml
from core.small_rooms import parked, room

from benchmarks.lab.rooms import findings, random_room
from benchmarks.lab.swap import swap
from dynplan_ros import Simulation, load_scenario
from dynplan_ros.cli.main import main
from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.records.recording import read_recording
from dynplan_ros.sim.sensor import Drift
from dynplan_ros.sim.world import SimulatedWorld
from dynplan_ros.world.sensing import SENSING

CROWD = {"crowd": {"random": {"count": 8}}}
SMALL = {
    "arena": {"min": [0, 0, 0], "max": [4, 3, 2]},
    "drones": {"cf": {"start": [0.5, 1.5, 0], "goals": [[3.5, 1.5, 1]]}},
    "observe": 0.5,
}


def flown(scenario):
    """The summary, and the drone's true positions."""
    simulation, path = Simulation(scenario), []
    while not simulation.fleet.outcome:
        simulation.step()
        path.append(simulation.world.truth().positions[0])
    return simulation.summary(), np.array(path)


def test_fused_flies_the_default_scenario_clean_and_the_control_does_not():
    fused = Simulation(load_scenario("default")).run()
    direct = Simulation(load_scenario("default", policy="direct")).run()
    assert (fused["outcome"], fused["goals_reached"], fused["collisions"]) == ("done", 4, 0)
    assert direct["collisions"] > 0


def test_a_seed_repeats_and_another_does_not():
    first, again, other = (flown(room(obstacles=CROWD, seed=seed))[1] for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first[:200], other[:200])


def test_a_person_is_flown_round_and_never_over():
    summary, path = flown(room(obstacles={"visitor": parked((2, 1.5, 0.2), shape="person")}))
    assert summary["outcome"] == "done"
    assert np.linalg.norm(path[:, :2] - [2, 1.5], axis=1).min() > 0.6


def test_a_hovering_drone_steps_aside():
    obstacles = {"ball": {"shuttle": {"path": [(3.9, 1.5, 1), (0.1, 1.5, 1)], "speed": 0.7}}}
    simulation = Simulation(room(goals=[(2, 1.5, 1)], obstacles=obstacles))
    simulation.fleet.missions["cf"].ends_with_goals = False
    while simulation.world.now < 20:
        simulation.step()
    assert (simulation.fleet.goals_reached, simulation.score.collisions) == (1, [])


def test_a_goal_that_stays_blocked_ends_in_a_landing():
    summary, path = flown(room(obstacles={"squatter": parked((3.5, 1.5, 1))}))
    assert (summary["outcome"], summary["collisions"], path[-1, 2]) == ("blocked", 0, 0.0)


def test_a_body_parked_in_one_door_sends_the_drone_through_the_other():
    wall = [{"box": {"min": (1.9, 0.8, 0), "max": (2.1, 2.2, 2)}}]
    obstacles = {"visitor": parked((2, 0.4, 1), shape="person")}
    scenario = room([(3.5, 0.6, 1)], (0.5, 0.6, 0), static=wall, obstacles=obstacles)
    summary, path = flown(scenario)
    assert (summary["outcome"], summary["collisions"]) == ("done", 0)
    assert path[:, 1].max() > 2.2


def test_four_drones_swap_places():
    summary = Simulation(swap(seed=0, swaps=2)).run()
    assert (summary["outcome"], summary["goals_reached"], summary["collisions"]) == ("done", 8, 0)


@pytest.mark.parametrize("seed", range(4))
def test_nothing_goes_wrong_in_a_random_room(seed):
    assert findings(random_room(seed)) == {"done"}


@pytest.mark.parametrize("sensing", SENSING)
def test_a_sensor_reports_the_past(sensing):
    shuttle = {"ball": {"shuttle": {"path": [(0, 1, 1), (4, 1, 1)], "speed": 1.0}}}
    world, model = SimulatedWorld(room(obstacles=shuttle, sensing=sensing), {}), SENSING[sensing]
    for now in np.arange(1, 101) * 0.02:
        world.advance(now, {})
    bodies = world.sense()
    assert bodies.stamps[1] == pytest.approx(2 - model.delay)
    assert bodies.positions[1, 0] == pytest.approx(2 - model.delay, abs=4 * model.error + 1e-9)


def test_loco_drift_has_the_measured_size_and_correlation_time():
    loco = SENSING["loco"]
    drift, errors = Drift(loco, 4000, np.random.default_rng(0)), []
    for _ in range(200):
        drift.advance(0.02)
        errors.append(drift.error)
    np.testing.assert_allclose(errors[-1].std(axis=0), loco.drift, rtol=0.05)
    for axis, time in enumerate(loco.drift_time):
        earlier = errors[-1 - round(time / 0.02)]
        correlation = np.corrcoef(errors[-1][:, axis], earlier[:, axis])[0, 1]
        assert correlation == pytest.approx(1 / math.e, abs=0.05)


def test_random_obstacles_do_not_depend_on_how_often_they_are_asked():
    often, once = (VirtualObstacles(room(obstacles=CROWD)) for _ in range(2))
    path = np.array([often.at(time) for time in np.arange(601) * 0.1])
    np.testing.assert_allclose(path[-1], once.at(60.0))
    assert 0.95 < np.linalg.norm(np.diff(path, axis=0), axis=2).max() / 0.1 <= 1.0 + 1e-9


def test_a_replayed_body_exists_only_while_it_was_recorded(tmp_path):
    rows = ["t,id,x,y,z", "10,a,0,0,1", "11,a,1,0,1", "12,a,2,0,1", "11,b,0,2,1", "11.5,b,1,2,1"]
    (tmp_path / "tracks.csv").write_text("\n".join(rows) + "\n")
    obstacles = VirtualObstacles(room(obstacles={"r": {"replay": tmp_path / "tracks.csv"}}))
    xs = [obstacles.at(time)[:, 0] for time in (0.5, 1.25, 2.5)]
    np.testing.assert_allclose(xs, [[0.5, np.nan], [1.25, 0.5], [np.nan, np.nan]])


def test_simulate_writes_a_run_whose_tracks_bear_out_its_summary(tmp_path):
    keys = {**SMALL, "obstacles": {"ball": parked([2, 1.5, 0.65])}}
    (tmp_path / "room.yaml").write_text(yaml.safe_dump(keys))
    out = tmp_path / "run"
    assert main(["simulate", str(tmp_path / "room.yaml"), "--policy=direct", f"--out={out}"]) == 0
    summary, tracks = json.loads((out / "summary.json").read_text()), read_recording(out)
    closest = np.linalg.norm(tracks["cf"].positions - tracks["ball"].positions, axis=1).min()
    assert summary["collisions"] == 1
    assert summary["closest_m"] == pytest.approx(closest, abs=0.01)
    assert np.diff(tracks["cf"].times).max() <= 0.05


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (None, "no such file"),
        ({"sensng": "loco"}, "sensing"),
        ({"drones": {"cf": {"start": [9, 1, 0]}}}, "drones.cf.start"),
        ({"static": [{"cylinder": {"center": [3.5, 1.5], "radius": 0.3, "height": 2}}]}, "inside"),
        ({"static": [{"box": {"min": [2, 0, 0], "max": [2.2, 3, 2]}}]}, "no route"),
        ({"obstacles": {"tool": {"topic": "/tool"}}}, "dynplan fly"),
    ],
)
def test_bad_input_gets_one_line_and_no_run(tmp_path, capsys, keys, message):
    if keys:
        (tmp_path / "room.yaml").write_text(yaml.safe_dump(SMALL | keys))
    assert main(["simulate", str(tmp_path / "room.yaml"), "--out", str(tmp_path / "run")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "room.yaml" in line
    assert message in line
    assert not (tmp_path / "run").exists()
