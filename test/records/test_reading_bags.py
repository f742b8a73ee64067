import numpy as np
import pytest
from rosbags.rosbag2 import Reader, Writer
from rosbags.typesys import Stores, get_typestore

from dynplan_ros.records.bag_writer import BagWriter
from dynplan_ros.records.recording import ReadOptions, read_recording
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.tracks import Snapshot

TYPES = get_typestore(Stores.ROS2_JAZZY)
STEPS = range(5)
QUARTER_TURN = (0, 0, 0.5**0.5, 0.5**0.5)


def new(kind, *fields):
    return TYPES.types[kind.replace("/", "/msg/")](*fields)


def header(t, frame):
    return new("std_msgs/Header", new("builtin_interfaces/Time", t, 0), frame)


def bare_pose(point, w=1):
    turn = new("geometry_msgs/Quaternion", 0, 0, 0, w)
    return new("geometry_msgs/Pose", new("geometry_msgs/Point", *point), turn)


def pose(t, point, frame="world", w=1):
    return new("geometry_msgs/PoseStamped", header(t, frame), bare_pose(point, w))


def odometry(t, point, frame="world", child="base_link"):
    still = new("geometry_msgs/Twist", *[new("geometry_msgs/Vector3", 0, 0, 0)] * 2)
    where = new("geometry_msgs/PoseWithCovariance", bare_pose(point), np.zeros(36))
    twist = new("geometry_msgs/TwistWithCovariance", still, np.zeros(36))
    return new("nav_msgs/Odometry", header(t, frame), child, where, twist)


def link(t, parent, child, shift, turn=(0, 0, 0, 1)):
    parts = new("geometry_msgs/Vector3", *shift), new("geometry_msgs/Quaternion", *turn)
    transform = new("geometry_msgs/Transform", *parts)
    return new("geometry_msgs/TransformStamped", header(t, parent), child, transform)


def tf(*links):
    return new("tf2_msgs/TFMessage", list(links))


@pytest.fixture
def bag(tmp_path):
    """Writes a bag from each topic's function of the step. Steps arrive half a second apart."""

    def write(topics, little_endian=True):
        writer = BagWriter(tmp_path / "bag")
        for i in STEPS:
            for topic, make in topics.items():
                kind = make(i).__msgtype__
                data = bytes(TYPES.serialize_cdr(make(i), kind, little_endian=little_endian))
                writer.write(topic, kind, i * 500_000_000, data, latched="static" in topic)
        writer.close()
        return tmp_path / "bag"

    return write


def assert_walks(track, step=1.0, direction=(1, 0, 0), start=(0, 2, 3)):
    np.testing.assert_allclose(track.times, np.multiply(STEPS, step))
    np.testing.assert_allclose(track.positions, np.outer(STEPS, direction) + start, atol=1e-9)


@pytest.mark.parametrize("little_endian", [True, False])
def test_positions_are_found_past_names_of_any_length(bag, little_endian):
    topics = {
        f"/a{n}/odom": lambda i, n=n: odometry(i, (i, 2, 3), "w" * n, "c" * (n // 2))
        for n in range(10)
    } | {f"/b{n}/pose": lambda i, n=n: pose(i, (i, 2, 3), "w" * n) for n in range(10)}
    recording = read_recording(bag(topics, little_endian), ReadOptions(bodies=list(topics)))
    assert recording.keys() == topics.keys()
    for track in recording.values():
        assert_walks(track)


def test_a_bag_reads_as_a_folder_a_bare_file_or_without_its_index(bag):
    folder = bag(
        {"/cf1/pose": lambda i: pose(i, (i, 2, 3)), "/goal_pose": lambda i: pose(i, [0] * 3)}
    )
    for path in (folder, folder / "bag.mcap", folder / "metadata.yaml"):
        assert list(read_recording(path)) == ["/cf1/pose"]
    (folder / "metadata.yaml").unlink()
    assert_walks(read_recording(folder)["/cf1/pose"])


def test_sqlite3(tmp_path):
    with Writer(tmp_path / "bag", version=8) as writer:
        topic = writer.add_connection("/p", "geometry_msgs/msg/PoseStamped", typestore=TYPES)
        for i in STEPS:
            writer.write(topic, i, TYPES.serialize_cdr(pose(i, (i, 2, 3)), topic.msgtype))
    assert_walks(read_recording(tmp_path / "bag" / "bag.db3")["/p"])


def test_tf_is_composed_to_the_root_and_wheels_are_no_bodies(bag):
    folder = bag(
        {
            "/tf_static": lambda i: tf(link(0, "world", "map", (0, 0, 3))),
            "/tf": lambda i: tf(
                link(i, "map", "odom", (0, 2, 0), QUARTER_TURN),
                link(i, "/odom", "base", (i, 0, 0)),
                link(i, "base", "wheel", (0, 1, 0)),
            ),
        }
    )
    recording = read_recording(folder)
    assert list(recording) == ["base"]
    assert_walks(recording["base"], direction=(0, 1, 0))
    wheel = read_recording(folder, ReadOptions(bodies="wheel"))["wheel"]
    assert_walks(wheel, direction=(0, 1, 0), start=(-1, 2, 3))
    with pytest.raises(InputError, match="did you mean 'wheel'"):
        read_recording(folder, ReadOptions(bodies="weel"))


def test_topics_in_different_frames_are_joined_by_tf(bag):
    topics = {
        "/a": lambda i: pose(i, (i, 2, 3)),
        "/b": lambda i: pose(i, (i, 0, 0), "desk"),
        "/tf_static": lambda i: tf(link(0, "world", "desk", (0, 2, 3))),
    }
    assert_walks(read_recording(bag(topics))["/b"])


@pytest.mark.parametrize(
    ("topic", "make", "message", "options", "step"),
    [
        ("/b", lambda i: pose(i, (0, 0, 0), "desk"), "no TF joins", {"bodies": "/a/pose"}, 1),
        ("/a/odom", lambda i: odometry(i, (0, 0, 0)), "two sets", {"bodies": "a/pose"}, 1),
        ("/b", lambda i: pose(900 + i, (0, 0, 0)), "different clocks", {"clock": "bag"}, 0.5),
    ],
)
def test_a_doubt_names_its_option(bag, topic, make, message, options, step):
    folder = bag({"/a/pose": lambda i: pose(i, (i, 2, 3)), topic: make})
    with pytest.raises(InputError, match=f"{message}.*--{next(iter(options))}"):
        read_recording(folder)
    assert_walks(read_recording(folder, ReadOptions(**options))["/a/pose"], step)


def test_with_no_stamps_at_all_the_times_of_arrival_serve(bag, caplog):
    assert_walks(read_recording(bag({"/a": lambda i: pose(0, (i, 2, 3))}))["/a"], step=0.5)
    assert "times of arrival" in caplog.text


@pytest.mark.parametrize(
    "make",
    [
        lambda i: pose(i, (np.nan if i == 2 else i, 2, 3)),
        lambda i: pose(i, (0, 0, 0), w=0) if i == 2 else pose(i, (i, 2, 3)),
        lambda i: pose(i, (0, 0, 0) if i == 2 else (i, 9, 3)),
        lambda i: tf(link(i, "world", "/a", (0, 0, 0) if i == 2 else (i, 9, 3))),
    ],
    ids=["nan", "all zeros", "a jump to the origin", "in TF"],
)
def test_lost_tracking_is_skipped_and_counted(bag, caplog, make):
    (track,) = read_recording(bag({"/a": make})).values()
    assert track.times.tolist() == [0, 1, 3, 4]
    assert "skipped 1 message" in caplog.text


def test_odometry_may_start_at_the_origin_and_y_may_be_up(bag):
    folder = bag({"/odom": lambda i: odometry(i, (0, i, i))})
    track = read_recording(folder, ReadOptions(up="y"))["/odom"]
    assert_walks(track, direction=(0, -1, 1), start=(0, 0, 0))


def test_bags_without_positions_or_cut_short_are_refused(bag):
    folder = bag({"/chat": lambda i: new("std_msgs/String", "hello")})
    with pytest.raises(InputError, match=r"no positions \(its messages: String\)"):
        read_recording(folder)
    (folder / "bag.mcap").write_bytes((folder / "bag.mcap").read_bytes()[:-50])
    with pytest.raises(InputError, match="mcap recover"):
        read_recording(folder)


def test_the_writer_latches_and_never_overwrites(bag):
    folder = bag({"/tf_static": lambda i: tf(), "/tf": lambda i: tf()})
    with Reader(folder) as reader:
        offered = [each.ext.offered_qos_profiles[0].durability.name for each in reader.connections]
    assert offered == ["TRANSIENT_LOCAL", "VOLATILE"]
    with pytest.raises(InputError, match="exists already"):
        BagWriter(folder)


def test_the_nodes_own_tracks_give_every_body(tmp_path):
    serialization = pytest.importorskip("rclpy.serialization")
    from dynplan_ros.nodes.messages.clock import SteadyClock
    from dynplan_ros.nodes.messages.clouds import tracks_message

    clock, names = SteadyClock(), ("cf1", "a name that is longer, and ü")
    writer = BagWriter(tmp_path / "bag")
    for i in STEPS:
        bodies = Snapshot(
            names, np.full(2, float(i)), np.array([[i, 2.0, 3.0]] * 2), np.zeros(2, int)
        )
        data = serialization.serialize_message(tracks_message(clock, i + i / 8, bodies))
        writer.write("/lab/tracks", "sensor_msgs/msg/PointCloud2", i, data)
    writer.close()
    recording = read_recording(tmp_path / "bag")
    assert recording.keys() == set(names)
    np.testing.assert_allclose(
        recording[names[1]].at(np.array([1.0, 4.0]))[:, 0], [1, 4], atol=1e-3
    )
    assert list(read_recording(tmp_path / "bag", ReadOptions(bodies="cf1"))) == ["cf1"]
