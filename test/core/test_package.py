import ast
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import dynplan_ros
from dynplan_ros.nodes.launching.graph import BRIDGES, NODES

ROOT = Path(__file__).resolve().parents[2]
LAYERS = [
    "world",
    "support",
    "plugins",
    "tracking",
    "traffic",
    "forecast",
    "planning",
    "papers",
    "flight",
    "records",
    "report",
    "sim",
    "crazyflie",
    "nodes",
    "cli",
]
CONFINED = {"rclpy": "nodes", "cflib": "crazyflie"}


MODULES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "dynplan_ros").rglob("*.py")
}


@cache
def imports_of(module):
    """Wherever they stand: in a function, or for type checking alone."""
    imported = set()
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            imported |= {name if name in MODULES else node.module for name in names}
    return imported


def ours_in(module):
    """Without the two tables of names, which import nothing."""
    return (imports_of(module) & MODULES.keys()) - {"dynplan_ros", "dynplan_ros.papers"}


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way_and_middleware_stays_in_its_place(layer):
    for module in (name for name in MODULES if name.split(".")[1:2] == [layer]):
        used = {name.split(".")[1] for name in ours_in(module)}
        assert used <= set(LAYERS[: LAYERS.index(layer) + 1]), module
        libraries = {name.split(".")[0] for name in imports_of(module)}
        assert all(CONFINED.get(library, layer) == layer for library in libraries), module


def test_the_papers_are_known_only_by_their_table():
    assert not imports_of("dynplan_ros.papers")
    for module, file in MODULES.items():
        if "papers" not in file.parts:
            assert not re.search(r'(?i)dutta|hahn|pcmp|"poisson[-"]', file.read_text()), module


def test_no_two_classes_share_a_name():
    trees = (ast.parse(file.read_text(encoding="utf-8")) for file in MODULES.values())
    classes = (node for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    ((name, count),) = Counter(node.name.lstrip("_") for node in classes).most_common(1)
    assert count == 1, name


def test_no_modules_import_each_other_in_a_circle():
    TopologicalSorter({module: ours_in(module) for module in MODULES}).prepare()


def test_the_real_bridge_imports_nothing_that_simulates():
    reached, unread = set(), {"dynplan_ros.nodes.crazyflie_bridge"}
    while unread:
        reached |= unread
        unread = set().union(*map(ours_in, unread)) - reached
    assert "dynplan_ros.flight.guard" in reached
    assert not [name for name in reached if {"sim", "emulator"} & set(name.split("."))]


def test_the_listing_of_nodes_shows_only_nodes():
    files = {file.stem for file in (ROOT / "dynplan_ros/nodes").glob("[a-z]*.py")}
    assert files == {*(f"{bridge}_bridge" for bridge in BRIDGES), "lps_state", *NODES[1:]}


def test_the_docs_list_the_public_names():
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)", text, re.MULTILINE)
    assert sorted(listed) == sorted(dynplan_ros.__all__)
    assert all(getattr(dynplan_ros, name).__name__ == name for name in listed)


def test_the_librarys_examples_run_without_ros_or_a_radio():
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    check = (
        "from dynplan_ros import *; import sys; assert not {'rclpy', 'cflib'} & set(sys.modules)"
    )
    command = [sys.executable, "-c", "\n".join([*examples, check])]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines() == re.findall(r"print\(.*  # (.*)", text)
