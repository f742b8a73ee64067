"""The rooms that avoidance is measured in. Each is made from a seed and a number of goals."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from benchmarks.rigs.data import public_data, write_tracks
from dynplan_ros.records.recording import read_recording
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Recording, Track

World = Callable[[int, int], Scenario]

_SCRATCH = tempfile.TemporaryDirectory(prefix="dynplan_worlds_")
_INSIDE = ((0.5, 0.5, 0.5), (4.5, 4.5, 4.5))  # m, where goals are drawn from
PLANE = 0.305  # m, where a takeoff ends, and the height of everything in the flat world


def _cube(
    seed: int, goals: int, obstacles: dict[str, Any], bounds: Any = _INSIDE, **keys: Any
) -> Scenario:
    points = np.random.default_rng([seed, 7]).uniform(*bounds, (goals, 3))
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": (5, 5, 5)},
            "drones": {"drone": {"start": (0.5, 0.5, 0), "goals": points.tolist()}},
            "obstacles": obstacles,
            "observe": 20,
            "seed": seed,
            **keys,
        }
    )


def replayed(recording: Recording, loop: bool = True) -> dict[str, Any]:
    file = Path(tempfile.mkdtemp(dir=_SCRATCH.name), "tracks.csv")
    write_tracks(file, recording)
    replay = {"file": file, "loop": loop, "read": {"time_unit": "s"}}
    return {"recorded": {"replay": replay}}


def random_traffic(count: int, sensing: str = "mocap") -> World:
    crowd = {"crowd": {"random": {"count": count, "speed": (0.3, 1.0)}}}
    return lambda seed, goals: _cube(seed, goals, crowd, sensing=sensing)


def fast(seed: int, goals: int) -> Scenario:
    """Ten bodies, each faster than the drone, in a room that is 3 m high."""
    crowd = {"crowd": {"random": {"count": 10, "speed": (1.5, 3.0)}}}
    arena = {"min": (0, 0, 0), "max": (5, 5, 3)}
    return _cube(seed, goals, crowd, (_INSIDE[0], (4.5, 4.5, 2.5)), arena=arena)


def hall(seed: int, goals: int) -> Scenario:
    """Two hundred random bodies in 50 × 50 × 5 m."""
    crowd = {"crowd": {"random": {"count": 200}}}
    arena = {"min": (0, 0, 0), "max": (50, 50, 5)}
    return _cube(seed, goals, crowd, (_INSIDE[0], (49.5, 49.5, 4.5)), arena=arena)


def ten_drones(seed: int, goals: int) -> Scenario:
    """In the cube, among fifty random bodies."""
    points = np.random.default_rng([seed, 13]).uniform(*_INSIDE, (10, goals, 3))
    drones = {
        f"drone{i}": {"start": (0.5 + i % 5, 1.5 + 2 * (i // 5), 0), "goals": points[i].tolist()}
        for i in range(10)
    }
    return random_traffic(50)(seed, goals).changed(drones=drones)


def real_flights(seed: int, goals: int) -> Scenario:
    """Five of the twelve Loco flights, rid of their 1 m jumps, looped forwards and backwards."""
    obstacles = {}
    for number in np.random.default_rng(seed).choice(np.arange(1, 13), 5, replace=False):
        (track,) = read_recording(
            public_data("flights", f"loco_waypoints_{number:02}.csv")
        ).values()
        smooth = median_filter(track.positions, size=(5, 1), mode="nearest")
        flight = {f"flight{number}": Track(track.times, smooth + np.array([0.7, 1.0, 0.0]))}
        # Each loops on its own, so that all five are always there.
        obstacles[f"flight{number}"] = replayed(flight)["recorded"]
    return _cube(seed, goals, obstacles, ((0.5, 1, 0.6), (4.5, 4, 1.6)))


def _legs(
    rng: np.random.Generator,
    duration: float,
    next_leg: Callable[[Array], tuple[Array, float]],
    bounds: Any,
) -> Track:
    times, points = [0.0], [rng.uniform(*bounds)]
    while times[-1] < duration:
        point, seconds = next_leg(points[-1])
        times.append(times[-1] + max(seconds, 0.01))
        points.append(point)
    return Track(np.array(times), np.array(points))


def _to_a_random_target(
    rng: np.random.Generator, start: Array, bounds: Any, longest: float = np.inf
) -> tuple[Array, float]:
    leg = rng.uniform(*bounds) - start
    seconds = float(np.linalg.norm(leg)) / rng.uniform(0.3, 1.0)
    share = min(1.0, longest / seconds)
    return start + share * leg, share * seconds


def flat(seed: int, goals: int) -> Scenario:
    """Eight random obstacles and all the goals at one height, for peers that are 2D."""
    rng, bounds = np.random.default_rng([seed, 8]), ((0, 0, PLANE), (5, 5, PLANE))
    recording = {
        f"body{i}": _legs(
            rng, 12.0 * goals + 60, lambda at: _to_a_random_target(rng, at, bounds), bounds
        )
        for i in range(8)
    }
    return _cube(seed, goals, replayed(recording), ((0.5, 0.5, PLANE), (4.5, 4.5, PLANE)))


def lanes(seed: int, goals: int) -> Scenario:
    """A 10 m hall whose 30 bodies shuttle along two busy lanes, with goals at alternate ends."""
    rng = np.random.default_rng([seed, 9])
    shuttles = {}
    for i in range(30):
        ends = [
            [x, (1.4, 3.6)[i % 2] + rng.uniform(-0.5, 0.5), 1.2 + rng.uniform(-0.5, 0.5)]
            for x in (1.5, 8.5)
        ]
        shuttles[f"body{i}"] = {
            "shuttle": {"path": ends, "speed": rng.uniform(0.3, 1.0), "phase": rng.random()}
        }
    points = rng.uniform((0.5, 0.8, 0.7), (1.0, 4.2, 1.7), (goals, 3))
    points[::2, 0] += 8.5
    drones = {"drone": {"start": (0.5, 0.5, 0), "goals": points.tolist()}}
    return _cube(
        seed,
        goals,
        shuttles,
        arena={"min": (0, 0, 0), "max": (10, 5, 3)},
        drones=drones,
        observe=60,
    )


def circles(seed: int, goals: int) -> Scenario:
    """Twenty bodies on tilted circles, of radius 0.3 to 1.5 m."""
    rng = np.random.default_rng([seed, 10])
    times = np.arange(0.0, 300.0, 0.05)
    recording = {}
    for i in range(20):
        radius = rng.uniform(0.3, 1.5)
        angles = times * rng.uniform(0.3, 1.0) / radius
        axes = np.linalg.qr(rng.standard_normal((3, 2)))[0].T
        ring = radius * np.column_stack([np.cos(angles), np.sin(angles)]) @ axes
        recording[f"body{i}"] = Track(times, rng.uniform(radius, 5 - radius, 3) + ring)
    return _cube(seed, goals, replayed(recording))


def _erratic(pause: float) -> World:
    """Twenty bodies that never keep a course for more than 0.5 to 2 s, and pause this often."""

    def world(seed: int, goals: int) -> Scenario:
        rng, bounds = np.random.default_rng([seed, 11]), ((0, 0, 0), (5, 5, 5))

        def next_leg(start: Array) -> tuple[Array, float]:
            longest = rng.uniform(0.5, 2.0)
            return (
                (start, longest)
                if rng.random() < pause
                else _to_a_random_target(rng, start, bounds, longest)
            )

        recording = {f"body{i}": _legs(rng, 6.0 * goals + 60, next_leg, bounds) for i in range(20)}
        return _cube(seed, goals, replayed(recording))

    return world


def appearing(seed: int, goals: int) -> Scenario:
    """About twenty bodies at a time. Each appears anywhere, even on the drone, and lasts 20 s."""
    rng, bounds = np.random.default_rng([seed, 12]), ((0, 0, 0), (5, 5, 5))
    recording = {}
    for born in range(5 * goals + 60):
        track = _legs(rng, 20.0, lambda at: _to_a_random_target(rng, at, bounds), bounds)
        times = np.append(track.times[track.times < 19.9], 20.0)
        recording[f"body{born}"] = Track(born + times, track.at(times))
    return _cube(seed, goals, replayed(recording, loop=False))


WORLDS: dict[str, World] = {
    "random20": random_traffic(20),
    "random50": random_traffic(50),
    "loco20": random_traffic(20, "loco"),
    "real": real_flights,
    "fast": fast,
    "circles": circles,
    "stop-start": _erratic(pause=0.5),
    "zigzag": _erratic(pause=0.0),
    "appearing": appearing,
    "flat": flat,
    "lanes": lanes,
}
