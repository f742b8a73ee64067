"""Several methods in one room, flown on the same seeds."""

import os
import signal
import threading
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from multiprocessing import active_children, get_context, parent_process

from dynplan_ros.sim.intervals import Interval, mean_interval, rate_interval
from dynplan_ros.sim.loop import Simulation
from dynplan_ros.world.scenario import Scenario


@dataclass(frozen=True)
class Flight:
    """What `dynplan simulate` gives for this method and seed."""

    policy: str
    forecaster: str
    seed: int
    outcome: str
    reason: str
    goals_reached: int
    collisions: int
    closest_m: float | None
    flight_s: float
    distance_m: float
    fault: str  # the first of its policy or its forecaster


@dataclass(frozen=True)
class MethodResult:
    """One method over all seeds."""

    forecaster: str
    flights: int
    done: int
    collisions: int
    collisions_per_flight: Interval
    flight_s: Interval  # of the flights that were done: one that gives up early is not quick
    extra_s: Interval  # beyond the reference's, on the seeds where both were done

    @staticmethod
    def of(flights: Sequence[Flight], reference: Sequence[Flight]) -> "MethodResult":
        ours, theirs = _times(flights), _times(reference)
        collisions = [flight.collisions for flight in flights]
        mean, low, high = mean_interval(list(ours.values()))
        return MethodResult(
            flights[0].forecaster,
            len(flights),
            len(ours),
            sum(collisions),
            rate_interval(collisions),
            (mean, max(low, 0.0), high),
            mean_interval([ours[seed] - theirs[seed] for seed in ours if seed in theirs]),
        )


def _times(flights: Sequence[Flight]) -> Mapping[int, float]:
    return {flight.seed: flight.flight_s for flight in flights if flight.outcome == "done"}


def fly(scenario: Scenario) -> Flight:
    summary = Simulation(scenario).run()
    figures = {key: summary[key] for key in Flight.__annotations__ if key in summary}
    fault = summary["faults"][0]["fault"] if summary["faults"] else ""
    return Flight(scenario.policy, scenario.forecaster, scenario.seed, **figures, fault=fault)


def fly_all(scenarios: Sequence[Scenario], jobs: int) -> Generator[Flight, None, None]:
    """Each flight as it ends. Closing the iterator ends those that are under way."""
    if min(jobs, len(scenarios)) == 1:
        yield from map(fly, scenarios)
        return
    others = set(active_children())
    pool = ProcessPoolExecutor(min(jobs, len(scenarios)), get_context("spawn"), _follow_parent)
    try:
        for future in as_completed([pool.submit(fly, scenario) for scenario in scenarios]):
            yield future.result()
    finally:
        for worker in set(active_children()) - others:
            worker.kill()
        pool.shutdown()


def _follow_parent() -> None:
    """Ctrl-C is for the parent to handle, and a worker must not outlive it."""
    parent = parent_process()
    assert parent

    def leave_with_it() -> None:
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_it, daemon=True).start()
