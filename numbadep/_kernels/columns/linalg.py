"""Linear algebra for few columns, where waking the BLAS threads costs more than it saves.

The products work on tiles of rows that stay in cache, and on several columns at once, so that each
value that is loaded serves several multiplications.
"""

import math

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import kernel
from ..compiling.hints import keep_loops_plain

NOISE = 1e-6  # in a correlation matrix: its symmetry, its diagonal and beyond 1; covers float32
ZERO_PIVOT = 1e-13  # rounding, in the factor of a matrix that is singular but valid
SINGULAR = 1e-9  # a pivot of a sample's own correlation, below which that cannot be inverted
TILE = 512  # rows
GRAM_SIDE = 3  # columns that ``gram_part`` multiplies with as many; its nine sums fit the registers
MIXED_AT_ONCE = 4  # columns that ``mix_tile`` takes in at each pass


@kernel
def cholesky(matrix: Floats, zero: float, lower: Floats) -> int:
    """Fill the zeroed ``lower`` with the factor, and return the rank, or -1 if there is none.

    A pivot below ``zero`` leaves a zero column, provided that nothing else was to go in it.
    """
    keep_loops_plain()
    d = matrix.shape[0]
    rank = d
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
        if lower[j, j] == 0:
            rank -= 1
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
    """Add the column products of every ``len(grams)``-th tile to the lower triangle of a gram.

    ``columns`` is ``(d, n)``, and ``grams`` is ``(parts, size, size)``. The columns a, b and c are
    multiplied with x, y and z at a time. So ``size`` is d rounded up to a multiple of three, and
    the last column stands in for those that are missing.
    """
    d, n = columns.shape
    last = d - 1
    for start in range(part * TILE, n, grams.shape[0] * TILE):
        rows = range(np.uint64(start), np.uint64(min(start + TILE, n)))
        for i in range(0, d, GRAM_SIDE):
            for j in range(0, i + 1, GRAM_SIDE):
                ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
                for row in rows:
                    a = columns[i, row]
                    b = columns[min(i + 1, last), row]
                    c = columns[min(i + 2, last), row]
                    x = columns[j, row]
                    y = columns[min(j + 1, last), row]
                    z = columns[min(j + 2, last), row]
                    ax += a * x
                    ay += a * y
                    az += a * z
                    bx += b * x
                    by += b * y
                    bz += b * z
                    cx += c * x
                    cy += c * y
                    cz += c * z
                products = ax, ay, az, bx, by, bz, cx, cy, cz
                for k in range(GRAM_SIDE * GRAM_SIDE):
                    grams[part, i + k // GRAM_SIDE, j + k % GRAM_SIDE] += products[k]


@kernel(reassociate=True)
def mix_tile(
    tile: int, worker: int, lower: Floats, columns: Floats, out: Floats, sums: Floats
) -> None:
    """Write one tile of ``lower @ columns`` to ``out``, which may be ``columns`` itself.

    Two results, a and b, are made at a time, from the last to the first, in a worker's
    ``(2, TILE)`` of ``sums``. Each pass takes in the four columns w, x, y and z. So ``lower`` has
    three more columns of zeros, and column b stands in for those that are missing.
    """
    d, n = columns.shape
    start = np.uint64(tile * TILE)
    rows = range(np.uint64(min(TILE, n - tile * TILE)))
    for b in range(d - 1, -1, -2):
        a = max(b - 1, 0)
        for row in rows:
            sums[worker, 0, row] = 0.0
            sums[worker, 1, row] = 0.0
        for j in range(0, b + 1, MIXED_AT_ONCE):
            aw = lower[a, j]
            ax = lower[a, j + 1]
            ay = lower[a, j + 2]
            az = lower[a, j + 3]
            bw = lower[b, j]
            bx = lower[b, j + 1]
            by = lower[b, j + 2]
            bz = lower[b, j + 3]
            for row in rows:
                w = columns[j, start + row]
                x = columns[min(j + 1, b), start + row]
                y = columns[min(j + 2, b), start + row]
                z = columns[min(j + 3, b), start + row]
                sums[worker, 0, row] += aw * w + ax * x + ay * y + az * z
                sums[worker, 1, row] += bw * w + bx * x + by * y + bz * z
        for row in rows:
            out[a, start + row] = sums[worker, 0, row]
            out[b, start + row] = sums[worker, 1, row]
