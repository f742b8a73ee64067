"""The predicted probability of a collision, against how often one happened.

The `direct` control flies, because a drone that dodged would prove its own forecast wrong.
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import FIRST_SEED, unaided
from benchmarks.rigs.worlds import WORLDS
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.dynamics import STEP
from dynplan_ros.world.shapes import separations
from dynplan_ros.world.tracks import Estimate, Snapshot

LEADS = (0.5, 1.0)  # s
BINS = np.array([0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1.001])
NAMES = ("random50", "loco20", "real")


class WatchedFlight(Simulation):
    """Keeps each plan's predictions, and looks later at where its waypoints really were."""

    def run_and_compare(self) -> dict[float, np.ndarray]:
        """For each lead, rows of the predicted probability and whether it came true."""
        self._seen = []
        self.run()
        rows = {lead: [] for lead in LEADS}
        for lead in LEADS:
            ahead = round(lead / STEP)
            for (plan, _), (_, truth) in zip(self._seen, self._seen[ahead:], strict=False):
                if len(plan.risks) > ahead:
                    apart = separations(
                        plan.trajectory.positions[ahead], truth.positions, truth.shapes
                    )
                    nearest = (apart - truth.radii).min()
                    rows[lead].append(
                        (plan.risks[ahead], nearest < self.scenario.collision_distance)
                    )
        return {lead: np.array(pairs) for lead, pairs in rows.items()}

    def replan(self, now: float, estimates: dict[str, Estimate], bodies: Snapshot) -> None:
        super().replan(now, estimates, bodies)
        self._seen.append((self.plans["drone"], self.world.truth().without(["drone"])))


def main(goals: int, png: Path) -> None:
    figure = Figure(figsize=(10, 3.5), dpi=100, layout="constrained")
    rows = []
    for name, axes in zip(NAMES, figure.subplots(1, len(NAMES), sharey=True), strict=True):
        flight = unaided(WatchedFlight(WORLDS[name](FIRST_SEED, goals).changed(policy="direct")))
        for lead, pairs in flight.run_and_compare().items():
            bins = np.digitize(pairs[:, 0], BINS)
            means = np.array([pairs[bins == i].mean(axis=0) for i in np.unique(bins)])
            axes.loglog(*means[means.min(axis=1) > 0].T, "o-", label=f"{lead} s ahead")
            predicted, happened = pairs.sum(axis=0)
            rows.append(
                {
                    "World": name,
                    "Lead, s": lead,
                    "Waypoints predicted to be too close": round(predicted),
                    "Those that were": round(happened),
                }
            )
        axes.plot([1e-4, 1], [1e-4, 1], color="grey", linestyle=":", label="calibrated")
        axes.set(title=name, xlabel="predicted probability")
    figure.axes[0].set(ylabel="share that came true")
    figure.axes[0].legend(frameon=False)
    figure.savefig(png)
    print(table(rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goals", type=int, default=200)
    parser.add_argument("--plot", type=Path, default=Path("calibration.png"), metavar="FILE")
    arguments = parser.parse_args()
    main(arguments.goals, arguments.plot)
