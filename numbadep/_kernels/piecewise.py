"""Evaluation of piecewise polynomials on equal cells."""

import numpy as np

from .compiler import Floats, kernel

DEGREE = 8
CHUNK = 1 << 14


@kernel
def interpolate_chunk(
    chunk: int, worker: int, cells: Floats, limit: float, points: Floats, out: Floats
) -> None:
    """Evaluate on ``[-limit, limit)``, and give NaN outside it or in a cell that holds NaN.

    A cell holds its value at the left end, that at the right end, and the coefficients of the
    rise from the left end, highest first, in a variable that runs from -1 to 1.
    """
    count = cells.shape[0]
    density = count / (2 * limit)
    for i in range(chunk * CHUNK, min((chunk + 1) * CHUNK, points.size)):
        place = (points[i] + limit) * density
        value = np.nan
        if 0 <= place < count:
            cell = np.uint32(place)
            t, rise = 2 * (place - cell) - 1, 0.0
            for k in range(2, DEGREE + 3):
                rise = rise * t + cells[cell, k]
            value = cells[cell, 0] + max(rise, 0.0)
            if value > cells[cell, 1]:
                value = cells[cell, 1]
        out[i] = value
