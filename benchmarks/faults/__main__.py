"""Inject faults into flights of the live node graph, and count the cases that pass.

The clock's cases need a C compiler, and the disk's needs root, to mount a small one.
"""

import argparse
import sys
from collections.abc import Sequence
from dataclasses import replace

from benchmarks.faults.cases import FLIGHTS, Kind
from benchmarks.faults.flight import Flown, Verdict, fly_through
from benchmarks.rigs.figures import table
from benchmarks.rigs.flights import on_all_cores


def _row(kind: Kind, verdicts: Sequence[Verdict]) -> dict[str, object]:
    return {
        "Fault": kind.value,
        "What the drone did": ", or ".join(sorted({verdict.reaction for verdict in verdicts})),
        "Cases that pass": f"{sum(not each.failures for each in verdicts)} of {len(verdicts)}",
    }


def report(flights: Sequence[Flown]) -> str:
    verdicts = [verdict for flight in flights for verdict in flight.verdicts]
    by_kind = {kind: [each for each in verdicts if each.kind is kind] for kind in Kind}
    hardest = max(flight.touchdown for flight in flights)
    lines = [
        table(_row(kind, some) for kind, some in by_kind.items() if some),
        "",
        f"In all, {sum(not each.failures for each in verdicts)} of {len(verdicts)} cases pass. "
        f"Collisions with bodies: {sum(flight.collisions for flight in flights)}. "
        f"The hardest touchdown was at {hardest:.2f} m/s,",
        "and the longest gap between two setpoints was "
        f"{max(flight.longest_gap for flight in flights):.0f} ms.",
        *(f"- Failed: {v.title} ({'; '.join(v.failures)})." for v in verdicts if v.failures),
    ]
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.faults", description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="only cases with these in the title")
    words = parser.parse_args().words
    flights = []
    for flight in FLIGHTS:
        chosen = [case for case in flight.cases if any(word in case.title for word in words)]
        cases = [case for case in chosen if case.needs.is_met]
        for case in (case for case in chosen if case not in cases):
            print(f"{case.title}: skipped, since it needs {case.needs.value}", file=sys.stderr)
        if cases:
            flights.append(replace(flight, cases=tuple(cases)))
    if not flights:
        titles = (case.title for flight in FLIGHTS for case in flight.cases)
        parser.error(f"no case is left; the titles are: {'; '.join(titles)}")
    print(report(on_all_cores(fly_through, flights)))


if __name__ == "__main__":
    main()
