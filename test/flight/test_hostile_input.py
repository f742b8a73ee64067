"""Whatever the other nodes send, the true motion keeps to the limits, the fence and the solids."""

import math
from dataclasses import replace

import numpy as np
import pytest
from flight.rig import TICK, Rig, resting, scenario_with
from hypothesis import given, settings
from hypothesis import strategies as st

from dynplan_ros.flight.states import Phase
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.shapes import Shape
from dynplan_ros.world.tracks import Snapshot
from dynplan_ros.world.trajectory import Trajectory

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [3, 2.5, 1.8]},
    "static": [
        {"box": {"min": [2, 0, 0], "max": [2.02, 1.5, 1.8]}},
        {"box": {"min": [0, 1.8, 0], "max": [1.2, 2.5, 0.7]}},
    ],
}


def creeping(rig, heading, rng):
    """Plans at rest, each as far ahead of the drone as a plan may start."""
    rig.planner = lambda _: resting(rig.now, rig.drone.position + 0.7 * heading)


def thrashing(rig, heading, rng):
    """Each plan starts at full speed, and the other way from the last."""

    def plan(_):
        velocity = 1.1 * rig.scenario.limits.speed * heading * rng.choice([-1, 1])
        here = np.array(rig.drone.position)
        return Trajectory.braking(rig.now, here, velocity, 1.1 * rig.scenario.limits.acceleration)

    rig.planner = plan


def charging(rig, heading, rng):
    """Sound plans in themselves, which never get round to their braking."""
    limits = rig.scenario.limits
    rig.planner = lambda _: Trajectory.braking(
        rig.now, rig.drone.position + 0.2 * heading, limits.speed * heading, limits.acceleration
    )


def garbage(rig, heading, rng):
    def plan(sound):
        positions = sound.positions + rng.choice([0, 0.3, 1e3, math.nan]) * heading
        return replace(sound, times=sound.times + rng.uniform(-0.6, 0.6), positions=positions)

    rig.planner = plan


def phantoms(rig, heading, rng):
    """No plans, and a body that herds the drone, leaps, or has no sensible numbers."""

    def tracks(bodies):
        at = rig.drone.position - rng.choice([0.3, 0.3, 0.3, 0.0, 1e300, math.nan]) * heading
        stamp = rig.now + rng.choice([0, 0, 0, -9, 9, math.inf])
        shape = np.array([rng.choice(list(Shape))])
        return Snapshot.join([bodies, Snapshot(("phantom",), np.array([stamp]), at[None], shape)])

    rig.planner, rig.tracker = lambda _: None, tracks


def herding(rig, heading, rng):
    start, since = rig.drone.position - heading, rig.now

    def tracks(bodies):
        at = start + 0.9 * rig.scenario.limits.speed * (rig.now - since) * heading
        big = Snapshot(("cart",), np.array([rig.now]), at[None], np.zeros(1, int), np.array([0.4]))
        return Snapshot.join([bodies, big])

    rig.planner, rig.tracker = lambda _: None, tracks


def bad_telemetry(rig, heading, rng):
    """One report in five is missing, repeated, mistimed, wild or not a number."""
    spoil = [
        lambda own: None,
        lambda own: replace(own, stamp=own.stamp - 1),
        lambda own: replace(own, stamp=own.stamp + 9),
        lambda own: replace(own, position=own.position + rng.uniform(1, 50) * heading),
        lambda own: replace(own, velocity=own.velocity * math.nan),
    ][rng.integers(5)]
    count = iter(range(10**6))
    rig.estimator = lambda own: own if next(count) % 5 else spoil(own)


ATTACKS = [creeping, thrashing, charging, garbage, phantoms, herding, bad_telemetry]
headings = st.tuples(*[st.integers(-2, 2)] * 3).filter(any).map(lambda v: v / np.linalg.norm(v))


def extremes(rig):
    """Of the true motion in the air: speed, and acceleration over a tenth of a second."""
    track = np.array(rig.track)
    velocities = np.diff(track, axis=0) / TICK
    accelerations = (velocities[5:] - velocities[:-5]) / (5 * TICK)
    aloft = np.minimum(track[:-6, 2], track[6:, 2]) > 0.02
    return (np.linalg.norm(each[aloft], axis=1).max() for each in (velocities[5:], accelerations))


@pytest.mark.filterwarnings("error")
@settings(max_examples=25)
@given(
    st.lists(
        st.tuples(st.sampled_from(ATTACKS), headings, st.floats(0.3, 4)), min_size=1, max_size=4
    ),
    st.sampled_from([(0.3, 1.0), (1.0, 2.5), (0.6, 0.8), (2.0, 3.0)]),
    st.integers(0, 9),
)
def test_the_true_motion_keeps_its_bounds(attacks, limits, seed):
    speed, acceleration = limits
    keys = {**ROOM, "limits": {"speed": speed, "acceleration": acceleration}, "sensing": "mocap"}
    rig, rng = (
        Rig(scenario_with([[1, 1, 0.9], [2.6, 0.3, 1.5]], seed=seed, **keys)),
        np.random.default_rng(seed),
    )
    rig.until(lambda: rig.fleet.goals_reached)
    for attack, heading, seconds in attacks:
        rig.tracker = lambda bodies: bodies
        attack(rig, heading, rng)
        rig.run(seconds)
    fastest, hardest = extremes(rig)
    room = rig.scenario.room
    # The lead suits the usual mass, and each seed's drone is up to 15% lighter or heavier.
    assert fastest < 1.15 * speed + 0.03 and hardest < 1.25 * acceleration
    assert min(map(room.fence_distance, rig.track)) >= 0
    assert room.static_distances(np.array(rig.track)).min() > DRONE_RADIUS


def test_resting_plans_that_creep_are_followed_at_the_limit_and_only_up_to_a_wall():
    wall = {"box": {"min": [3, 0, 0], "max": [3.5, 6, 3]}}
    rig = Rig(scenario_with([[1, 1, 1], [1, 5, 1]], static=[wall], limits={"speed": 0.3}))
    rig.until(lambda: rig.fleet.goals_reached)
    creeping(rig, np.array([1.0, 0, 0]), None)
    rig.until(lambda: rig.pilot.phase is Phase.LANDING, within=30)
    assert 0.28 < next(extremes(rig)) < 0.345
    assert 2.2 < np.array(rig.track)[:, 0].max() < 3 - DRONE_RADIUS
