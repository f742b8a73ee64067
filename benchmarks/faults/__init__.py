"""Faults on the live node graph: `python -m benchmarks.faults`."""
