"""Five long carts that drive and turn, known as boxes and as the balls round them."""

import argparse
import math

import numpy as np

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import (
    Result,
    compared,
    fly,
    fly_control,
    on_all_cores,
    parsed,
)
from benchmarks.rigs.worlds import replayed
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.tracks import Recording, Track

ARENA = np.array([9.0, 7.0, 2.2])
SIZE = (2.0, 0.5, 1.0)  # m
TIGHTEST, STEP = 1.0, 0.1  # m of turning radius, and s
GOALS = 25  # for each seed


def carts(seed: int, seconds: float) -> Recording:
    """Each steers for one random place after another, at 0.3 to 0.8 m/s. None gives way."""
    rng, tracks = np.random.default_rng([seed, 33]), {}
    times = np.arange(0, seconds, STEP)
    for cart in range(5):
        place, target = rng.uniform((3.5, 3), ARENA[:2] - 1, (2, 2))
        heading, speed, turn, path = rng.uniform(0, math.tau), rng.uniform(0.3, 0.8), 0.0, []
        for _ in times:
            if math.dist(place, target) < 1.5 * TIGHTEST:
                target = rng.uniform(0.5, ARENA[:2] - 0.5)
            off = math.remainder(math.atan2(*(target - place)[::-1]) - heading, math.tau)
            turn += 0.2 * (np.clip(off, -speed / TIGHTEST, speed / TIGHTEST) - turn)
            heading += STEP * turn
            place = place + STEP * speed * np.array([math.cos(heading), math.sin(heading)])
            path.append([*place, SIZE[2] / 2])
        tracks[f"cart{cart}"] = Track(times, np.array(path))
    return tracks


def yard(recording: Recording, seed: int, body: dict) -> Scenario:
    goals = np.random.default_rng([seed, 35]).uniform(0.5, ARENA - 0.5, (GOALS, 3))
    return Scenario.model_validate(
        {
            "arena": {"min": (0, 0, 0), "max": ARENA.tolist()},
            "drones": {"drone": {"start": (0.5, 0.5, 0), "goals": goals.tolist()}},
            "obstacles": {"carts": replayed(recording, loop=True)["recorded"] | body},
            "seed": seed,
        }
    )


def fly_seed(seed: int) -> tuple[Result, Result, Result]:
    recording = carts(seed, 20.0 * GOALS)
    boxes = yard(recording, seed, {"shape": "box", "size": SIZE})
    balls = yard(recording, seed, {"radius": math.hypot(*SIZE) / 2})
    return fly_control(boxes), fly(boxes), fly(balls)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    controls, boxes, balls = zip(*on_all_cores(fly_seed, parsed(parser, 16).seeds), strict=True)
    by_ball = compared(balls, controls)  # whose collisions are scored against the balls
    by_ball |= dict.fromkeys(("Collisions: ours, the control's", "Fewer, %"), "")
    rows = {"Boxes": compared(boxes, controls), "Balls": by_ball}
    print(table({"Known as": title, **row} for title, row in rows.items()))
