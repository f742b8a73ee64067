"""When to leave the ground and where to return to it: the moments when a drone can dodge least."""

from collections.abc import Callable, Collection

import numpy as np

from dynplan_ros.flight.surroundings import Surroundings
from dynplan_ros.world.arrays import Array
from dynplan_ros.world.scenario import Scenario

AHEAD = np.linspace(0.0, 2.4, 13)  # s
GAP = 0.4  # m beyond its keep-out that a body must stay from a climb or a descent
LEAST_GAP = 0.1  # m, to which that shrinks in a room that is never quiet
GAP_SHRINKS_FOR = 12.0  # s

# What a landing site costs, in metres of detour.
TRAFFIC_COSTS = 30.0  # for each encounter a second, at the site and round it
BODY_COSTS = 4.0  # for each metre that an expected body comes within the gap
MOVING_COSTS = 0.4  # for leaving the site that was chosen before
NEIGHBOURS = 0.5  # m beyond the collision distance and sensing error, from another drone's place
_ROUND = 0.35 * np.array(
    [[x, y, 0] for x in range(-2, 3) for y in range(-2, 3) if x * x + y * y < 6]
)


class Sites:
    def __init__(
        self,
        scenario: Scenario,
        surroundings: Surroundings,
        places_of_others: Callable[[str], list[Array]],
    ) -> None:
        """The last gives the places that a drone should not land near, for the others' sake."""
        self._scenario, self.surroundings = scenario, surroundings
        self._places_of_others = places_of_others

    def body_in_the_way(
        self, low: Array, high: Array, now: float, waited: float, ignored: Collection[str]
    ) -> str | None:
        """Who is expected too near to this column, after so many seconds of waiting for a gap."""
        bodies = self.surroundings.expected(now + AHEAD, ignored)
        if not bodies.names:
            return None
        gaps = bodies.gaps(np.array([low, high])[:, None]).min(axis=0)
        patience = max(1 - waited / GAP_SHRINKS_FOR, 0.0)
        # Doubt grows with the lead. At last only the time until the drone can dodge must be free.
        gaps -= (1.5 + 2 * patience) * self._scenario.sensor.error
        gaps -= LEAST_GAP + (GAP - LEAST_GAP) * patience * np.minimum(AHEAD, 1.0)
        gaps = gaps[:, 1.61 + 0.8 * patience >= AHEAD].min(axis=1)
        return bodies.names[int(gaps.argmin())] if gaps.min() < 0 else None

    def landing_site(self, drone: str, near: Array, now: float, chosen: Array) -> Array:
        """A quiet place to come down, at the height of `near` and in plain sight of it."""
        scenario, room = self._scenario, self._scenario.room

        def costs(spots: Array) -> Array:
            low = np.column_stack([spots[:, :2], np.full(len(spots), room.floor + 0.2)])
            total = MOVING_COSTS * (np.linalg.norm((spots - chosen)[:, :2], axis=1) > 0.15)
            bodies = self.surroundings.expected(now + AHEAD[::3], [drone])
            heights = np.abs(bodies.positions[..., 2] - low[0, 2]).min(axis=1, initial=np.inf)
            across, up = bodies.keep_outs.T
            bodies = bodies.select(np.flatnonzero(heights * across / up < across + GAP))
            gaps = bodies.gaps(low[:, None]).min(axis=2)
            total += BODY_COSTS * np.maximum(GAP - gaps, 0.0).max(axis=1, initial=0.0)
            if rates := self.surroundings.rates:
                around = (low[:, None] + _ROUND).clip(room.low + 0.01, room.high - 0.01)
                total += np.minimum(TRAFFIC_COSTS * rates.at(around).mean(axis=1), 2 * BODY_COSTS)
                halfway = (low + np.append(near[:2], low[0, 2])) / 2  # the way there counts too
                total += np.minimum(TRAFFIC_COSTS / 3 * rates.at(halfway), BODY_COSTS)
            return np.asarray(total + self._crowding(drone, spots))

        return room.landing_spot(near, scenario.sensor.margin + 0.1, costs)

    def _crowding(self, drone: str, spots: Array) -> Array:
        others = self._places_of_others(drone)
        if not others:
            return np.zeros(len(spots))
        apart = np.linalg.norm(spots[:, None, :2] - np.vstack(others)[:, :2], axis=2).min(axis=1)
        wanted = self._scenario.collision_distance + 3 * self._scenario.sensor.error + NEIGHBOURS
        return np.asarray(2 * BODY_COSTS * np.maximum(wanted - apart, 0.0))
