"""The visualizer's markers."""
