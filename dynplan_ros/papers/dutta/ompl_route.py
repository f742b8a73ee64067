"""A route from one of OMPL's planners, which is the same for the same seed."""

import itertools
from collections.abc import Callable

import numpy as np

from dynplan_ros.world.arrays import Array

# PRM and PRMstar are missing because they run on two threads and a clock, so they cannot repeat.
PLANNERS = (
    *("RRTstar", "InformedRRTstar", "SORRTstar", "BITstar", "AORRTC", "FMT", "BFMT"),
    *("RRT", "RRTConnect", "KPIECE1", "BKPIECE1", "LBKPIECE1"),
)
CHECK_EVERY = 0.05  # m along a motion


def ompl_route(
    start: Array,
    goal: Array,
    bounds: tuple[Array, Array],
    allows: Callable[[float, float, float], bool],
    *,
    planner: str,
    seed: int,
    iterations: int,
) -> Array | None:
    """The corners (n, 3) from start to goal, with the slack taken out. None if it finds no way.

    `allows` says whether the route may pass through x, y, z. `bounds` are the lowest and highest
    corners of the space, which grows to hold both ends. The seed is 1 or more.
    """
    from ompl import base, geometric, util  # a second to load, which most runs need not pay

    # OMPL complains of a second seed because generators made before it keep their state.
    # Every generator used here is made after it, so the route repeats.
    util.setLogLevel(util.LOG_NONE)
    util.RNG.setSeed(seed)
    space, box = base.RealVectorStateSpace(3), base.RealVectorBounds(3)
    first, last = space.allocState(), space.allocState()
    for axis in range(3):
        first[axis], last[axis] = start[axis], goal[axis]
        box.setLow(axis, min(bounds[0][axis], start[axis], goal[axis]))
        box.setHigh(axis, max(bounds[1][axis], start[axis], goal[axis]))
    space.setBounds(box)
    setup = geometric.SimpleSetup(space)
    information = setup.getSpaceInformation()
    information.setStateValidityCheckingResolution(CHECK_EVERY / space.getMaximumExtent())
    setup.setStateValidityChecker(lambda state: allows(state[0], state[1], state[2]))
    setup.setStartAndGoalStates(first, last)
    setup.setPlanner(getattr(geometric, planner)(information))
    spent = itertools.chain(itertools.repeat(False, iterations), itertools.repeat(True))
    setup.solve(base.PlannerTerminationCondition(spent.__next__))
    if not setup.haveExactSolutionPath():
        return None
    path, simplifier = setup.getSolutionPath(), geometric.PathSimplifier(information)
    simplifier.ropeShortcutPath(path, 0.5)
    simplifier.reduceVertices(path, 100, 100, 1.0)
    return np.array([(state[0], state[1], state[2]) for state in path.getStates()])
