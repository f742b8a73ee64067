"""Traffic that is watched once, and then flown through any number of times.

No body heeds the drone, so its forecasts can be kept. A flight on a tape is the planner alone, with
the errors of a simulated drone added to its plans. It has no shield, takeoff or landing.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dynplan_ros import Estimate, Forecast, Planner, Predictor, Scenario, Shape, Simulation
from dynplan_ros.forecast.baselines import ConstantVelocity
from dynplan_ros.sim.world import SimulatedWorld
from dynplan_ros.tracking.tracker import Tracker
from dynplan_ros.traffic.learner import UPDATE_EVERY, Traffic, TrafficLearner
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import DRONE_RADIUS
from dynplan_ros.world.periods import PERIOD
from dynplan_ros.world.scenario import GOAL_TOLERANCE
from dynplan_ros.world.sensing import TrackingError
from dynplan_ros.world.tracks import Snapshot

GIVES_UP_AFTER = 40.0  # s for one goal
SETTLES_IN = 2.0  # s in which nothing counts, since a drone is put down at random
NEW_FOR = 1.0  # s; nobody can avoid a person whom a recording has only just begun to show
GRAZE = 0.03  # m of spare distance, over which a near miss counts for e times less


class Frame(NamedTuple):
    now: float
    forecast: Forecast
    traffic: Traffic | None
    truth: Snapshot


@dataclass
class Tape:
    scenario: Scenario  # flights are between the goals of its one drone
    frames: list[Frame]
    errors: Array = field(default_factory=lambda: np.zeros((1, 2, 3)))  # estimated and true
    tracking: TrackingError | None = None
    counts_the_new: bool = True
    is_an_episode: bool = False  # one flight, from the first frame, and between two goals

    @cached_property
    def truth(self) -> tuple[Array, Snapshot]:
        """Positions (frames, bodies, 3), which are NaN for the absent, and who those bodies are."""
        seen = Snapshot.join([frame.truth for frame in self.frames])
        _, firsts, columns = np.unique(seen.names, return_index=True, return_inverse=True)
        rows = np.arange(len(self.frames)).repeat([len(f.truth.names) for f in self.frames])
        positions = np.full((len(self.frames), len(firsts), 3), np.nan)
        positions[rows, columns] = seen.positions
        return positions, seen.take(firsts)


class Flown(NamedTuple):
    seconds: float
    metres: float  # by which its goals came nearer
    collisions: float
    near_misses: float  # a smooth count, in which a collision is 1
    effort: float  # m/s, all the changes of its velocity


def watched(scenario: Scenario, seconds: float) -> Tape:
    world, tracker = SimulatedWorld(scenario, {}), Tracker(scenario, is_simulated=True)
    learner, forecaster = TrafficLearner(scenario), Predictor(None, scenario)
    frames, traffic, drones = [], None, tuple(scenario.drones)
    for step in range(round(seconds / PERIOD)):
        for now in (step * PERIOD - PERIOD / 2, step * PERIOD):
            world.advance(now, {})
            world.detect(tracker)
        tracker.see(world.sense(), now)
        picture = tracker.picture(now).without(drones)
        learner.observe(now, picture)
        if step % round(UPDATE_EVERY / PERIOD) == 0:
            traffic = learner.traffic()
            forecaster.use_flow(traffic.flow)
        forecast = forecaster.update(now, picture)
        frames.append(Frame(now, forecast, traffic, world.truth().without(drones)))
    return Tape(scenario, frames[round(scenario.observe / PERIOD) :], *_following(scenario))


def _following(scenario: Scenario) -> tuple[Array, TrackingError]:
    """How far the estimate and the truth are from the command, in a flight with no traffic."""
    simulation = Simulation(
        scenario.changed(obstacles={}, observe=0), forecaster=ConstantVelocity()
    )
    ((name, pilot),), errors = simulation.fleet.pilots.items(), []
    while simulation.world.now < 90 and not simulation.fleet.outcome:
        simulation.step()
        now, drone = simulation.world.now, simulation.world.drones[name]
        if pilot.is_on_plan and now % PERIOD < 0.01:
            errors.append([drone.estimate[:3], drone.position] - pilot.position(now))
    return np.array(errors + errors[::-1]), simulation.fleet.tracking[name]


def fly(tape: Tape, planner: Planner, seed: int, seconds: float) -> Flown:
    rng, ((name, drone),) = np.random.default_rng(seed), tape.scenario.drones.items()
    period = tape.frames[1].now - tape.frames[0].now
    count = len(tape.frames) if tape.is_an_episode else round(seconds / period)
    first = rng.integers(len(tape.frames) - count + 1)
    frames, phase = tape.frames[first : first + count], rng.integers(len(tape.errors))
    goals = _goals(tape, 2 * rng.integers(len(drone.goals)))
    position, goal, velocity = next(goals), next(goals), np.zeros(3)
    planner.tracking = {name: tape.tracking} if tape.tracking else {}
    path, since, metres, effort = [], frames[0].now, math.dist(position, goal), 0.0
    for step, (now, forecast, traffic, _) in enumerate(frames):
        believed, true = position + tape.errors[(phase + step) % len(tape.errors)]
        path.append(true)
        if math.dist(believed, goal) < GOAL_TOLERANCE or now > since + GIVES_UP_AFTER:
            if tape.is_an_episode:
                break
            left, goal, since = math.dist(position, goal), next(goals), now
            metres += math.dist(position, goal) - left
        planner.traffic = traffic
        plan = planner.plan(name, now, Estimate(now, believed, velocity), goal, forecast)
        before, (position, velocity) = velocity, plan.trajectory.at(now + period)[:2]
        effort += math.dist(before, velocity)
    spares = _closest_approaches(tape, first, np.array(path))
    near_misses = np.exp(-spares.clip(min=0) / (GRAZE + tape.scenario.sensor.error / 5)).sum()
    metres -= math.dist(position, goal)
    return Flown(period * len(path), metres, float((spares < 0).sum()), float(near_misses), effort)


def _goals(tape: Tape, first: int) -> Iterator[Array]:
    (drone,) = tape.scenario.drones.values()
    while True:
        yield tape.scenario.nearest_safe(np.array(drone.goals[first % len(drone.goals)]))
        first += 1


def _closest_approaches(tape: Tape, first: int, path: Array) -> Array:
    """Metres to spare at each encounter with a body or the fence; negative for a collision."""
    (positions, truth), frames = tape.truth, tape.frames
    offsets = positions[first : first + len(path)] - path[:, None]
    offsets[..., 2] *= truth.shapes != Shape.PERSON
    moves = np.diff(offsets, axis=0)
    shares = -(offsets[:-1] * moves).sum(axis=2) / ((moves**2).sum(axis=2) + 1e-12)
    spares = np.linalg.norm(offsets[:-1] + shares.clip(0, 1)[..., None] * moves, axis=2)
    spares -= truth.radii + tape.scenario.collision_distance
    if not tape.is_an_episode:  # which has no walls
        room = tape.scenario.room
        inside = np.minimum(path - room.low, room.high - path).min(axis=1)[1:]
        spares = np.column_stack([spares, inside - DRONE_RADIUS])
    period, found = frames[1].now - frames[0].now, []
    for column in spares.T[(spares < 0.3).any(axis=0)]:
        spells = np.flatnonzero(np.diff(column < 0.3, prepend=False, append=False)).reshape(-1, 2)
        born = np.isfinite(column).argmax() * period
        counts_from = max(SETTLES_IN, 0 if tape.counts_the_new else born + NEW_FOR)
        found += [column[a:b].min() for a, b in spells if a * period >= counts_from]
    return np.array(found)
