"""Choosing how a matrix's row sums are kept exact. The kernels' ``sums.py`` has the two ways."""

import math

import numpy as np

from .._arrays import Floats

GRID_ROWS = 500  # with fewer rows, doubled sums cost too little to be worth saving
FINE_ENOUGH = 1e-4  # the grain, as a share of the usual gap between a column's neighbouring values
LARGEST_ON_GRID = 1e300  # a larger sum leaves no room for the rounder above it


def grid_rounder(ascending: Floats) -> float:
    """Return what rounds ``(d, n)`` columns to their grid, or 0 if no grid is fine enough."""
    n = ascending.shape[1]
    sizes = np.abs(ascending[:, [0, -1]]).max(axis=1)
    largest_sum = float(sizes.sum())
    if n < GRID_ROWS or not 0 < largest_sum < LARGEST_ON_GRID:
        return 0.0
    _, exponent = math.frexp(largest_sum)
    rounder = math.ldexp(1.5, exponent + 1)  # with any sum added, it keeps its own exponent
    spreads = ascending[:, 3 * n // 4] - ascending[:, n // 4]
    grain = math.ulp(rounder)
    return rounder if grain <= FINE_ENOUGH * spreads.min() / n else 0.0
