"""The types and rates of the arrays that cross module boundaries."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

PHASE_RATE = 10.0  # of the grid of breathing phases
SLOW_RATE = 5.0  # of the grids of pulse and R-R
