"""The small scenarios that these tests fly."""

HOVER = [1.0, 1.0, 0.7]
SOFTLY = 0.8  # m/s at touchdown; a fall from a hover's height gives 3.7
SHUTTLE = {"uri": "udp://127.0.0.1:1", "shuttle": {"path": [[0.5, 3, 0.6], [3.5, 3, 0.6]]}}
TRACKED = {"uri": "udp://127.0.0.1:2", "start": [3, 1, 0]}  # the emulator chooses the real ports


def room(goals=(), **keys):
    return {
        "arena": {"min": [0, 0, 0], "max": [4, 4, 2]},
        "drones": {"cf1": {"start": [1, 1, 0], "goals": goals}},
        "sensing": "exact",
        "observe": 0,
        **keys,
    }


def has_landed_softly(drone):
    return drone.position[2] < 0.01 and 0 < drone.hardest_touchdown < SOFTLY and not drone.motors_on
