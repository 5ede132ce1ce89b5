"""Quantiles and tail means of equally likely values."""

from typing import Any

import numpy as np

from .._kernels.compiler import Floats

LEVEL_ROUNDING = 2.0**-51  # 0.07 * 100 is 7.000000000000001, and means 7


def cell_middles(n: int) -> Floats:
    """Return the probabilities at the middles of ``n`` equally likely cells."""
    return (np.arange(n) + 0.5) / n


def quantile_rank(level: Any, n: int) -> Any:
    """Return the place, from 0, of the lower ``level``-quantile among ``n`` ascending values."""
    return np.clip(np.ceil(level * n * (1 - LEVEL_ROUNDING)) - 1, 0, n - 1).astype(np.intp)


def lower_quantile(values: Floats, level: float) -> float:
    rank = quantile_rank(level, values.size)
    return float(np.partition(values, rank)[rank])


def shortfall(values: Floats, level: float) -> float:
    """Return the mean of the quantiles above ``level``, for equally likely values."""
    rank = quantile_rank(level, values.size)
    tail = np.partition(values, rank)[rank:]
    excesses = tail - tail[0]
    return float(tail[0] + (excesses / (values.size * (1 - level))).sum())
