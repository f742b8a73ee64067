"""What can go wrong in flight with a real drone alone, as events for its pilot."""

from dynplan_ros.crazyflie.drone import RealDrone
from dynplan_ros.crazyflie.telemetry import SupervisorInfo
from dynplan_ros.flight.events import Cause, Event

DISARMED_FOR = 1.0  # s; a drone that arms itself passes through "disarmed" now and then
STALLED_AFTER = 1.5  # s without a new course


def fault_in_flight(
    drone: RealDrone, able_at: float, unfixed_for: float, now: float, *, streamed: bool
) -> Event | None:
    """The gravest. `able_at` is when the firmware last said that it can fly."""
    commands, connection, health = drone.commands, drone.connection, drone.health
    loss = drone.loss or "link lost"
    if commands.was_restarted:
        return Event(Cause.RESTARTED)
    if streamed and not connection:
        return Event(Cause.STREAM_LOST, loss)
    if health.shows(SupervisorInfo.TUMBLED | SupervisorInfo.CRASHED):
        return Event(Cause.CRASHED)
    if health.shows(SupervisorInfo.LOCKED):
        return Event(Cause.LOCKED)
    if commands.was_left_alone(now):
        is_stalled = now - commands.given_at > STALLED_AFTER
        return Event(Cause.BRIDGE_STALLED) if is_stalled else Event(Cause.LINK_LOST, loss)
    if not connection:
        return None  # it flies its last course
    if health.stamp - able_at > DISARMED_FOR:
        return Event(Cause.DISARMED)
    if unfixed_for > connection.positioning.coasts_for:
        return Event(Cause.POSITIONING_LOST, connection.positioning.loss)
    if health.is_unsure:
        return Event(Cause.POSITIONING_LOST, "estimate diverged (its variance has grown)")
    if drone.error:
        return Event(Cause.INTERNAL_ERROR, drone.error)
    if health.battery is not None and connection.battery.in_flight(health.stamp, health.battery):
        return Event(Cause.LOW_BATTERY, f"{health.battery:.2f}")
    return None
