"""What is known of each body: the one record that the forecast, the planner and the shield read.

A body that is not seen is still there. It may have walked on, or have stopped where it was lost, so
its expected place coasts to a halt while the doubt about that grows to cover both.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.bodies import FASTEST
from dynplan_ros.world.shapes import half_turned
from dynplan_ros.world.tracks import NOBODY, Snapshot

SMOOTHING = 0.25  # s over which a velocity is averaged: less noise, against seeing a turn sooner
COASTS_FOR = 1.5  # s, the time constant with which an unseen body is expected to slow down
FIDGET = 0.2  # m/s that an unseen body may move at, on top of the speed that it was seen to have
LOST_AFTER = 0.5  # s unseen, which is more than a few missed detections
JUMP = 0.5  # m; a longer step, if it is also too fast, is the tracker's and not the body's
_UNKNOWN: Any = None


@dataclass(frozen=True)
class Picture(Snapshot):
    """The latest measurement of each body, and what the tracker makes of it."""

    velocities: Array = _UNKNOWN  # (n, 3) m/s, at that measurement
    unseen: Array = _UNKNOWN  # (n,) s for which its tracker has looked, and not found it
    is_real: BoolArray = _UNKNOWN  # (n,) a virtual body cannot be hit

    @staticmethod
    def from_snapshot(bodies: Snapshot, **columns: Any) -> "Picture":
        """By default the bodies are real, in sight and at rest."""
        count = len(bodies.names)
        defaults = {"velocities": np.zeros((count, 3)), "unseen": np.zeros(count)}
        defaults["is_real"] = np.ones(count, bool)
        return Picture._of_columns(bodies.names, defaults | vars(bodies) | columns)

    @property
    def is_lost(self) -> BoolArray:
        return self.unseen > LOST_AFTER

    def lost(self) -> dict[str, float]:
        """The seconds for which each lost body has been unseen."""
        return {self.names[row]: float(self.unseen[row]) for row in np.flatnonzero(self.is_lost)}

    def doubts(self, later: Array | float = 0.0) -> Array:
        """(n, k) m from its expected place, within which each may be if it stays unseen so long."""
        speeds = np.sqrt(np.einsum("ij,ij->i", self.velocities, self.velocities))
        return np.asarray((speeds[:, None] + FIDGET) * coasted(self.unseen[:, None] + later))

    def as_expected(self) -> "Picture":
        """With each lost body where it is expected, and the others as they were measured."""
        travel = (coasted(self.unseen) * self.is_lost)[:, None] * self.velocities
        headings = self.headings((self.unseen * self.is_lost)[:, None])[:, 0]
        return self.moved(self.stamps, self.positions + travel, headings)

    def expected(self, times: Array) -> Array:
        """(n, k, 3): where each body is expected at k times."""
        so_far = coasted(self.unseen)[:, None]
        ahead = times - (self.stamps + self.unseen)[:, None]
        travel = so_far + (1 - so_far / COASTS_FOR) * ahead
        return np.asarray(self.positions[:, None] + travel[..., None] * self.velocities[:, None])


EMPTY = Picture.from_snapshot(NOBODY)


def coasted(unseen: Any) -> Any:
    """The seconds' worth of its last velocity that a body is expected to have moved by."""
    return -COASTS_FOR * np.expm1(-unseen / COASTS_FOR)


def is_jump(steps: Array, elapsed: Any) -> Any:
    return np.linalg.norm(steps, axis=-1, keepdims=True) > np.maximum(JUMP, FASTEST * elapsed)


def turn_rates(rates: Any, turns: Any, elapsed: Any) -> Any:
    """After one more turn. A box looks the same half a turn on, so one that reverses makes none."""
    return filtered(rates, half_turned(turns), elapsed, np.inf)


def filtered(velocities: Array, steps: Array, elapsed: Any, watched: Any) -> Array:
    """Velocities after one more step, of bodies that have now been `watched` for so many seconds.

    It serves one body, or many with their times in columns. A body that jumps starts from rest.
    """
    gain = np.maximum(-np.expm1(-elapsed / SMOOTHING) / (elapsed + 1e-9), 1 / (watched + 1e-9))
    changed = velocities + gain * (steps - velocities * elapsed)
    return np.where(is_jump(steps, elapsed), 0.0, changed)
