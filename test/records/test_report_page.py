import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from dynplan_ros import Simulation
from dynplan_ros.cli.main import main
from dynplan_ros.records.past_run import Encounters, read_run
from dynplan_ros.records.run import RunWriter, Sketch, new_run_folder
from dynplan_ros.report import content
from dynplan_ros.report.page import write_report
from dynplan_ros.report.picture import draw_flights
from dynplan_ros.report.scenery import COLOURS
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

MARKUP = "</script><b id=markup>$name</b> & co"
SCENARIO = Scenario(
    arena={"min": (0, 0, 0), "max": (5, 5, 3)},
    static=[{"cylinder": {"center": (4, 4), "radius": 0.3, "height": 2}}],
    drones={"cf1": {"start": (0.5, 1, 0), "goals": [(4.5, 1, 1)]}},
    obstacles={MARKUP: {"topic": "/visitor", "shape": "person"}},
)
# Uses the page as a reader would, and leaves what it saw in the title.
PROBE = """<script>started.then(async () => {
  document.querySelector("tr.bad button").click();
  const bodies = element("replay").data.at(-1);
  document.title = JSON.stringify({
    clock: element("clock").value, x: bodies.x, labels: bodies.hovertext,
    lines: document.querySelectorAll("#charts .scatterlayer .js-line").length,
    legend: [...document.querySelectorAll(".legendtext")].map((each) => each.textContent),
    plan: element("replay").data.find(({ name }) => name === "plan").y,
    maps: document.querySelectorAll("#traffic .hm image").length,
    events: element("events").textContent, markup: element("markup"),
    fetched: performance.getEntriesByType("resource").length,
  });
});</script>"""


@pytest.fixture
def killed(tmp_path):
    """From t = 10 s, a drone flies at 1 m/s past a person, 0.2 m beside them and 0.9 m above."""
    folder = new_run_folder(tmp_path / "run", SCENARIO)
    writer = RunWriter(folder)
    for t in np.arange(81) / 20:
        writer.write_tracks(10 + t, ["cf1", MARKUP], np.array([[0.5 + t, 1, 1], [2.5, 1.2, 0.1]]))
        state, reason = ("holding", MARKUP) if t >= 3 else ("flying", "")
        writer.write_status(10 + t, "cf1", state, reason, 0.01)
    way = np.array([[1.9, 1, 1], [3, 0.5, 1]])
    kinds = {"plan": "cf1", "shield": "cf1", "forecast": MARKUP, "unseen": MARKUP}
    for t in (11.2, 11.4, 13.0):
        writer.write_sketches(t, [Sketch(*each, 0.2, way) for each in kinds.items()])
    writer.close()
    with (folder / "plans.csv").open("a") as file:
        file.write("13.1,plan,cf1,0,1 2\n13.2,plan,cf1,0,1 nan 2\n13.3,plan,cf1,0,1 2 3")
    with (folder / "status.csv").open("a") as file:
        file.write("14.05,cf1,landing,cut sh")
    Traffic(RateGrid(SCENARIO.room.low, SCENARIO.room.high, np.ones((4, 3, 2)))).save(
        folder / "rates.npz"
    )
    return folder


def test_a_killed_run_is_measured_from_its_tracks(killed):
    past = read_run(killed)
    encounters = Encounters(past)
    assert encounters.score.collisions == [(11.45, "cf1", MARKUP)]  # 0.585 m from their centre
    assert encounters.clearance["cf1"].min() == pytest.approx(-0.1)
    assert past.speed("cf1", np.array([12.0])) == pytest.approx(1.0)
    assert [(status.t, status.reason) for _, status in past.events()] == [(10, ""), (13, MARKUP)]


def test_a_run_remembers_bodies_that_its_scenario_cannot_name(tmp_path, caplog):
    writer = RunWriter(new_run_folder(tmp_path, SCENARIO))
    bodies = {"cf1": Body.of(Shape.DRONE), "=17, left": Body.of(Shape.SPHERE, 0.5)}
    for t in (0.0, 0.1):
        writer.write_snapshot(
            t, Snapshot.of(bodies, np.zeros(2), np.array([[1, 1, 1], [1.7, 1, 1]]))
        )
    writer.write_summary({"collisions": 0})
    writer.close()
    assert read_run(tmp_path).bodies == bodies
    assert "again from the tracks</dt><dd>1<" in write_report(tmp_path).read_text("utf-8")
    (tmp_path / "bodies.csv").write_text("id;shape;radius\ncf1;drone;0,1\n")
    assert read_run(tmp_path).body("cf1") == bodies["cf1"]
    assert "sizes come from the scenario" in caplog.text


@pytest.mark.parametrize(
    ("tracking", "shown"),
    [
        ({"a": {"rms": 0.021, "max": 0.1}, "b": {"rms": 0.034, "max": None}}, ["3.4", "10"]),
        ({"a": "damaged", "b": {"rms": "<b>"}}, []),
        (None, []),
    ],
)
def test_the_worst_drones_tracking_error_is_shown(killed, tmp_path, tracking, shown):
    folder = shutil.copytree(killed, tmp_path / "copy")
    (folder / "summary.json").write_text(json.dumps({"tracking_m": tracking}))
    page = write_report(folder).read_text(encoding="utf-8")
    assert re.findall(r"off its plan[^<]*</dt><dd>(\S+) cm", page) == shown


def test_the_page_works_in_a_browser(killed, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if not browser:
        pytest.skip("no chromium on PATH")
    page = write_report(killed)
    page.write_text(page.read_text("utf-8") + PROBE, "utf-8")
    flags = [
        *("--headless", "--disable-gpu", "--enable-unsafe-swiftshader", "--no-first-run"),
        *("--disable-quic", "--disable-background-networking", "--disable-component-update"),
        *("--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"),
        *["--no-sandbox"] * (os.geteuid() == 0),
        *("--virtual-time-budget=5000", "--dump-dom"),
    ]
    dom = subprocess.run([browser, *flags, page.as_uri()], capture_output=True, timeout=180).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom.decode())[1]))
    assert (seen["clock"], seen["x"]) == ("11.4 s", pytest.approx([1.95, 2.5]))
    assert (seen["lines"], seen["maps"], seen["fetched"], seen["markup"]) == (3, 1, 0, None)
    assert f"holding{MARKUP}" in seen["events"]
    assert seen["plan"] == [1, 0.5, None]
    assert {"plan", "forecast, 2 s", "shield stepped in", "a body is unseen"} < {*seen["legend"]}
    assert "11.0 scf1shieldstepped in for 0.4 s" in seen["events"]
    assert f"12.8 s{MARKUP}unseenfor 0.2 s" in seen["events"]
    assert "<" not in seen["labels"][1]
    assert html.unescape(seen["labels"][1]) == MARKUP


def test_a_simulation_keeps_what_explains_its_dodges(tmp_path):
    """`direct` flies at a person, whom only the shield avoids."""
    walk = {"path": [[2.5, 1, 1], [2.5, 1.4, 1]], "speed": 0.1}
    ann = {"shuttle": walk, "shape": "person", "detector": {"occluded_every": 1}}
    keys = {"policy": "direct", "forecaster": "constant-velocity", "observe": 1}
    scenario = SCENARIO.changed(obstacles={"ann": ann}, **keys)
    simulation, writer = Simulation(scenario), RunWriter(new_run_folder(tmp_path, scenario))
    while simulation.world.now < 10:
        simulation.step(writer)
    writer.write_summary(simulation.summary())
    writer.close()
    past = read_run(tmp_path)
    sketches = list(past.sketches())
    assert {each.kind for _, each in sketches} == {"plan", "forecast", "unseen", "shield"}
    for t, (kind, _, _, path) in sketches:
        if kind in ("plan", "forecast"):
            truth = past.tracks["cf1" if kind == "plan" else "ann"].at(t)
            assert np.linalg.norm(path[0] - truth) < 0.5
    assert "<strong>Simulated</strong>" in write_report(tmp_path).read_text("utf-8")


def test_thinning_bounds_the_page_and_keeps_the_closest_call(killed, monkeypatch):
    monkeypatch.setattr(content, "MOST_POSITIONS", 20)
    monkeypatch.setattr(content, "MOST_POINTS", 10)
    monkeypatch.setattr(content, "MOST_SKETCHES", 8)
    past = read_run(killed)
    thinned = content.page_content(past, Encounters(past))
    assert sum(len(body["cm"]) // 3 - 1 for body in thinned["replay"]["bodies"]) <= 20
    assert [moment["t"] for moment in thinned["sketches"]["moments"]] == [11.2, 13]
    clearance = thinned["drones"][0]["clearance"]["y"]
    assert (len(clearance), min(clearance)) == (10, -0.1)


def test_the_command_needs_only_tracks_and_a_scenario(killed, capsys):
    for name in ("status.csv", "rates.npz", "run.json"):
        (killed / name).unlink()
    assert main(["report", str(killed)]) == 0
    assert "<dd>unfinished</dd>" in (killed / "report.html").read_text("utf-8")
    (killed / "run.json").write_text('{"format": 2}')
    assert main(["report", str(killed)]) == main(["report", str(killed.parent)]) == 2
    assert re.search("upgrade dynplan_ros\n.*name a run's folder", capsys.readouterr().err)


def test_the_picture_marks_each_runs_collision(killed, tmp_path):
    draw_flights({"left": killed, r"$\right$": killed}, tmp_path / "flights.png")
    pixels = imread(tmp_path / "flights.png")[200:600, :, :3]  # the rooms, below their titles
    is_red = np.isclose(pixels, to_rgb(COLOURS["collision"]), atol=0.01).all(axis=2)
    assert all(half.sum() > 50 for half in np.array_split(is_red, 2, axis=1))
