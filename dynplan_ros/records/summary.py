"""The contents of `summary.json`, for a live run and a simulation alike."""

import math
from typing import Any

from dynplan_ros.records.score import Score, percentiles
from dynplan_ros.world.errors import InputError

MOST_FAULTS = 100


class Summary:
    def __init__(self, collision_distance: float, simulated: bool | None = None) -> None:
        self.outcome: str | None = None
        self.reason = ""
        self.simulated = simulated
        self.goals_reached = 0
        self.score = Score(collision_distance)
        self.plan_ms = percentiles([])
        self.tracking: dict[str, dict[str, float | None]] = {}  # by drone
        self._faults: dict[str, float] = {}  # and when each first occurred
        self._earlier_collisions = 0

    def note_fault(self, now: float, fault: str) -> None:
        if len(self._faults) < MOST_FAULTS:
            self._faults.setdefault(fault, round(now, 2))

    def contents(self) -> dict[str, Any]:
        return {
            "outcome": self.outcome,
            "reason": self.reason,
            "simulated": self.simulated,
            "goals_reached": self.goals_reached,
            **self.score.summary(),
            "collisions": self._earlier_collisions + len(self.score.collisions),
            "tracking_m": self.tracking,
            "plan_ms": self.plan_ms,
            "unseen_s": self.score.unseen,
            "faults": [{"t": t, "fault": fault} for fault, t in self._faults.items()],
        }

    def carry_on(self, earlier: dict[str, Any]) -> None:
        """From what a killed recorder left."""
        if earlier["outcome"]:
            raise InputError("this run is over, and is never overwritten; choose another folder")
        self._earlier_collisions = earlier["collisions"]
        self._faults = {each["fault"]: each["t"] for each in earlier["faults"]}
        self.score.unseen = earlier.get("unseen_s", {})
        self.score.closest = math.inf if earlier["closest_m"] is None else earlier["closest_m"]
        self.score.flight_time, self.score.distance = earlier["flight_s"], earlier["distance_m"]
