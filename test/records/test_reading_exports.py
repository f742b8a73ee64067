"""Motive's, Vicon's and Qualisys's exports, laid out as those programs write them."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros.cli.main import main
from dynplan_ros.records.recording import ReadOptions, read_recording, read_replay
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.sections import Replay

RATE = 120
TIMES = np.arange(40) / RATE
PATHS = {  # z is up
    "hard hat": np.column_stack([1 + TIMES, 2 - TIMES, np.full(40, 1.75)]),
    "7": np.column_stack([-TIMES - 1, -0.5 - 2 * TIMES, 0.25 + TIMES]),
}
HIDDEN = {"hard hat": [0, 1, 20], "7": [19, 20, 21, 39]}
Y_UP = np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


def cells(name, i, scale=1000, axes=None, before=0, after=0, gap=""):
    """One body in one frame, between other quantities."""
    if i in HIDDEN[name]:
        return [gap] * (before + 3 + after)
    point = scale * (PATHS[name][i] if axes is None else axes @ PATHS[name][i])
    return ["0.5"] * before + [f"{value:.6f}" for value in point] + ["0.25"] * after


def each(values):
    return [value for name in PATHS for value in values(name)]


def motive(kind="Rigid Body", turn="XYZW", unit="Meters", axes=Y_UP, labels=True, extra=()):
    """`extra` are points of (type, name), which stand at (3, 3, 3)."""
    scale = {"Meters": 1, "Centimeters": 100, "Millimeters": 1000}[unit]
    quantities = ["Rotation"] * len(turn) + ["Position"] * 3 + ["Mean Marker Error"]
    width = len(quantities)

    def row(label, of_body, of_extra):
        more = [cell for point in extra for cell in of_extra(*point)]
        return ["", label * labels, *each(of_body), *more]

    header = [
        ["Format Version", "1.23", "Take Name", "take 3", "Take Notes", "", "Length Units", unit],
        [],
        row("Type", lambda _: [kind] * width, lambda kind, _: [kind] * 3),
        row("Name", lambda name: [name] * width, lambda _, name: [name] * 3),
        row("ID", lambda _: ['"12"'] * width, lambda *_: ["3"] * 3),
        row("", lambda _: quantities, lambda *_: ["Position"] * 3),
        ["Frame", "Time (Seconds)", *each(lambda _: [*turn, *"XYZ", ""]), *"XYZ" * len(extra)],
    ]
    return header + [
        [str(i), f"{t:.6f}", *each(lambda name, i=i: cells(name, i, scale, axes, len(turn), 1))]
        + [str(3 * scale)] * 3 * len(extra)
        for i, t in enumerate(TIMES)
    ]


def vicon(turn=("RX", "RY", "RZ"), label="Global Angle {0}:{0}", axes=("TX", "TY", "TZ")):
    header = [
        ["Objects"],
        [str(RATE)],
        ["", "", *each(lambda name: [label.format(name)] + [""] * (len(turn) + 2)), ""],
        ["Frame", "Sub Frame", *each(lambda _: turn + axes)],
        ["", "", *each(lambda _: ["rad"] * len(turn) + ["mm"] * 3)],
    ]
    return header + [
        [str(i + 500), "0", *each(lambda name, i=i: cells(name, i, before=len(turn)))]
        for i in range(len(TIMES))
    ]


def qualisys(six=False, titles=True, clock=True, gap="0.000"):
    rest = ["Roll", "Pitch", "Yaw", "Residual", *(f"Rot[{i}]" for i in range(9))] * six
    header = [
        ["NO_OF_FRAMES", "40"],
        ["FREQUENCY", str(RATE)],
        ["TIME_STAMP", "2024-05-02, 10:00:00.500", "1234.5"],
        ["DATA_INCLUDED", "6D" if six else "3D"],
        ["EVENT", "start", "12", "0.1"],
        ["BODY_NAMES" if six else "MARKER_NAMES", *PATHS],
    ]
    lead = ["Frame", "Time"] * clock
    if titles == "of one body":
        header.append([*lead, " X", " Y", " Z", *rest])
    elif titles and six:
        header.append(lead + each(lambda name: [f"{name} X", "Y", "Z", *rest, ""]))
    elif titles:
        header.append(lead + each(lambda name: [f"{name} {axis}" for axis in "XYZ"]))
    return header + [
        [str(i + 1), f"{t:.5f}"] * clock
        + each(lambda name, i=i: cells(name, i, after=len(rest), gap=gap) + [""] * six)
        for i, t in enumerate(TIMES)
    ]


def save(folder, rows, separator=","):
    text = "".join(separator.join(row) + "\r\n" for row in rows)
    (folder / "take.csv").write_bytes(text.encode())
    return folder / "take.csv"


def assert_paths(recording, axes=None):
    assert list(recording) == list(PATHS)
    for name, track in recording.items():
        path = np.delete(PATHS[name], HIDDEN[name], axis=0)
        np.testing.assert_allclose(track.times, np.delete(TIMES, HIDDEN[name]), atol=1e-5)
        np.testing.assert_allclose(
            track.positions, path if axes is None else path @ axes.T, atol=1e-5
        )


EXPORTS = {
    "motive": (motive(), ","),
    "motive, Euler and mm": (motive(turn="XYZ", unit="Millimeters"), ","),
    "motive, older": (motive(labels=False, unit="Centimeters"), ","),
    "motive, z up": (motive(axes=None), ","),
    "motive, markers": (motive("Marker", "", extra=[("Marker", "Unlabeled 1041")]), ","),
    "motive, with markers": (motive(extra=[("Rigid Body Marker", "7:A"), ("Marker", "7:A")]), ","),
    "vicon": (vicon(), ","),
    "vicon, quaternion": (
        vicon(("RX", "RY", "RZ", "RW"), "Global Angle (Quaternion) {0}:{0}"),
        ",",
    ),
    "vicon, markers": (vicon((), "{}", ("X", "Y", "Z")), ","),
    "qualisys": (qualisys(), "\t"),
    "qualisys, NULL": (qualisys(gap="NULL"), "\t"),
    "qualisys, no titles": (qualisys(titles=False), "\t"),
    "qualisys, bare": (qualisys(titles=False, clock=False, gap=""), "\t"),
    "qualisys 6D": (qualisys(six=True), "\t"),
    "qualisys 6D, no titles": (qualisys(six=True, titles=False), "\t"),
    "qualisys 6D, older": (qualisys(six=True, titles="of one body", clock=False), "\t"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_every_body_by_name_upright_in_metres_and_seconds(tmp_path, caplog, export):
    assert_paths(read_recording(save(tmp_path, *EXPORTS[export])))
    assert "skipped" in caplog.text


@pytest.mark.parametrize("export", ["motive", "vicon", "qualisys", "qualisys 6D"])
def test_saved_again_by_a_spreadsheet_with_decimal_commas(tmp_path, export):
    rows, _ = EXPORTS[export]
    width = max(map(len, rows))
    padded = [[cell.replace(".", ",") for cell in row] + [""] * (width - len(row)) for row in rows]
    assert_paths(read_recording(save(tmp_path, padded, ";")))


def test_vicon_may_cut_short_the_rows_in_which_it_saw_nothing(tmp_path):
    rows = vicon()
    rows[5:5] = [[str(frame), "0"] for frame in range(500)]
    assert_paths(read_recording(save(tmp_path, rows)))


def test_qualisys_columns_that_were_moved_keep_their_names(tmp_path):
    rows = qualisys()
    moved = rows[:6] + [row[5:] + row[:5] for row in rows[6:]]
    recording = read_recording(save(tmp_path, moved, "\t"))
    assert_paths(dict(reversed(recording.items())))


def test_tracker_4_does_not_give_its_rate(tmp_path):
    _, _, names, axes, units, *rows = vicon((), "{}")
    header = [axes[:2] + names[2:], ["", "", *axes[2:]], ["Frames", "Frames", *units[2:]]]
    with pytest.raises(InputError, match="frames a second with --rate NUMBER"):
        read_recording(save(tmp_path, header + rows))
    assert_paths(read_recording(tmp_path / "take.csv", ReadOptions(rate=RATE)))


def test_a_skeleton_is_its_hip_and_other_points_can_be_asked_for(tmp_path):
    extra = [("Bone", "Ann:Hip"), ("Bone", "Ann:Head"), ("Marker", "wand"), ("Rigid Body", "7")]
    path = save(tmp_path, motive(extra=extra))
    assert list(read_recording(path)) == [*PATHS, "Ann:Hip", "7 (28)"]
    chosen = read_recording(path, ReadOptions(bodies="wand,Ann:Head"))
    assert [track.positions[0].tolist() for track in chosen.values()] == [[3, -3, 3]] * 2


@pytest.mark.parametrize(("axes", "first"), [("x,y,z", [1, 2, 1.75]), ("y,z,x", [-2, 1, 1.75])])
def test_named_columns_are_turned_upright_once(tmp_path, axes, first):
    columns = "_,t,_,_,_,_," + axes + ",_" * 9
    (track,) = read_recording(save(tmp_path, motive()), ReadOptions(columns=columns)).values()
    np.testing.assert_allclose(track.positions[0], first, atol=0.02)


def test_a_replay_with_a_frame_gets_the_files_own_axes(tmp_path):
    replay = Replay(file=save(tmp_path, motive()))
    assert_paths(read_replay(replay))
    assert_paths(read_replay(replay, upright=False), Y_UP)


def test_bodies_under_the_floor_are_warned_of(tmp_path, caplog):
    path = save(tmp_path, motive(axes=-np.eye(3)))
    read_recording(path)
    assert "under the floor" in caplog.text
    assert_paths(read_recording(path, ReadOptions(up="z")), -np.eye(3))


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (vicon(axes=("Fx", "Fy", "Fz")), "no positions; export rigid bodies"),
        ([*vicon(), [], *vicon()], "several tables"),
        ([[cell.replace(".", ",") for cell in row] for row in vicon()], "too few of its rows"),
    ],
)
def test_an_export_that_would_be_misread_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        read_recording(save(tmp_path, rows))


def test_rates_are_learned_from_an_export_with_the_scenarios_sizes(tmp_path):
    def encounters(radius):
        (tmp_path / "room.yaml").write_text(
            "arena: {min: [-3, -3, 0], max: [3, 3, 2.5]}\n"
            "drones: {cf1: {start: [2, -2, 0]}}\n"
            f"obstacles: {{hard hat: {{topic: /hat, radius: {radius}}}}}\n"
        )
        slowly = [str(save(tmp_path, vicon())), "--rate", "10", "--bodies", "hard hat"]
        out = ["--scenario", str(tmp_path / "room.yaml"), "--out", str(tmp_path / "rates.npz")]
        assert main(["train", "rates", *slowly, *out]) == 0
        return Traffic.load(tmp_path / "rates.npz").grid.rates.sum()

    assert encounters(0.6) > 2 * encounters(0) > 0


@given(
    export=st.sampled_from(list(EXPORTS)),
    edits=st.lists(
        st.tuples(st.integers(0, 9), st.integers(0, 20), st.integers(0, 20)), max_size=4
    ),
)
def test_a_damaged_header_never_crashes_the_reader(tmp_path_factory, export, edits):
    rows, separator = EXPORTS[export]
    rows = [[*row] for row in rows[:16]]
    for line, start, count in edits:
        del rows[line][start : start + count]
    with suppress(InputError):
        recording = read_recording(save(tmp_path_factory.mktemp("damaged"), rows, separator))
        assert all(np.isfinite(track.positions).all() for track in recording.values())
