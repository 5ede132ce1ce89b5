"""A pandas index which tells that the rows are not equally likely outcomes.

They may be events within years, a table of frequencies, or points on an exceedance curve.
"""

from typing import Any

import numpy as np

from .._arrays import Floats
from .._errors import warn
from .containers import Container
from .labels import index_levels
from .libraries import REAL_KINDS, is_pandas
from .non_risk_columns import ENOUGH_ROWS, OF_CURVES, ONE_BY_NAME, to_add_up
from .telling_names import COUNTER, CURVE_INDEX, DRAW, EVENT, YEAR, is_named_as, named_as

SPARSE = 1.25  # years spanned, for each that is listed


def warn_of_misread_rows(
    columns: Floats, container: Container, name: str, is_weighted: bool = False
) -> None:
    """Warn if the index of the ``(d, n)`` columns tells what their rows really are."""
    index = container.index
    if index is None or len(index) < 2:
        return
    is_default = is_pandas(index, "RangeIndex") and index.name is None and index.step == 1
    if is_default:
        return
    fault = _as_events(columns, index, name)
    if fault is None and not is_weighted:
        fault = (
            _as_years_of_loss(index, name)
            or _as_curve(index)
            or _as_frequencies(columns, container)
        )
    if fault is not None:
        warn(
            f"The index of {name} {fault}. If the rows are right as they stand, pass "
            ".reset_index(drop=True).",
            UserWarning,
        )


def _as_events(columns: Floats, index: Any, name: str) -> str | None:
    """Tell of years with several rows. Those that a bootstrap repeats are alike, and no events."""
    level = _level_of_years(index)
    if level is None:
        return None
    years = index.get_level_values(level)
    if years.is_unique:
        return None
    codes, distinct = years.factorize(use_na_sentinel=False)
    _, first_rows = np.unique(codes, return_index=True)
    are_copies = all((column == column[first_rows][codes]).all() for column in columns)
    if len(distinct) == 1 or are_copies:
        return None
    label = f"{name}.index" if years.name is None else repr(years.name)
    return (
        f"has {len(distinct):,} years in {len(index):,} rows, but each row is taken for a year by "
        f"itself. {to_add_up(name, f'year={label}')}"
    )


def _level_of_years(index: Any) -> int | None:
    """Find the level that numbers simulated years, of which each should have one row."""
    if index.nlevels > 1:  # another level may tell years apart, as a run's number does
        may_be_events = named_as(EVENT, index.names) or not index.is_unique
        levels = named_as(YEAR, index.names) or named_as(DRAW, index.names)
        return levels[0] if levels and may_be_events else None
    if is_named_as(YEAR, index.name):
        return 0
    # Samples that were put end to end repeat their numbers too, but start them afresh.
    may_be_years = index.name is None or is_named_as(DRAW, index.name)
    return (
        0 if may_be_years and index.dtype.kind in "iu" and index.is_monotonic_increasing else None
    )


def _as_years_of_loss(index: Any, name: str) -> str | None:
    """Tell of simulated years from which most, the quiet ones, are missing."""
    if not (is_named_as(YEAR, index.name) and index.dtype.kind in "iu"):
        return None
    span = int(index[-1]) - int(index[0]) + 1
    if not index.is_monotonic_increasing or span < SPARSE * len(index) or len(index) < ENOUGH_ROWS:
        return None
    return (
        f"lists only {len(index):,} of {span:,} years, so any quiet ones are missing. "
        f"{to_add_up(name, f'year={index.name!r}')}"
    )


def _as_curve(index: Any) -> str | None:
    levels = named_as(CURVE_INDEX, index.names)
    return f"is the axis of a curve, {index.names[levels[0]]!r}. {OF_CURVES}" if levels else None


def _as_frequencies(columns: Floats, container: Container) -> str | None:
    """Tell of one column of probabilities or of ``value_counts``, whose index has the values."""
    index = container.index
    if len(columns) > 1 or named_as(COUNTER, index.names):
        return None
    (weights,) = columns
    (label,) = container.labels.names or (container.name,)
    are_counts = label == "count" and not is_pandas(index, "RangeIndex")
    are_chances = weights.max() < 1 and abs(weights.sum() - 1) <= ONE_BY_NAME
    if not (are_counts or are_chances) or weights.min() < 0 or not index.is_unique:
        return None
    held = ".index"
    if is_pandas(index, "IntervalIndex"):
        index, held = index.mid, ".index.mid"
    elif is_pandas(index, "MultiIndex"):
        held = ".index.to_frame()"
    levels = index_levels(index)
    are_numbers = all(level.dtype.kind in REAL_KINDS for level in levels)
    # Only categories have a count of zero, whereas a sample of counts of claims has many.
    is_a_sample = are_counts and not weights.all() and not is_pandas(index, "CategoricalIndex")
    if not are_numbers or is_a_sample or not weights.any():
        return None
    mean = sum(np.average(level, weights=weights) for level in levels)
    column = "table" if container.labels.names is None else f"table[{label!r}]"
    return (
        f"seems to hold the values, and its entries their frequencies, for a mean of {mean:.6g}. "
        f"But the entries are taken for the values, with a mean of {weights.mean():.6g}. For "
        f"such a table, pass Weighted(table{held}, {column}.to_numpy())"
    )
