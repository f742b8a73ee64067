"""A drone whose positioning fails: it brakes, and if that lasts it comes down where it was."""

import math

import numpy as np
import pytest
from flight.rig import Rig, scenario_with

from dynplan_ros.crazyflie.positioning.variance import VarianceWatch
from dynplan_ros.crazyflie.telemetry import Health
from dynplan_ros.flight.events import Cause, Event
from dynplan_ros.flight.states import Phase


def without_fix(rig, seconds):
    rig.world.without_fix.add("cf1")
    since = rig.now
    while rig.now < since + seconds:
        rig.step()
        rig.pilot.note_fix(rig.now - since, rig.now)


def cruising(height=1.0, **keys):
    rig = Rig(scenario_with([[4, 1, height], [1, 3, height], [5.5, 3, height]], **keys))
    rig.until(lambda: rig.mission.goals_left == 1 and rig.drone.position[0] > 3)
    return rig, list(rig.drone.position)


def test_a_short_gap_only_brakes_it():
    rig, _ = cruising()
    without_fix(rig, 0.6)
    assert rig.fleet.status("cf1") == (Phase.HOLDING, "no position fix")
    rig.world.without_fix.clear()
    rig.pilot.note_fix(0.0, rig.now)
    assert rig.finish() == ("done", "goals reached")


@pytest.mark.parametrize("seed", range(4))
def test_on_loco_it_lands_near_its_last_fix(seed):
    rig, where = cruising(2.0, sensing="loco", seed=seed)
    without_fix(rig, 0.8)
    rig.pilot.notice(Event(Cause.POSITIONING_LOST, "lost"), rig.now)
    assert rig.finish() == ("aborted", "cf1: lost")
    assert math.dist(rig.drone.position[:2], where[:2]) < 1
    assert rig.has_landed_gently()


def test_it_does_not_come_down_on_the_table_that_it_stopped_over():
    rig, where = cruising(static=[{"box": {"min": [3.5, 2.5, 0], "max": [4.5, 3.5, 0.7]}}])
    without_fix(rig, 0.8)
    assert rig.drone.position[0] > 3.5
    rig.pilot.notice(Event(Cause.POSITIONING_LOST, "lost"), rig.now)
    rig.finish()
    assert rig.scenario.room.static_distances(np.array(rig.track)).min() > 0.1
    assert math.dist(rig.drone.position[:2], where[:2]) < 0.3


def test_the_variance_dates_the_last_measurement():
    """Against a Kalman filter with the firmware's noise, which hears 333 TDoAs a second."""
    dt, watch, covariance, found = 0.003, VarianceWatch(), np.eye(3) * 1e-3, {}
    step, noise = np.eye(3) + dt * np.eye(3, k=1), dt * np.diag([0, 2.5e-4, 9.6e-4])
    for i in range(3600):
        now, covariance = i * dt, step @ covariance @ step.T + noise
        if now < 10:  # the anchors' geometry changes slowly as it flies
            blur = 0.15**2 / (0.6 + 0.2 * math.sin(now))
            covariance -= np.outer(covariance[0], covariance[0]) / (covariance[0, 0] + blur)
        if i % 33 == 0 and now > 5:
            health = Health(now, position_variance=np.full(3, covariance[0, 0]))
            found[now] = watch.growing_since(health)
    noticed = min(now for now, since in found.items() if since < math.inf)
    assert 10 < noticed < 10.5
    assert found[noticed] == pytest.approx(10, abs=0.1)
