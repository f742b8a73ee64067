"""Compiled code is shared by equal sources, and never outlives a change to one."""

import os
import shutil
import subprocess
import sys

from dynplan_ros.support.share import PACKAGE

PROGRAM = """
import logging; logging.basicConfig(level="INFO")
from dynplan_ros.planning.outer import outer; print(outer())
"""
KERNEL = "from dynplan_ros.support.compiled import compiled\n{}\n@compiled\ndef {}(): return {}\n"


def test_a_copy_compiles_nothing_until_a_kernel_that_it_calls_changes(tmp_path):
    def run(copy, value):
        kernels = tmp_path / copy / "dynplan_ros/planning"
        shutil.copytree(PACKAGE / "support", kernels.with_name("support"))
        shutil.copy(PACKAGE / "__init__.py", kernels.parent)
        kernels.mkdir()
        (kernels / "called.py").write_text(KERNEL.format("", "called", value))
        imports = "from dynplan_ros.planning.called import called"
        (kernels / "outer.py").write_text(KERNEL.format(imports, "outer", "called()"))
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", PROGRAM]
        done = subprocess.run(command, cwd=tmp_path / copy, env=environment, capture_output=True)
        return int(done.stdout), b"Compiling" in done.stderr

    assert run("checkout", 1) == (1, True)
    assert run("colcon", 1) == (1, False)
    assert run("edited", 2) == (2, True)
