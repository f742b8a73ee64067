"""What is real in a scenario and what is not, for people to read before a flight."""

from dynplan_ros.world.scenario import Scenario


def briefing(scenario: Scenario) -> list[str]:
    roles: dict[str, list[str]] = {"Planned drones": list(scenario.drones)}
    for name, obstacle in scenario.obstacles.items():
        if obstacle.is_flown:
            role = "Obstacle drones, flown along their paths and avoiding nothing"
        elif obstacle.uri:
            role = "Obstacle drones, only tracked"
        elif obstacle.topic:
            role = "Obstacles tracked on a topic"
        else:
            role = "VIRTUAL obstacles, which are dodged but are not in the room"
        roles.setdefault(role, []).append(name)
    lines = [f"{role}: {', '.join(names)}" for role, names in roles.items()]
    on_air = any((drone.uri or "").startswith("radio") for drone in scenario.drones.values())
    if on_air and scenario.sensing != "loco":
        lines.append(
            f"`sensing: {scenario.sensing}` leaves no margin for Loco's error of about 10 cm; "
            "write `sensing: loco`"
        )
    return lines
