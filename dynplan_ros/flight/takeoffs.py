"""Takeoffs that have been asked for, and what each is still waiting for."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.pilot import Pilot
from dynplan_ros.flight.sites import Sites
from dynplan_ros.tracking.picture import SMOOTHING


@dataclass
class _Request:
    earliest: float
    latest: float
    ready_since: float = math.inf  # from then on only the traffic has held it up
    hindrance: Event | None = None
    body: str = ""  # the last that was in the way
    blocked_at: float = -math.inf


class Takeoffs:
    def __init__(
        self,
        pilots: Mapping[str, Pilot],
        sites: Sites,
        hindrance: Callable[[str, float], Event | None],
        prepare: Callable[[str, float], str | None],
    ) -> None:
        """The last two say why a drone must wait: for the fleet's reasons, and for its bridge's."""
        self._pilots, self._sites = pilots, sites
        self._hindrance, self._prepare = hindrance, prepare
        self._requests: dict[str, _Request] = {}
        self._abandoned: dict[str, Event] = {}

    def request(self, name: str, earliest: float, patience: float) -> None:
        self._requests[name] = _Request(earliest, earliest + patience)
        self._abandoned.pop(name, None)

    def is_due(self, name: str) -> bool:
        return name in self._requests

    def expire(self, name: str) -> None:
        if name in self._requests:
            self._requests[name].latest = -math.inf

    def cancel(self, name: str) -> bool:
        return bool(self._requests.pop(name, None))

    def words(self, name: str) -> str:
        if name in self._abandoned:
            return f"takeoff abandoned: {self._abandoned[name]}"
        return str(self._requests[name].hindrance or "") if name in self._requests else ""

    def step(self, now: float) -> Iterator[tuple[str, Event | None]]:
        """Each drone that may go now, or else has waited too long and why. Start it at once."""
        for name, request in list(self._requests.items()):
            request.hindrance = self._wait(name, request, now)
            if request.hindrance and now > request.latest:
                self._abandoned[name] = request.hindrance
            elif request.hindrance:
                continue
            del self._requests[name]
            yield name, request.hindrance

    def _wait(self, name: str, request: _Request, now: float) -> Event | None:
        if now < request.earliest - SMOOTHING:
            return Event(Cause.WATCHING)
        hindrance = self._hindrance(name, now)
        if not hindrance and (body := self._body_in_the_way(name, request, now)):
            request.body, request.blocked_at = body, now
        if now < request.earliest:
            return Event(Cause.WATCHING)
        if hindrance:
            return hindrance
        if unprepared := self._prepare(name, now):
            return Event(Cause.UNPREPARED, unprepared)
        request.ready_since = min(request.ready_since, now)
        is_clear = now - request.blocked_at > SMOOTHING  # so long, a turning body seems to stand
        return None if is_clear else Event(Cause.BODY_IN_THE_WAY, request.body)

    def _body_in_the_way(self, name: str, request: _Request, now: float) -> str | None:
        resting = [other for other, pilot in self._pilots.items() if not pilot.motors_on]
        waited = max(now - request.ready_since, 0.0)
        return self._sites.body_in_the_way(name, self._pilots[name].climb(), now, waited, resting)
