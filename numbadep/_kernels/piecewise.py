"""Evaluation of piecewise polynomials."""

import numpy as np

from .compiler import Floats, Integers, kernel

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


@kernel
def chebyshev_panels(
    edges: Floats, coefficients: Floats, panels: Integers, points: Floats, out: Floats
) -> None:
    """Evaluate each point's panel by Clenshaw's recurrence. Outside, the end values hold."""
    for i in range(points.size):
        panel = panels[i]
        left, right = edges[panel], edges[panel + 1]
        t = min(max((2 * points[i] - left - right) / (right - left), -1.0), 1.0)
        value = later = 0.0
        for k in range(coefficients.shape[1] - 1, 0, -1):
            value, later = coefficients[panel, k] + 2 * t * value - later, value
        out[i] = coefficients[panel, 0] + (t * value - later if coefficients.shape[1] > 1 else 0.0)
