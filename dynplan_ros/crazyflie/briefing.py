"""What is real in a scenario and what is not, for people to read before a flight."""

from dynplan_ros.world.positioning import Found
from dynplan_ros.world.scenario import Scenario


def briefing(scenario: Scenario) -> list[str]:
    roles: dict[str, list[str]] = {"Planned drones": list(scenario.drones)}
    for name, obstacle in scenario.obstacles.items():
        if obstacle.is_flown:
            role = "Obstacle drones, flown along their paths, which give way only to what is real"
        elif obstacle.uri:
            role = "Obstacle drones, only tracked"
        elif obstacle.topic:
            role = "Obstacles tracked on a topic"
        else:
            role = "VIRTUAL obstacles, which are dodged but are not in the room"
        roles.setdefault(role, []).append(name)
    return [f"{role}: {', '.join(names)}" for role, names in roles.items()]


def positioning_briefing(found: Found, scenario: Scenario) -> str:
    """`scenario` suits what was found."""
    drones: dict[str, list[str]] = {}
    for name, systems in found.items():
        drones.setdefault(" and ".join(sorted(systems)), []).append(name)
    listed = "; ".join(f"{systems} for {', '.join(names)}" for systems, names in drones.items())
    errors, margins = scenario.sensor.errors, scenario.sensor.full_margins
    over = ". With a range sensor, nothing is flown over" if scenario.range_sensor else ""
    return (
        f"Positioning: {listed}. Errors of {list(errors)} m give margins of "
        f"{margins[:2].max():.2f} m sideways and {margins[2]:.2f} m in height{over}"
    )
