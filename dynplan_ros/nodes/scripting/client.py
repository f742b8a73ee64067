"""Fly one drone of a live run from a script. The guard and the planner stay in charge of it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from dynplan_ros.flight.goal_status import GoalState
from dynplan_ros.flight.states import Phase
from dynplan_ros.nodes.launching.graph import LANDING_TAKES, ros_namespace
from dynplan_ros.nodes.launching.process_monitor import require_ros
from dynplan_ros.world.arrays import LARGEST, Array
from dynplan_ros.world.errors import FlightError, InputError, suggestion

if TYPE_CHECKING:
    from dynplan_ros.nodes.messages.diagnostics import Report, Status

POLL_EVERY = 0.02  # s
ASK_AGAIN_AFTER = 0.5  # s; DDS can lose a message between nodes that have only just met
ANSWERS_WITHIN = 10.0  # s, after which a silent bridge counts as gone
REFUSAL_STANDS_AFTER = 3.0  # s; in the first moments of a run the planner may not be heard yet
ALOFT = (Phase.TAKING_OFF, Phase.FLYING, Phase.HOLDING)


class _DeadlineError(FlightError, TimeoutError):
    """A script may catch it as either."""


class _RefusalError(FlightError):
    """Nothing of ours is under way, so there is nothing to take back."""


class DroneClient:
    """Each call returns once its work is done, and raises FlightError if that cannot be.

    Timeouts are in seconds. Use it in a `with` block, whose end lands a drone that it flew.
    """

    def __init__(self, drone: str = "cf1", *, namespace: str = "", timeout: float = 120.0) -> None:
        """Wait for the run to start. The first run after an install compiles for a minute."""
        require_ros()
        from dynplan_ros.nodes.scripting.client_node import ClientNode  # `import *` needs no ROS

        if not (drone.isascii() and drone.isidentifier()):
            raise InputError(f"drone: '{drone}' must be a name under the scenario's `drones`")
        self.drone = drone
        self._goal_id: int | None = None
        self._has_flown = False
        self._node = ClientNode(drone, ros_namespace(namespace))
        try:
            self._await_run(timeout)
        except BaseException:
            self._node.close()
            raise

    def __enter__(self) -> DroneClient:
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        try:
            self.close()
        except FlightError:
            if not error:  # or else it would hide the first
                raise

    def close(self) -> None:
        """Land the drone if this client has flown it, and disconnect."""
        try:
            if self._has_flown and self.state != Phase.STOPPED:
                self.land()
        finally:
            self._has_flown = False
            self._node.close()

    @property
    def state(self) -> str:
        """The last that was heard: grounded, taking_off, flying, holding, landing or stopped."""
        return self._value("state")

    @property
    def position(self) -> Array:
        """The latest estimate, in the arena's frame."""
        self._until(lambda: self._node.position, ANSWERS_WITHIN, "the position")
        return np.array(self._node.position)

    def takeoff(self, timeout: float = 60.0) -> None:
        """Take off once the way up is clear, and hover just above the floor."""
        deadline = time.monotonic() + timeout
        with self._or_else("land"):  # a takeoff that nobody waits for must not come later
            self._request_takeoff(timeout)
            self._has_flown, asked = True, self._report.time

            def is_flying() -> bool:
                is_pending = self._value("takeoff_due") or self._report.time < asked + 1.0
                if self.state not in ALOFT and not is_pending:
                    raise FlightError(f"{self.drone} did not take off: {self._value('reason')}")
                return self.state == Phase.FLYING

            self._until(is_flying, deadline - time.monotonic(), "the takeoff")

    def go_to(self, position: ArrayLike, timeout: float = 120.0, *, wait: bool = True) -> None:
        """Fly to (x, y, z), round whatever is in the way. A z of 0 means the present height.

        Without `wait` it returns once the goal is accepted, and `wait()` gives the result.
        """
        goal, goal_id, deadline = _point(position), time.time_ns(), time.monotonic() + timeout
        self._require_flight()

        def is_accepted() -> bool:
            if self._value("refused_goal_id") == str(goal_id):
                refusal = self._value("goal_refusal")
                raise _RefusalError(f"{self.drone} refused a goal that {refusal}")
            return self._value("goal_id") == str(goal_id)

        with self._or_else("cancel"):
            self._until(
                is_accepted,
                min(timeout, ANSWERS_WITHIN),
                "the goal's acceptance",
                lambda: self._node.send_goal(goal, goal_id),
            )
        self._goal_id, self._has_flown = goal_id, True
        if wait:
            self.wait(deadline - time.monotonic())

    def wait(self, timeout: float = 120.0) -> None:
        """Until the latest goal is reached. If time runs out, the goal is cancelled."""

        def is_reached() -> bool:
            if self._value("goal_id") != str(self._goal_id):
                raise _RefusalError(f"{self.drone} was given another goal, by another node")
            if (state := self._value("goal_state")) == GoalState.REACHED:
                return True
            self._require_flight()
            if state != GoalState.ACTIVE:
                raise FlightError(f"the goal of {self.drone} was {state}; it is {self._told}")
            return False

        if self._goal_id is None:
            raise FlightError(f"{self.drone} has no goal to wait for; call go_to first")
        with self._or_else("cancel"):
            self._until(is_reached, timeout, "the goal")

    def cancel(self) -> None:
        """Drop the goal. The drone hovers, or goes on to the scenario's goals, and still dodges."""
        self._call("cancel")
        self._until(lambda: self._value("goal_state") != GoalState.ACTIVE, ANSWERS_WITHIN, "a stop")

    def land(self, timeout: float = LANDING_TAKES) -> None:
        """Land at a quiet place nearby, or call off a takeoff."""

        def is_down() -> bool:
            if self.state == Phase.STOPPED:
                raise FlightError(f"{self.drone} is {self._told}")
            is_news = self._report.time > asked + 0.3 or self._report.is_over
            return self.state == Phase.GROUNDED and is_news

        deadline = time.monotonic() + timeout
        try:
            self._call("land")
        except FlightError:
            if not self._report.is_over:  # a run ends on the ground
                raise
        asked = self._report.time
        self._until(is_down, deadline - time.monotonic(), "the landing")
        self._has_flown = False

    def emergency(self) -> None:
        """Cut the motors of every drone of the run, which ends. The drones fall."""
        self._call("emergency")
        self._has_flown = False

    @property
    def _report(self) -> Report:
        assert self._node.report  # the constructor has waited for one
        return self._node.report

    @property
    def _status(self) -> Status:
        return next(each for each in self._report.drones if each.subject == self.drone)

    @property
    def _told(self) -> str:
        return self._status.message

    def _value(self, key: str) -> str:
        return self._status.text(key)

    def _await_run(self, timeout: float) -> None:
        for _ in _polls(timeout):
            if report := self._node.report:
                if self.drone in (names := [status.subject for status in report.drones]):
                    return
                cure = suggestion(self.drone, names)
                raise InputError(f"drone: this run has no '{self.drone}'; {cure}")
        cure = "start `dynplan fly`, with the same namespace and ROS_DOMAIN_ID"
        raise _DeadlineError(f"no run started in {timeout:g} s: {self._node.holdup or cure}")

    def _request_takeoff(self, timeout: float) -> None:
        """The drone's state decides, since a request that was sent twice is refused once."""
        refusal = ""
        for is_due in _polls(min(timeout, REFUSAL_STANDS_AFTER)):
            if self.state in ALOFT:
                return
            if is_due:
                accepted, refusal = self._call("takeoff")
                if accepted:
                    return
        if self.state not in ALOFT:
            raise _RefusalError(f"{self.drone} refused to take off: {refusal}")

    def _require_flight(self) -> None:
        if self.state not in ALOFT:
            raise FlightError(f"{self.drone} is not in flight; it is {self._told}")

    def _call(self, service: str) -> tuple[bool, str]:
        """Ask until an answer comes, even if the bridge is silent: `emergency` may still hear."""
        self._require_connection()
        asked = []
        for is_due in _polls(ANSWERS_WITHIN):
            if is_due:
                asked.append(self._node.ask(service))
            if answer := next((each.result() for each in asked if each.done()), None):
                return answer.success, answer.message
            self._require_run()
        raise _DeadlineError(f"the bridge did not answer `{service}` in {ANSWERS_WITHIN:g} s")

    def _until(
        self,
        condition: Callable[[], object],
        timeout: float,
        what: str,
        repeat: Callable[[], None] = lambda: None,
    ) -> None:
        self._require_connection()
        for is_due in _polls(timeout):
            is_over = self._report.is_over  # read first, so that the condition sees the last word
            if condition():
                return
            if is_over:
                self._require_run()
            if self._report.silence > ANSWERS_WITHIN:
                raise FlightError("the bridge has died, or the link to it is cut")
            if is_due:
                repeat()
        raise _DeadlineError(f"time ran out for {what} of {self.drone}; it is {self._told}")

    def _require_connection(self) -> None:
        if not self._node.is_open:
            raise FlightError("this client is closed; make a new one")

    def _require_run(self) -> None:
        if self._report.is_over:
            raise FlightError(f"the run is {self._report.run.message}")

    @contextmanager
    def _or_else(self, service: str) -> Iterator[None]:
        """Take a request back if the wait for it fails, or is broken off by Ctrl-C."""
        try:
            yield
        except _RefusalError:
            raise
        except BaseException:
            with suppress(FlightError):
                self._call(service)
            raise


def _polls(timeout: float) -> Iterator[bool]:
    """At least once, and until time runs out: whether a request is due, as at first it is."""
    deadline, asked_at = time.monotonic() + timeout, -math.inf
    while True:
        now = time.monotonic()
        is_due = now - asked_at >= ASK_AGAIN_AFTER
        asked_at = now if is_due else asked_at
        yield is_due
        if not now < deadline:
            return
        time.sleep(POLL_EVERY)


def _point(position: ArrayLike) -> Array:
    with suppress(TypeError, ValueError):
        point = np.array(position, dtype=float)
        if point.shape == (3,) and (np.abs(point) < LARGEST).all():
            return point
    raise InputError(f"position: {position!r:.60} must be three finite numbers, x, y and z in m")
