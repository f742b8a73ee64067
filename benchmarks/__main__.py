"""Rerun the published tables, and write them into the docs.

A part is skipped if the present code has already made its result, so a run can be resumed.
"""

import argparse
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.parts import PARTS
from benchmarks.publishing import Part, fill_in, fingerprint, makers
from benchmarks.rigs.figures import table

CHECKOUT = Path(__file__).resolve().parents[1]


class Bench:
    """A checkout, whose pages hold the results."""

    def __init__(self, root: Path, parts: Sequence[Part]) -> None:
        self._root, self._logs = root, root / "benchmarks" / "results"
        self._pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
        self._fingerprints = {part: fingerprint(root, part) for part in parts}
        self._writing = threading.Lock()

    def state(self, part: Part) -> str:
        found = set().union(*(makers(page.read_text(), part) for page in self._pages))
        if found == {self._fingerprints[part]}:
            return "current"
        return "stale" if any(found) else "not run"

    def run(self, parts: Sequence[Part], cores: int) -> bool:
        """Whether all succeeded. The longest start first, so that the cores finish together."""
        shared = sorted((part for part in parts if not part.alone), key=lambda part: -part.minutes)
        with ThreadPoolExecutor(cores) as pool:
            succeeded = list(pool.map(lambda part: self._run(part, cores=1), shared))
        return all(succeeded + [self._run(part, cores) for part in parts if part.alone])

    def listing(self, parts: Sequence[Part]) -> Iterator[dict[str, object]]:
        for part in parts:
            yield {
                "Part": part.name,
                "State": self.state(part),
                "Takes": "the machine" if part.alone else "one core",
                "Minutes": f"{part.minutes:g}",
                "Page": ", ".join(p.name for p in self._pages if makers(p.read_text(), part)),
            }

    def _publish(self, part: Part, output: str) -> None:
        with self._writing:
            for page in self._pages:
                if makers(text := page.read_text(), part):
                    page.write_text(fill_in(text, part, output, self._fingerprints[part]))

    def _run(self, part: Part, cores: int) -> bool:
        self._logs.mkdir(exist_ok=True)
        log, started = self._logs / f"{part.name}.log", time.monotonic()
        with log.open("w") as errors:
            done = subprocess.run(
                [sys.executable, "-m", *part.words],
                cwd=self._root,
                env={**os.environ, "JOBS": str(cores)},
                stdout=subprocess.PIPE,
                stderr=errors,
                text=True,
            )
        minutes = (time.monotonic() - started) / 60
        with log.open("a") as errors:
            errors.write(done.stdout)
        if done.returncode or not done.stdout.strip():
            print(f"{part.name} failed: see {log}", flush=True)
            return False
        self._publish(part, done.stdout)
        print(f"{part.name} took {minutes:.1f} min", flush=True)
        return True


def main() -> int:
    known = {part.name: part for part in PARTS}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help="default: all")
    parser.add_argument("--list", action="store_true", help="show each part's state and cost")
    parser.add_argument("--again", action="store_true", help="rerun current parts too")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"there is no part {min(unknown)}; choose from {', '.join(known)}")

    parts = [known[name] for name in dict.fromkeys(arguments.parts or known)]
    bench, cores = Bench(CHECKOUT, PARTS), int(os.environ.get("JOBS", os.cpu_count() or 1))
    due = [part for part in parts if arguments.again or bench.state(part) != "current"]
    if arguments.list:
        print(table(bench.listing(parts)), end="\n\n")
    minutes = sum(part.minutes / (1 if part.alone else cores) for part in due)
    print(f"To run: {len(due)} of {len(parts)}, in about {minutes:.0f} min", flush=True)
    if arguments.list:
        return 0
    try:
        return 0 if bench.run(due, cores) else 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main())
