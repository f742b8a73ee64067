"""The beat that every part keeps, in seconds."""

TICK = 0.02  # between setpoints
PERIOD = 0.1  # between forecasts, and so between replans
STALE_AFTER = 0.5  # for plans; for measurements, on top of the sensing's delay


def is_due(elapsed: float, period: float) -> bool:
    """At the nearest tick, since one that comes a hair early would else put it off to the next."""
    return elapsed > period - TICK / 2
