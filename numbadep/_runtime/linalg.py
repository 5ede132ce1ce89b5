"""Products and factors: by kernels for few columns, by BLAS and LAPACK for many."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._kernels.columns import linalg as kernels
from .threads import Team

WIDE = 320  # columns; from here on BLAS and LAPACK measure faster
GRAM_PARTS = 16  # fixed, so that rounding does not depend on the number of threads
FEWEST_PART_ROWS = 8 * kernels.TILE
PRODUCT_COST = 1 / 8  # nanoseconds for each row and pair of columns
BLAS_SLICE = 2**20  # values; this bounds the temporary that an in-place product needs


class Factor(NamedTuple):
    lower: Floats
    rank: int  # -1 if the recursion broke down, and ``lower`` is then of no use


def cholesky(matrix: Floats, zero: float) -> Factor:
    """Factor a symmetric matrix. A pivot up to ``zero`` counts as none."""
    d = len(matrix)
    if d >= WIDE:
        try:
            lower: Floats = np.linalg.cholesky(matrix).astype(float, copy=False)
        except np.linalg.LinAlgError:
            pass
        else:
            if lower.diagonal().min() ** 2 > zero:
                return Factor(lower, d)
    lower = np.zeros((d, d))
    rank = kernels.cholesky(matrix, zero, lower)
    return Factor(lower, rank)


def divide_lower(numerator: Floats, lower: Floats) -> Floats:
    """Return ``numerator @ inv(lower)`` for two lower triangular matrices."""
    quotient = numerator.copy()
    kernels.divide_lower(quotient, lower)
    return quotient


def mean_products(columns: Floats) -> Floats:
    """Return ``columns @ columns.T / n``."""
    d, n = columns.shape
    if d >= WIDE:
        return columns @ columns.T / n
    parts = min(GRAM_PARTS, math.ceil(n / FEWEST_PART_ROWS))
    size = kernels.GRAM_SIDE * math.ceil(d / kernels.GRAM_SIDE)
    grams = np.zeros((parts, size, size))
    Team(parts, PRODUCT_COST * d * d * n / parts).run(kernels.gram_part, columns, grams)
    gram = grams.sum(axis=0)[:d, :d] / n
    return np.where(np.tri(d, dtype=bool), gram, gram.T)


def mix(lower: Floats, columns: Floats, out: Floats) -> Floats:
    """Write ``lower @ columns`` to ``out``, which may be ``columns`` itself."""
    d, n = columns.shape
    if d >= WIDE:
        step = max(1, BLAS_SLICE // d)
        for start in range(0, n, step):
            out[:, start : start + step] = lower @ columns[:, start : start + step]
    else:
        team = Team(math.ceil(n / kernels.TILE), PRODUCT_COST * d * d * kernels.TILE)
        padded = np.zeros((d, d + kernels.MIXED_AT_ONCE - 1))
        padded[:, :d] = lower
        sums = np.empty((team.workers, 2, kernels.TILE))
        team.run(kernels.mix_tile, padded, columns, out, sums)
    return out


def standardize(columns: Floats) -> Floats:
    """Give each column mean 0 and variance 1, in place. A constant one becomes all zeros."""
    for column in columns:
        low = column.min()
        high = column.max()
        if low == high:
            column[:] = 0
            continue
        # By a power of two, which is exact, so that squares neither overflow nor vanish.
        _, exponent = math.frexp(max(-low, high))
        np.ldexp(column, -exponent, out=column)
        column -= column.mean()
        column -= column.mean()  # what rounding left of a mean far from zero
        column /= np.sqrt(np.einsum("i,i", column, column) / column.size)
    return columns


def correlations_of(columns: Floats) -> Floats:
    """Return the Pearson matrix, with zeros for a constant. The columns are overwritten."""
    matrix = mean_products(standardize(columns)).clip(-1, 1)
    np.fill_diagonal(matrix, 1)
    return matrix
