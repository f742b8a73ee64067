"""`python -m benchmarks`, on a small checkout whose benchmarks note each run."""

import pytest
from scipy.stats import binomtest

from benchmarks.__main__ import Bench
from benchmarks.publishing import Part, fill_in, fingerprint
from benchmarks.rigs.figures import avoided

SHARED, TIMED = Part("shared", "first --seeds 3", 1.0), Part("timed", "second", 2.0, alone=True)
PAGE = "Before\n<!-- benchmark: shared -->\nold\n<!-- end -->\nAfter\n"
OTHER = "<!-- benchmark: timed -->\n<!-- end -->\n"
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
        "docs/other.md": OTHER,
        "dynplan_ros/planner.py": "",
        "dynplan_ros/nodes/bridge.py": "",
        "benchmarks/__init__.py": "",
        "benchmarks/helper.py": "",
        "benchmarks/first.py": PROGRAM.format(name="first", imports="import benchmarks.helper"),
        "benchmarks/second.py": PROGRAM.format(name="second", imports="'dynplan_ros.nodes'"),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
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
    for file, text, expected in [
        ("dynplan_ros/planner.py", '"""Only\nwords."""\n\n# and more\n', ["current", "current"]),
        ("benchmarks/helper.py", "CHANGED = True", ["stale", "current"]),
        ("dynplan_ros/nodes/bridge.py", "CHANGED = True", ["current", "stale"]),
        ("dynplan_ros/planner.py", "CHANGED = True", ["stale", "stale"]),
    ]:
        (root / file).write_text(text)
        assert states(root) == expected, file
        (root / file).write_text("")


def test_a_part_that_fails_publishes_nothing(root):
    (root / "benchmarks/helper.py").write_text("print('| half |'); raise RuntimeError('broken')")
    assert not Bench(root, [SHARED, TIMED]).run([SHARED, TIMED], cores=1)
    assert (root / "README.md").read_text() == PAGE
    assert "broken" in (root / "benchmarks/results/shared.log").read_text()
    assert states(root) == ["not run", "current"]

    (root / "benchmarks/helper.py").write_text("")
    assert Bench(root, [SHARED]).run([SHARED], cores=1)
    written = "| x | --seeds 3\n\n`python -m benchmarks.first --seeds 3` <!-- end "
    written += fingerprint(root, SHARED)
    assert (root / "README.md").read_text() == PAGE.replace("old\n<!-- end", written)


def test_a_place_takes_one_block_and_an_open_place_swallows_nothing():
    page = "<!-- benchmark: shared -->\nKept\n<!-- benchmark: timed 2 -->\n<!-- end -->\n"
    assert fill_in(page, SHARED, "lost", "a1") == page
    filled = fill_in(page, TIMED, output := "one\n\ntwo \\1\n", "a1")
    written = "two \\1\n\n`python -m benchmarks.second` <!-- end a1"
    assert filled == page.replace("<!-- end", written)
    assert fill_in(filled, TIMED, output, "a1") == filled
    with pytest.raises(SystemExit, match="timed prints no block 2"):
        fill_in(page, TIMED, "one", "a1")


def test_the_share_avoided_has_the_exact_interval_and_a_wider_one_for_bunches():
    exact = binomtest(6, 306).proportion_ci()
    ends = [100 * (1 - share / (1 - share)) for share in (exact.high, exact.low)]
    assert avoided(6, 300) == pytest.approx((98, *ends))
    assert avoided([1] * 6, [50] * 6) == pytest.approx((98, *ends))
    assert avoided([6, 0, 0, 0, 0, 0], [50] * 6)[1] < ends[0] - 3
    assert avoided(0, 300)[2] == 100
