"""Bags of the topics that carry many bodies, and the headings in any bag."""

import re
import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from records.test_reading_bags import link, new, odometry, tf
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from scipy.spatial.transform import Rotation

from dynplan_ros.cli.main import main
from dynplan_ros.records.obstacles import replay_in_arena
from dynplan_ros.records.recording import ReadOptions, read_recording
from dynplan_ros.tracking.hindsight import Setting
from dynplan_ros.tracking.source import Source
from dynplan_ros.traffic.rates import Traffic
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import Shape

THEIRS = "motion_capture_tracking_interfaces/msg/"
STORE = get_typestore(Stores.ROS2_JAZZY)
for _name, _fields in {
    "NamedPose": "string name\ngeometry_msgs/Pose pose",
    "LatencyInfo": "string source\nuint32 latency",
    "NamedPoseArray": "std_msgs/Header header\nNamedPose[] poses",
    "NamedPoseArrayV2": "std_msgs/Header header\nuint64 timestamp\nLatencyInfo[] latencies\n"
    "NamedPose[] poses",
}.items():
    STORE.register(get_types_from_msg(_fields, THEIRS + _name))

TIMES = np.arange(50) / 10
PATHS = {
    "ann": np.column_stack([1 + 0.6 * TIMES, np.full(50, 1.0), np.full(50, 1.7)]),
    "bob": np.column_stack([4 - 0.5 * TIMES, 2 + 0.2 * TIMES, np.full(50, 1.5)]),
}
YAWS = {"ann": 1 + TIMES, "bob": -TIMES}  # both pass half a turn
KINDS = ["PoseArray", "NamedPoseArray", "NamedPoseArrayV2"]
Y_UP = Rotation.from_euler("x", -90, degrees=True)


def head(i, frame="world"):
    stamp = new("builtin_interfaces/Time", *divmod(i * 10**8, 10**9))
    return new("std_msgs/Header", stamp, frame)


def posed(point, turn=(0, 0, 0, 1)):
    parts = new("geometry_msgs/Point", *point), new("geometry_msgs/Quaternion", *turn)
    return new("geometry_msgs/Pose", *parts)


def walkers(i, axes=None):
    """In an order that changes with every message."""
    axes = axes or Rotation.identity()
    turns = {name: axes * Rotation.from_euler("z", YAWS[name][i]) * axes.inv() for name in PATHS}
    names = list(PATHS)[:: 1 - 2 * (i % 2)]
    return {name: posed(axes.apply(PATHS[name][i]), turns[name].as_quat()) for name in names}


def array(kind, header, poses):
    if kind == "PoseArray":
        return new("geometry_msgs/PoseArray", header, list(poses.values()))
    named = [STORE.types[THEIRS + "NamedPose"](*each) for each in poses.items()]
    more = (7, [STORE.types[THEIRS + "LatencyInfo"]("camera", 4)]) * kind.endswith("V2")
    return STORE.types[THEIRS + kind](header, *more, named)


def write(folder, topics, storage=StoragePlugin.MCAP):
    with Writer(folder / "bag", version=8, storage_plugin=storage) as writer:
        for topic, make in topics.items():
            kind = make(0).__msgtype__
            connection = writer.add_connection(topic, kind, typestore=STORE)
            for i in range(len(TIMES)):
                writer.write(connection, i * 10**8, STORE.serialize_cdr(make(i), kind))
    return folder / "bag"


def room(**keys):
    arena = {"min": [0, 0, 0], "max": [5, 5, 2.5]}
    return Scenario.model_validate({"arena": arena, "drones": {"cf1": {"start": [1, 4, 0]}}} | keys)


def assert_walkers(recording):
    assert len(recording) == len(PATHS)
    for track, name in zip(recording.values(), PATHS, strict=True):
        np.testing.assert_allclose(track.times, TIMES, atol=1e-6)
        np.testing.assert_allclose(track.positions, PATHS[name], atol=1e-9)
        np.testing.assert_allclose(track.headings, YAWS[name], atol=1e-9)


@pytest.mark.parametrize("storage", StoragePlugin)
@pytest.mark.parametrize("kind", KINDS)
def test_each_body_keeps_its_own_path_and_heading(tmp_path, caplog, kind, storage):
    bag = write(tmp_path, {"/seen": lambda i: array(kind, head(i), walkers(i))}, storage)
    recording = read_recording(bag)
    assert_walkers(recording)
    names = ["1", "2"] if kind == "PoseArray" else PATHS
    assert list(recording) == [f"/seen/{name}" for name in names]
    assert "WARNING" not in caplog.text


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_bag_need_not_define_crazyswarms_types(tmp_path, kind):
    topics = {"/poses": lambda i: array(kind, head(i), walkers(i))}
    file = write(tmp_path, topics, StoragePlugin.SQLITE3) / "bag.db3"
    with sqlite3.connect(file) as database:  # as Humble writes it
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    database.close()
    assert_walkers(read_recording(file))


def test_a_detectors_faults_come_out_as_they_do_live(tmp_path):
    rng = np.random.default_rng(3)
    messages = []
    for i in range(len(TIMES)):
        seen = [path[i] + rng.normal(0, 0.02, 3) for path in PATHS.values() if rng.random() > 0.2]
        false = [rng.uniform(0, 5, 3)] * (i % 7 == 3)
        messages.append(rng.permutation(np.reshape((seen + false) * (not 20 < i < 28), (-1, 3))))
    scenario = room(obstacles={"people": {"topic": "/seen", "shape": "person"}})
    source, live = Source("people", scenario.obstacles["people"].body, scenario.room), {}
    for time, points in zip(TIMES, messages, strict=True):
        source.hear(time, points)
        bodies = source.picture(time)
        for name, stamp, position in zip(
            bodies.names, bodies.stamps, bodies.positions, strict=True
        ):
            live.setdefault(name, {})[stamp] = position.tolist()

    def message(i):
        return array("PoseArray", head(i), dict(enumerate(map(posed, messages[i]))))

    recording = read_recording(write(tmp_path, {"/seen": message}), setting=Setting(scenario))
    assert list(recording) == ["people/1", "people/2"]
    for name, track in recording.items():
        assert track.positions.tolist() == list(live[name].values())
        assert track.headings is None


@pytest.mark.parametrize("kind", KINDS[:2])
def test_zeros_are_unseen_and_zero_stamps_give_way_to_arrival(tmp_path, kind):
    def message(i):
        return array(kind, head(0), walkers(i) | {"never": posed((0, 0, 0), (0, 0, 0, 0))})

    assert_walkers(read_recording(write(tmp_path, {"/seen": message})))


@pytest.mark.parametrize("way", ["header", "frame", "up", "tf", "tf and header"])
def test_a_replayed_array_is_brought_into_the_arena_once(tmp_path, way):
    topics = {"/seen": lambda i: array("PoseArray", head(i, "mocap"), walkers(i, Y_UP))}
    if "tf" in way or way == "frame":
        upright = link(0, "world", "mocap", (0, 0, 0), Y_UP.inv().as_quat())
        topics["/tf_static"] = lambda i: tf(upright)
    replay = {"file": write(tmp_path, topics), "read": {"up": "y"} if way == "up" else {}}
    obstacle = {"replay": replay, "shape": "person", "frame": "lab" if way == "frame" else None}
    frames = {"mocap" if "header" in way else "lab": {"up": "y"}}
    scenario = room(frames=frames, obstacles={"people": obstacle})
    assert_walkers(replay_in_arena(scenario, scenario.obstacles["people"]))


def test_a_scenario_gives_its_topic_a_key_a_shape_and_a_frame_and_leaves_out_drones(tmp_path):
    def message(i):
        return array("NamedPoseArray", head(i), walkers(i, Y_UP) | {"cf1": posed((1, 1, 1))})

    hats = {"topic": "poses", "shape": "person", "frame": "lab"}
    setting = Setting(room(frames={"lab": {"up": "y"}}, obstacles={"hats": hats}))
    bag = write(tmp_path, {"/poses": message})
    recording = read_recording(bag, setting=setting)
    assert_walkers(recording)
    assert {setting.body_of(name).shape for name in recording} == {Shape.PERSON}
    assert list(read_recording(bag, ReadOptions(bodies="cf1"), setting)) == ["hats/cf1"]


def test_a_frame_that_is_not_applied_is_warned_of(tmp_path, caplog):
    bag = write(tmp_path, {"/seen": lambda i: array("PoseArray", head(i, "camera"), walkers(i))})
    read_recording(bag, setting=Setting(room()))
    assert "none of the scenario's `frames`" in caplog.text


def test_a_bag_in_millimetres_is_doubted(tmp_path, caplog):
    def message(i):
        return array("NamedPoseArray", head(i), {"ann": posed(1000 * PATHS["ann"][i])})

    bag = write(tmp_path, {"/poses": message})
    Setting().check(bag, read_recording(bag, ReadOptions(length_unit="mm")), knows_up=False)
    assert "--length-unit is for tables" in caplog.text
    assert "far from the arena; check its units" in caplog.text


def test_bodies_are_chosen_by_topic_or_by_name(tmp_path):
    topics = {f"/{kind}": lambda i, k=kind: array(k, head(i), walkers(i)) for kind in KINDS[:2]}
    bag = write(tmp_path, topics)
    with pytest.raises(InputError, match=r"--bodies /PoseArray .* or --bodies /NamedPoseArray"):
        read_recording(bag)
    assert_walkers(read_recording(bag, ReadOptions(bodies="PoseArray")))
    chosen = read_recording(bag, ReadOptions(bodies="bob,/PoseArray/1"))
    assert chosen.keys() == {"/NamedPoseArray/bob", "/PoseArray/1"}
    with pytest.raises(InputError, match=r"no body.* 'anne'; did you mean 'ann'"):
        read_recording(bag, ReadOptions(bodies="bob,anne"))


def test_a_cloud_of_particles_is_no_crowd(tmp_path):
    cloud = dict.fromkeys(range(201), posed((1, 1, 1)))
    with pytest.raises(InputError, match="over 200 poses"):
        read_recording(write(tmp_path, {"/cloud": lambda i: array("PoseArray", head(i), cloud)}))


@pytest.mark.parametrize(
    ("topic", "make"),
    [
        ("/poses", lambda i: array("NamedPoseArray", head(i), walkers(i))),
        ("/cart/pose", lambda i: new("geometry_msgs/PoseStamped", head(i, "odom"), posed([1] * 3))),
        ("/vicon/cart", lambda i: new("geometry_msgs/PoseStamped", head(i), posed([1] * 3))),
    ],
)
def test_motion_capture_and_odometry_are_both_offered(tmp_path, caplog, topic, make):
    def wheels(i):
        return replace(odometry(0, (i / 10, 0, 0)), header=head(i, "odom"))

    bag = write(tmp_path, {"/cart/odom": wheels, topic: make})
    try:
        assert list(read_recording(bag)) == ["/cart/odom"]
        message = caplog.text
    except InputError as error:
        message = str(error)
    offers = re.findall(r"--bodies (/\S+)", message)
    assert sorted(offers) == sorted(["/cart/odom", topic])
    for offer in offers:
        assert all(offer in name for name in read_recording(bag, ReadOptions(bodies=offer)))


def test_rates_are_learned_from_an_array(tmp_path):
    bag = write(tmp_path, {"/seen": lambda i: array("PoseArray", head(i), walkers(i))})
    assert main(["train", "rates", str(bag), "--out", str(tmp_path / "rates.npz")]) == 0
    assert Traffic.load(tmp_path / "rates.npz").grid.watched == pytest.approx(4.8)


@pytest.mark.parametrize("in_tf", [False, True])
@pytest.mark.parametrize("gap", [(0, 0, 0, 0), [np.nan] * 4, (0, 0, 0, 1), None])
def test_only_a_real_orientation_is_a_heading(tmp_path, in_tf, gap):
    """`gap` is what a tracker of points sends. With None it is a real one, but for one message."""

    def message(i):
        turn = gap or (i != 9) * Rotation.from_euler("z", YAWS["ann"][i]).as_quat()
        if in_tf:
            turn = np.nan_to_num(turn)  # a link with NaN is none
            return tf(replace(link(0, "", "ann", PATHS["ann"][i], turn), header=head(i, "desk")))
        return new("geometry_msgs/PoseStamped", head(i), posed(PATHS["ann"][i], turn))

    topics = {"/tf" if in_tf else "/ann": message}
    turned = Rotation.from_euler("z", 0.5).as_quat()
    topics["/tf_static"] = lambda i: tf(link(0, "world", "desk", (0, 0, 0), turned))
    (track,) = read_recording(write(tmp_path, topics)).values()
    assert len(track.times) == len(TIMES)
    assert track.headings == (None if gap else pytest.approx(YAWS["ann"] + 0.5 * in_tf))
