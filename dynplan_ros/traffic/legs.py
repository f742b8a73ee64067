"""Rates along a fixed route."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from dynplan_ros.world.arrays import Array

SAME_CORNER = 0.01  # m
SAME_LIFT_OFF = 0.3  # m of height at a leg's start; a drone on Loco lifts off higher


@dataclass(frozen=True)
class LegRates:
    """The maximum-likelihood rates on the way to one goal."""

    corners: Array  # (edges + 1, 3)
    per_metre: float  # λ_X: obstacles on the whole leg, for each metre and snapshot
    per_edge: Array  # (edges,) λ_Y: obstacles on each edge, for each snapshot
    snapshots: int  # n

    @staticmethod
    def unwatched(corners: Array) -> LegRates:
        return LegRates(corners, 0.0, np.zeros(len(corners) - 1), 0)

    @property
    def lengths(self) -> Array:
        return np.asarray(np.linalg.norm(np.diff(self.corners, axis=0), axis=1))

    def pooled(self, other: LegRates) -> LegRates:
        """The sample mean over the snapshots of both (equation 6)."""
        total = self.snapshots + other.snapshots
        share = other.snapshots / max(total, 1)
        return LegRates(
            self.corners,
            self.per_metre + share * (other.per_metre - self.per_metre),
            self.per_edge + share * (other.per_edge - self.per_edge),
            total,
        )


def rates_along(corners: Array, legs: Iterable[LegRates]) -> LegRates | None:
    allowed = np.full(corners.shape, SAME_CORNER)
    allowed[0, 2] = SAME_LIFT_OFF
    alike = [
        leg
        for leg in legs
        if leg.corners.shape == corners.shape and (abs(leg.corners - corners) < allowed).all()
    ]
    return min(alike, key=lambda leg: abs(leg.corners[0, 2] - corners[0, 2]), default=None)
