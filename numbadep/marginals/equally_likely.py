"""Where equally likely values stand among the probabilities."""

from typing import Any

import numpy as np

from .._arrays import Floats
from .._kernels.columns.upper_tail import rows_to_quantile


def cell_middles(n: int) -> Floats:
    """Return the probabilities at the middles of ``n`` equally likely cells."""
    return (np.arange(n) + 0.5) / n


def quantile_rank(level: Any, n: int) -> Any:
    """Return the place, from 0, of the lower ``level``-quantile among ``n`` ascending values."""
    return np.clip(rows_to_quantile(level, n) - 1, 0, n - 1).astype(np.intp)
