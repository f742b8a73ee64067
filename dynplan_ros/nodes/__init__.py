"""The ROS 2 side: one thin node a file, and the conversion of their messages."""

import os

# The arrays are small, and idle pool threads spin. This must come before NumPy is first imported.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
