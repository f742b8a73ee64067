import itertools
import re
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros.cli.scenario import checked_scenario
from dynplan_ros.records.polynomial import read_polynomial
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.sections import MotionFile

ARENA = "arena: {min: [0, 0, 0], max: [5, 5, 3]}\n"
DRONES = "drones:\n  cf1: {start: [1, 1, 0], goals: [[4, 4, 1]]}\n"
ROOM = ARENA + DRONES
CRAZYFLIES = """robots:
  cf1: {enabled: true, uri: "radio://0/80/2M/E7E7E7E701", initial_position: [1, 2, 0], type: cf21}
  cf2: {enabled: false, uri: "radio://0/80/2M/E7E7E7E702", initial_position: [2, 2, 0]}
"""


def load(folder, text, encoding="utf-8", **overrides):
    (folder / "room.yaml").write_bytes(text.encode(encoding))
    return load_scenario(folder / "room.yaml", **overrides)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_line_ends(tmp_path, encoding):
    text = f"# Halle Süd\n{ROOM}".replace("\n", "\r\n")
    assert load(tmp_path, text, encoding).drones["cf1"].goals == ((4, 4, 1),)


@pytest.mark.parametrize(
    ("start", "stands"),
    [
        ([2, 2, 0.75], True),
        ([2, 2, 0.7], True),
        ([2, 2, 0.8], True),
        ([2, 2, 0.6], False),
        ([3.03, 2, 0.75], False),
        ([1.25, 2, 0.75], False),
    ],
)
def test_a_drone_may_start_on_a_table_where_it_has_room(tmp_path, start, stands):
    table, screen = "min: [1, 1, 0], max: [3, 3, 0.75]", "min: [1, 1, 0.75], max: [1.2, 3, 1.2]"
    text = (
        ARENA + f"static: [box: {{{table}}}, box: {{{screen}}}]\ndrones: {{a: {{start: {start}}}}}"
    )
    with nullcontext() if stands else pytest.raises(InputError, match="static obstacle"):
        load(tmp_path, text)


def test_scalars_mean_what_they_seem_to(tmp_path):
    extra = "risk: 1e-3\nseed: 010\nstatic:\nlocal_layer: no\n"
    scenario = load(tmp_path, ROOM + extra + "obstacles: {no: {topic: /a}, 7: {topic: /b}}")
    assert (scenario.risk, scenario.seed, scenario.local_layer) == (0.001, 10, False)
    assert list(scenario.obstacles) == ["no", "7"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        ("- 1", "not a mapping"),
        (ROOM + "static: [\nseed: 1: 2", "line 5: "),
        (ARENA + "drones:\n\tcf1: {}", "line 3: YAML allows no tab"),
        (ROOM + "seed: 1\nseed: 2", "line 5: the key 'seed' is given twice"),
        (ROOM + "seed: !!python/name:os.getpid", "line 4: "),
        (ROOM + "seed: &a [*a, *a]", "aliases"),
        (ROOM + "obstacle: {}", "unknown key 'obstacle'; did you mean 'obstacles'"),
        (DRONES + "anchor: a.yaml", "did you mean 'anchors'"),
        (ROOM + "limits: {sped: 1}", "limits: unknown key 'sped'; did you mean 'speed'"),
        (ROOM + "policy: fuse", "policy: 'fuse' is unknown; did you mean 'fused'"),
        (ROOM + "obstacles: {a: {topic: /a, shuttle: {path: [[1, 1, 1]]}}}", "exclude each other"),
        (
            ARENA + "drones: {a: {start: [1, 1, 0], topic: /a}, b: {start: [2, 2, 0], topic: a}}",
            "b.topic: a has it too",
        ),
        (ROOM + "version: 2\nwind: 3", "upgrade dynplan_ros"),
        (DRONES, "arena: missing"),
        (ARENA + "drones: {}", "drones: {} should have at least 1"),
        (ROOM + "observe: true", "observe: this is not a switch"),
        (ROOM + "observe: 5 s", "observe: expected a bare number"),
        (ROOM + "observe: .nan", "observe: nan should be"),
        (ROOM + "limits: {speed: 90}", "limits.speed: 90 should be less than or equal to 30"),
        (ROOM.replace("[1, 1, 0]", "[1, 1]"), r"drones.cf1.start: \[1, 1\] is too short"),
        (ROOM.replace("[[4, 4, 1]]", "[4, 4, 1]"), r"drones.cf1.goals\[0\]: expected a list"),
        (ROOM.replace("[4, 4, 1]", "[9, 4, 1]"), r"goals\[0\]: .* is outside the arena"),
        (ROOM.replace("goals: [[4, 4, 1]]", "route: [[1, 1]]"), r"cf1.route\[0\]: .* too short"),
        (ROOM.replace("cf1", "cf-1"), "drones.cf-1: .*letters, digits"),
        (
            ROOM + "obstacles: {a: {replay: gone.csv}}",
            "obstacles.a.replay: no such file 'gone.csv'",
        ),
        (ROOM + "obstacles: {a: {replay: {file: ., read: {rat: 1}}}}", "did you mean 'rate'"),
        (ROOM + "anchors: a.yaml", "exclude each other"),
    ],
    ids=lambda value: value[-24:],
)
def test_an_error_is_one_line_with_the_file_the_key_and_the_cure(tmp_path, text, message):
    with pytest.raises(InputError, match=f"room.yaml: .*{message}") as caught:
        load(tmp_path, text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("obstacles:\n  a:\n    topic: /a\n    shape:\n", "obstacles.a.shape"),
        ("obstacles: {a: {topic: /a, shape: null}}", "obstacles.a.shape"),
        ("obstacles: {a: {topic: /a, radius: ~}}", "obstacles.a.radius"),
        ("obstacles: {a: {topic: /a, frame: }}", "obstacles.a.frame"),
        ("obstacles: {a: {topic: /a, uri: }}", "obstacles.a.uri"),
        ("obstacles: {a: {replay: {file: ., read: {rate: }}}}", "obstacles.a.replay.read.rate"),
        ("    \ncollision_distance:", "collision_distance"),
        ("sensing:  # to do", "sensing"),
        ("model: ''", "model"),
        ("limits:\n  speed:", "limits.speed"),
    ],
)
def test_a_forgotten_value_is_not_the_default(tmp_path, text, key):
    with pytest.raises(InputError, match=f"room.yaml: {key}: it is empty"):
        load(tmp_path, ROOM + text)


def test_empty_sections_and_a_deliberate_null_mean_none(tmp_path):
    extra = "static:\nobstacles:\nlimits:\nrisk: null\n---\n"
    assert load(tmp_path, ROOM + extra).model_dump() == load(tmp_path, ROOM).model_dump()


@pytest.mark.parametrize(
    ("start", "end", "keys", "warns"),
    [
        ("21,12,1", "24,12,1", "", True),
        ("21,12,1", "24,12,1", ", offset: [-20, -10, 0]", False),
        ("1,2,1", "4,2,1", ", offset: [0, 0, 5]", True),
        ("-3,2,1", "9,2,1", "", False),
        ("1,2,-0.01", "4,2,-0.01", "", False),
    ],
)
def test_a_replay_that_never_enters_the_arena_is_warned_of(
    tmp_path, caplog, start, end, keys, warns
):
    (tmp_path / "walk.csv").write_text(f"t,x,y,z\n0,{start}\n9,{end}\n")
    load(tmp_path, ROOM + f"policy: direct\nobstacles: {{a: {{replay: {{file: walk.csv{keys}}}}}}}")
    checked_scenario(tmp_path / "room.yaml")
    assert ("obstacles.a: no body of its replay ever enters" in caplog.text) == warns


@pytest.mark.parametrize(("keys", "warns"), [("", True), (", frame: map", False)])
def test_a_replay_is_judged_where_its_frame_puts_it(tmp_path, caplog, keys, warns):
    (tmp_path / "walk.csv").write_text("t,x,y,z\n0,-3,1,-2\n9,-2,1,-2\n")
    frames = "policy: direct\nframes: {map: {up: y, offset: [5, 0, 0]}}\n"
    load(tmp_path, ROOM + frames + f"obstacles: {{a: {{replay: walk.csv{keys}}}}}")
    checked_scenario(tmp_path / "room.yaml")
    assert ("ever enters" in caplog.text) == warns


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        (ROOM.replace("[5, 5, 3]", "[6000, 5000, 3000]"), "metres"),
        (ROOM.replace("[0, 0, 0]", "[-2000, 0, 0]"), "metres"),
        (ROOM.replace("[4, 4, 1]", "[400, 400, 100]"), "metres"),
        (ROOM + "static: [cylinder: {center: [2, 2], radius: 300, height: 2}]", "metres"),
        (ROOM + "obstacles: {a: {topic: /a, radius: 12}}", "metres"),
        (ROOM + "collision_distance: 30", "metres"),
        (ROOM + "sensing_error: [0.1, 0.1, 21]", "metres"),
        (ROOM + "obstacles: {a: {random: {}, detector: {noise: 3}}}", "metres"),
        (ROOM + "obstacles: {a: {random: {speed: [300, 900]}}}", "metres a second"),
        (ROOM + "obstacles: {a: {topic: /a, latency: 200}}", "seconds"),
        (ROOM + "obstacles: {a: {topic: /a, radius: -1}}", None),
        (ROOM + "obstacles: {a: {random: {count: 5000}}}", None),
        (ROOM.replace("[4, 4, 1]", "[6, 4, 1]"), None),
    ],
    ids=lambda value: str(value)[-24:],
)
def test_a_number_that_is_far_too_large_is_asked_for_its_unit(tmp_path, text, unit):
    with pytest.raises(InputError) as caught:
        load(tmp_path, text)
    assert re.findall(r"are these (.*?)\?", str(caught.value)) == ([unit] if unit else [])


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("static: [box: {min: [200, 200, 0], max: [250, 250, 80]}]", "static[0].box.min[0]"),
        ("obstacles: {a: {shuttle: {path: [[2, 2, 100]]}}}", "obstacles.a.shuttle.path[0][2]"),
        ("frames: {map: {offset: [250, 250, 0]}}", "frames.map.offset[0]"),
        ("obstacles: {a: {replay: {file: ., offset: [250, 0, 0]}}}\nseed: 900", None),
    ],
)
def test_a_length_that_loads_but_dwarfs_the_arena_is_warned_of(tmp_path, caplog, text, key):
    load(tmp_path, ROOM + text)
    assert re.findall(r"warning: (\S+): .*these metres", caplog.text) == ([key] if key else [])


def test_shipped_names_and_overrides():
    scenario = load_scenario("default", policy="direct", seed=None)
    assert (scenario.policy, scenario.seed) == ("direct", load_scenario("default").seed)
    with pytest.raises(InputError, match="did you mean 'default'"):
        load_scenario("defualt")
    with pytest.raises(InputError, match=r"^policy: 'drect' is unknown"):
        load_scenario("default", policy="drect")
    with pytest.raises(InputError, match=r"gone\.yaml: no such file"):
        load_scenario("gone.yaml")


@given(name=st.text(min_size=1).filter(lambda text: not {"\0", "\ufffd"} & set(text)))
def test_a_saved_scenario_loads_the_same_from_anywhere(tmp_path_factory, name):
    home, elsewhere = tmp_path_factory.mktemp("home"), tmp_path_factory.mktemp("elsewhere")
    (home / "walk.csv").touch()
    scenario = load(home, ROOM + "obstacles: {a: {replay: walk.csv}}\nrisk: 1e-7")
    assert scenario.obstacles["a"].replay.file == home.resolve() / "walk.csv"
    scenario = scenario.changed(obstacles=dict.fromkeys([name, "1e3"], scenario.obstacles["a"]))
    save_scenario(scenario, elsewhere / "copy.yaml")
    assert load_scenario(elsewhere / "copy.yaml").model_dump() == scenario.model_dump()


def write_anchors(folder, heights):
    corners = itertools.product((-1, 4), (0, 5), heights)
    lines = [f"{i}: {{x: {x}, y: {y}, z: {z}}}\n" for i, (x, y, z) in enumerate(corners)]
    (folder / "anchors.yaml").write_text("".join(lines))


@pytest.mark.parametrize(("heights", "floor"), [((0.2, 3), 0), ((3,), 0), ((-0.1, 3), -0.1)])
def test_the_anchors_arena_reaches_the_floor(tmp_path, caplog, heights, floor):
    write_anchors(tmp_path, heights)
    arena = load(tmp_path, "anchors: anchors.yaml\n" + DRONES).arena
    assert (arena.min, arena.max) == ((-1, 0, floor), (4, 5, 3))
    assert not caplog.text


def test_the_older_layout_of_anchors_counts_as_many_as_it_says(tmp_path):
    corners = [*itertools.product((-1, 4), (0, 5), (0.2, 3)), (9, 9, 9)]
    lines = "".join(f"anchor{i}_pos: {list(point)}\n" for i, point in enumerate(corners))
    (tmp_path / "anchors.yaml").write_text("n_anchors: 8\n" + lines)
    arena = load(tmp_path, "anchors: anchors.yaml\n" + DRONES).arena
    assert (arena.min, arena.max) == ((-1, 0, 0), (4, 5, 3))
    (tmp_path / "anchors.yaml").write_text("n_anchors: '8'\n" + lines.replace(", 3]", "]"))
    with pytest.raises(InputError, match=r"anchor1_pos: .* is too short"):
        load(tmp_path, "anchors: anchors.yaml\n" + DRONES)


def test_anchors_on_the_floor_make_no_arena(tmp_path):
    write_anchors(tmp_path, [0.15])
    with pytest.raises(InputError, match="no room along z; give `arena`"):
        load(tmp_path, "anchors: anchors.yaml\n" + DRONES)


def test_drones_from_crazyswarm2_can_be_given_goals(tmp_path):
    (tmp_path / "cf.yaml").write_text(CRAZYFLIES)
    assert list(load(tmp_path, ARENA + "drones: cf.yaml").drones) == ["cf1"]
    with_goals = ARENA + "drones: {file: cf.yaml, cf1: {goals: [[3, 3, 1]]}}"
    drone = load(tmp_path, with_goals).drones["cf1"]
    assert (drone.start, drone.goals, drone.uri[-2:]) == ((1, 2, 0), ((3, 3, 1),), "01")
    with pytest.raises(InputError, match="no enabled robot 'cf2'; set `enabled: true`"):
        load(tmp_path, with_goals.replace("cf1", "cf2"))


def test_a_polynomial_is_sampled_piece_by_piece(tmp_path):
    pieces = np.zeros((2, 33))
    pieces[0, [0, 3]] = 1, 1  # x = t² for a second
    pieces[1, [0, 1, 10]] = 2, 1, 0.5  # then y = t / 2 for two
    motion = MotionFile(file=tmp_path / "path.csv", offset=(0, 0, 1))
    np.savetxt(motion.file, pieces, delimiter=";")
    positions = read_polynomial(motion).at(np.array([0.5, 3.0]))
    np.testing.assert_allclose(positions, [[0.25, 0, 1], [1, 1, 1]], atol=1e-3)
    for broken, message in ((-pieces, "line 1: a duration above 0"), (pieces[:, :4], "4 columns")):
        np.savetxt(motion.file, broken)
        with pytest.raises(InputError, match=message):
            read_polynomial(motion)
