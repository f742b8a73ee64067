import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import dynplan_ros

ROOT = Path(__file__).resolve().parents[2]
LAYERS = [
    "world",
    "traffic",
    "forecast",
    "planning",
    "flight",
    "records",
    "sim",
    "crazyflie",
    "nodes",
    "cli",
]
CONFINED = {"rclpy": "nodes", "cflib": "crazyflie"}


def imports_of(layer):
    for file in (ROOT / "dynplan_ros" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".") for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module.split(".")


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way_and_middleware_stays_in_its_place(layer):
    imported = list(imports_of(layer))
    ours = {path[1] for path in imported if path[0] == "dynplan_ros" and len(path) > 1}
    assert ours <= set(LAYERS[: LAYERS.index(layer) + 1])
    assert all(CONFINED.get(path[0], layer) == layer for path in imported)


def test_the_docs_list_the_public_names():
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `(\w+)", text, re.MULTILINE)
    assert sorted(listed) == sorted(dynplan_ros.__all__)
    assert all(getattr(dynplan_ros, name).__name__ == name for name in listed)


def test_the_librarys_examples_run_without_ros_or_a_radio():
    text = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")
    examples = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    check = "import sys; assert not {'rclpy', 'cflib'} & set(sys.modules)"
    command = [sys.executable, "-c", "\n".join([*examples, check])]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines() == re.findall(r"print\(.*  # (.*)", text)
