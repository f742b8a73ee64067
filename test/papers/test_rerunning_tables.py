"""`python -m benchmarks`, on a small checkout whose benchmarks note each run."""

import pytest

from benchmarks.__main__ import Bench
from benchmarks.publishing import Part, fill_in

SHARED, TIMED = Part("shared", "first --seeds 3", 1.0), Part("timed", "second", 2.0, alone=True)
PAGE = "Before\n<!-- benchmark: shared -->\nold\n<!-- end -->\nAfter\n"
PROGRAM = """
import os, sys
{imports}
with open("ran", "a") as ran:
    print("{name}", os.environ["JOBS"], file=ran)
print("| x |", *sys.argv[1:])
"""


@pytest.fixture
def root(tmp_path):
    files = {
        "README.md": PAGE,
        "dynplan_ros/planner.py": "",
        "benchmarks/__init__.py": "",
        "benchmarks/helper.py": "",
        "benchmarks/first.py": PROGRAM.format(name="first", imports="import benchmarks.helper"),
        "benchmarks/second.py": PROGRAM.format(name="second", imports=""),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    return tmp_path


def states(root, parts=(SHARED, TIMED)):
    return [row["State"] for row in Bench(root, parts).listing(parts)]


def test_a_result_lasts_until_the_code_that_made_it_changes(root):
    assert states(root) == ["not run", "not run"]
    assert Bench(root, [SHARED, TIMED]).run([TIMED, SHARED], cores=4)
    assert (root / "ran").read_text() == "first 1\nsecond 4\n"
    assert states(root) == ["current", "current"]
    assert states(root, [Part("shared", "first --seeds 4", 1.0)]) == ["stale"]
    (root / "benchmarks/helper.py").write_text("CHANGED = True")
    assert states(root) == ["stale", "current"]
    (root / "dynplan_ros/planner.py").write_text("CHANGED = True")
    assert states(root) == ["stale", "stale"]


def test_only_a_current_result_is_published(root):
    Bench(root, [SHARED]).run([SHARED], cores=1)
    (root / "benchmarks/helper.py").write_text("print('| half |'); raise RuntimeError('broken')")
    bench = Bench(root, [SHARED, TIMED])
    assert not bench.run([SHARED, TIMED], cores=1)
    bench.publish()
    assert (root / "README.md").read_text() == PAGE
    assert "broken" in (root / "benchmarks/results/shared.log").read_text()
    assert states(root) == ["stale", "current"]

    (root / "benchmarks/helper.py").write_text("")
    Bench(root, [SHARED]).publish()
    assert (root / "README.md").read_text() == PAGE.replace(
        "old\n", "| x | --seeds 3\n\n`python -m benchmarks.first --seeds 3` "
    )


def test_a_place_takes_one_block_and_an_open_place_swallows_nothing():
    page = "<!-- benchmark: shared -->\nKept\n<!-- benchmark: timed 2 -->\n<!-- end -->\n"
    outputs = {SHARED: "lost", TIMED: "one\n\ntwo \\1\n"}
    filled = fill_in(page, outputs)
    assert filled == page.replace("<!-- end", "two \\1\n\n`python -m benchmarks.second` <!-- end")
    assert fill_in(filled, outputs) == filled
    with pytest.raises(SystemExit, match="timed prints no block 2"):
        fill_in(page, {TIMED: "one"})
