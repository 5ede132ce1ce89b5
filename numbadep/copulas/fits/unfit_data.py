"""Data that no copula describes as they stand: series in time, and copies of a column."""

import math

import numpy as np

from ..._arrays import Floats
from ..._errors import warn
from ..._input.labels import Labels
from ..._kernels.columns.linalg import SINGULAR
from ..._runtime.linalg import cholesky, divide_lower, mean_products, standardize
from .ranked_rows import RankedRows

PERSISTENT = 0.6  # a correlation of each row with the next, which doubles an estimate's variance
CHANCE_ERRORS = 2.0  # sampling errors, beyond what the best of many directions shows by chance
NEAR_COPY = 0.995  # the least correlation of a pair that is one column twice
SURE_COPY = 0.9999
FEWEST_RANKS_APART = 20  # a pair that scatters over fewer ranks seems to have a heavy joint tail


def _is_monotone(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_sorted(columns: Floats) -> bool:
    """Tell of rows that are in the order of their totals, or of a column that ties."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_by_total = _is_monotone(columns.sum(axis=0))
        return is_by_total or any(_is_monotone(x) and not np.diff(x).all() for x in columns)


def warn_of_series(columns: Floats, mid_ranks: Floats) -> None:
    """Warn if two separate combinations of the columns persist from row to row.

    Sorting the rows makes one persist, and does no harm. Two that wander seem to be related.
    """
    d, n = columns.shape
    ranks = standardize(mid_ranks.copy())
    lower, rank = cholesky(mean_products(ranks), SINGULAR)
    if rank < d or _is_sorted(columns):
        return
    whitening = divide_lower(np.eye(d), lower)
    changes = whitening @ mean_products(np.diff(ranks)) @ whitening.T
    persistences = 1 - np.linalg.eigvalsh(changes) / 2
    by_chance = (math.sqrt(2 * d) + CHANCE_ERRORS) / math.sqrt(n)
    if persistences[1] > max(PERSISTENT, by_chance):
        warn(
            "The rows of data follow one another, as prices do: their ranks have a correlation of "
            f"up to {persistences[0]:.3f} with those of the next row. Even unrelated series of "
            "this kind seem dependent, and the errors are far too small. Fit the changes, as with "
            "data.diff().dropna() or np.diff(data, axis=0).",
            UserWarning,
        )


def check_for_copies(rows: RankedRows, labels: Labels) -> None:
    """Refuse columns whose ranks follow from others', and warn of a pair that nearly does."""
    sizes = np.abs(np.triu(rows.rough_matrix, 1))
    i, j = divmod(int(sizes.argmax()), rows.d)
    closest = min(sizes[i, j], 1)
    if rows.n > rows.d and cholesky(rows.rough_matrix, SINGULAR).rank < rows.d:
        pair = f", as one of {labels.of_pair(i, j)} does" if closest > SURE_COPY else ""
        raise ValueError(
            "The ranks of one column of data follow from those of others, so no copula with a "
            f"density fits. Leave out any column that repeats or mirrors another{pair}."
        )
    ranks_apart = rows.n * math.sqrt(1 - closest**2)
    if closest > SURE_COPY or (closest > NEAR_COPY and ranks_apart < FEWEST_RANKS_APART):
        warn(
            f"The columns {labels.of_pair(i, j)} of data are nearly copies: the correlation of "
            f"their scores is within {1 - closest:.1g} of {np.sign(rows.rough_matrix[i, j]):g}. "
            "That pair decides the fit, and makes the tails seem heavy. Leave one of them out.",
            UserWarning,
        )
