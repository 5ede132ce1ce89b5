"""Linear algebra for few columns, where waking the BLAS threads costs more than it saves.

The products work on tiles of rows that stay in cache, and on several columns at once, so that each
value that is loaded serves several multiplications.
"""

import math

import numpy as np

from .compiler import Floats, kernel
from .hints import keep_loops_plain

TILE = 512  # rows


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

    Three columns are multiplied with three at a time. Each gram's size is therefore rounded up to a
    multiple of three, and the last column stands in for those that are missing.
    """
    d, n = columns.shape
    for start in range(part * TILE, n, grams.shape[0] * TILE):
        rows = range(np.uint64(start), np.uint64(min(start + TILE, n)))
        for i in range(0, d, 3):
            for j in range(0, i + 1, 3):
                i1, i2 = min(i + 1, d - 1), min(i + 2, d - 1)
                j1, j2 = min(j + 1, d - 1), min(j + 2, d - 1)
                ax = ay = az = bx = by = bz = cx = cy = cz = 0.0
                for row in rows:
                    a, b, c = columns[i, row], columns[i1, row], columns[i2, row]
                    x, y, z = columns[j, row], columns[j1, row], columns[j2, row]
                    ax, ay, az = ax + a * x, ay + a * y, az + a * z
                    bx, by, bz = bx + b * x, by + b * y, bz + b * z
                    cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
                products = ax, ay, az, bx, by, bz, cx, cy, cz
                for k in range(9):
                    grams[part, i + k // 3, j + k % 3] += products[k]


@kernel(reassociate=True)
def mix_tile(
    tile: int, worker: int, lower: Floats, columns: Floats, out: Floats, sums: Floats
) -> None:
    """Write one tile of ``lower @ columns`` to ``out``, which may be ``columns`` itself.

    Results are made from the last to the first, two at a time, in a worker's ``(2, TILE)`` of
    ``sums``. Each pass takes in four columns, so ``lower`` has three more columns of zeros.
    """
    d, n = columns.shape
    start = np.uint64(tile * TILE)
    rows = range(np.uint64(min(TILE, n - tile * TILE)))
    for b in range(d - 1, -1, -2):
        a = max(b - 1, 0)
        for row in rows:
            sums[worker, 0, row] = sums[worker, 1, row] = 0.0
        for j in range(0, b + 1, 4):
            j1, j2, j3 = min(j + 1, b), min(j + 2, b), min(j + 3, b)
            aw, ax, ay, az = lower[a, j], lower[a, j + 1], lower[a, j + 2], lower[a, j + 3]
            bw, bx, by, bz = lower[b, j], lower[b, j + 1], lower[b, j + 2], lower[b, j + 3]
            for row in rows:
                at = start + row
                w, x, y, z = columns[j, at], columns[j1, at], columns[j2, at], columns[j3, at]
                sums[worker, 0, row] += aw * w + ax * x + ay * y + az * z
                sums[worker, 1, row] += bw * w + bx * x + by * y + bz * z
        for row in rows:
            out[a, start + row] = sums[worker, 0, row]
            out[b, start + row] = sums[worker, 1, row]
