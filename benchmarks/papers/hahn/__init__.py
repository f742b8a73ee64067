"""The experiments of Hahn, Feld and Schroter: `python -m benchmarks.papers.hahn`."""
