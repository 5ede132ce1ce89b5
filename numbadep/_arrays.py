"""The types of the arrays that pass between our own functions."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Rows = NDArray[np.uint32]  # unsigned, so that indexing skips the test for negative indices
Seeds = NDArray[np.uint64]
Flags = NDArray[np.bool_]
