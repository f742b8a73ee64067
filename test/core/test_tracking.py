"""Frames, and the tracker that turns a topic's messages into bodies."""

import math
import pickle

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.spatial.transform import Rotation

from dynplan_ros.records.obstacles import VirtualObstacles
from dynplan_ros.records.scenario_file import load_scenario, save_scenario
from dynplan_ros.tracking.frame_tree import FrameTree
from dynplan_ros.tracking.picture import SMOOTHING, Picture, filtered
from dynplan_ros.tracking.source import MOST_BODIES, THE_BODY, Source
from dynplan_ros.world.bodies import Body
from dynplan_ros.world.errors import InputError
from dynplan_ros.world.frames import IDENTITY, Transform
from dynplan_ros.world.geometry import Room
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot

ROOM = Room(np.zeros(3), np.array([5.0, 5.0, 2.5]))
Y_UP = Transform.level("y", 0.0, np.array([2.5, 2.5, 0.0]))
ZERO, NAN = (0, 0, 0), (math.nan, 1, 1)


def scenario_file(folder, **keys):
    room = {"arena": {"min": [0, 0, 0], "max": [5, 5, 2.5]}, "drones": {"a": {"start": [1, 1, 0]}}}
    (folder / "room.yaml").write_text(yaml.safe_dump(room | keys))
    return folder / "room.yaml"


class Feed:
    """A tracker that hears `rate` messages a second."""

    def __init__(self, names=None, shape=Shape.PERSON, rate=20, frame=IDENTITY):
        self.tracker = Source("k", Body.of(shape, 0.4), ROOM)
        self.names, self.rate, self.frame = names, rate, frame
        self.now, self.ever, self.warnings = 0.0, set(), set()

    def play(self, seconds, positions_at, **options):
        """`positions_at` takes the time since this call. Returns each body's position."""
        for i in range(1, round(seconds * self.rate) + 1):
            self.now += 1 / self.rate
            positions = np.array(positions_at(i / self.rate), float).reshape(-1, 3)
            self.warnings.update(
                self.tracker.hear(self.now, positions, self.names, self.frame, **options)
            )
            self.ever.update(self.tracker.picture(self.now).names)
        bodies = self.tracker.picture(self.now)
        return dict(zip(bodies.names, bodies.positions.round(6).tolist(), strict=True))


def test_a_frame_is_stood_up_then_turned_then_moved(tmp_path):
    frames = {"map": {"up": "y", "yaw": math.pi / 2, "offset": [10, 20, 30]}}
    scenario = load_scenario(scenario_file(tmp_path, frames=frames))
    # (1, 2, 3) stands up as (1, -3, 2), and a quarter turn makes that (3, 1, 2).
    assert scenario.transforms["map"](np.array([1.0, 2, 3])) == pytest.approx([13, 21, 32])
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert load_scenario(tmp_path / "saved.yaml").frames == scenario.frames


def test_a_level_body_in_a_y_up_frame_is_level_in_the_arena():
    heading = Rotation.from_euler("y", 0.3).as_quat(scalar_first=True)
    found = Transform.level("y", 0.5, np.ones(3)).attitude(heading)
    assert Rotation.from_quat(found, scalar_first=True).as_rotvec() == pytest.approx([0, 0, 0.8])


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"frames": {"map": {"yaw": 90}}}, "frames.map.yaw: it is in radians; 90° is 1.5708"),
        ({"frames": {"map": {"up": "x"}}}, "frames.map.up"),
        ({"frames": {"world": {"up": "y"}}}, "another name"),
        ({"obstacles": {"b": {"topic": "/b", "frame": "map"}}}, "'map' is not under `frames`"),
        ({"obstacles": {"b": {"random": {}, "frame": "world"}}}, "a topic or a replay"),
        ({"drones": {"a": {"start": [1, 1, 0], "frame": "world"}}}, "add the topic"),
    ],
)
def test_a_frame_that_cannot_be_meant_is_refused(keys, error, tmp_path):
    with pytest.raises(InputError, match=error):
        load_scenario(scenario_file(tmp_path, **keys))


def test_a_replay_is_taken_from_its_frame_and_then_offset(tmp_path):
    (tmp_path / "walk.csv").write_text("t,x,y,z\n0,0,1.7,1\n1,1,1.7,1\n2,2,1.7,1\n")
    walker = {"replay": {"file": "walk.csv", "offset": [0, 1, 0]}, "frame": "map"}
    frames = {"map": {"up": "y", "offset": [2, 2, 0]}}
    scenario = load_scenario(scenario_file(tmp_path, frames=frames, obstacles={"w": walker}))
    assert VirtualObstacles(scenario).at(1.0)[0] == pytest.approx([3, 2, 1.7])


def test_tf_joins_a_frame_to_the_arena_through_any_common_ancestor():
    turns, shifts = Rotation.random(3, rng=1), np.random.default_rng(1).normal(size=(3, 3))
    links = [Transform(turn.as_matrix(), shift) for turn, shift in zip(turns, shifts, strict=True)]
    tree = FrameTree({"world": IDENTITY})
    tree.link("camera", "rover", links[0])
    tree.link("rover", "site", links[1], stamp=10.0)
    tree.link("world", "site", links[2])
    point = np.array([1.0, 2, 3])
    on_site = turns[1].apply(turns[0].apply(point) + shifts[0]) + shifts[1]
    assert tree.to_arena("camera", 10.1)(point) == pytest.approx(
        turns[2].inv().apply(on_site - shifts[2])
    )
    assert tree.to_arena("camera", 11.0) is None  # the rover has not been heard since
    tree.link("egg", "hen", IDENTITY)
    tree.link("hen", "egg", IDENTITY)
    assert tree.to_arena("egg", 0.0) is None


@pytest.mark.parametrize("lost", [ZERO, NAN, (math.inf, 0, 0), (1e30, 1, 1)])
def test_a_lost_body_stays_where_it_was_last_seen(lost):
    feed = Feed(THE_BODY, frame=Y_UP)
    assert not feed.play(1, lambda t: lost)
    assert feed.tracker.heard_at is None
    feed.play(1, lambda t: (t, 1.7, 0.5))
    assert feed.play(60, lambda t: lost) == {"k": [3.5, 2.0, 1.7]}
    bodies = feed.tracker.picture(feed.now)
    assert (bodies.stamps[0], bodies.radii[0]) == pytest.approx((2.0, 0.4))
    assert feed.tracker.heard_at == feed.now
    assert all("counts as unseen" in warning for warning in feed.warnings)


def test_odometry_may_start_at_its_origin_but_not_return_to_it():
    feed = Feed(THE_BODY, Shape.SPHERE, frame=Y_UP)
    assert feed.play(1, lambda t: ZERO, is_odometry=True) == {"k": [2.5, 2.5, 0]}
    feed.play(1, lambda t: (t, 0, 0), is_odometry=True)
    assert feed.play(1, lambda t: ZERO, is_odometry=True) == {"k": [3.5, 2.5, 0]}


@pytest.mark.parametrize(
    ("start", "speed", "is_gone"),
    [(4.5, 1, True), (3.95, 1, True), (3.5, 1, False), (4.95, 0, False), (6.5, -1, False)],
    ids=["walked out", "lost at the edge", "lost inside", "stood at the edge", "was walking in"],
)
def test_only_a_body_that_was_seen_to_leave_is_gone(start, speed, is_gone):
    feed = Feed(("ann", "bob"))
    feed.play(1, lambda t: [(start + speed * t, 2, 1.7), (1, 1, 1.7)])
    assert len(feed.play(0.3, lambda t: [ZERO, (1, 1, 1.7)])) == 2
    assert ("k/ann" not in feed.play(9, lambda t: [ZERO, (1, 1, 1.7)])) == is_gone


@pytest.mark.parametrize("names", [None, THE_BODY, ("7",)])
@pytest.mark.parametrize("x", [2.0, 5.1], ids=["inside", "within reach of the fence"])
def test_a_body_that_is_lost_while_it_stands_stays_for_ever(names, x):
    feed = Feed(names, rate=10)
    feed.play(1, lambda t: (x, 2, 1.7))
    assert list(feed.play(100, lambda t: ZERO).values()) == [[x, 2, 1.7]]
    picture = feed.tracker.picture(feed.now)
    assert picture.unseen == pytest.approx([100]) and 0.2 < picture.doubts()[0, 0] < 0.5


@given(st.floats(0, 2), st.floats(0, 30), st.floats(0, 1))
def test_the_doubt_covers_a_walker_who_has_stopped_or_walked_on_a_little(speed, unseen, share):
    columns = {"velocities": np.array([[speed, 0, 0]]), "unseen": np.array([unseen])}
    body = Snapshot(("walker",), np.zeros(1), np.zeros((1, 3)), np.array([Shape.PERSON]))
    picture = Picture.from_snapshot(body, **columns)
    truth = speed * share * min(unseen, 2.0)
    assert abs(picture.expected(np.array([unseen]))[0, 0, 0] - truth) <= picture.doubts()[0, 0]


def test_a_body_whose_id_changes_keeps_its_name_and_its_velocity():
    feed = Feed(("7", "ann"))
    feed.play(1, lambda t: [(1 + t, 2, 1.7), (4, 4, 1.7)])
    feed.names = ("8", "ann")
    assert list(feed.play(0.05, lambda t: [(2 + t, 2, 1.7), (4, 4, 1.7)])) == ["k/ann", "k/7"]
    assert feed.tracker.picture(feed.now).velocities[1] == pytest.approx([1, 0, 0])


@pytest.mark.parametrize(
    ("after", "appears_at", "bodies"),
    [(3, (3, 3), 1), (0.6, (4, 4), 2), (30, (-0.5, 2), 2)],
    ids=["walked over unseen", "too far for that", "came in from outside"],
)
@pytest.mark.parametrize("names", [None, ("7",)])
def test_a_new_track_takes_over_a_lost_body_only_if_it_can_be_that(
    names, after, appears_at, bodies
):
    feed = Feed(names)
    feed.play(1, lambda t: (1, 1, 1.7))
    feed.play(after, lambda t: ZERO)
    feed.names = names and ("8",)
    assert len(feed.play(0.3, lambda t: (*appears_at, 1.7))) == 2  # it may yet be a reflection
    assert len(feed.play(1, lambda t: (*appears_at, 1.7))) == bodies


def test_the_velocity_is_a_first_order_lag_of_the_true_one_at_any_rate():
    for rate in (10, 100):
        feed = Feed(THE_BODY, Shape.SPHERE, rate)
        feed.play(3, lambda t: (1, 1, 1))
        feed.play(0.5, lambda t: (1 + t, 1, 1))
        quickest, slowest = (1 - math.exp(-0.5 / (times * SMOOTHING)) for times in (1, 1.5))
        assert slowest < feed.tracker.picture(feed.now).velocities[0, 0] <= quickest  # by jitter

        velocity = np.zeros(3)
        for _ in range(rate // 2):
            velocity = filtered(velocity, np.array([1 / rate, 0, 0]), 1 / rate, np.inf)
        assert velocity == pytest.approx([quickest, 0, 0], abs=1e-5)


def test_a_jump_out_of_the_arena_is_no_leaving_and_swapped_names_are_believed():
    feed = Feed(("ann", "bob"))
    feed.play(1, lambda t: [(1, 1, 1.7), (4, 4, 1.7)])
    assert feed.play(1, lambda t: [(4, 4, 1.7), (1, 1, 1.7)])["k/ann"] == [4, 4, 1.7]
    assert "the track of k/ann jumped" in feed.warnings
    feed.play(0.05, lambda t: [(9, 9, 1.7), (1, 1, 1.7)])
    assert "k/ann" in feed.play(5, lambda t: [ZERO, (1, 1, 1.7)])


@pytest.mark.parametrize("rate", [10, 30, 100])
def test_walkers_keep_their_numbers_through_a_crossing_gaps_and_an_occlusion(rate):
    rng, feed = np.random.default_rng(rate), Feed(rate=rate)

    def truth(t):
        return np.array([(0.3 + t, 2.3, 1.7), (4.7 - t, 2.7, 1.6), (2.5, 0.3 + 0.3 * t, 1.8)])

    def detected(t):
        seen = (rng.random(3) > 0.1) & [not 2.8 < t < 3.8, True, True]
        return rng.permutation((truth(t) + rng.normal(0, 0.03, (3, 3)))[seen])

    feed.play(1 / rate, lambda t: truth(0))
    bodies = feed.play(4.5, detected)
    assert feed.ever == {"k/1", "k/2", "k/3"}
    assert np.array([bodies[f"k/{n}"] for n in (1, 2, 3)]) == pytest.approx(truth(4.5), abs=0.25)


@pytest.mark.parametrize(("rate", "speed"), [(3, 1.4), (10, 8.0), (200, 8.0)])
def test_a_slow_tracker_or_a_fast_body_is_still_one_body(rate, speed):
    feed = Feed(shape=Shape.SPHERE, rate=rate)
    feed.play(1, lambda t: [])
    assert feed.tracker.heard_at == feed.now
    assert feed.play(2, lambda t: (speed * (t - 2) + 1, 1, 1)) == {"k/1": [1, 1, 1]}


def test_a_false_detection_neither_appears_nor_moves_an_unseen_body():
    feed = Feed()
    feed.play(2, lambda t: (2, 2, 1.7))
    feed.play(1, lambda t: [])
    assert feed.play(0.1, lambda t: (2.8, 2, 1.7)) == {"k/1": [2, 2, 1.7]}
    assert "k/2" in feed.play(0.15, lambda t: (0.2, 4.8, 1.7))
    assert list(feed.play(1, lambda t: [])) == ["k/1"]
    assert list(feed.play(10, lambda t: [])) == ["k/1"]


def test_names_and_memory_stay_bounded_while_people_come_and_go():
    rng, feed = np.random.default_rng(0), Feed(rate=10)

    def detected(t):
        return [(t % 8 - 1.5, 1 + t // 8 % 3, 1.7), rng.uniform(0, (5, 5, 2))]

    feed.play(300, detected)
    assert len(feed.ever) < 80  # 38 walk through, among 3,000 false detections
    assert len(feed.tracker.picture(feed.now).names) <= 2
    assert len(pickle.dumps(feed.tracker)) < 30_000

    names = [f"id{number}" for number in range(2 * MOST_BODIES)]
    feed.tracker.hear(feed.now + 0.1, rng.uniform(1, 4, (len(names), 3)), names)
    assert len(feed.tracker.picture(feed.now).names) == MOST_BODIES


def test_a_false_detection_with_a_number_is_not_shown_and_moves_no_lost_body():
    source = Source("k", Body.of(Shape.PERSON), ROOM)
    for frame in range(20):
        source.hear(frame / 10, np.array([[2.0, 2.0, 1.0]]), ["1"])
    for frame in range(20, 100):
        beside = [[2.2, 2.0, 1.0]] if frame > 30 and frame % 10 == 0 else [[4.0, 4.0, 1.0]]
        source.hear(frame / 10, np.array(beside) + frame % 7 * np.array([0, 0, 0.1]), [str(frame)])
        assert source.picture(frame / 10).names == ("k/1",)
    assert source.picture(9.9).lost() == {"k/1": pytest.approx(8.0)}


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_a_noisy_track_is_filtered_and_says_how_noisy_it_is(speed):
    rng, source, misses = np.random.default_rng(0), Source("k", Body.of(Shape.PERSON), ROOM), []
    for now in np.arange(600) / 15:
        truth = np.array([speed * now, 2.0, 1.0])
        source.hear(now, rng.normal(truth, 0.03)[None], ["visitor"])
        picture = source.picture(now)
        where, pace = picture.expected(np.array([now]))[0, 0], picture.velocities[0]
        misses.append([*(where - truth)[:2], pace[0] - speed, pace[1], *picture.jitters])
    *errors, jitter = np.sqrt(np.mean(np.square(misses[30:]), axis=0))
    assert (np.array(errors) < [0.022, 0.022, 0.07, 0.07]).all()
    assert jitter == pytest.approx(0.03 * math.sqrt(math.pi), rel=0.15)  # of two noises' distance


@given(
    st.lists(
        st.tuples(st.floats(-0.5, 1), arrays(float, st.tuples(st.integers(0, 4), st.just(3)))),
        max_size=12,
    ),
    st.booleans(),
)
def test_no_messages_spoil_the_snapshot(messages, are_named):
    tracker, now = Source("k", Body.of(Shape.PERSON), ROOM), 1000.0
    for step, positions in messages:
        now += step
        tracker.hear(now, positions, "aabc"[: len(positions)] if are_named else None, Y_UP)
        bodies = tracker.picture(now)
        assert np.isfinite(bodies.positions).all()
        assert (bodies.stamps <= tracker.heard_at).all()
        tracker.objection()


@pytest.mark.parametrize("names", [THE_BODY, None])
@pytest.mark.parametrize(
    ("shape", "position_at", "words"),
    [
        (Shape.PERSON, lambda t: (2.5, 1.7, -2.5), "under the floor"),
        (Shape.PERSON, lambda t: (2.5, 1.7, 2.5), "too high"),
        (Shape.PERSON, lambda t: (2.5, 1.7, 0.1 + 0.5 * t), "as if y were up"),
        (Shape.SPHERE, lambda t: (2.5, 0.2, t - 3), "under the floor"),  # it ends in the arena
        (Shape.SPHERE, lambda t: (2.5, 0.2, 4.8), "far above"),
        (Shape.SPHERE, lambda t: (1000 * t, 2500, 0), "metres"),
    ],
)
def test_a_body_in_the_wrong_frame_is_objected_to(names, shape, position_at, words):
    feed = Feed(names, shape)
    feed.play(1, lambda t: [] if names is None else ZERO)
    feed.play(4, position_at)
    assert words in feed.tracker.objection()
    assert "`frames`" in feed.tracker.objection()
    feed.play(8, lambda t: (2.5, 2.5, 1.7))
    assert feed.tracker.objection() is None


@pytest.mark.parametrize(
    ("shape", "positions_at"),
    [
        (Shape.PERSON, lambda t: [(1, 1, -0.2), (-6, 9, 1.9)]),
        (Shape.PERSON, lambda t: (2, 2, 1.35 + 0.45 * math.cos(t))),
        (Shape.PERSON, lambda t: (2, 2, -9 if 2 < t < 2.1 else 1.7)),
        (Shape.SPHERE, lambda t: (2, 2, t)),
    ],
    ids=["feet, and a passer-by", "sitting down", "one glitch", "a lift"],
)
def test_a_body_in_the_right_frame_is_not(shape, positions_at):
    feed = Feed(shape=shape)
    feed.play(4, positions_at)
    assert feed.tracker.objection() is None
