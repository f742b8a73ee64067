"""Array types. Positions are metres in the world frame, with x, y, z along the last axis."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

LARGEST = 1e4  # of any coordinate, speed or spread; no room is that large, and squares stay finite
Floats = NDArray[np.float32]  # what the networks work in
