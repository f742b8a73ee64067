"""Every published table, with its sample size. Minutes are those of an AMD EPYC."""

from benchmarks.publishing import Part

PARTS = (
    # benchmarks.md
    Part("avoidance", "avoidance random20 random50 loco20 real --collisions 80", 8.0),
    Part("fast", "fast_bodies --seeds 4 --goals 40", 2.0),
    Part("people", "people --seeds 4 --seconds 250", 7.0),
    Part("carts", "carts --seeds 16", 4.0),
    Part("crowd", "crowd --episodes 500 --train", 11.0),
    Part("sorties", "sorties", 11.0),
    Part("endings", "endings --landings 20", 1.6),
    Part("forecast-errors", "forecasts errors", 1.0),
    Part("forecast-flow", "forecasts flow", 0.5),
    Part("rates", "rates --seeds 4 --goals 8", 4.5),
    Part(
        "peers",
        "peers flat --methods fused ORCA 'RRT* replanning' "
        "--seeds 4 --goals 12 --plot docs/peers_flat.png",
        2.5,
    ),
    Part("calibration", "calibration --goals 40 --plot docs/calibration.png", 0.9),
    Part("speed", "speed --seeds 3 --cycles 300", 1.5, alone=True),
    Part("shield", "shield", 1.0, alone=True),
    Part("solids", "solids", 2.0, alone=True),
    Part("swap", "swap --swaps 10", 1.0),
    Part("rooms", "rooms --rooms 100", 4.0),
    # papers.md
    Part("pcmp-flights", "pcmp.flights --seeds 3 --goals 25", 2.5),
    Part("pcmp-map", "pcmp --scenario a b c --seeds 2 --show 10 --plot docs/pcmp.png", 2.2),
    Part(
        "poisson-cube",
        "poisson --tables I II --policies poisson-slow poisson --seeds 2 --pooled",
        2.3,
    ),
    Part("poisson-shuttles", "poisson --tables shuttles --seeds 2", 1.4),
    # faults.md
    Part("faults", "faults", 2.6, alone=True),
    Part("bad-files", "faults.files", 0.5),
    Part("load", "load --minutes 1", 1.6, alone=True),
    Part("two-hosts", "two_hosts", 1.2, alone=True),
    # lab.md
    Part("drone-fit", "drone_fit", 0.4),
    Part("following", "following --seeds 8", 1.6),
    Part("tracking", "tracking --flights 3", 1.2),
    Part("dead-link", "dead_link --flights 100", 2.0),
    Part("lost-fix", "lost_fix --flights 8 --abreast 8", 2.0, alone=True),
    Part("battery", "battery runs/Crazyflie-2.0-battery-data", 0.1),
    Part("stop", "stop --flights 5", 5.0, alone=True),
    Part("dongles", "dongles", 3.0, alone=True),
    # tracking.md and files.md
    Part("detected-people", "detected_people --seeds 24", 9.0),
    Part("alignment", "alignment", 0.9),
    Part("reading", "reading --minutes 5", 0.4, alone=True),
)
