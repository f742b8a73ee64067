"""What a run keeps of its plans and forecasts: enough for a replay to explain a dodge."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.records.run import Sketch
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.shapes import separations

SKETCH_EVERY = 0.2  # s, as often as the bridge reports
CORNERS = 12  # of a plan
MOST_FORECASTS = 8  # those of the bodies that are nearest to a drone
LEADS = np.linspace(0.0, 2.0, 5)  # s
NOWHERE = np.empty((0, 3))


def sketches(
    plans: Mapping[str, Array],
    forecast: Forecast | None,
    unseen: Collection[str],
    shielded: Collection[str],
) -> Iterator[Sketch]:
    """One moment's. `plans` are the waypoints of the drones that are in the air."""
    for drone, waypoints in plans.items():
        corners = np.unique(np.linspace(0, len(waypoints) - 1, CORNERS).round().astype(int))
        yield Sketch("plan", drone, 0.0, waypoints[corners])
    for drone in shielded:
        yield Sketch("shield", drone, 0.0, NOWHERE)
    for body in unseen:
        if forecast and body in forecast.names:  # the tracker's doubt is two deviations
            row = forecast.names.index(body)
            yield Sketch("unseen", body, 2 * forecast.sigmas[row, 0, 0, 0], forecast.best[row, :1])
        else:
            yield Sketch("unseen", body, 0.0, NOWHERE)
    if forecast and plans:
        gaps = [separations(way[0], forecast.best[:, 0], forecast.shapes) for way in plans.values()]
        paths = np.stack([forecast.best_at(lead) for lead in LEADS], axis=1)
        end = np.abs(forecast.leads - LEADS[-1]).argmin()
        for row in np.min(gaps, axis=0).argsort()[:MOST_FORECASTS]:
            yield Sketch("forecast", forecast.names[row], _spread(forecast, row, end), paths[row])


def _spread(forecast: Forecast, row: int, lead: np.intp) -> float:
    """m, the mixture's RMS distance from the best guess on each level axis."""
    offsets = (forecast.means[row, lead] - forecast.best[row, lead])[:, :2]
    variances = forecast.sigmas[row, lead, :, 0] ** 2 + (offsets**2).mean(axis=1)
    return float(np.sqrt(forecast.weights[row, lead] @ variances))
