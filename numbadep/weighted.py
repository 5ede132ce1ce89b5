"""Tables whose rows have probabilities."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._input.arrays import as_floats, as_written, first_place, rounding_of
from ._input.chosen_columns import columns_of, one_for_each_row
from ._input.libraries import is_flag
from ._input.misread_rows import warn_of_misread_rows
from ._input.non_data import HoldsData
from ._input.non_risk_columns import warn_of_non_risks, warn_of_rates
from ._input.options import as_count, as_number
from ._input.readers import as_container
from ._input.sheets import as_sample
from ._input.table import Table, Use, as_table, read_table
from ._input.types import HeldT, Lists, Sample, Seed, TableT
from ._runtime.memory import check_size
from ._storage import public

NOTHING_LEFT_OUT = 1e-12  # weights that add up to within this share of out_of leave nothing over
FEWEST_SINGLE_DRAWS = 30  # a table of fewer rows is no simulation
LARGEST_COUNT = 2.0**53  # beyond this, every float is whole


class RowWeights(NamedTuple):
    """How likely each row is, and how many independent draws it stands for."""

    probabilities: Floats
    draws: Floats
    are_counts: bool  # the weights mean repeated rows
    if_single: RowWeights | None = None  # the other reading, where only wholeness told of counts
    rounding: float = 0.0  # the relative error of weights that came in a narrow type


@public
class Weighted(HoldsData, Generic[HeldT]):
    """A table of scenarios whose rows have probabilities.

    The capital figures and the fits take it in place of a sample, and any function in place of
    data as marginals.

    Parameters
    ----------
    table : (n, d) or (n,) array_like, DataFrame or Series
        A row for each scenario, and a column for each risk.
    weights : 1-D array_like, or the label of a column of ``table``, optional
        One for each row. They need not sum to 1, and are all 1 by default.
    out_of : float, optional
        The total weight, if rows without a loss were left out. Those come back as one row of zeros.
    are_counts : bool, optional
        True if a weight counts repeated rows, and False if each row is a single draw, as in
        importance sampling. That decides the standard errors, and the rows in a VaR's window. By
        default whole weights are counts, and ``allocate_capital`` warns if that matters much.

    Attributes
    ----------
    table : (n, d) ndarray or DataFrame
        A copy of the rows, without the column of weights, and with any row of zeros last.
    probabilities : (n,) ndarray
        Of the rows of ``table``. They sum to 1.

    See Also
    --------
    value_at_risk, allocate_capital

    Examples
    --------
    >>> import numbadep as nd
    >>> years = nd.Weighted({"storm": [40, 0, 100], "flood": [0, 20, 60]}, out_of=100)
    >>> years.probabilities
    array([0.01, 0.01, 0.01, 0.97])
    >>> nd.value_at_risk(years, 0.99)
    40.0
    """

    # Older pickles lack these.
    _are_counts: bool | None = None
    _rounding: float = 0.0

    @overload
    def __init__(
        self: Weighted[TableT],
        table: TableT | Lists,
        weights: Any = None,
        *,
        out_of: float | None = None,
        are_counts: bool | None = None,
    ) -> None: ...
    @overload
    def __init__(
        self,
        table: Sample,
        weights: Any = None,
        *,
        out_of: float | None = None,
        are_counts: bool | None = None,
    ) -> None: ...
    def __init__(
        self,
        table: Sample,
        weights: Any = None,
        *,
        out_of: float | None = None,
        are_counts: bool | None = None,
    ) -> None:
        container = as_sample(table, "table")
        given = (
            None if weights is None else one_for_each_row(container, weights, "weights", "table")
        )
        if given is not None and given.column is not None:
            if container.d == 1:
                raise ValueError("table has no column but that of its weights.")
            container = columns_of(container, [j for j in range(container.d) if j != given.column])
        checked = read_table(container, "table", Use.VALUES, vector=True)
        self._weights = np.ones(checked.n)
        if given is not None:
            self._weights, self._rounding = _checked_weights(given.entries)
        # The weight of the row of zeros, if any.
        self._left_out = _left_out(self._weights, out_of, self._rounding)
        self._are_counts = _checked_reading(are_counts, np.append(self._weights, self._left_out))
        is_weighted = given is not None or out_of is not None
        warn_of_misread_rows(checked.columns, container, "table", is_weighted)
        if given is not None and are_counts is None:
            warn_of_rates(self._weights, given.name, self._left_out)
        if self._left_out:
            self._table = _with_a_row_of_zeros(checked)
        else:
            self._table = container.copied(range(container.d))

    def __repr__(self) -> str:
        container = as_container(self._table, "table")
        return f"Weighted(rows={container.shape[0]}, columns={container.d})"

    @property
    def table(self) -> HeldT:
        return self._table

    @property
    def probabilities(self) -> Floats:
        return self._row_weights().probabilities

    def resample(self, n: int, *, rng: Seed = None) -> HeldT:
        """Return equally likely rows in random order, each within one of its expected count.

        Parameters
        ----------
        n : int
            The number of rows.
        rng : int or numpy.random.Generator, optional
            The seed.
        """
        n = as_count(n, "n")
        container = as_container(self._table, "table")
        check_size(n, container.d, copies=1 + 2 / container.d)
        rng = np.random.default_rng(rng)
        running = np.cumsum(self.probabilities)
        due_so_far = np.floor(n * (running / running[-1]) + rng.random()).clip(max=n)
        counts = np.diff(due_so_far, prepend=0).astype(np.int64)
        rows = np.repeat(np.arange(counts.size), counts)
        return container.take_rows(rng.permutation(rows))

    def _row_weights(self) -> RowWeights:
        weights = np.append(self._weights, self._left_out) if self._left_out else self._weights
        total = weights.sum()
        draws = np.ones(weights.size)
        single = RowWeights(weights / total, draws, are_counts=False, rounding=self._rounding)
        if self._left_out:  # as many draws as the other rows' weights suggest
            single.draws[-1] = self._left_out / self._weights[self._weights > 0].mean()
        counted = RowWeights(single.probabilities, weights.copy(), are_counts=True)
        if self._are_counts is not None:
            return counted if self._are_counts else single
        look_like_counts = 1 < total < LARGEST_COUNT and (weights == weights.round()).all()
        return counted._replace(if_single=single) if look_like_counts else single

    def _refusal(self, name: str) -> str:
        return (
            f"{name} must have equally likely rows, and those of a Weighted are not. Pass its "
            ".resample(n)."
        )


class _Weights(NamedTuple):
    values: Floats  # in the order of the rows
    rounding: float


def _checked_weights(entries: NDArray[Any]) -> _Weights:
    values = as_floats(entries, "weights")
    rounding = rounding_of(entries)
    if rounding:
        values = as_written(entries)
        rounding *= bool((values % 1).any())  # whole weights are exact
    if (values < 0).any():
        (row,) = first_place(values < 0)
        raise ValueError(f"weights[{row}] is {values[row]:g}, and must not be negative.")
    if not values.any():
        raise ValueError("weights are all zero. At least one row must be possible.")
    with np.errstate(over="ignore"):
        if np.isinf(values.sum()):
            raise ValueError("weights have a sum that overflows float64. Scale them down.")
    return _Weights(values, rounding)


def _checked_reading(are_counts: Any, weights: Floats) -> bool | None:
    """The last weight is that of the rows that were left out."""
    if are_counts is None:
        return None
    if not is_flag(are_counts):
        raise TypeError(f"are_counts must be True, False or None; got {are_counts!r:.100}.")
    is_broken = weights != weights.round()
    if are_counts and is_broken.any():
        (row,) = first_place(is_broken)
        which = "out_of" if row == weights.size - 1 else f"weights[{row}]"
        raise ValueError(
            f"are_counts is True, but {which} is no whole number. If each row is a single draw, "
            "or the weights are probabilities, pass are_counts=False."
        )
    if are_counts and weights.sum() >= LARGEST_COUNT:
        raise ValueError(
            f"are_counts is True, but the weights sum to {weights.sum():.3g}, and at most "
            f"{LARGEST_COUNT:.3g} rows can be counted. Pass are_counts=False."
        )
    return bool(are_counts)


def _left_out(weights: Floats, out_of: Any, rounding: float) -> float:
    if out_of is None:
        return 0.0
    total = as_number(out_of, "out_of", strict=True)
    rest = total - float(weights.sum())
    slack = (NOTHING_LEFT_OUT + rounding) * total
    if rest < -slack:
        raise ValueError(
            f"out_of is {total:.15g}, below the weights' own sum of {weights.sum():.15g}. It must "
            "be the total weight, with that of the rows that were left out."
        )
    return rest if rest > slack else 0.0


def _with_a_row_of_zeros(table: Table) -> Any:
    columns = np.column_stack([table.columns, np.zeros(table.d)])
    if table.originals:  # such types as categories need not have a zero
        return _as_floats(columns, table)
    one_more_row = np.append(np.arange(table.n), 0)
    own_copy = as_container(table.container.copied(range(table.d)), "table")
    longer = as_container(own_copy.take_rows(one_more_row), "table")
    return longer.rebuilt(columns, traced={})


def _as_floats(columns: Floats, table: Table) -> Any:
    labels = table.labels
    if labels.names is not None and labels.library is None:
        return dict(zip(labels.names, columns, strict=True))
    return labels.on_columns(columns.T) if len(table.container.shape) == 2 else columns[0]


@dataclass(frozen=True)
class Scenarios:
    """A checked sample, whose rows are equally likely unless they have ``row_weights``."""

    table: Table
    row_weights: RowWeights | None


def as_scenarios(
    values: Any, name: str, use: Use, *, vector: bool = False, borrow: bool = False
) -> Scenarios:
    """Do as ``as_table``, for a function that also takes a ``Weighted``."""
    if not isinstance(values, Weighted):
        table = as_table(values, name, use, vector=vector, borrow=borrow)
        if table.container.index is not None:
            warn_of_misread_rows(table.columns, table.container, name)
        return Scenarios(table, row_weights=None)
    table = read_table(as_container(values.table, name), name, use, vector=vector, borrow=borrow)
    given_rows = table.columns[:, : values._weights.size]
    warn_of_non_risks(given_rows, table.labels, name, is_summed=use is Use.SUMS)
    return Scenarios(table, values._row_weights())
