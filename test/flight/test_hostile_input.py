"""Whatever the other nodes send, the true motion keeps to the limits, the fence and the solids."""

import math
from dataclasses import replace
from operator import attrgetter

import numpy as np
import pytest
from flight.rig import TICK, Rig, resting, scenario_with
from hypothesis import given, settings
from hypothesis import strategies as st

from dynplan_ros.flight import shield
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
    aloft = np.minimum(track[:-6, 2], track[6:, 2]) > 0.05  # a heavy drone leaves with a jerk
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


def homing(rig, heading, rng):
    """Sound plans at full speed, always at the person."""

    def plan(_):
        here, limits = rig.pilot.position(rig.now), rig.scenario.limits
        way = np.append(rig.world.truth().positions[-1, :2] - here[:2], 0.0)
        velocity = limits.speed * way / np.linalg.norm(way)
        return Trajectory.braking(rig.now, here, velocity, limits.acceleration)

    rig.planner = plan


def silence(rig, heading, rng):
    rig.planner = lambda _: None


def landing(rig, heading, rng):
    for name in rig.fleet.pilots:
        rig.fleet.land(name, rig.now)


def taking_off(rig, heading, rng):
    rig.planner, rig.detects = lambda plan: plan, True
    rig.run(0.3)
    for name in rig.fleet.pilots:
        rig.fleet.take_off(name, rig.now)


def dead_tracker(rig, heading, rng):
    rig.detects = False


POLICIES = [homing, homing, creeping, thrashing, charging, garbage, silence, landing, taking_off]
FAULTS = st.fixed_dictionaries(
    {
        "rate": st.sampled_from([10, 30]),
        "delay": st.sampled_from([0.0, 0.2]),
        "noise": st.sampled_from([0.0, 0.01]),
        "missed": st.sampled_from([0.0, 0.3]),
        "false_rate": st.sampled_from([0, 1]),
        "new_id_every": st.sampled_from([None, 1.0]),
    }
)


@settings(max_examples=30)
@given(st.data(), FAULTS, st.sampled_from([0.0, 0.0, 0.3, 0.6]), st.integers(0, 99))
def test_no_drone_is_commanded_out_of_the_fence_or_into_a_real_body(data, faults, pace, seed):
    """A body that stands may be lost as well; one that walks must be seen, to be given way to."""
    kinds = st.sampled_from(POLICIES if pace else [*POLICIES, dead_tracker])
    attacks = data.draw(
        st.lists(st.tuples(kinds, headings, st.floats(0.2, 4)), min_size=2, max_size=5)
    )
    path = [[3, 3, 1.7], [1.5, 2, 1.7], [4.5, 4, 1.7]] if pace else [[3, 3, 1.7]]
    obstacles = {
        "cf2": {
            "uri": "udp://127.0.0.1:1",
            "shuttle": {"path": [[5, 2, 1], [1, 4, 1]], "speed": 1},
        },
        "person": {"shuttle": {"path": path, "speed": pace}, "shape": "person", "detector": faults},
    }
    drones = {"cf1": {"start": [1.5, 4.8, 0]}}
    keys = {"drones": drones, "obstacles": obstacles, "policy": "direct", "sensing": "mocap"}
    rig, rng = (
        Rig(scenario_with(seed=seed, **keys), auto_takeoff=False),
        np.random.default_rng(seed),
    )
    rig.run(1)
    detector = rig.world._detectors["person"]
    if not pace:
        occlusions = {"occluded_every": 3.0, "longest_occlusion": 10.0}
        detector._faults = detector._faults.model_copy(update=occlusions)
    taking_off(rig, None, rng)
    rig.until(lambda: rig.pilot.motors_on)
    for attack, heading, seconds in attacks:
        attack(rig, heading, rng)
        for _ in range(round(seconds / TICK)):
            rig.step()
            person = rig.world.truth().positions[-1]
            for pilot in filter(attrgetter("is_steered"), rig.fleet.pilots.values()):
                commanded = pilot.position(rig.now)
                assert rig.scenario.room.fence_distance(commanded.clip([-9, -9, 0])) >= 0
                assert commanded[2] >= 0 or pilot.phase is Phase.LANDING
                assert math.dist(commanded[:2], person[:2]) > 0.6, pilot.state
    assert len(shield._choose.signatures) == 1  # or it would have been compiled in flight
