"""Linear algebra for few columns, where waking the BLAS threads costs more than it saves."""

import math

from .compiler import Floats, kernel
from .hints import keep_loops_plain

TILE = 512


@kernel
def cholesky(matrix: Floats, zero: float, lower: Floats) -> int:
    """Fill the zeroed ``lower`` with the factor, and return the rank, or -1 if there is none.

    A pivot below ``zero`` leaves a zero column, provided that nothing else was to go in it.
    """
    keep_loops_plain()
    d = rank = matrix.shape[0]
    for j in range(d):
        for i in range(j, d):
            rest = matrix[i, j]
            for k in range(j):
                rest -= lower[i, k] * lower[j, k]
            if lower[j, j] > 0:
                lower[i, j] = rest / lower[j, j]
            elif i == j and rest > zero:
                lower[j, j] = math.sqrt(rest)
            elif not abs(rest) <= zero:
                return -1
        rank -= lower[j, j] == 0
    return rank


@kernel
def divide_lower(numerator: Floats, lower: Floats) -> None:
    """Replace ``numerator`` by ``numerator @ inv(lower)``. Both are lower triangular."""
    keep_loops_plain()
    for i in range(lower.shape[0]):
        row = numerator[i]
        for j in range(i, -1, -1):
            row[j] /= lower[j, j]
            for k in range(j):
                row[k] -= row[j] * lower[j, k]


@kernel(reassociate=True)
def gram_part(part: int, worker: int, columns: Floats, grams: Floats) -> None:
    """Add the column products of every ``len(grams)``-th tile to a lower triangle."""
    d, n = columns.shape
    for start in range(part * TILE, n, grams.shape[0] * TILE):
        for i in range(d):
            x = columns[i, start : start + TILE]
            for j in range(0, i + 1, 2):
                k = min(j + 1, i)
                y, z = columns[j, start : start + TILE], columns[k, start : start + TILE]
                xy = xz = 0.0
                for row in range(x.size):
                    xy += x[row] * y[row]
                    xz += x[row] * z[row]
                grams[part, i, j] += xy
                if k > j:
                    grams[part, i, k] += xz


@kernel
def mix_tile(tile: int, worker: int, lower: Floats, columns: Floats, out: Floats) -> None:
    """Write one tile of ``lower @ columns`` to ``out``, which may be ``columns`` itself."""
    start, stop = tile * TILE, (tile + 1) * TILE
    for i in range(lower.shape[0] - 1, -1, -1):
        mixed, own, weight = out[i, start:stop], columns[i, start:stop], lower[i, i]
        for row in range(mixed.size):
            mixed[row] = weight * own[row]
        for j in range(0, i, 2):
            k = min(j + 1, i - 1)
            y, z = columns[j, start:stop], columns[k, start:stop]
            y_weight, z_weight = lower[i, j], lower[i, k] * (k - j)
            for row in range(mixed.size):
                mixed[row] += y_weight * y[row] + z_weight * z[row]
