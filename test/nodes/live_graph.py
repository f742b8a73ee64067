from benchmarks.live_graph import *  # noqa: F403
