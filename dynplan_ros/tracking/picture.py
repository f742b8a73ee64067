"""What is known of each body: the one record that the forecast, the planner and the shield read.

A body that is not seen is still there. It may have walked on, or have stopped where it was lost, so
its expected place coasts to a halt while the doubt about that grows to cover both.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dynplan_ros.world.arrays import Array, BoolArray
from dynplan_ros.world.bodies import COASTS_FOR, FASTEST, coasted
from dynplan_ros.world.shapes import half_turned
from dynplan_ros.world.tracks import NOBODY, Snapshot

SMOOTHING = 0.25  # s over which a velocity is averaged: less noise, against seeing a turn sooner
JITTERY = 0.04  # m of jitter for which that is doubled
FIDGET = 0.2  # m/s that an unseen body may move at, on top of the speed that it was seen to have
STRAYS = 0.3  # m of standard deviation for each metre that an unseen body goes on
LOST_AFTER = 0.5  # s unseen, which is more than a few missed detections
JUMP = 0.5  # m; a longer step, if it is also too fast, is the tracker's and not the body's
_UNKNOWN: Any = None


@dataclass(frozen=True)
class Picture(Snapshot):
    """The latest measurement of each body, and what the tracker makes of it."""

    velocities: Array = _UNKNOWN  # (n, 3) m/s, at that measurement
    unseen: Array = _UNKNOWN  # (n,) s for which its tracker has looked, and not found it
    corrections: Array = _UNKNOWN  # (n, 3) m from the measurement to the filtered position
    jitters: Array = _UNKNOWN  # (n,) m by which a sighting usually misses where it was expected
    is_real: BoolArray = _UNKNOWN  # (n,) a virtual body cannot be hit

    @staticmethod
    def from_snapshot(bodies: Snapshot, **columns: Any) -> "Picture":
        """By default the bodies are real, in sight and at rest."""
        count = len(bodies.names)
        defaults: dict[str, Any] = dict.fromkeys(
            ("velocities", "corrections"), np.zeros((count, 3))
        )
        defaults |= dict.fromkeys(("unseen", "jitters"), np.zeros(count))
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
        places = (self.positions + self.corrections)[:, None]
        return np.asarray(places + travel[..., None] * self.velocities[:, None])

    def whereabouts(self, now: float, leads: Array) -> tuple[Array, Array]:
        """Places (n, k, 2, 3) and standard deviations (n, k, 2): if it halts, and if it goes on."""
        speeds, doubts = np.linalg.norm(self.velocities, axis=1)[:, None], self.doubts(leads) / 2
        unseen = (now + leads - self.stamps[:, None]) * (speeds > 2 * FIDGET)
        onward = self.positions[:, None] + unseen[..., None] * self.velocities[:, None]
        spreads = np.where(unseen, STRAYS * speeds * unseen, doubts)
        return np.stack([self.expected(now + leads), onward], 2), np.stack([doubts, spreads], 2)


EMPTY = Picture.from_snapshot(NOBODY)


def smoothness(jitter: float) -> float:
    """How many times as long a noisy track is averaged, lest a body that stands seem to move."""
    return min(1 + jitter / JITTERY, 3.0)


def is_jump(steps: Array, elapsed: Any) -> Any:
    return np.linalg.norm(steps, axis=-1, keepdims=True) > np.maximum(JUMP, FASTEST * elapsed)


def turn_rates(rates: Any, turns: Any, elapsed: Any, jitter: float = 0.0) -> Any:
    """After one more turn. A box looks the same half a turn on, so one that reverses makes none."""
    return filtered(rates, half_turned(turns), elapsed, np.inf, jitter)


def filtered(
    velocities: Array, steps: Array, elapsed: Any, watched: Any, jitter: float = 0.0
) -> Array:
    """Velocities after one more step, of bodies that have now been `watched` for so many seconds.

    It serves one body, or many with their times in columns. A body that jumps starts from rest.
    """
    share = -np.expm1(-elapsed / (SMOOTHING * smoothness(jitter)))
    gain = np.maximum(share / (elapsed + 1e-9), 1 / (watched + 1e-9))
    changed = velocities + gain * (steps - velocities * elapsed)
    return np.where(is_jump(steps, elapsed), 0.0, changed)
