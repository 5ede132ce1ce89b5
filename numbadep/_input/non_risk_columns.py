"""Columns of a labelled table that are no risks: simulation numbers, weights, rates, totals.

A telling name is enough where the values agree with it. Where the columns are summed, a stray one
does so much harm that the values alone are enough.
"""

from collections.abc import Collection, Hashable

import numpy as np

from .._arrays import Floats
from .._errors import warn
from .labels import Labels
from .telling_names import (
    COUNTER,
    CURVE,
    DRAW,
    PROBABILITY,
    RATE,
    TOTAL,
    WEIGHT,
    is_named_as,
    named_as,
)

ENOUGH_ROWS = 10  # with fewer, a pattern in the values may be chance
PROBED_ROWS = 64  # these few rule out most columns, at next to no cost
# Files round their figures. As shares of the total's mean size:
TOTAL_BY_VALUES = 1e-3
TOTAL_BY_NAME = 2e-2
# Likewise, how far from 1 probabilities may sum, or weights average:
ONE_BY_VALUES = 1e-4
ONE_BY_NAME = 2e-2
OF_CURVES = (
    "Points on an exceedance curve are not equally likely. Make a quantile function of them, as in "
    'the manual under "An exceedance curve as a marginal"'
)


def warn_of_non_risks(
    columns: Floats, labels: Labels, name: str, is_summed: bool, ranked: Collection[int] = ()
) -> None:
    """Warn of each of the ``(d, n)`` columns that numbers or weights the rows, or is a total."""
    d, n = columns.shape
    if labels.names is None or d < 2:
        return
    trusts_values = is_summed and n >= ENOUGH_ROWS and not labels.are_positions
    counters = [j for j in named_as(COUNTER, labels.names) if j not in ranked]
    counters = [j for j in counters if _are_ids(columns[j], is_summed)]
    if trusts_values and not counters:
        counters = _lone_counter(columns)
    for j in counters:
        if is_named_as(DRAW, labels.names[j]) and 1 < np.unique(columns[j]).size < n:
            habit = "numbers the rows, several to a year"
            advice = to_add_up(name, f"year={labels.of(j)}")
            advice += ". If each row is a whole year already, drop the column"
        else:
            habit = "numbers the rows"
            advice = "Drop it, or make it the index"
        _warn(name, labels.of(j), habit, advice)
    curves = named_as(CURVE, labels.names)
    for j in curves:
        _warn(name, labels.of(j), "is the axis of a curve", OF_CURVES)
    # Where nothing is summed, a rate may well be a risk, such as a rate of interest.
    rates = named_as(RATE, labels.names) if is_summed else []
    rates = [j for j in rates if _are_rates(columns[j], labels.names[j]) and columns[j].mean() < 1]
    for j in rates:
        advice = to_add_up(name, f"rate={labels.of(j)}")
        _warn(name, labels.of(j), "looks like the rates of events", advice)
    weights = [j for j in named_as(PROBABILITY, labels.names) if _are_chances(columns[j])]
    weights += [j for j in named_as(WEIGHT, labels.names) if _are_weights(columns[j], is_summed)]
    if d == 2 and labels.names[1] == "count" and _are_value_counts(*columns):
        weights.append(1)
    if trusts_values and not weights:
        weights = _lone_distribution(columns)
    for j in sorted(set(weights) - {*curves, *rates}):
        advice = f"Pass Weighted({name}, {labels.of(j)}), or its .resample(n) where that is refused"
        if columns[j].sum() < 1 - ONE_BY_NAME:
            advice += ". Add out_of=1 if rows without a loss were left out"
        _warn(name, labels.of(j), "looks like the rows' probabilities or weights", advice)
    risks = [j for j in range(d) if j not in counters + curves + rates + weights]
    totals = [j for j in named_as(TOTAL, labels.names) if _has_mean_of_sum(columns, j, risks)]
    if trusts_values and not totals:
        totals = _sum_of_others(columns, risks)
    for j in totals:
        _warn(name, labels.of(j), "is the sum of the others", "Drop it")


def warn_of_rates(weights: Floats, label: Hashable, left_out: float) -> None:
    """Warn of a ``Weighted`` whose rows are events, of which a year may have none or several."""
    if is_named_as(RATE, label) and _are_rates(weights, label, left_out):
        warn(
            f"The weights {label!r} look like the rates of events, {weights.sum():.3g} a year in "
            "all, but are taken for the chances of rows of which exactly one happens. "
            f"{to_add_up('table', f'rate={label!r}')}. If the law of one event is what you want, "
            "pass are_counts=False.",
            UserWarning,
        )


def to_add_up(name: str, option: str) -> str:
    return f"For the losses of n years, pass annual_losses({name}, n, {option})"


def _are_rates(column: Floats, label: Hashable, left_out: float = 0.0) -> bool:
    """A "frequency" may also be a count of rows, or their share of all."""
    if column.min() < 0 or not column.any():
        return False
    are_shares = abs(column.sum() + left_out - 1) <= ONE_BY_NAME
    are_counts = not (column % 1).any()
    return not (is_named_as(PROBABILITY, label) and (are_shares or are_counts))


def _warn(name: str, label: str, habit: str, advice: str) -> None:
    warn(
        f"Column {label} of {name} {habit}, but is taken for a risk like any other. {advice}.",
        UserWarning,
    )


def _are_ids(column: Floats, is_summed: bool) -> bool:
    """Tell whether a column holds whole numbers that all differ, or that never fall.

    In a sum any will do, as in a table of events, but for the two values of a fixed loss.
    """
    if (column != np.round(column)).any():
        return False
    if (np.diff(column) >= 0).all():
        return True
    distinct = np.unique(column).size
    return distinct == column.size or (is_summed and distinct > 2)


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


def _are_value_counts(values: Floats, counts: Floats) -> bool:
    return bool(counts.min() >= 1 and np.unique(values).size == values.size)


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
