"""How much room a drone gives each body, and how much a future danger counts now."""

import math

from dynplan_ros.planning.risk import Caution, Fade
from dynplan_ros.world.following import TrackingError
from dynplan_ros.world.scenario import Scenario

DEFAULT_RISK = 150.0  # r: the seconds of flight that are paid to be rid of one unit of risk
KEEP_OUT_SPARE = 0.02  # m, because a pass between two slices is closer than at either
FADE = 0.5  # escape times in which risk fades by 1/e: later plans can still avoid what is far ahead
NEGLIGIBLE = 0.003  # s of cost


def caution_for(
    scenario: Scenario, speed: float, risk_weight: float, tracking: TrackingError | None = None
) -> Caution:
    """A large body, or a slow drone, makes the escape longer, so danger counts from further off."""
    distance = scenario.collision_distance + KEEP_OUT_SPARE
    reaction = scenario.sensor.delay + speed / (2 * scenario.limits.acceleration)
    fade = Fade(FADE * reaction, FADE / speed)
    error = math.hypot(
        math.sqrt(2) * scenario.sensor.error, (tracking or scenario.sensor.tracking).at(speed)
    )
    negligible = NEGLIGIBLE / max(risk_weight, 30.0)
    biases = dict.fromkeys(scenario.foreign_bodies, scenario.sensor.bias)
    return Caution(distance, fade, error, negligible, biases)
