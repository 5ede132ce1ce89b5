"""Products and factors: by kernels for few columns, by BLAS and LAPACK for many."""

import functools

import numpy as np

from .._kernels import linalg as kernels
from .._kernels.compiler import Flags, Floats
from .memory import aligned_floats
from .threads import Team

WIDE = 320  # columns; from here on BLAS and LAPACK measure faster
GRAM_PARTS = 16  # fixed, so that rounding does not depend on the number of threads


def cholesky(matrix: Floats, zero: float) -> tuple[Floats, int]:
    """Return the lower factor and the rank, which is -1 if the recursion breaks down."""
    d = len(matrix)
    if d >= WIDE:
        try:
            lower: Floats = np.linalg.cholesky(matrix).astype(float, copy=False)
        except np.linalg.LinAlgError:
            pass
        else:
            if lower.diagonal().min() ** 2 > zero:
                return lower, d
    lower = np.zeros((d, d))
    return lower, kernels.cholesky(matrix, zero, lower)


def divide_lower(numerator: Floats, lower: Floats) -> Floats:
    """Return ``numerator @ inv(lower)`` for two lower triangular matrices."""
    quotient = numerator.copy()
    kernels.divide_lower(quotient, lower)
    return quotient


@functools.lru_cache(maxsize=8)
def _lower_triangle(d: int) -> Flags:
    return np.tri(d, dtype=bool)


def mean_products(columns: Floats) -> Floats:
    """Return ``columns @ columns.T / n``."""
    d, n = columns.shape
    if d >= WIDE:
        return columns @ columns.T / n
    parts = min(GRAM_PARTS, -(-n // (8 * kernels.TILE)))
    size = -(-d // 3) * 3
    grams = np.zeros((parts, size, size))
    Team(parts, n * d * d / parts / 8).run(kernels.gram_part, columns, grams)
    gram = grams.sum(axis=0)[:d, :d] / n
    return np.where(_lower_triangle(d), gram, gram.T)


def mix(lower: Floats, columns: Floats, out: Floats) -> Floats:
    """Write ``lower @ columns`` to ``out``, which may be ``columns`` itself."""
    d, n = columns.shape
    if d >= WIDE:
        step = max(1, 2**20 // d)  # bounds the temporary that an in-place product needs
        for start in range(0, n, step):
            out[:, start : start + step] = lower @ columns[:, start : start + step]
    else:
        team = Team(-(-n // kernels.TILE), kernels.TILE * d * d / 8)
        padded = np.zeros((d, d + 3))
        padded[:, :d] = lower
        team.run(
            kernels.mix_tile, padded, columns, out, aligned_floats(team.workers, 2, kernels.TILE)
        )
    return out


def standardize(columns: Floats) -> Floats:
    """Give each column mean 0 and variance 1, in place. A constant one becomes all zeros."""
    for column in columns:
        low, high = column.min(), column.max()
        if low == high:
            column[:] = 0
            continue
        # By a power of two, which is exact, so that squares neither overflow nor vanish.
        np.ldexp(column, -np.frexp(max(-low, high))[1], out=column)
        column -= column.mean()
        column -= column.mean()  # what rounding left of a mean far from zero
        column /= np.sqrt(np.einsum("i,i", column, column) / column.size)
    return columns
