"""The experiments of Dutta, Tran, Rekabdar and Ekenna: `python -m benchmarks.papers.dutta`."""
