"""Data that no copula describes as they stand: series in time, copies, and too many gaps."""

import math

import numpy as np

from ..._arrays import Flags, Floats
from ..._errors import warn
from ..._input.arrays import first_place
from ..._input.labels import Labels
from ..._kernels.columns.linalg import SINGULAR
from ..._runtime.linalg import cholesky, divide_lower, mean_products, standardize
from .ranked_rows import RankedRows

PERSISTENT = 0.6  # a correlation of each row with the next, which doubles an estimate's variance
TRENDING = 0.9  # likewise, of two columns that are not sorted
CHANCE_ERRORS = 2.0  # sampling errors, beyond what the best of many directions shows by chance
NEAR_COPY = 0.995  # the least correlation of a pair that is one column twice
SURE_COPY = 0.9999
SPOILT_COPY = 0.8  # a copy with some wrong entries
MOST_RANKS_SHIFTED = 3  # by those entries, and one for each so many rows:
ROWS_FOR_A_SHIFT = 100
FEWEST_RANKS_APART = 20  # a pair that scatters over fewer ranks seems to have a heavy joint tail
FEWEST_SHARED = 10  # rows of a pair; with fewer, not even its sign is known


def _is_monotone(steps: Floats) -> bool:
    return bool((steps >= 0).all() or (steps <= 0).all())


def _not_sorted_by(mid_ranks: Floats) -> list[int]:
    """Return the columns other than those that the rows are sorted by, first or among ties."""
    others = list(range(len(mid_ranks)))
    ties = np.arange(mid_ranks.shape[1] - 1)  # rows that agree with the next in all keys so far
    while ties.size:
        steps = {j: mid_ranks[j, ties + 1] - mid_ranks[j, ties] for j in others}
        key = next((j for j in others if _is_monotone(steps[j])), None)
        if key is None:
            break
        others.remove(key)
        ties = ties[steps[key] == 0]
    return others


def _persistence(mid_ranks: Floats) -> float:
    """Return the correlation from row to row that two separate series reach, or else 0.

    Sorting the rows makes one combination of the columns persist, and does no harm. Two that wander
    seem to be related, and so do two columns that share a trend.
    """
    others = _not_sorted_by(mid_ranks)
    ranks = standardize(mid_ranks[others])
    d, n = ranks.shape
    if d < 2:
        return 0.0
    changes = mean_products(np.diff(ranks))
    by_chance = (math.sqrt(2 * d) + CHANCE_ERRORS) / math.sqrt(n)
    of_columns = 1 - np.sort(changes.diagonal()) / 2
    if d == len(mid_ranks) and of_columns[1] > max(TRENDING, by_chance):
        return float(of_columns[1])
    lower, rank = cholesky(mean_products(ranks), SINGULAR)
    if rank < d:
        return 0.0
    whitening = divide_lower(np.eye(d), lower)
    of_combinations = 1 - np.linalg.eigvalsh(whitening @ changes @ whitening.T) / 2
    return float(of_combinations[1]) if of_combinations[1] > max(PERSISTENT, by_chance) else 0.0


def _may_persist(mid_ranks: Floats) -> bool:
    """Clear most data in a tenth of the time, by showing that no combination of columns persists.

    That is so if each changes from row to row by more than it would at ``PERSISTENT``. As it takes
    two to do harm, a pair is cleared by either column alone.
    """
    d, n = mid_ranks.shape
    if d == 2:
        steps = mid_ranks[0, 1:] - mid_ranks[0, :-1]
        return bool(steps.dot(steps) < 2 * (1 - PERSISTENT) * n**3 / 12)
    ranks = mid_ranks - (n + 1) / 2
    steps = ranks[:, 1:] - ranks[:, :-1]
    excess = steps @ steps.T - 2 * (1 - PERSISTENT) * (ranks @ ranks.T)
    return cholesky(excess, 0.0).rank < d


def warn_of_series(columns: Floats, mid_ranks: Floats) -> None:
    if not _may_persist(mid_ranks):
        return
    with np.errstate(over="ignore", invalid="ignore"):
        is_sorted_by_total = _is_monotone(np.diff(columns.sum(axis=0)))
    persistence = 0.0 if is_sorted_by_total else _persistence(mid_ranks)
    if persistence:
        warn(
            "The rows of data follow one another, as prices do: their ranks have a correlation of "
            f"{persistence:.3f} with those of the next row. Even unrelated series of this kind "
            "seem dependent, and the errors are far too small. Fit the changes, as with "
            "data.diff().dropna() or np.diff(data, axis=0).",
            UserWarning,
        )


def _mostly_agree(rows: RankedRows, i: int, j: int) -> bool:
    """Tell whether most rows that do not tie have nearly one rank in two columns, typos aside."""
    pair = rows.mirrored([j]) if rows.rough_matrix[i, j] < 0 else rows
    halves = pair.halves[i]
    is_untied = np.bincount(halves)[halves] == 1
    gaps = np.abs(pair.mid_ranks[i] - pair.mid_ranks[j])[is_untied]
    allowed = min(MOST_RANKS_SHIFTED, gaps.size // ROWS_FOR_A_SHIFT)
    return allowed > 0 and bool(np.median(gaps) <= allowed)


def check_for_copies(rows: RankedRows, labels: Labels) -> None:
    """Refuse columns whose ranks follow from others', and warn of a pair that nearly does."""
    i, j = 0, 1
    if rows.d > 2:
        sizes = np.abs(rows.rough_matrix)
        np.fill_diagonal(sizes, -1)
        i, j = divmod(int(sizes.argmax()), rows.d)
    closest = min(abs(rows.rough_matrix.item(i, j)), 1)
    if rows.is_complete and rows.d > 2:
        is_singular = rows.n > rows.d and cholesky(rows.rough_matrix, SINGULAR).rank < rows.d
    else:  # pairs that have different rows may make the matrix indefinite by chance
        is_singular = 1 - closest**2 < SINGULAR
    if is_singular:
        pair = f", as one of {labels.of_pair(i, j)} does" if closest > SURE_COPY else ""
        raise ValueError(
            "The ranks of one column of data follow from those of others, so no copula with a "
            f"density fits. Leave out any column that repeats or mirrors another{pair}."
        )
    ranks_apart = rows.n * math.sqrt(1 - closest**2)
    is_too_close = closest > NEAR_COPY and ranks_apart < FEWEST_RANKS_APART
    if closest > SURE_COPY or is_too_close or (closest > SPOILT_COPY and _mostly_agree(rows, i, j)):
        warn(
            f"The columns {labels.of_pair(i, j)} of data are nearly copies: the correlation of "
            f"their scores is within {1 - closest:.1g} of {np.sign(rows.rough_matrix[i, j]):g}. "
            "That pair decides the fit, and makes the tails seem heavy. Leave one of them out.",
            UserWarning,
        )


def check_shared_rows(is_gap: Flags, weights: Floats | None, labels: Labels) -> None:
    is_empty = is_gap.all(axis=1)
    if is_empty.any():
        raise ValueError(f"data, column {labels.of(int(is_empty.argmax()))}, is empty. Drop it.")
    present = 1.0 * ~is_gap
    shared = worth = present @ present.T
    if weights is not None:
        squares = (present * weights**2) @ present.T
        worth = ((present * weights) @ present.T) ** 2 / squares.clip(np.finfo(float).tiny)
    is_short = np.triu((worth < FEWEST_SHARED) & (shared < is_gap.shape[1]), 1)
    if is_short.any():
        i, j = first_place(is_short)
        weighted = "" if weights is None else f", worth {worth[i, j]:.3g} equal ones"
        raise ValueError(
            f"The columns {labels.of_pair(i, j)} of data both have a value in only "
            f"{shared[i, j]:.0f} rows{weighted}, and a fit needs {FEWEST_SHARED}. Leave one of "
            "them out."
        )
