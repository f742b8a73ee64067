"""Policies and forecasters with the mistakes that users make, and a package that installs them."""

import threading
from dataclasses import replace
from pathlib import Path

import numpy as np

from dynplan_ros import Forecast, Policy, Route

ROOM = {
    "arena": {"min": [0, 0, 0], "max": [4, 3, 2]},
    "drones": {"cf1": {"start": [0.6, 1, 0], "goals": [[2.6, 1, 0.8]]}},
    "obstacles": {"cart": {"shuttle": {"path": [[0.5, 2.8, 1.7], [3.5, 2.8, 1.7]]}}},
    "observe": 0.2,
    "forecaster": "still",
}
ENTRY_POINTS = """
[dynplan_ros.policies]
straight = faulty:Straight
flat = faulty:Flat
moody = faulty:Moody
direct = faulty:Flat
missing = no_such_module:Policy
no-class = faulty:ROOM
no-policy = faulty:Still

[dynplan_ros.forecasters]
still = faulty:Still
blind = faulty:Blind
nervous = faulty:Nervous
"""


def install(folder, name="faulty", entry_points=ENTRY_POINTS):
    """As pip would leave it, in a folder for Python's path."""
    info = folder / f"{name}-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(entry_points)
    (folder / "faulty.py").write_text(Path(__file__).read_text())
    return folder


class Straight(Policy):
    def routes(self, situation):
        return [Route.at_full_speed(np.array([situation.position, situation.goal]))]


class Flat(Policy):
    def routes(self, situation):
        return [Route.at_full_speed(np.array([situation.position[:2], situation.goal[:2]]))]


class Moody(Straight):
    """It raises for a goal that is 1.1 m high, and hangs for one that is 1.2 m high."""

    def routes(self, situation):
        if situation.goal[2] == 1.1:
            raise ValueError("not that high")
        if situation.goal[2] == 1.2:
            threading.Event().wait()
        return super().routes(situation)


class Still:
    step, length = 0.1, 2

    def forecast(self, windows):
        leads = np.array([0.0, 3.0])
        paths = np.repeat(windows.positions[:, -1:], len(leads), axis=1)
        return Forecast.around(windows, leads, paths, sigmas=0.02 + 0.3 * leads)


class Blind(Still):
    def forecast(self, windows):
        forecast = super().forecast(windows)
        return replace(forecast, means=forecast.means * np.nan)


class Nervous(Still):
    """It raises while a body is over 1.8 m high."""

    def forecast(self, windows):
        if (windows.positions[:, -1, 2] > 1.8).any():
            raise ValueError("too high for me")
        return super().forecast(windows)
