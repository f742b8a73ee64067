"""For a dark background. The drone and its plan are bright, and everything else is muted."""

import numpy as np

from dynplan_ros.world.arrays import Array

WHITE, GREY = (1.0, 1.0, 1.0), (0.6, 0.63, 0.68)
CYAN, AMBER, RED = (0.1, 0.85, 1.0), (1.0, 0.8, 0.2), (1.0, 0.2, 0.2)  # a drone and its plan
ROSE, VIOLET = (0.78, 0.55, 0.62), (0.5, 0.42, 0.9)  # bodies, and their traffic
RISK_SCALE = {0.001: CYAN, 0.02: AMBER, 0.3: RED}  # probabilities, blended on a log scale


def risk_colours(risks: Array) -> Array:
    stops, colours = np.log(list(RISK_SCALE)), np.array([(*rgb, 1) for rgb in RISK_SCALE.values()])
    places = np.log(np.maximum(risks, min(RISK_SCALE)))
    return np.column_stack([np.interp(places, stops, channel) for channel in colours.T])
