"""Columns of a labelled table that are no risks: simulation numbers, weights, and totals.

A telling name is enough where the values agree with it. Where the columns are summed, a stray one
does so much harm that the values alone are enough.
"""

import numpy as np

from .._arrays import Floats
from .._errors import warn
from .labels import Labels
from .telling_names import COUNTER, PROBABILITY, TOTAL, WEIGHT, named_as

ENOUGH_ROWS = 10  # with fewer, a pattern in the values may be chance
PROBED_ROWS = 64  # these few rule out most columns, at next to no cost
# Files round their figures. As shares of the total's mean size:
TOTAL_BY_VALUES = 1e-3
TOTAL_BY_NAME = 2e-2
# Likewise, how far from 1 probabilities may sum, or weights average:
ONE_BY_VALUES = 1e-4
ONE_BY_NAME = 2e-2


def warn_of_non_risks(columns: Floats, labels: Labels, name: str, is_summed: bool) -> None:
    """Warn of each of the ``(d, n)`` columns that numbers or weights the rows, or is a total."""
    d, n = columns.shape
    if labels.names is None or d < 2:
        return
    trusts_values = is_summed and n >= ENOUGH_ROWS and not labels.are_positions
    counters = [j for j in named_as(COUNTER, labels.names) if _are_ids(columns[j])]
    if trusts_values and not counters:
        counters = _lone_counter(columns)
    for j in counters:
        _warn(name, labels.of(j), "numbers the rows", "Drop it, or make it the index")
    weights = [j for j in named_as(PROBABILITY, labels.names) if _are_chances(columns[j])]
    weights += [j for j in named_as(WEIGHT, labels.names) if _are_weights(columns[j], is_summed)]
    if trusts_values and not weights:
        weights = _lone_distribution(columns)
    for j in sorted(set(weights)):
        advice = f"Pass Weighted({name}, {labels.of(j)}), or its .resample(n) where that is refused"
        _warn(name, labels.of(j), "looks like the rows' probabilities or weights", advice)
    risks = [j for j in range(d) if j not in counters + weights]
    totals = [j for j in named_as(TOTAL, labels.names) if _has_mean_of_sum(columns, j, risks)]
    if trusts_values and not totals:
        totals = _sum_of_others(columns, risks)
    for j in totals:
        _warn(name, labels.of(j), "is the sum of the others", "Drop it")


def _warn(name: str, label: str, habit: str, advice: str) -> None:
    warn(
        f"Column {label} of {name} {habit}, but is taken for a risk like any other. {advice}.",
        UserWarning,
    )


def _are_ids(column: Floats) -> bool:
    """Tell whether a column holds whole numbers that all differ, or that never fall."""
    if (column != np.round(column)).any():
        return False
    return bool((np.diff(column) >= 0).all() or np.unique(column).size == column.size)


def _lone_counter(columns: Floats) -> list[int]:
    """Find the column that rises by one in each row. Several such are a matrix of ranks."""
    may_count = (np.diff(columns[:, :PROBED_ROWS]) == 1).all(axis=1)
    counters = [int(j) for j in np.flatnonzero(may_count) if (np.diff(columns[j]) == 1).all()]
    return counters if len(counters) == 1 else []


def _are_chances(column: Floats) -> bool:
    """They sum to less than 1 if rows were left out. A lone 1 among zeros is a rare event."""
    are_fractions = column.min() >= 0 and 0 < column.max() < 1
    return bool(are_fractions and column.sum() <= 1 + ONE_BY_NAME)


def _are_weights(column: Floats, is_summed: bool) -> bool:
    """Where nothing is summed, a weight may well be a risk, such as the load on a beam."""
    if column.min() < 0 or not column.any():
        return False
    return is_summed or _are_chances(column) or bool(abs(column.mean() - 1) <= ONE_BY_NAME)


def _lone_distribution(columns: Floats) -> list[int]:
    """Find the column of positive numbers that sum to 1. Several such are shares of something."""
    probed = columns[:, :PROBED_ROWS]
    may_be = np.flatnonzero(((probed > 0) & (probed < 1)).all(axis=1))
    found = [int(j) for j in may_be if _are_chances(columns[j])]
    found = [j for j in found if abs(columns[j].sum() - 1) <= ONE_BY_VALUES]
    return found if len(found) == 1 else []


def _has_mean_of_sum(columns: Floats, j: int, risks: list[int]) -> bool:
    """Compare means, which still agree after the columns have been reordered."""
    with np.errstate(all="ignore"):
        gap = columns[j].mean() - sum(columns[k].mean() for k in risks if k != j)
        return bool(abs(gap) <= TOTAL_BY_NAME * np.abs(columns[j]).mean())


def _sum_of_others(columns: Floats, risks: list[int]) -> list[int]:
    """Find the column that is the sum of at least two others, row by row."""
    n = columns.shape[1]
    probed = columns[risks, :: max(1, n // PROBED_ROWS)]
    if np.count_nonzero(probed.any(axis=1)) < 3:
        return []
    with np.errstate(all="ignore"):
        for k in np.flatnonzero(_is_half_of(probed, probed.sum(axis=0))):
            j = risks[k]
            # Like laws on one grid rise together, and their scales may add up by chance.
            by_total = probed[:, np.argsort(probed[k])]
            rise_together = (np.diff(by_total) >= 0).all()
            if rise_together:
                continue
            row_sums = np.zeros(n)
            for i in risks:  # one at a time, which needs no copy of the table
                row_sums += columns[i]
            if _is_half_of(columns[j], row_sums):
                return [j]
    return []


def _is_half_of(columns: Floats, row_sums: Floats) -> np.ndarray:
    """A total is half the sum of all the columns, itself among them."""
    gaps = np.abs(2 * columns - row_sums).mean(axis=-1)
    return gaps < TOTAL_BY_VALUES * np.abs(columns).mean(axis=-1)
