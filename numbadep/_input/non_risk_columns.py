"""A column of a labelled table that is no risk: a counter, weights, rates or a total."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .labels import Labels, a_few
from .telling_names import role_of
from .totals import total_column

ENOUGH_ROWS = 10  # with fewer, a pattern in the values may be chance
PROBED_ROWS = 16  # these few rule out most columns, at next to no cost
# How far from 1 rounded probabilities may sum, or weights average, without a name and with one:
ONE_BY_VALUES = 1e-4
ONE_BY_NAME = 2e-2
TOTAL_BY_NAME = 2e-2  # likewise, of its mean, for a total
NEGLIGIBLE = 0.05  # of the other columns' mean size: rates and weights are in no unit of money
SPARSE = 1.25  # years spanned, for each that is listed
OF_CURVES = (
    "is the axis of an exceedance curve, whose points are not equally likely. Make a quantile "
    'function of them, as in the manual under "An exceedance curve as a marginal"'
)


class Stray(NamedTuple):
    column: int
    fault: str  # what the column is, and what to do
    weighs_rows: bool = True  # so that the other columns are no equally likely outcomes


def find_stray(
    columns: Floats, labels: Labels, name: str, is_summed: bool, skipped: Collection[int] = ()
) -> Stray | None:
    """Look at ``(d, n)`` columns. In a sum values are enough, and elsewhere a name must agree."""
    d, n = columns.shape
    if labels.names is None or labels.are_positions or d < 2:
        return None
    roles = [None if j in skipped else role_of(label) for j, label in enumerate(labels.names)]
    trusts_values = is_summed and n >= ENOUGH_ROWS
    if trusts_values:
        _cast_by_values(columns, roles)
    with np.errstate(all="ignore"):
        found = [_stray(columns, j, roles, name, labels, is_summed) for j in range(d) if roles[j]]
    strays = sorted(filter(None, found), key=lambda stray: not stray.weighs_rows)
    total = None if strays or not trusts_values or d < 3 else total_column(columns)
    if total is not None:
        j, parts = total
        return Stray(j, f"is the sum of {a_few([labels.names[k] for k in parts])}", False)
    return strays[0] if strays else None


def _cast_by_values(columns: Floats, roles: list[str | None]) -> None:
    """Find a lone counter, and lone chances. Several are a matrix of ranks, or shares."""
    counters, chances = [], []
    for j, probed in enumerate(columns[:, :PROBED_ROWS].tolist()):
        may_count = probed[0] % 1 == 0 and probed[-1] - probed[0] == len(probed) - 1
        if may_count and (np.diff(columns[j]) == 1).all():
            counters.append(j)
        may_be_chances = sum(probed) <= 1 + ONE_BY_VALUES and 0 < min(probed) <= max(probed) < 1
        if may_be_chances and abs(columns[j].sum() - 1) <= ONE_BY_VALUES:
            chances.append(j)
    for role, found in (("counter", counters), ("chance", chances)):
        if len(found) == 1:
            roles[found[0]] = role


def _stray(
    columns: Floats, j: int, roles: list[str | None], name: str, labels: Labels, is_summed: bool
) -> Stray | None:
    """Tell what is wrong with a column, if its values agree with its role."""
    column, role, label = columns[j], roles[j], labels.of(j)
    are_whole = not (column[:PROBED_ROWS] % 1).any() and not (column % 1).any()
    if role == "curve":
        is_an_axis = (np.diff(column) > 0).all() or (np.diff(column) < 0).all()
        return Stray(j, OF_CURVES) if is_an_axis else None
    if role in ("total", "gross"):
        others = [k for k in range(len(columns)) if k != j and roles[k] in (None, "net")]
        # Means still agree after the columns have been reordered.
        miss = abs(column.mean()) - abs(sum(columns[k].mean() for k in others))
        if abs(miss) < TOTAL_BY_NAME * abs(column.mean()):
            return Stray(j, "is the sum of the others", False)
        holds_net = is_summed and "net" in roles and (column >= columns[roles.index("net")]).all()
        return Stray(j, "holds the net loss too", False) if holds_net else None
    if role in ("year", "draw", "event", "sample", "counter"):
        distinct = np.unique(column).size if are_whole else 0
        is_sorted = are_whole and (np.diff(column) >= 0).all()
        if not (is_sorted or distinct == column.size or (is_summed and distinct > 2)):
            return None
        fault = fault_of_years(column, distinct, name, label) if role in ("year", "draw") else None
        return Stray(j, fault) if fault else Stray(j, "numbers the rows", False)
    if role == "net" or column.min() < 0 or not column.any():
        return None
    is_negligible = is_summed and column.mean() < NEGLIGIBLE * np.abs(columns).mean()
    are_chances = column.max() < 1 and column.sum() <= 1 + ONE_BY_NAME
    if are_rates(column, role):
        are_small = is_negligible or (is_summed and are_chances)
        fault = f"looks like the rates of events. {to_add_up(name, f'rate={label}')}"
        return Stray(j, fault) if are_small else None
    are_weights = role == "weight" and (is_negligible or abs(column.mean() - 1) <= ONE_BY_NAME)
    are_counts = role == "frequency" and len(columns) == 2 and column.min() >= 1
    are_weights |= role == "chance" and abs(column.sum() / 100 - 1) <= ONE_BY_NAME
    if are_chances or are_weights or (are_counts and np.unique(columns[1 - j]).size == column.size):
        out_of = ", out_of=1" if role == "chance" and column.sum() < 1 - ONE_BY_NAME else ""
        return Stray(j, f"looks like the rows' weights. Pass Weighted({name}, {label}{out_of})")
    return None


def fault_of_years(years: Floats, distinct: int, name: str, label: str) -> str | None:
    """Tell of numbered years that have several rows, or of which many have none."""
    span = int(years.max() - years.min()) + 1
    if 1 < distinct < years.size:
        fault = f"has {distinct:,} years in {years.size:,} rows"
    elif distinct >= ENOUGH_ROWS and span >= SPARSE * distinct:
        fault = f"lists only {distinct:,} of {span:,} years, so any quiet ones are missing"
    else:
        return None
    return f"{fault}. {to_add_up(name, f'year={label}')}"


def are_rates(values: Floats, role: str | None, left_out: float = 0.0) -> bool:
    """A "frequency" may also be a count of rows, or their share of all."""
    if role != "frequency":
        return role == "rate"
    return bool((values % 1).any() and abs(values.sum() + left_out - 1) > ONE_BY_NAME)


def to_add_up(name: str, option: str) -> str:
    return f"For the losses of n years, pass annual_losses({name}, n, {option})"
