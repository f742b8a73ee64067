"""The simulated drone beside real flights, given their setpoints.

The nine flights are of a Crazyflie 2.1 on Vicon, from NanoBench (Ullah and Baca). The filter's
bandwidth is the one number that is fitted, and each flight is scored with the fit to the other
eight. The drone's mass comes from its thrust, and its filter was told no drag.
"""

import argparse
from collections.abc import Sequence

import numpy as np

from benchmarks.rigs.data import public_data
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED
from dynplan_ros.flight import firmware
from dynplan_ros.sim.drone import Airframe, SimulatedDrone
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.sensing import SENSING

STEP = 0.02  # s between two rows
ALOFT = 0.5  # m; lower down the floor's air matters, which is not modelled
BANDWIDTHS = np.arange(2.5, 4.55, 0.1).tolist()  # rad/s that are tried
SHIPPED = SENSING["mocap"].bandwidth


def read_flights() -> list[Array]:
    files = sorted(public_data("tracking").glob("*.csv"))
    return [np.genfromtxt(file, delimiter=",", names=True) for file in files]


def weighed(flight: Array) -> Airframe:
    hovers_at = float(np.median(flight["thrust"][flight["z"] > ALOFT])) / firmware.BASE_THRUST
    return Airframe(mass=hovers_at * firmware.BASE_THRUST_CARRIES)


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


def centimetres(parts: Sequence[Array], axes: Sequence[int] = (0, 1)) -> float:
    """RMS over all these misses; by default the horizontal one."""
    return float(100 * np.sqrt((np.vstack(parts)[:, axes] ** 2).sum(axis=1).mean()))


def _row(title: str, flights: Sequence[Array]) -> dict[str, str]:
    each = [centimetres([flight]) for flight in flights]
    return {
        "Simulated drone": title,
        "Horizontal, cm RMS": f"{centimetres(flights):.1f}",
        "Best and worst flight, cm": f"{min(each):.1f} and {max(each):.1f}",
        "Height, cm RMS": f"{centimetres(flights, [2]):.1f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seeds", type=int, default=10, help="of the last row's drones")
    seeds = range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds)
    flights = read_flights()
    tried = {rate: [misses(each, weighed(each), rate) for each in flights] for rate in BANDWIDTHS}
    fits = [
        min(tried, key=lambda rate: centimetres(tried[rate][:i] + tried[rate][i + 1 :]))
        for i in range(len(flights))
    ]
    unseen = [tried[rate][i] for i, rate in enumerate(fits)]
    drawn = [[misses(each, Airframe.drawn(s, "cf1"), SHIPPED) for each in flights] for s in seeds]
    rows = {
        f"Fitted to the other flights ({min(fits):.1f} to {max(fits):.1f} rad/s)": unseen,
        f"The worst of {len(seeds)} seeds, at {SHIPPED} rad/s": max(drawn, key=centimetres),
    }
    print(table(_row(*row) for row in rows.items()))


if __name__ == "__main__":
    main()
