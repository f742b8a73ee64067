"""Five long carts that drive and turn, known as boxes and as the balls round them."""

import argparse
import math
from functools import partial

import numpy as np

from benchmarks.harness import (
    FIRST_SEED,
    Result,
    avoided,
    extra_time,
    fly,
    fly_control,
    on_all_cores,
    table,
    with_interval,
)
from benchmarks.worlds import _replay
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
            "obstacles": {"carts": _replay(recording, loop=True)["recorded"] | body},
            "seed": seed,
        }
    )


def fly_seed(seed: int, ball_seeds: range) -> tuple[Result, Result, Result | None]:
    recording = carts(seed, 20.0 * GOALS)
    boxes = yard(recording, seed, {"shape": "box", "size": SIZE})
    balls = yard(recording, seed, {"radius": math.hypot(*SIZE) / 2})
    return fly_control(boxes), fly(boxes), fly(balls) if seed in ball_seeds else None


def _row(title: str, results: list[Result], controls: list[Result], is_scored: bool) -> dict:
    ours, control = (sum(len(each.collisions) for each in rs) for rs in (results, controls))
    goals = GOALS * len(results)
    return {
        "Known as": title,
        "Goals reached": f"{goals - sum(each.goals_missed for each in results)} of {goals}",
        "Collisions: `fused`, `direct`": f"{ours}, {control}" if is_scored else "",
        "Fewer, %": with_interval(avoided(ours, control)) if is_scored else "",
        "More time, %": with_interval(extra_time(results, controls)),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=24)
    parser.add_argument("--ball-seeds", type=int, default=6, help="they are only timed")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    few = arguments.ball_seeds
    flights = on_all_cores(partial(fly_seed, ball_seeds=seeds[:few]), seeds)
    controls, boxes, balls = zip(*flights, strict=True)
    rows = [_row("Boxes", boxes, controls, True), _row("Balls", balls[:few], controls[:few], False)]
    print(table(rows))
