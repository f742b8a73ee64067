"""Every published table, with its sample size. Minutes are those of an AMD EPYC."""

from benchmarks.publishing import Part

PARTS = (
    # papers.md
    Part("pcmp-flights", "pcmp.flights --seeds 4 --goals 32", 4.3),
    Part("pcmp-map", "pcmp --scenario a b c --seeds 3 --show 10 --plot docs/pcmp.png", 3.2),
    Part(
        "poisson-cube",
        "poisson --tables I II --policies poisson-slow poisson --seeds 4 --pooled",
        4.5,
    ),
    Part("poisson-shuttles", "poisson --tables shuttles --seeds 3", 2.0),
    # faults.md
    Part("faults", "faults", 2.6, alone=True),
    Part("bad-files", "faults.files", 0.5),
    Part("load", "load --minutes 1.5", 2.2, alone=True),
    Part("two-hosts", "two_hosts", 1.2, alone=True),
    # lab.md
    Part("battery", "battery runs/Crazyflie-2.0-battery-data", 0.1),
    Part("dongles", "dongles", 3.0, alone=True),
    # tracking.md and files.md
    Part("alignment", "alignment", 0.9),
    Part("reading", "reading --minutes 5", 0.4, alone=True),
)
