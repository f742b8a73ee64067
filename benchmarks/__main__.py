"""Rerun the published tables, and write them into the docs.

A part is skipped if the present code has already made its result, so a run can be resumed.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from benchmarks.harness import table
from benchmarks.parts import PARTS
from benchmarks.publishing import Part, Result, fill_in, fingerprint, marked_parts

CHECKOUT = Path(__file__).resolve().parents[1]


class Bench:
    """A checkout, and the results that are kept in it."""

    def __init__(self, root: Path, parts: Sequence[Part]) -> None:
        self._root, self._results = root, root / "benchmarks" / "results"
        self._pages = [root / "README.md", *sorted(root.glob("docs/*.md"))]
        self._fingerprints = {part: fingerprint(root, part) for part in parts}

    def result(self, part: Part) -> Result | None:
        return Result.load(self._results / f"{part.name}.json")

    def is_current(self, part: Part) -> bool:
        result = self.result(part)
        return result is not None and result.fingerprint == self._fingerprints[part]

    def run(self, parts: Sequence[Part], cores: int) -> bool:
        """Whether all succeeded. The longest start first, so that the cores finish together."""
        shared = sorted((part for part in parts if not part.alone), key=lambda part: -part.minutes)
        with ThreadPoolExecutor(cores) as pool:
            succeeded = list(pool.map(lambda part: self._run(part, cores=1), shared))
        return all(succeeded + [self._run(part, cores) for part in parts if part.alone])

    def publish(self) -> None:
        """A place whose part has no current result keeps what it has."""
        outputs = {
            part: result.output
            for part in self._fingerprints
            if (result := self.result(part)) and self.is_current(part)
        }
        for page in self._pages:
            if (filled := fill_in(text := page.read_text(), outputs)) != text:
                page.write_text(filled)
                print(f"Wrote {page.relative_to(self._root)}")

    def listing(self, parts: Sequence[Part]) -> Iterator[dict[str, object]]:
        marked = {page.name: marked_parts(page.read_text()) for page in self._pages}
        for part in parts:
            result = self.result(part)
            yield {
                "Part": part.name,
                "State": "current" if self.is_current(part) else "stale" if result else "not run",
                "Takes": "the machine" if part.alone else "one core",
                "Minutes": f"{result.minutes if result else part.minutes:.1f}",
                "Page": ", ".join(page for page, names in marked.items() if part.name in names),
            }

    def _run(self, part: Part, cores: int) -> bool:
        self._results.mkdir(exist_ok=True)
        log, started = self._results / f"{part.name}.log", time.monotonic()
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
        if done.returncode or not done.stdout.strip():
            with log.open("a") as errors:
                errors.write(done.stdout)
            print(f"{part.name} failed: see {log}", flush=True)
            return False
        Result(self._fingerprints[part], minutes, done.stdout).save(log.with_suffix(".json"))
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
    due = [part for part in parts if arguments.again or not bench.is_current(part)]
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
    finally:
        bench.publish()


if __name__ == "__main__":
    sys.exit(main())
