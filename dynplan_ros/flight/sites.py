"""When to leave the ground and where to return to it: the moments when a drone can dodge least."""

from collections.abc import Callable, Collection

import numpy as np

from dynplan_ros.flight.outlook import Outlook
from dynplan_ros.flight.shield import AHEAD, KeepOuts
from dynplan_ros.forecast.forecast import Forecast
from dynplan_ros.traffic.grid import RateGrid
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.geometry import ON_A_SOLID
from dynplan_ros.world.periods import STALE_AFTER
from dynplan_ros.world.scenario import Scenario
from dynplan_ros.world.shapes import gap

GAP = 0.4  # m beyond the shield's margin that a body must stay from a climb or a descent
WAITS_FOR = 20.0  # s for a gap, in which both shrink, since some rooms are never quiet
LEAST_SHARE = 0.1  # of them, that is always kept
HELPLESS_FOR = 1.4  # s that must always be free: until the drone can dodge, or is down

# What a landing site costs, in metres of detour.
TRAFFIC_COSTS = 30.0  # for each encounter a second, at the site and round it
BODY_COSTS = 4.0  # for each metre that an expected body comes within the gap, and for touching
MOVING_COSTS = 0.4  # for leaving the site that was chosen; far more for one across a lane
_ROUND = 0.35 * np.array(
    [[x, y, 0] for x in range(-2, 3) for y in range(-2, 3) if x * x + y * y < 6]
)


class Sites:
    """The other nodes' `forecast` and `rates` are advice on these two choices, and on no other."""

    def __init__(
        self, scenario: Scenario, outlook: Outlook, places_of_others: Callable[[str], list[Array]]
    ) -> None:
        """The last gives the places that a drone should not land near, for the others' sake."""
        self.forecast: Forecast | None = None
        self.rates: RateGrid | None = None
        self._scenario, self._outlook, self._places_of_others = scenario, outlook, places_of_others

    def body_in_the_way(
        self, drone: str, column: Array, now: float, waited: float, resting: Collection[str] = ()
    ) -> str | None:
        """Who is expected too near to these points, after so many seconds of waiting for a gap.

        Our drones that are `resting` stay where they are, and the shield leans a climb away.
        """
        names, bodies = self._expected(drone, now)
        patience = max(1 - waited / WAITS_FOR, LEAST_SHARE)
        is_ours = np.array([name in self._scenario.drones for name in names], dtype=bool)[:, None]
        wanted = np.where(is_ours, bodies.margins, (bodies.margins + GAP) * patience)
        spare = _gaps(column, bodies).min(axis=0) - wanted
        spare = spare[:, HELPLESS_FOR + patience >= AHEAD].min(axis=1)
        in_the_way = (names[row] for row in spare.argsort() if spare[row] < 0)
        return next((name for name in in_the_way if name not in resting), None)

    def landing_site(self, drone: str, near: Array, now: float, chosen: Array) -> Array:
        """A quiet place on the ground, in plain sight of `near`."""
        scenario, room = self._scenario, self._scenario.airspace
        start = (scenario.drones.get(drone) or scenario.obstacles[drone]).start or room.low
        paths, outlines, margins, weights = self._expected(drone, now)[1]
        bodies = KeepOuts(paths[:, ::4], outlines, margins[:, ::4], weights)

        def costs(spots: Array) -> Array:
            low = spots + np.array([0, 0, 0.2])
            moves = np.linalg.norm((spots - chosen)[:, :2], axis=1)
            total = MOVING_COSTS * np.maximum(moves**2, moves > 0.15)
            bears = (spots[:, 2] == room.floor) | (abs(spots[:, 2] - start[2]) < 0.06)
            lacking = (GAP + bodies.margins - _gaps(low, bodies)).max(axis=2) * bodies.weights
            lacking = lacking.max(axis=1, initial=0.0)
            total += ON_A_SOLID * ~bears + BODY_COSTS * (lacking + (lacking > GAP))
            if self.rates:
                traffic = self.rates.at(room.inside(low[:, None] + _ROUND, 0.01)).mean(axis=1)
                total += np.minimum(TRAFFIC_COSTS * traffic, 2 * BODY_COSTS)
            if others := self._places_of_others(drone):
                apart = np.linalg.norm(spots[:, None, :2] - np.vstack(others)[:, :2], axis=2)
                wanted = scenario.collision_distance + scenario.sensor.margin + GAP
                total += 2 * BODY_COSTS * np.maximum(wanted - apart.min(axis=1), 0.0)
            return np.asarray(total)

        return room.landing_spot(room.inside(near, 0.0), scenario.sensor.margin + 0.1, costs)

    def _expected(self, drone: str, now: float) -> tuple[tuple[str, ...], KeepOuts]:
        """Every body as the shield expects it, again as if it turned back at the fence, and again
        as it is forecast, if that is fresh. An obstacle drone is meant to meet the virtual ones.
        """
        picture, bodies = self._outlook.of(drone, now, with_virtual=drone in self._scenario.drones)
        names, forecast = picture.names, self.forecast
        paths, turns = np.split(bodies.paths, [3], axis=2)
        ways = [paths, self._scenario.room.turned_back(paths)]
        if (
            forecast
            and abs((stamp := forecast.stamps.max(initial=-np.inf)) - now) < 2 * STALE_AFTER
        ):
            best = forecast.best_along(now + AHEAD - stamp)
            foreseen = dict(zip(forecast.names, best, strict=True))
            ways.append(np.reshape(list(map(foreseen.get, names, paths)), paths.shape))
        turns, *others = (np.concatenate([column] * len(ways)) for column in (turns, *bodies[1:]))
        return names * len(ways), KeepOuts(np.dstack([np.concatenate(ways), turns]), *others)


def _gaps(points: Array, bodies: KeepOuts) -> Array:
    """(points, bodies, times)."""
    x, y, z = np.moveaxis(points[:, None, None] - bodies.paths[..., :3], -1, 0)
    cos, sin = bodies.paths[..., 3], bodies.paths[..., 4]
    return np.asarray(gap(x, y, z, cos, sin, bodies.outlines.T[..., None]))
