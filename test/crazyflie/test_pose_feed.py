import math

import numpy as np
import pytest
from geometry_msgs.msg import Pose as PoseMessage
from geometry_msgs.msg import Quaternion
from hypothesis import given
from hypothesis import strategies as st

from dynplan_ros.crazyflie.poses import FRESH_FOR, Pose, PoseFeed, PoseFlaw
from dynplan_ros.nodes.bridge.pose_topics import read_pose
from dynplan_ros.world.frames import IDENTITY, Transform

HERE, LEVEL = (1.0, 1.0, 1.0), (0.8, 0.0, 0.0, 0.6)


def pose(stamp, position=HERE, attitude=LEVEL):
    return Pose(stamp, np.array(position, float), attitude and np.array(attitude, float))


def fed(position=HERE):
    feed = PoseFeed("/cf1/mocap", floor=0.0)
    feed.offer(pose(9.8, position), 9.8, True)
    return feed


@pytest.mark.parametrize(
    ("offered", "flaw"),
    [
        (pose(10, (0, 0, 0)), PoseFlaw.ZERO),
        (pose(10, (1, math.nan, 1)), PoseFlaw.INVALID),
        (pose(10, (1000, 1000, 1000)), PoseFlaw.INVALID),
        (pose(10, (1.1, 1, 1), (1, 1, 0, 0)), PoseFlaw.INVALID),
        (pose(10, (1.1, 1, 1), (1, math.nan, 0, 0)), PoseFlaw.INVALID),
        (pose(9.82, (1.1, 1, 1)), PoseFlaw.STALE),
        (pose(11, (1.1, 1, 1)), PoseFlaw.STALE),
        (pose(10, (3, 1, 1)), PoseFlaw.JUMPED),
        (pose(10), PoseFlaw.FROZEN),
        (pose(10, (1.6, 1, 1)), None),
        (pose(10, (1.1, 1, 1), None), None),
    ],
)
def test_only_a_sound_pose_is_passed_on(offered, flaw):
    feed = fed()
    feed.offer(offered, 10.0, True)
    assert feed.flaw is flaw
    assert bool(feed.within(FRESH_FOR, 10.0)) == (flaw is None)


@pytest.mark.parametrize(("height", "in_the_air"), [(0.02, True), (0.75, False)])
def test_a_drone_that_stands_may_be_still(height, in_the_air):
    feed = fed((1, 1, height))
    feed.offer(pose(10, (1, 1, height)), 10.0, in_the_air)
    assert feed.within(FRESH_FOR, 10.0)


numbers = st.floats() | st.floats(-2, 2)


@given(st.lists(st.tuples(st.floats(-1, 1), st.tuples(*[numbers] * 3), st.tuples(*[numbers] * 4))))
def test_whatever_is_offered_time_runs_forwards_and_numbers_fit_a_packet(offers):
    feed, stamps = fed(), []
    for i, (age, position, attitude) in enumerate(offers):
        now = 10 + i / 10
        for turn in (attitude, None):
            feed.offer(pose(now - age, position, turn), now, True)
        latest = feed.latest
        assert np.isfinite(latest.position.astype("f4")).all()
        assert latest.attitude is None or np.abs(latest.attitude).max() < 1.01
        assert latest.stamp <= now
        stamps.append(latest.stamp)
    assert stamps == sorted(stamps)


@pytest.mark.parametrize("turn", [(1, 0, 0, 0), (0, 0, 0, 0), (math.nan,) * 4, LEVEL])
def test_an_orientation_that_was_never_measured_is_left_out(turn):
    message = PoseMessage(
        orientation=Quaternion(**dict(zip("wxyz", map(float, turn), strict=True)))
    )
    message.position.y = 2.0
    found = read_pose(0.0, message, IDENTITY)
    assert found.position.tolist() == [0, 2, 0]
    assert found.attitude == pytest.approx(LEVEL) if turn is LEVEL else found.attitude is None


@pytest.mark.parametrize(
    ("x", "z", "flaw"),
    [(0.0, 0.6, PoseFlaw.ZERO), *((1.0, z, PoseFlaw.INVALID) for z in (0.1, math.nan, 1e200))],
)
def test_a_frame_does_not_hide_a_flaw(x, z, flaw):
    message, feed = PoseMessage(orientation=Quaternion(w=0.8, z=z)), PoseFeed("/pose", 0.0)
    message.position.x = x
    feed.offer(read_pose(0.0, message, Transform.level("y", 1.0, np.ones(3))), 0.0, False)
    assert feed.flaw is flaw
