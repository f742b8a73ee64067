import pickle

import pytest

from benchmarks.faults.__main__ import report
from benchmarks.faults.cases import FLIGHTS, Kind, Reaction
from benchmarks.faults.flight import Flown, Verdict


@pytest.mark.parametrize("flight", FLIGHTS)
def test_the_cases_of_a_flight_can_be_told_apart_and_only_the_last_may_end_it(flight):
    cases = pickle.loads(pickle.dumps(flight)).cases  # as a worker gets them
    words = [case.says for case in cases if case.says]
    assert all(sum(each in other for other in words) == 1 for each in words)
    assert not any({Reaction.LANDS, Reaction.NODES_STOP} & {*case.allowed} for case in cases[:-1])


def test_a_failed_case_is_counted_and_named():
    verdicts = [Verdict("a", Kind.GOALS, "flew on", []), Verdict("b", Kind.GOALS, "fell", ["hard"])]
    text = report([Flown(verdicts, 0, 0.4, 30.0)])
    assert "| fell, or flew on | 1 of 2 |" in text
    assert text.endswith("Failed: b (hard).")
