"""Users' samples as contiguous float64 columns, and the way back to their own type.

A plain array goes from ``as_table`` to its columns within this file. Any other table is first
wrapped by ``readers.py`` in one of ``containers.py``, and then takes the same steps.
"""

import enum
import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats
from .._errors import warn
from .._runtime.columns import copy_columns, match_columns, orders_of, row_totals
from .._runtime.memory import check_size
from .arrays import as_numbers, first_place
from .containers import ArrayContainer, Container, row_name
from .labels import Labels, match_labels
from .libraries import REAL_KINDS, is_plain_array
from .misread_rows import refuse_total_row
from .non_risk_columns import find_stray
from .sheets import as_sample, refuse_misread_text

LARGEST_EXACT_INTEGER = 2**53  # in float64
OF_STACKS = (
    " Only rearrange, block_rearrange, iman_conover and the risk measures take a stack, and only "
    "as one plain array, such as np.array(problems, dtype=float)."
)


class Use(enum.Enum):
    """What a function takes from a sample, which decides what the sample may hold."""

    RANKS = enum.auto()  # so dates and ordered categories will do
    VALUES = enum.auto()
    SUMS = enum.auto()  # so a column that is no risk is refused
    CAPITAL = enum.auto()  # likewise, in a function that has columns=


@dataclass(frozen=True)
class Table:
    """A checked sample. ``columns`` is ``(d, n)``, and may be overwritten unless it is borrowed."""

    columns: Floats
    container: Container
    originals: dict[int, NDArray[Any]]  # the numbers or ranks of each column that is not plain

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def d(self) -> int:
        return self.columns.shape[0]

    @property
    def labels(self) -> Labels:
        return self.container.labels

    @functools.cached_property
    def totals(self) -> Floats:
        """The rows' sums, which are only to be read. One that is not finite is refused."""
        return row_totals(self.columns, "losses")

    def comparable(self) -> Floats:
        """Return ``columns``, with ranks for any values that float64 may not tell apart."""
        for j, values in self.originals.items():
            if not fits_float64(values):
                self.columns[j] = np.unique_inverse(values).inverse_indices
        return self.columns

    def shifted(self) -> Floats:
        """Return ``columns``, with huge values moved to start at 0 so that they keep their gaps."""
        for j, values in self.originals.items():
            has_one_sign = self.columns[j].min() > 0 or self.columns[j].max() < 0
            if has_one_sign and not fits_float64(values):
                self.columns[j] = values - values.min()
        return self.columns

    def rounding_shares(self) -> Floats:
        """Return what rounding, of its entries and in adding them, each column brings to a sum."""
        dtypes = [self.container.entries(j).dtype for j in range(self.d)]
        own = [float(np.finfo(dtype).eps) if dtype.kind == "f" else 0.0 for dtype in dtypes]
        return np.array(own) + self.d * np.finfo(float).eps

    def largest_values(self) -> Floats:
        """Return the largest size in each column."""
        return np.array([max(-column.min(), column.max()) for column in self.columns])

    def sum_of(self, part: list[int]) -> Floats:
        """Return the rows' sums over some columns. For one, that is the column itself."""
        if len(part) == 1:
            return self.columns[part[0]]
        return row_totals(self.columns[part], "losses")

    def aligned(self, name: str, d: int, n: int, labels: Labels, owner: str) -> Floats:
        """Return ``columns`` in the order of another table's, whose shape they must have."""
        places = match_labels(self.labels, name, labels, owner)
        if (self.d, self.n) != (d, n):
            raise ValueError(
                f"{name} has shape {(self.n, self.d)}, but must have {(n, d)} to fit {owner}."
            )
        return self.columns if places is None else self.columns[places]

    def reordered_like(self, reference: Floats) -> Any:
        """Return the sample with the ranks of a ``(d, n)`` reference, which is overwritten."""
        return self.rebuild(match_columns(self.comparable(), reference))

    def rebuild(self, columns: Floats) -> Any:
        """Return rearranged ``columns`` as the container's own values, types and labels."""
        traced = {}
        for j, values in self.originals.items():
            (new_order,) = orders_of(columns[j : j + 1])
            traced[j] = np.empty(self.n, dtype=np.int64)
            traced[j][new_order] = np.argsort(values, kind="stable")
        return self.container.rebuilt(columns, traced)


def as_table(
    values: Any,
    name: str,
    use: Use = Use.VALUES,
    *,
    vector: bool = False,
    copies: float = 3,
    borrow: bool = False,
) -> Table:
    """Check and convert a sample.

    ``vector`` lets one column be given as a 1-D array. ``copies`` is the caller's peak of memory,
    in multiples of the sample. A caller that only reads ``columns`` may ``borrow`` the user's own.
    """
    if is_plain_array(values):  # it has no labels, so nothing is to be trimmed or doubted
        return read_table(ArrayContainer(values), name, use, vector, copies, borrow)
    table = read_table(as_sample(values, name), name, use, vector, copies, borrow)
    refuse_total_row(table.columns, table.container, (), name)
    check_columns(table, name, use)
    return table


def check_columns(table: Table, name: str, use: Use, are_outcomes: bool = False) -> None:
    """Refuse a column that is no risk. If the rows ``are_outcomes``, they must be equally likely.

    Where a stray column harms no other, the result is what the call names, and it only warns.
    """
    is_summed = use in (Use.SUMS, Use.CAPITAL)
    # The ranks of dates and categories are whole numbers, but number no rows.
    ranked = table.originals if use is Use.RANKS else ()
    stray = find_stray(table.columns, table.labels, name, is_summed, ranked)
    if stray is None:
        return
    message = f"Column {table.labels.of(stray.column)} of {name} {stray.fault}."
    if use is Use.CAPITAL:
        advice = "If the rows are equally likely years, say" if stray.weighs_rows else "Say"
        raise ValueError(f"{message} {advice} which columns are losses, with columns=.")
    message += " Drop it." * (not stray.weighs_rows)
    message += " If it is a risk like the others, pass a plain array, as from .to_numpy()."
    if is_summed or (are_outcomes and stray.weighs_rows):
        raise ValueError(message)
    warn(message, UserWarning)


def read_table(
    container: Container,
    name: str,
    use: Use,
    vector: bool,
    copies: float = 3,
    borrow: bool = False,
    *,
    may_be_infinite: bool = False,
    may_have_gaps: bool = False,
) -> Table:
    """Do as ``as_table``, but take every column and row for data."""
    check_shape(container, name, vector)
    n = container.shape[0]
    d = container.d
    check_size(n, d, copies)
    columns = _as_kernels_read(container.floats)
    if columns is not None:
        if not borrow:
            given = columns
            columns = np.empty((d, n))
            copy_columns(given, 0, columns)
        table = Table(columns, container, originals={})
    else:
        table = Table(np.empty((d, n)), container, originals={})
        for j in range(d):
            _load_column(table, j, name, use)
    if not _is_surely_finite(table, use):
        is_bad = np.isnan(table.columns) if may_be_infinite else ~np.isfinite(table.columns)
        if may_have_gaps:
            is_bad &= ~np.isnan(table.columns)
        if is_bad.any():
            _refuse_non_finite(table, name, is_bad)
    return table


def _is_surely_finite(table: Table, use: Use) -> bool:
    """Any sum tells quickly. A capital figure needs those of the rows anyway."""
    if use is not Use.CAPITAL:
        return math.isfinite(np.einsum("jn->", table.columns))
    try:
        _ = table.totals
    except ValueError:
        return False
    return True


def check_shape(container: Container, name: str, vector: bool, row: str = "scenario") -> None:
    axes = len(container.shape)
    if axes == 0:
        as_numbers(container.entries(0), name)  # what is no number at all is told so
    if axes != 2 and not (vector and axes == 1):
        raise ValueError(
            f"{name} must be 2-D, with a row for each {row} and a column for each risk; "
            f"got shape {container.shape}.{OF_STACKS * (axes == 3)}"
        )
    if 0 in container.shape:
        raise ValueError(f"{name} is empty: its shape is {container.shape}.")


def _as_kernels_read(sample: Floats | None) -> Floats | None:
    """Return the user's own values as ``(d, n)``, unless kernels would have to compile for them."""
    if sample is None or not (sample.flags.forc and sample.flags.aligned):
        return None
    columns = sample.reshape(len(sample), -1, order="A").T
    if not columns.flags.writeable:  # as pandas marks its views. Nothing is written to it.
        try:
            columns.flags.writeable = True
        except ValueError:
            return None
    return columns


def _load_column(table: Table, j: int, name: str, use: Use) -> None:
    container = table.container
    entries = container.entries(j)
    is_cast_back = container.is_cast_back(j)
    are_numbers = is_cast_back and entries.dtype.kind in REAL_KINDS
    ranks = container.ranks(j) if use is Use.RANKS and not are_numbers else None
    if are_numbers:
        numbers = entries
    elif ranks is not None:
        numbers = ranks
    elif container.labels.names is None:
        numbers = as_numbers(entries, name)
    else:
        where = f"{name}, column {container.labels.of(j)},"
        refuse_misread_text(entries, where)
        numbers = as_numbers(entries, where)
    table.columns[j] = numbers
    is_plain = ranks is None and is_cast_back and fits_float64(numbers)
    if not is_plain:
        table.originals[j] = numbers


def fits_float64(values: NDArray[Any]) -> bool:
    if values.dtype.kind in "iu":
        return bool(-LARGEST_EXACT_INTEGER <= values.min() <= values.max() <= LARGEST_EXACT_INTEGER)
    return values.dtype.kind != "O" and values.dtype.itemsize <= 8


def _refuse_non_finite(table: Table, name: str, is_bad: Flags) -> None:
    j, row = first_place(is_bad)
    what = "NaN (a missing value)" if np.isnan(table.columns[j, row]) else "infinity"
    known_as = row_name(table.container, row)
    index = "" if known_as is None else f" (index {known_as})"
    advice = "Drop that row or replace the value."
    if table.n > 1 and table.d > 1 and np.isnan(table.columns[j]).all():
        advice = "That whole column is empty. Drop it."
    raise ValueError(
        f"{name} has {what} in column {table.labels.of(j)}, row {row}{index}. {advice}"
    )
