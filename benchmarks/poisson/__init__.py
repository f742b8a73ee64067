"""The experiments of Dutta, Tran, Rekabdar and Ekenna: `python -m benchmarks.poisson`."""
