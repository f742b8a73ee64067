"""The simulated drone beside real flights, given their setpoints.

The flights are of a Crazyflie 2.1 on Vicon, from NanoBench (Ullah and Baca). Four fit each
candidate, two choose between them, and three are kept for the score. The drone's mass comes from
its thrust, and its filter was told no drag.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from benchmarks.harness import FIRST_SEED, public_data, table
from dynplan_ros.flight import firmware
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.sensing import SENSING

FITTED = ("circle_fast_rep2", "figure8_medium_rep2", "helix_fast_rep1", "star_fast_rep1")
CHOSEN_ON = ("circle_medium_rep2", "lissajous_fast_rep1")
UNSEEN = ("figure8_fast_rep2", "oval_fast_rep1", "star_medium_rep1")
STEP = 0.02  # s between two rows
ALOFT = 0.5  # m; lower down the floor's air matters, which is not modelled
SHIPPED = {
    "bandwidth": SENSING["mocap"].bandwidth,
    "drag": firmware.USUAL_DRAG,
    "motor_lag": firmware.MOTOR_LAG,
}
BOUNDS = {"bandwidth": (1.0, 20.0), "drag": (0.0, 1.0), "motor_lag": (0.03, 0.3)}
WORDS = {
    "bandwidth": "bandwidth {:.1f} rad/s",
    "drag": "drag {:.2f}/s",
    "motor_lag": "lag {:.2f} s",
}


def read_flight(name: str) -> Array:
    return np.genfromtxt(public_data("tracking", f"{name}.csv"), delimiter=",", names=True)


def misses(flight: Array, airframe: Airframe, bandwidth: float) -> Array:
    """(n, 3) m from the real drone to the simulated one, while the real one is aloft."""
    real = np.column_stack([flight[axis] for axis in "xyz"])
    setpoints = np.column_stack([flight[f"set_{axis}"] for axis in "xyz"])
    setpoints[:-1] = (setpoints[:-1] + setpoints[1:]) / 2  # their mean over each step
    drone, flown = SimulatedDrone(real[0], real[0, 2], airframe, bandwidth), []
    for setpoint, thrust in zip(setpoints.tolist(), flight["thrust"].tolist(), strict=True):
        flown.append(drone.position.copy())
        drone.advance(STEP, setpoint if thrust else None)
    return (flown - real)[real[:, 2] > ALOFT]


def misses_with(values: Mapping[str, float], flights: Sequence[Array]) -> Array:
    airframe, parts = Airframe(drag=values["drag"], motor_lag=values["motor_lag"]), []
    for flight in flights:
        hovers_at = np.median(flight["thrust"][flight["z"] > ALOFT]) / firmware.BASE_THRUST
        weighed = replace(airframe, mass=float(hovers_at) * firmware.BASE_THRUST_CARRIES)
        parts.append(misses(flight, weighed, values["bandwidth"]))
    return np.vstack(parts)


def fit(free: Sequence[str], flights: Sequence[Array]) -> dict[str, float]:
    def with_values(values: Array) -> dict[str, float]:
        return SHIPPED | dict(zip(free, values.tolist(), strict=True))

    low, high = np.array([BOUNDS[name] for name in free]).T
    result = least_squares(
        lambda values: misses_with(with_values(values), flights)[:, :2].ravel(),
        low + (high - low) / 4,
        bounds=(low, high),
        x_scale=high - low,
        diff_step=0.01,
        ftol=1e-3,
    )
    return with_values(result.x)


def centimetres(offsets: Array) -> float:
    return float(100 * np.sqrt((offsets**2).sum(axis=1).mean()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=10, help="of the last row's drones")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    groups = {"fitted to": FITTED, "chosen on": CHOSEN_ON, "unseen": UNSEEN}
    flights = {title: [*map(read_flight, names)] for title, names in groups.items()}
    candidates = {}
    for free in (["bandwidth"], list(SHIPPED)):
        values = fit(free, flights["fitted to"])
        candidates["Fitted: " + ", ".join(WORDS[n].format(values[n]) for n in free)] = values
    rows = []
    for title, values in (candidates | {"As shipped": SHIPPED}).items():
        found = {group: misses_with(values, each) for group, each in flights.items()}
        row = {f"{group}, cm": f"{centimetres(each[:, :2]):.1f}" for group, each in found.items()}
        row["unseen height, cm"] = f"{centimetres(found['unseen'][:, 2:]):.1f}"
        rows.append({"Simulated drone": title, **row})
    drawn = [
        np.vstack(
            [misses(f, Airframe.drawn(s, "cf1"), SHIPPED["bandwidth"]) for f in flights["unseen"]]
        )
        for s in seeds
    ]
    across, up = ([centimetres(each[:, axes]) for each in drawn] for axes in ([0, 1], [2]))
    spans = [f"{min(each):.1f} to {max(each):.1f}" for each in (across, up)]
    rows.append(
        dict(zip(rows[0], [f"The drones of {len(seeds)} seeds", "", "", *spans], strict=True))
    )
    print(table(rows))


if __name__ == "__main__":
    main()
