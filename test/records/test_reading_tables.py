import contextlib
import random
import re
import shlex

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros.records import samples
from dynplan_ros.records.recording import ReadOptions, read_recording, read_replay
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.sections import Replay

TIMES = np.arange(30) / 10
PATHS = {
    "cf1": np.column_stack([TIMES / 2, 1 - TIMES / 4, np.full(30, 1.25)]),
    "cf2": np.column_stack([-TIMES / 5, TIMES / 2, 0.5 + TIMES / 10]),
}
ONE = {"log": PATHS["cf1"]}


def table(header="t,id,x,y,z", row="{t:.2f},{name},{x:.3f},{y:.3f},{z:.3f}", paths=PATHS):
    lines = [
        row.format(i=i, t=t, ms=round(t * 1000), name=name, x=x, y=y, z=z, mm=1000 * path[i])
        for i, t in enumerate(TIMES)
        for name, path in paths.items()
        for x, y, z in [path[i]]
    ]
    return "\n".join([header, *lines] if header else lines) + "\n"


def one_body(header, row):
    return table(header, row, ONE)


def read(folder, content, **options):
    path = folder / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(path, ReadOptions(**options))


def assert_paths(recording, paths=PATHS):
    assert recording.keys() == paths.keys()
    for name, path in paths.items():
        np.testing.assert_allclose(recording[name].times, TIMES, atol=1e-6)
        np.testing.assert_allclose(recording[name].positions, path, atol=1e-6)


@given(
    separator=st.sampled_from([",", ";", "\t", " ", "   ", ", ", "|"]),
    decimal_comma=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    header=st.sampled_from(["t,id,x,y,z", "T,ID,X,Y,Z", "# time [s],name,x [m],y [m],z [m]"]),
    title=st.sampled_from([[], ["Flight 3 of 12 in hall 2"], ["# by x y z", ""]]),
    seed=st.integers(0, 99),
)
def test_every_way_of_saving_gives_the_clean_result(
    tmp_path_factory, separator, decimal_comma, encoding, newline, header, title, seed
):
    rng = random.Random(seed)
    rows = table(None).splitlines()
    rows += [*rng.sample(rows, 3), "", ",,,,"]
    rng.shuffle(rows)
    text = newline.join([*title, *(line.replace(",", separator) for line in (header, *rows))])
    if decimal_comma and "," not in separator:
        text = text.replace(".", ",")
    assert_paths(read(tmp_path_factory.mktemp("saved"), text.encode(encoding)))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Timestamp,stateEstimate.x,stateEstimate.y,stateEstimate.z", "{ms},{x},{y},{z}"),
        ("# timestamp tx ty tz qx qy qz qw", "{t} {x} {y} {z} 0 0 0 1"),
        (None, "{t} {x} {y} {z} 0 0.6 0 0.8"),
        ("time_ms,x_mm,y_mm,z_mm", "{ms},{mm[0]},{mm[1]},{mm[2]}"),
        ("Time,X,Y,Z\nms,mm,mm,mm", "{ms},{mm[0]},{mm[1]},{mm[2]}"),
        ("t (ms);x (mm);y;z", "{ms:_};{mm[0]:,.1f};{mm[1]:,.1f};{mm[2]:,.1f}"),
        ("vx,vy,vz,z,y,x,frame,t,gyro.x,gyro.y,gyro.z", "0,0,0,{z},{y},{x},{i},{t},1,2,3"),
        ("stamp.sec,stamp.nanosec,position.x,position.y,position.z", "7,{ms}000000,{x},{y},{z}"),
        ("#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m]", "{ms}000000,{x},{y},{z}"),
        ("time,posX,posY,posZ", "2024-05-02T10:00:{t:06.3f}Z,{x},{y},{z}"),
        ("time,x,y,z,note", "10:00:{t:06.3f},{x},{y},{z},"),
        ("sep=;\nt;x;y;z;", '"{t};{x};{y};{z};"'),
    ],
)
def test_tools_own_headers_need_no_options(tmp_path, header, row):
    assert_paths(read(tmp_path, one_body(header, row)), ONE)


def test_eth_frames_are_a_25th_of_a_second_on_the_floor(tmp_path):
    recording = read(tmp_path, "780\t1.0\t8.46\t3.59\n790\t1.0\t8.9\t3.7\n790\t2.0\t1.5\t2\n")
    np.testing.assert_allclose(recording["1"].times, [0, 0.4])
    np.testing.assert_allclose(recording["2"].positions, [[1.5, 2, 0]])


@pytest.mark.parametrize(
    ("header", "row", "message", "options"),
    [
        ("x,y,z", "{x},{y},{z}", "no time column.*--rate", {"rate": 10}),
        ("frame,x,y,z", "{ms},{x},{y},{z}", "frames a second", {"rate": 1000}),
        (None, "{i},{t},{y},{z},{x}", "no header.*--columns", {"columns": "_,t,y,z,x"}),
        ("t,x,y,z", "{ms},{x},{y},{z}", "100 s apart.*--time-unit ms", {"time_unit": "ms"}),
        ("t[ms],x,y,z", "{ms}000,{x},{y},{z}", "--time-unit us", {"time_unit": "us"}),
        ("t[ms],x,y,z", "{t},{x},{y},{z}", "--time-unit s", {"time_unit": "s"}),
        ("t,x,y,z", "{t},{mm[0]},{mm[1]},{mm[2]}", "--length-unit mm", {"length_unit": "mm"}),
        ("t,x[ft],y,z", "{t},{x},{y},{z}", "unit 'ft'", {"length_unit": "m"}),
        (
            "t,px,py,pz,est_x,est_y,est_z",
            "{t},0,0,0,{x},{y},{z}",
            "2 sets of positions.*--position px,py,pz.* or --position est_x,est_y,est_z",
            {"position": "est_x,est_y,est_z"},
        ),
        ("t,x,y,z,x,y,z", "{t},{x},{y},{z},0,0,0", "same titles", {"columns": "t,x,y,z,_,_,_"}),
        ("t,x,y,height", "{t},{x},{y},{z}", "--position x,y,COLUMN", {"position": "x,y,height"}),
        ("t,a,b,c", "{t},{x},{y},{z}", "no positions.*--position", {"position": "a,b,c"}),
        ("t,time,x,y,z", "{i},{t},{x},{y},{z}", "could each be the time", {"time": "time"}),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, header, row, message, options):
    with pytest.raises(InputError, match=f"log.csv: .*{message}"):
        read(tmp_path, one_body(header, row))
    assert_paths(read(tmp_path, one_body(header, row), **options), ONE)


def offers(error):
    """Each option that a message offers ready to copy, checked to be the same in both its forms."""
    for flag, keys in re.findall(
        r"(--[\w-]+ (?:'.*?'|\S+)) \(in a scenario, read: ({.*?})\)", error
    ):
        name, value = shlex.split(flag)
        assert yaml.safe_load(keys) == {name[2:].replace("-", "_"): value}
        if not value.split(",")[-1].isupper() and "NAME" not in value:
            yield yaml.safe_load(keys)


@pytest.mark.parametrize(
    ("header", "row", "count"),
    [
        ("x,y,z", "{x},{y},{z}", 0),
        (None, "{i},{t},{y},{z},{x}", 0),
        ("t,time,x,y,z", "{i},{t},{x},{y},{z}", 0),
        ("t,x[ft],y,z", "{t},{x},{y},{z}", 0),
        ("t,x,y,h,battery", "{t},{x},{y},{z},3.7", 0),
        ("t,x,y,altitude,battery", "{t},{x},{y},{z},3.7", 0),
        ("t,x,y,z", "{ms},{x},{y},{z}", 1),
        ("t,x,y,z", "{ms}000,{x},{y},{z}", 1),
        ("t,x,y,z", "{t},{mm[0]},{mm[1]},{mm[2]}", 1),
        ("t,x[mm],y[mm],z[mm]", "{t},{x},{y},{z}", 1),
        ("t,hat x [m],hat y [m],hat z [m],b x,b y,b z", "{t},{x},{y},{z},{x},{y},{z}", 2),
    ],
)
def test_whatever_a_message_offers_reads_rightly(tmp_path, header, row, count):
    with pytest.raises(InputError, match="in a scenario") as caught:
        read(tmp_path, one_body(header, row))
    offered = list(offers(str(caught.value)))
    assert len(offered) == count
    for options in offered:
        assert_paths(read(tmp_path, one_body(header, row), **options), ONE)


@pytest.mark.parametrize("others", ["vx,vy", "speed,heading", "vel_x,vel_y", "label,yaw"])
def test_on_the_floor_no_other_column_is_offered_as_the_height(tmp_path, others):
    content = one_body(f"t,x,y,{others}", "{t},{x},{y},0.5,0.25")
    with pytest.raises(InputError, match=r"no z column.*only x,y for the floor") as caught:
        read(tmp_path, content)
    assert not list(offers(str(caught.value)))
    assert_paths(read(tmp_path, content, position="x,y"), {"log": PATHS["cf1"] * (1, 1, 0)})


@pytest.mark.parametrize(
    ("time", "length"),
    [(50, 1), (10_000, 1), (1, 100), (1, 200)],
    ids=["5 s apart", "1 Hz in ms", "cm", "mm in a small space"],
)
def test_a_unit_is_offered_only_if_no_other_fits(tmp_path, time, length):
    rows = np.column_stack([TIMES * time, PATHS["cf1"] * length * (10 if length == 1 else 1)])
    with pytest.raises(InputError, match="implausible") as caught:
        read(tmp_path, "t,x,y,z\n" + "\n".join(",".join(map(str, row)) for row in rows))
    assert list(offers(str(caught.value))) == [{"time_unit": "ms"}] * (time == 10_000)


@pytest.mark.parametrize("lost", [[0, 1], [7], [*range(5, 25)], [*range(1, 30, 2)], [28, 29]])
def test_rows_of_zeros_are_a_lost_body(tmp_path, caplog, lost):
    paths = {"cf1": PATHS["cf1"].copy(), "cf2": PATHS["cf2"], "never": np.zeros((30, 3))}
    paths["cf1"][lost] = 0
    recording = read(tmp_path, table(paths=paths))
    assert list(recording) == ["cf1", "cf2"]
    np.testing.assert_allclose(recording["cf1"].times, np.delete(TIMES, lost))
    assert f"{len(lost) + 30} of zeros" in caplog.text


def test_a_body_may_really_be_at_the_origin(tmp_path, caplog):
    paths = {
        "leaves": np.outer((TIMES - 1).clip(0), [1, 1, 1]),
        "crosses": np.outer(TIMES - 1, [2, 0, 0]),
    }
    assert_paths(read(tmp_path, table(paths=paths)), paths)
    assert len(read(tmp_path, "t,x,y,z\n0,0,0,0\n2,4,1,1\n9,4,1,1\n")["log"].times) == 3
    parked = paths | {"parked": np.zeros((30, 3))}
    (tmp_path / "tracks.csv").write_text(table(paths=parked))
    assert_paths(read_recording(tmp_path), parked)
    assert not caplog.text


def test_any_table_can_be_stood_upright(tmp_path):
    y_up = {name: path[:, [0, 2, 1]] * (1, 1, -1) for name, path in PATHS.items()}
    assert_paths(read(tmp_path, table(paths=y_up), up="y"))


@pytest.mark.parametrize(
    ("name", "kind"),
    [("a.npy", "NumPy"), ("a.MAT", "MATLAB"), ("a.c3d", "motion capture"), ("a.h5", "h5 files")],
)
def test_another_kind_of_file_is_named_as_that(tmp_path, name, kind):
    (tmp_path / name).write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=f"{kind}.*CSV"):
        read_recording(tmp_path / name)


def test_bodies_in_an_unknown_column_are_not_merged(tmp_path):
    with pytest.raises(InputError, match="--id"):
        read(tmp_path, table("t,who,x,y,z"))
    with pytest.raises(InputError, match=r"took turns.*--id"):
        read(tmp_path, table("t,who,x,y,z", "{t:.2f}{name[2]},{name},{x},{y},{z}"))
    assert_paths(read(tmp_path, table("t,who,x,y,z"), id="who"))
    assert list(read(tmp_path, table(), bodies="cf2")) == ["cf2"]


def test_a_code_page_matters_only_in_names(tmp_path):
    assert_paths(read(tmp_path, ("Flug über\n" + table()).encode("cp1252")))
    content = table().replace("cf1", "Jürgen").encode("cp1252")
    with pytest.raises(InputError, match="--encoding"):
        read(tmp_path, content)
    assert "Jürgen" in read(tmp_path, content, encoding="cp1252")


def test_skipped_rows_are_counted(tmp_path, caplog):
    bad = "9,cf1,,,\n9,cf1,oops,1,1\n9,cf1,1,5,1,1\n0.00,cf1,0,1,1.25\n"
    assert_paths(read(tmp_path, table() + bad))
    assert "skipped 4 rows" in caplog.text
    assert "line 64: 6 values of 5" in caplog.text


def test_a_long_wait_for_the_tracker_and_a_stray_time_are_skipped(tmp_path, caplog):
    waiting = "".join(f"{1.7e9 - i},,,\n" for i in range(500, 0, -1))
    rows = one_body(None, "170000000{t},{x},{y},{z}")
    assert_paths(read(tmp_path, f"2024,5,2,10\nt,x,y,z\n{waiting}{rows}0,1,1,1\n"), ONE)
    assert "skipped 501 rows" in caplog.text


def test_without_times_a_lost_sample_still_takes_its_time(tmp_path):
    recording = read(tmp_path, "x,y,z\n1,1,1\n\n1,1,nan\n1,1,1,1\n1,1,1\n1,1,1\n", rate=1)
    assert recording["log"].times.tolist() == [0, 3, 4]


def test_waypoints_typed_by_hand_may_be_far_apart(tmp_path):
    assert read(tmp_path, "t,id,x,y,z\n0,a,1,1,1\n60,a,4,1,1\n")["a"].times.tolist() == [0, 60]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds nothing"),
        ("t,id,x,y,z\n", "no rows of numbers"),
        (bytes(range(256)), "not a text file"),
        ("1," * 2**20, "a line is over"),
        (b"\xbc\2\0\1\0\xff\xfffixedFrequency\0", "uSD log.*cfusdlog"),
        (table().replace(".", ","), "decimal commas"),
        (table().replace("0.10,cf1", '0.10,"cf1'), "line 4: a quote is never closed"),
        (table().replace("1.250", "high"), "too few of its rows.*'high' is no number"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "binary",
)
def test_unusable_files_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_size_limits(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(2**31)
    with pytest.raises(InputError, match="over the limit of 1,024 MB"):
        read_recording(tmp_path / "huge.csv")
    monkeypatch.setattr(samples, "MAX_SAMPLES", 50)
    with pytest.raises(InputError, match="over the limit of 50 samples"):
        read(tmp_path, table())


@given(st.lists(st.tuples(st.integers(0, 200), st.text('0123456789.,;"\n\t -e#xyt', max_size=6))))
def test_damage_never_crashes_the_reader(tmp_path_factory, edits):
    text = table()[:220]
    for at, typed in edits:
        text = text[:at] + typed + text[at + 3 :]
    with contextlib.suppress(InputError):
        for track in read(tmp_path_factory.mktemp("damaged"), text).values():
            assert (np.diff(track.times) > 0).all()
            assert np.isfinite(track.positions).all()


def test_a_replay_applies_its_options_and_offset(tmp_path):
    (tmp_path / "log.csv").write_text(one_body("x,y,z", "{x},{y},{z}"))
    replay = Replay(file=tmp_path / "log.csv", offset=(1, 1, 1), read={"rate": 10})
    assert_paths(read_replay(replay), {"log": PATHS["cf1"] + 1})


def test_an_accent_in_either_unicode_form_names_one_body(tmp_path):
    rows = "t,id,x,y,z\n0,Zo\u00eb,1,1,1\n0.1,Zoe\u0308,1.1,1,1\n"
    (tmp_path / "walk.csv").write_text(rows, encoding="utf-8")
    assert len(read_recording(tmp_path / "walk.csv")["Zo\u00eb"].times) == 2
