"""Every price that the planner was tuned in. `python -m benchmarks.tuning fit` fits them."""

from typing import NamedTuple

DEFAULT_RISK = 150.0  # r: the seconds of flight that are paid to be rid of one unit of risk


class Weights(NamedTuple):
    """A later plan may still avoid a danger, sideways or in height. Each way takes its time."""

    imminent: float = 12.8  # units of risk in a collision that no later plan can avoid
    fade: float = 0.359  # times a way's time, at which that way is as likely open as closed
    steepness: float = 2.91  # the power with which it opens after that
    no_top: float = 1.51  # times the way round, that a way over takes at the most
    lasting: float = 0.0392  # units that never fade, for each s² of both times: a trap may close
    outrun: float = 2.0  # the power with which that grows, for a body that outruns the drone
    patience: float = 6.87  # s of delay at which a drone has given up half of that
    leaving: float = 0.919  # times the way round, for which a goal's risk counts after the arrival
    blur: float = 0.0302  # m of standard deviation that every forecast is doubted by
    by_the_fence: float = 8.96  # s for each second and metre inside the fence's margin
    encounter: float = 0.00266  # the risk of meeting a tracked body, beyond the horizon
    arrival: float = 0.0962  # the risk of meeting one that has only just appeared
    parked: float = 19.1  # s for each second of a route inside a standing body's keep-out
