"""The crowds that the shipped forecaster learns from."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from dynplan_ros.sim.training_motion.walking import _way_out

SMALL_CROWDS = """
import numpy as np
from dynplan_ros.sim.training_motion import crowds
for kind in (crowds.passers_by, crowds.crossers):
    paths = kind(np.random.default_rng(3), 30).paths
    print(np.nanmedian(np.linalg.norm(np.diff(paths, axis=0), axis=2)) / 0.1)
"""


@given(st.integers(0, 2**31))
def test_the_way_out_of_a_velocity_obstacle_ends_in_a_graze(seed):
    rng, radius, foresight = np.random.default_rng(seed), 0.8, 3.0
    other, velocity = rng.uniform(-3, 3, 2), rng.uniform(-2, 2, 2)
    assume(np.hypot(*other) > radius + 0.05)
    times = np.linspace(0, foresight, 6000)[:, None]

    def closest(relative):
        return np.linalg.norm(other - times * relative, axis=1).min()

    *normal, depth = _way_out(*other, *velocity, radius, foresight, 0.2)
    assert (depth > 0) == (closest(velocity) < radius)
    assert closest(velocity + depth * np.array(normal)) == pytest.approx(radius, abs=2e-3)


def test_crowds_move_at_a_walking_pace():
    uncompiled = {**os.environ, "NUMBA_DISABLE_JIT": "1"}  # for so few steps that is quicker
    printed = subprocess.check_output([sys.executable, "-c", SMALL_CROWDS], env=uncompiled)
    paces = [float(pace) for pace in printed.split()]
    assert len(paces) == 2
    assert all(0.3 < pace < 3 for pace in paces)
