"""Measurements, each beside a control or a peer. `python -m benchmarks` reruns the published."""

import os

# Every figure is for one core. This must come before NumPy is first imported.
for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(_variable, "1")
