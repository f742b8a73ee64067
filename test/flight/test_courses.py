"""The course on board lands the drone, whenever the courses stop coming."""

import struct
from dataclasses import replace

import numpy as np
import pytest
from cflib.crazyflie.mem import CompressedSegment, CompressedStart
from flight.rig import TICK, Rig, scenario_with
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BPoly

from dynplan_ros.crazyflie.compressed import compress
from dynplan_ros.flight import firmware
from dynplan_ros.flight.course import Course, Piece
from dynplan_ros.world.geometry import DRONE_RADIUS

POINTS = np.array([[1, 2, 0.5], [1.25, 2, 0.75], [1.5, 2.25, 0.5], [2, -2.5, 1]])
COURSE = Course(10.0, POINTS[0], (Piece(0.5, POINTS[1:]), Piece(4.0, np.array([[2, -2.5, -0.5]]))))


def test_a_course_is_a_chain_of_bezier_curves():
    curve = BPoly(POINTS[:, None], [10.0, 10.5])
    for time in np.linspace(10, 10.5, 7):
        assert COURSE.at(time) == pytest.approx(curve(time))
    assert COURSE.at(12.5) == pytest.approx([2, -2.5, 0.25])


def test_it_is_compressed_as_cflib_would_but_for_its_end():
    theirs = [
        CompressedStart(*POINTS[0], 0.0),
        CompressedSegment(0.5, *POINTS[1:].T.tolist(), []),
        CompressedSegment(4.0, [], [], [-0.5], []),
    ]
    end = struct.pack("<BHh", 1, 0, 0)  # x moves in no time
    assert compress(COURSE) == b"".join(each.pack() for each in theirs) + end


@settings(max_examples=20)
@given(st.floats(0.1, 9), st.sampled_from([1.0, 2.0]))
def test_left_alone_at_any_moment_it_lands_softly_and_touches_nothing(seconds, speed):
    table = {"box": {"min": [2, 0, 0], "max": [4, 2, 0.7]}}
    goals = [[1, 1, 1], [5.8, 1, 1], [5.8, 5.8, 2.8], [3, 1, 1]]
    rig = Rig(scenario_with(goals, static=[table], limits={"speed": speed}))
    rig.until(lambda: rig.pilot.motors_on)
    rig.run(seconds)
    course = rig.setpoints["cf1"]
    assert len(compress(course)) <= 50  # two packets
    for now in np.arange(rig.now + TICK, course.motors_stop_at + 1, TICK):
        rig.world.advance(now, rig.setpoints)
        rig.track.append(np.array(rig.drone.position))
    assert rig.has_landed_gently()
    assert rig.scenario.room.static_distances(np.array(rig.track)).min() > DRONE_RADIUS


@pytest.mark.parametrize("bias", [0.0, *firmware.VERTICAL_BIASES])
@pytest.mark.parametrize(("height", "seconds"), [(0.4, 0.1), (1.0, 1.0), (2.7, 6.0)])
def test_left_without_poses_too_it_is_on_the_floor_before_its_motors_stop(bias, height, seconds):
    drones = {"cf1": {"start": [3, 3, 0], "goals": [[3, 3, height]], "topic": "/pose"}}
    rig = Rig(scenario_with(drones=drones, sensing="mocap"))
    rig.mission.ends_with_goals = False
    rig.drone.airframe = replace(rig.drone.airframe, biases=(0.0, 0.0, bias))
    rig.until(lambda: rig.fleet.goals_reached)
    rig.run(seconds)
    course, heights = rig.setpoints["cf1"], []
    assert len(compress(course)) <= 50
    rig.world.without_fix.add("cf1")
    for now in np.arange(rig.now + TICK, course.motors_stop_at, TICK):
        rig.world.advance(now, rig.setpoints)
        heights.append(rig.drone.position[2])
    assert max(heights[-100:]) == 0 and max(heights) < height + 0.1
    assert rig.drone.hardest_touchdown < 1
