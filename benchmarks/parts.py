"""Every published table, with its sample size. Minutes are those of an AMD EPYC."""

from benchmarks.publishing import Part

PARTS = (
    Part("alignment", "alignment", 0.5),
    Part("reading", "reading --minutes 5", 0.3, alone=True),
)
