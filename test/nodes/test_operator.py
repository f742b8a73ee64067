"""The console in a real terminal, the page in a real browser, and the gamepad."""

import http.client
import math
import shutil
import signal
import subprocess
import sys
import termios
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

import pytest
import yaml

pytest.importorskip("rclpy")

from playwright.sync_api import expect, sync_playwright
from sensor_msgs.msg import Joy
from std_srvs.srv import Empty

from benchmarks.rigs.live_graph import PATIENCE, Probe, live_graph, own_domain
from benchmarks.rigs.terminal import DYNPLAN, Terminal
from dynplan_ros.cli.main import main
from dynplan_ros.nodes.bridge.gamepad import Gamepad
from dynplan_ros.nodes.messages import topics
from dynplan_ros.nodes.operating.server import guarded_server
from dynplan_ros.records.past_run import read_run

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [3, 3, 1.4]},
    "drones": {"cf1": {"start": [1, 1.5, 0]}},
    "obstacles": {"cart": {"shuttle": {"path": [[0.5, 2.8, 1.2], [2.5, 2.8, 1.2]]}}},
    "observe": 0,
    "forecaster": "constant-velocity",
}
FLYING = ("bridge", "obstacle_predictor", "risk_planner", "recorder")
RIGHT = "\x1b[C"


@pytest.fixture
def at_once(tmp_path):
    """Parameters with which a bridge waits for no node."""
    (tmp_path / "nodes.yaml").write_text("sim_bridge: {ros__parameters: {wait_s: 0}}")
    return tmp_path / "nodes.yaml"


@contextmanager
def flown_in_a_terminal(folder, params):
    (folder / "room.yaml").write_text(yaml.safe_dump(ROOM))
    words = ["--params", params, "--nodes", ",".join(FLYING), "--out", folder / "run"]
    with (
        own_domain() as environment,
        closing(Terminal(environment, "fly", folder / "room.yaml", "--gamepad", *words)) as screen,
        closing(Probe(environment)) as probe,
    ):
        probe.until(lambda: screen.shows("cf1 grounded") and probe.value("cf1", "plan_age_s"))
        yield screen, probe


def test_a_flight_by_the_keys_of_dynplan_fly(tmp_path, at_once):
    with flown_in_a_terminal(tmp_path, at_once) as (screen, probe):
        assert screen.shows("gamepad: silent")
        screen.press("\x1b[200~a pasted line\x1b[201~")
        for keys, words in (
            ("t", "cf1 flying"),
            (f"{RIGHT * 3}+", "goal 1.6 1.5"),
            ("\r", "goals reached: 1"),
            ("H", "cf1 holding"),
            ("c", "no body is lost"),
            ("r", "cf1 flying"),
            ("1l", "cf1 grounded"),
        ):
            screen.press(keys)
            probe.until(lambda words=words: screen.shows(words))
        assert math.dist(probe.position(), (1.6, 1.5, 0)) < 0.5
        assert screen.shows("m cart")
        screen.press(" ")
        probe.until(lambda: screen.text() and screen.process.poll() is not None)
        assert screen.shows("outcome emergency goals_reached 1")
        assert screen.process.returncode == 1
        assert termios.tcgetattr(screen.device) == screen.settings
        assert screen.output.count(b"\x1b[?1049h") == screen.output.count(b"\x1b[?1049l") == 1


def test_a_gamepad_takes_off_and_a_closed_terminal_lands(tmp_path, at_once):
    with flown_in_a_terminal(tmp_path, at_once) as (screen, probe):
        probe.repeat(topics.JOY, Joy, lambda: screen.shows("gamepad: ok"))
        start = Joy(buttons=[0] * 7 + [1])
        probe.repeat(topics.JOY, lambda: start, lambda: screen.shows("cf1 flying"))
        screen.hang_up()
        screen.process.wait(PATIENCE)
    run = read_run(tmp_path / "run")
    assert (run.summary["outcome"], run.summary["reason"]) == ("done", "interrupted")
    assert run.tracks["cf1"].positions[-1, 2] < 0.01


def test_a_gamepad_acts_once_a_press_and_never_starts_by_a_stuck_button():
    calls = []
    gamepad = Gamepad(lambda: calls.append("land"), lambda: calls.append("take off"))
    for down in ({7}, {7}, set(), {7}, {7}, {6}, {6, 7}, set(), {1, 7}):
        gamepad.hear(Joy(buttons=[int(button in down) for button in range(8)]))
    assert calls == ["take off", "land"]


@pytest.mark.parametrize("gamepad", [True, False])
def test_the_red_button_counts_only_if_asked_for_and_the_service_always(gamepad, tmp_path, at_once):
    with live_graph(ROOM, tmp_path, nodes=("bridge",), params=at_once, gamepad=gamepad) as live:
        live.until_state("grounded")
        if gamepad:
            live.repeat(topics.JOY, lambda: Joy(buttons=[0, 1]), lambda: live.state() == "stopped")
        else:
            live.call("all/emergency", Empty)
            assert not live.node.count_subscribers("joy")
        live.until(lambda: live.value("run", "outcome") == "emergency")


def test_a_console_joins_a_run_and_says_when_it_has_lost_it(tmp_path, at_once):
    unheard = {**ROOM, "obstacles": {"people": {"topic": "/people"}}}
    with ExitStack() as stack:
        options = {"nodes": ("bridge",), "params": at_once, "namespace": "lab"}
        live = stack.enter_context(live_graph(unheard, tmp_path, **options))
        words, log = ("console", "--namespace", "lab"), tmp_path / "piped.txt"
        screen = stack.enter_context(closing(Terminal(live.environment, *words)))
        output = stack.enter_context(log.open("w"))
        piped = subprocess.Popen([*DYNPLAN, *words], env=live.environment, stdout=output)
        stack.callback(piped.kill)

        def both_show(words):
            live.until(lambda: screen.shows(words) and words in log.read_text())

        both_show("cf1 grounded")
        both_show("tracker people: not heard yet")
        live.signal("sim_bridge", signal.SIGSTOP)
        both_show("LOST THE RUN")
        screen.press("q")
        live.until(lambda: screen.text() and screen.process.poll() == 0)
        assert termios.tcgetattr(screen.device) == screen.settings
        live.signal("sim_bridge", signal.SIGCONT)
        live.call("emergency")
        assert piped.wait(PATIENCE) == 1
    assert "outcome emergency" in " ".join(log.read_text().split())
    assert "\x1b" not in log.read_text()


def test_a_flight_by_the_page(tmp_path, at_once):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    with ExitStack() as stack:
        live = stack.enter_context(
            live_graph(ROOM, tmp_path, nodes=(*FLYING, "visualizer"), params=at_once)
        )
        command = [*DYNPLAN, "view", "--port", "0"]
        view = subprocess.Popen(command, env=live.environment, stdout=subprocess.PIPE, text=True)
        stack.callback(stack.enter_context(view).kill)
        flags = ["--enable-unsafe-swiftshader", "--disable-quic"]
        browser = stack.enter_context(sync_playwright()).chromium.launch(
            executable_path=chromium, args=flags
        )
        # Few pixels, since without a graphics card they would take the flight's processor.
        page = browser.new_page(viewport={"width": 800, "height": 500}, device_scale_factor=0.25)
        page.set_default_timeout(1000 * PATIENCE)
        address, fetched = view.stdout.readline().split()[-1], []
        page.on("request", lambda request: fetched.append(request.url))
        page.goto(address)

        def shows(words):
            expect(page.locator("body")).to_contain_text(words, timeout=1000 * PATIENCE)

        shows("cf1 grounded")
        live.until(lambda: live.value("visualizer", "watched") == "True")
        live.until(lambda: live.value("cf1", "plan_age_s"))
        page.get_by_role("button", name="Take off").click()
        shows("cf1 flying")
        # The goal's handles start in the middle of the picture, and one of them points up.
        box = page.locator("canvas").first.bounding_box()
        x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        page.mouse.move(x, y - 25)
        page.mouse.down()
        page.mouse.move(x, y - 35, steps=2)
        page.mouse.up()
        shows("goals reached: 1")
        assert math.dist(live.position(), (1.5, 1.5, 0.8)) < 0.45
        for button, words in (("Hold", "cf1 holding"), ("Land", "cf1 grounded")):
            page.get_by_role("button", name=button).click()
            shows(words)
        page.keyboard.press("Space")
        shows("cf1 stopped")
        assert all(url.startswith((address, "blob:", "data:")) for url in fetched)


def test_the_page_answers_no_other_site():
    upgrade = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13"}
    upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="

    def answer(path="/", **headers):
        with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)) as link:
            link.request("GET", path, headers=headers)
            return link.getresponse()

    with guarded_server("127.0.0.1", 0) as (_, address):
        port = urlsplit(address).port
        assert "frame-ancestors 'none'" in answer().headers["Content-Security-Policy"]
        assert answer(**upgrade, Origin=address).status == 101
        assert answer(Host=f"localhost:{port}").status == 200
        for origin in ("http://other.example", f"http://127.0.0.1:{port + 1}", "null"):
            assert answer(**upgrade, Origin=origin).status == 403
        rebound = f"other.example:{port}"
        assert answer(**upgrade, Host=rebound, Origin=f"http://{rebound}").status == 403
        assert answer("/?websocket=ws://other.example").status == 403
        with own_domain() as environment:
            command = [*DYNPLAN, "view", "--port", str(port)]
            rival = subprocess.run(command, env=environment, capture_output=True, timeout=PATIENCE)
        assert (rival.returncode, b"choose another --port" in rival.stderr) == (2, True)


def test_without_viser_the_page_says_how_to_get_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "viser", None)
    assert main(["view"]) == 2
    assert ".[view]" in capsys.readouterr().err
