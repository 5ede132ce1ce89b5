"""Rows that are no equally likely outcomes: a total, events, frequencies or points on a curve."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .._arrays import Floats
from .containers import Container
from .labels import index_levels
from .libraries import REAL_KINDS, is_pandas
from .non_risk_columns import OF_CURVES, ONE_BY_NAME, fault_of_years
from .readers import as_container
from .telling_names import role_of
from .totals import suspect_rows


def refuse_total_row(columns: Floats, whole: Container, others: Collection[int], name: str) -> None:
    """Refuse a row that is the sum of the ``(d, n)`` columns, or that the ``others`` call so."""
    if whole.labels.names is None and whole.index is None and whole.name is None:
        return  # a plain array comes from no spreadsheet
    last = columns.shape[1] - 1
    suspects = suspect_rows(columns)
    totals = [row for row, is_total in suspects.items() if is_total]
    names = _names_of_totals(whole, others, sorted({0, max(last - 1, 0), last, *suspects}), name)
    if not (totals or names):
        return
    row = max([*totals, *names])
    which = {0: "The first row", last: "The last row"}.get(row, f"Row {row}")
    called = f", {names[row]!r}," if row in names else ""
    how = f", as with {name}[:-1]" if row == last else ""
    raise ValueError(
        f"{which} of {name}{called} is a total of the others, and would be taken for "
        f"data. Drop it{how}."
    )


def _names_of_totals(
    whole: Container, others: Collection[int], rows: list[int], name: str
) -> dict[int, str]:
    """Return, by row, what the index or the other columns say if that is "total" or the like."""
    lines: list[Any] = []
    if whole.index is not None and whole.index.dtype.kind not in REAL_KINDS:
        lines.append(whole.index[rows].tolist())
    of_text = [j for j in others if not whole.is_cast_back(j)]
    if of_text:
        picked = as_container(whole.take_rows(np.array(rows)), name)
        lines += [picked.entries(j).tolist() for j in of_text]
    names: dict[int, str] = {}
    for line in lines:
        if len(set(map(str, line))) > 1:  # one word in all rows marks none of them
            for row, cell in zip(rows, line, strict=True):
                if isinstance(cell, str) and role_of(cell) in ("total", "mean"):
                    names.setdefault(row, cell)
    return names


def refuse_misread_index(columns: Floats, container: Container, name: str, weighted: bool) -> None:
    """Refuse ``(d, n)`` columns whose pandas index tells what their rows really are."""
    index = container.index
    if index is None or (is_pandas(index, "RangeIndex") and index.name is None and index.step == 1):
        return
    roles = [role_of(level) for level in index.names]
    fault = _as_years(columns, index, roles, name, weighted)
    if fault is None and not weighted:
        fault = OF_CURVES if "curve" in roles or _are_periods(columns, index) else None
        fault = fault or _as_frequencies(columns, container, roles)
    if fault is not None:
        raise ValueError(
            f"The index of {name} {fault}. If its rows are equally likely outcomes as they stand, "
            "pass .reset_index(drop=True)."
        )


def _are_periods(columns: Floats, index: Any) -> bool:
    """Reports give losses at a few round return periods, such as 10, 50, 250 and 1,000."""
    is_short = index.dtype.kind in "iu" and 4 <= len(index) <= 20 and not index.hasnans
    if not (is_short and index.min() > 0 and index.max() >= 100):
        return False
    are_round = not (10**5 % index.to_numpy(dtype=np.int64)).any()
    return bool(are_round and (np.diff(columns[:, index.argsort()]) > 0).all())


def _as_years(
    columns: Floats, index: Any, roles: list[str | None], name: str, weighted: bool
) -> str | None:
    level = roles.index("year") if "year" in roles else 0
    years = index.get_level_values(level)
    # Samples that were put end to end repeat their numbers too, but start them afresh.
    is_counted = (years.name is None or roles[level] == "draw") and years.is_monotonic_increasing
    is_one_of_runs = index.nlevels > 1 and index.is_unique and "event" not in roles
    are_years = (roles[level] == "year" or is_counted) and years.dtype.kind in "iuf"
    if not are_years or is_one_of_runs:
        return None
    if years.hasnans:
        return f"has no year in row {years.isna().argmax()}. Drop that row, or fill it in"
    numbers = years.to_numpy(dtype=float)
    _, first_rows, codes = np.unique(numbers, return_index=True, return_inverse=True)
    if first_rows.size == numbers.size:  # a filter leaves gaps in a mere counter too
        is_in_doubt = roles[level] == "year" and not weighted
    else:  # the rows that a bootstrap repeats are alike
        is_in_doubt = any((column != column[first_rows][codes]).any() for column in columns)
    label = f"{name}.index" if years.name is None else repr(years.name)
    return fault_of_years(numbers, first_rows.size, name, label) if is_in_doubt else None


def _as_frequencies(columns: Floats, container: Container, roles: list[str | None]) -> str | None:
    """Tell of one column of probabilities or of ``value_counts``, whose index has the values."""
    index, weights = container.index, columns[0]
    if len(columns) > 1 or any(roles) or weights.min() < 0 or not index.is_unique:
        return None
    (label,) = container.labels.names or (container.name,)
    # Only categories have a count of zero, whereas a sample of counts of claims has many.
    are_counts = label == "count" and (weights.all() or is_pandas(index, "CategoricalIndex"))
    are_chances = weights.max() < 1 and abs(weights.sum() - 1) <= ONE_BY_NAME
    are_bins = is_pandas(index, "IntervalIndex")
    are_values = are_bins or all(level.dtype.kind in REAL_KINDS for level in index_levels(index))
    if not (are_values and (are_counts or are_chances)):
        return None
    held = ".mid" if are_bins else ".to_frame()" * is_pandas(index, "MultiIndex")
    column = "table" if container.labels.names is None else f"table[{label!r}]"
    return (
        "seems to hold the values, and its entries their frequencies. For such a table, pass "
        f"Weighted(table.index{held}, {column}.to_numpy())"
    )
