"""Tables 1 to 6 of the paper: for each scenario, method and r, the % avoided and the % detour."""

GOALS = 1000
REFERENCE = {"a": (17_117, 184), "b": (17_866, 249), "c": (17_117, 364)}  # distance, collisions

# In (c) the paper takes its percentages from 372 collisions, although it counts 364 at r = 0.
TABLES: dict[str, dict[str, dict[float, tuple[float, float]]]] = {
    "a": {
        "pcmp-regression": {
            1: (27.2, 0.3),
            2: (36.4, 0.7),
            5: (50.0, 1.4),
            10: (56.5, 1.6),
            50: (58.2, 1.9),
            100: (58.2, 1.9),
        },
        "pcmp-classification": {
            1: (25.0, 0.5),
            2: (47.3, 1.3),
            5: (79.9, 3.0),
            10: (82.6, 5.2),
            100: (93.5, 21.0),
            500: (97.3, 39.1),
            1000: (94.6, 48.9),
        },
    },
    "b": {
        "pcmp-regression": {1: (19.7, 0.3), 5: (50.2, 1.8), 10: (57.4, 2.7), 100: (54.6, 3.1)},
        "pcmp-classification": {
            1: (30.5, 0.5),
            10: (85.1, 6.0),
            100: (92.0, 26.2),
            500: (94.8, 52.6),
            1000: (94.8, 67.5),
        },
    },
    "c": {
        "pcmp-regression": {1: (35.2, 0.5), 5: (51.9, 2.6), 10: (56.5, 3.2), 100: (56.2, 3.5)},
        "pcmp-classification": {
            1: (36.6, 0.8),
            10: (84.9, 10.6),
            100: (92.5, 47.1),
            500: (90.9, 111.1),
            1000: (91.1, 135.3),
        },
    },
}
