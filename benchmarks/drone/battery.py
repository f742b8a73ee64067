"""The battery rule and the emulated battery, against real flights.

The recordings are Crăciun and Burlacu's (RaresCraciun/Crazyflie-2.0-battery-data, CC BY-SA 4.0), of
a Crazyflie 2.0 with three decks. The rule was chosen on the odd numbers. The flights with thrust
come from syediu/nanobench-iros2026 (Ullah and Baca), of a 2.1 that is near its greatest load.
"""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.stats import binomtest

from benchmarks.rigs.data import public_data
from benchmarks.rigs.figures import table
from dynplan_ros.crazyflie.battery import BatteryWatch
from dynplan_ros.crazyflie.emulator.battery import Battery
from dynplan_ros.crazyflie.emulator.hardware import STEP, Faults
from dynplan_ros.crazyflie.findings import Verdict
from dynplan_ros.world.arrays import Array

READ_EVERY = 0.1  # s
TAKEOFF_DROP = 0.15  # V, which shows that the motors have started
FLEW_ON = 20.0  # s
SAG_TIMES = (2, 10, 20, 60, 120)  # s of flight


def waypoint_flights(folder: Path) -> dict[int, Array]:
    """The voltages of each distinct flight, by its number."""
    flights: dict[bytes, tuple[int, Array]] = {}
    files = {int(file.stem.split("_")[-1]): file for file in folder.glob("*.csv")}
    for number, file in sorted(files.items()):
        volts = np.loadtxt(file, delimiter=",", skiprows=1, usecols=3)[::10]
        flights.setdefault(volts.tobytes(), (number, volts))
    return dict(flights.values())


def tracking_flights(folder: Path) -> list[Array]:
    files = sorted(folder.glob("*.csv"))
    return [np.genfromtxt(file, delimiter=",", names=True)["vbat"][::5] for file in files]


def in_the_air(volts: Array) -> Array:
    return volts[np.argmax(volts < volts[0] - TAKEOFF_DROP) :]


def landed_after(volts: Array) -> float:
    """Seconds of flight until the rule lands the drone; infinite if it never does."""
    watch = BatteryWatch({})
    for i, reading in enumerate(in_the_air(volts)):
        if watch.in_flight(i * READ_EVERY, reading):
            return i * READ_EVERY
    return math.inf


def emulated_sag(seconds: float) -> float:
    battery = Battery(Faults())
    at_rest = battery.voltage
    for _ in range(round(seconds / STEP)):
        battery.step(1.0)
    return at_rest - battery.voltage


def _row(title: str, flights: list[Array]) -> dict[str, object]:
    passed = [each for each in flights if BatteryWatch({}).at_rest(each[0])[0] is not Verdict.FAIL]
    times = np.array([landed_after(each) for each in passed])
    lengths = READ_EVERY * np.array([len(in_the_air(each)) for each in passed])
    landed = int(np.isfinite(times).sum())
    low, high = binomtest(landed, len(passed)).proportion_ci()
    return {
        "Flights": title,
        "Pass the check": f"{len(passed)} of {len(flights)}",
        "Landed (95% interval)": f"{landed} ({100 * low:.0f} to {high:.0%})",
        f"Of those, flew on for over {FLEW_ON:.0f} s": int((lengths - times > FLEW_ON).sum()),
        "Earliest landing, s": f"{times.min():.0f}" if landed else "",
    }


def _sag_row(seconds: float, flights: Iterable[Array]) -> dict[str, object]:
    i = round(seconds / READ_EVERY)
    sags = [volts[0] - in_the_air(volts)[i] for volts in flights if len(in_the_air(volts)) > i]
    low, median, high = np.percentile(sags, [5, 50, 95])
    return {
        "Flown, s": seconds,
        "Real sag, V: median (5% to 95%)": f"{median:.2f} ({low:.2f} to {high:.2f})",
        "Emulated sag, V": f"{emulated_sag(seconds):.2f}",
    }


def main() -> None:
    flights = waypoint_flights(public_data("Crazyflie-2.0-battery-data", "Real_path"))
    groups = {
        "The half that the rule was chosen on": [volts for n, volts in flights.items() if n % 2],
        "The other half": [volts for n, volts in flights.items() if not n % 2],
        "The heavy 2.1": tracking_flights(public_data("tracking")),
    }
    print(table(_row(title, group) for title, group in groups.items() if group), end="\n\n")
    print(table(_sag_row(seconds, flights.values()) for seconds in SAG_TIMES))


if __name__ == "__main__":
    main()
