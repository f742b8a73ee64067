"""Tracking error at 1 m/s through the real cflib, with uploaded and with streamed setpoints.

Each flight visits six random points of a 5 x 5 x 3 m room in straight legs, at 1 m/s and 2.5 m/s²,
with exact sensing. The error is the distance from the emulated drone's true position to where the
latest plan has it at that moment, at 50 Hz until the last goal.
"""

import argparse
import math
import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.rigs.flights import FIRST_SEED
from benchmarks.rigs.radio_rig import PlannedRig, rig_for
from dynplan_ros.crazyflie.emulator import Hardware
from dynplan_ros.sim.intervals import mean_interval, with_interval
from dynplan_ros.world.arrays import Array

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [5, 5, 3]},
    "drones": {"cf1": {"start": [2.5, 2.5, 0]}},
    "limits": {"speed": 1.0, "acceleration": 2.5},
    "sensing": "exact",
}
LIGHTHOUSE = Hardware(deck=False, lighthouse=True)  # with Loco, the bridge would set calm gains
SHORTEST_LEG = 2.0  # m, so that most of a leg is flown at full speed


def goals_for(seed: int, count: int) -> list[Array]:
    rng, points = np.random.default_rng(seed), [np.array([2.5, 2.5, 0.3])]
    while len(points) <= count:
        point = rng.uniform([0.7, 0.7, 0.7], [4.3, 4.3, 2.3])
        if math.dist(point, points[-1]) >= SHORTEST_LEG:
            points.append(point)
    return points[1:]


def tracking_errors(
    goals: list[Array], *, seed: int = 0, streamed: bool = False, loss: float = 0.0
) -> Array:
    with rig_for(ROOM | {"seed": seed}, LIGHTHOUSE, streamed=streamed, kind=PlannedRig) as rig:
        rig.take_off()
        rig.emulator.drones["cf1"].faults.loss = loss
        mission, planned = rig.fleet.missions["cf1"], []

        def has_arrived() -> bool:
            planned.append((now := rig.now, rig.routes["cf1"].at(now)[0]))
            return mission.sent_goal is None

        for goal in goals:
            mission.send_goal(goal, rig.now)
            rig.until(has_arrived)
        rig.fleet.interrupt(rig.now)
        rig.until(lambda: rig.fleet.outcome)
        truth = rig.emulator.recording()["cf1"]
    return np.array([math.dist(truth.at(time), position) for time, position in planned])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--flights", type=int, default=5)
    parser.add_argument("--loss", type=float, default=0.2, help="of packets, for the second figure")
    arguments = parser.parse_args()
    streams = {
        "uploaded": {},
        f"with {arguments.loss:.0%} of packets lost": {"loss": arguments.loss},
        "streamed": {"streamed": True},
    }
    flights = {title: [] for title in streams}
    # Side by side, under the same load.
    with ProcessPoolExecutor(len(streams), get_context("spawn"), os.setsid) as pool:
        for seed in range(FIRST_SEED, FIRST_SEED + arguments.flights):
            goals = goals_for(seed, 6)
            running = {
                t: pool.submit(tracking_errors, goals, seed=seed, **way)
                for t, way in streams.items()
            }
            for title, flight in running.items():
                flights[title].append(100 * flight.result())
    figures = [f"{title} {_rms(errors)}" for title, errors in flights.items()]
    print(f"Through cflib, at 1 m/s and in cm RMS (95% interval): {'; '.join(figures)}.")


def _rms(flights: list[Array]) -> str:
    return with_interval(mean_interval([math.sqrt(np.mean(errors**2)) for errors in flights]))


if __name__ == "__main__":
    main()
