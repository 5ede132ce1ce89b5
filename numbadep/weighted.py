"""Tables whose rows have probabilities."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Self, overload

import numpy as np
from numpy.typing import NDArray

from ._arrays import Floats
from ._input.arrays import as_floats, as_numbers, as_written, first_place, rounding_of
from ._input.chosen_columns import columns_of, find_losses, one_for_each_row
from ._input.containers import ArrayContainer, Container
from ._input.labels import Labels
from ._input.libraries import REAL_KINDS, is_flag, is_plain_array
from ._input.misread_rows import refuse_misread_index, refuse_total_row
from ._input.non_data import HoldsData
from ._input.non_risk_columns import are_rates, to_add_up
from ._input.options import as_count, as_number
from ._input.readers import as_container
from ._input.sheets import as_sample
from ._input.table import Table, Use, check_columns, check_shape, fits_float64, read_table
from ._input.telling_names import role_of
from ._input.types import HeldT, Lists, Sample, Seed, TableT
from ._runtime.memory import check_size
from ._storage import public

NOTHING_LEFT_OUT = 1e-12  # weights that add up to within this share of out_of leave nothing over
FEWEST_SINGLE_DRAWS = 30  # a table of fewer rows is no simulation
FEWEST_IN_A_SUM = 100  # rows' worth. With fewer, a sum of random weights is off by over a tenth
SUM_ROUNDING = 1e-4  # of probabilities or percentages
CHANCE = 6.0  # standard deviations, by which likelihood ratios may add up to more than n
LARGEST_COUNT = 2.0**53  # beyond this, every float is whole


class RowWeights(NamedTuple):
    """How likely each row is, and how many independent draws it stands for."""

    probabilities: Floats
    draws: Floats
    are_counts: bool  # the weights mean repeated rows
    if_single: RowWeights | None = None  # the other reading, where only wholeness told of counts
    rounding: float = 0.0  # the relative error of weights that came in a narrow type
    are_ratios: bool = False  # of likelihoods, over the number of draws and not their own sum
    knows_body: bool = True  # else a few rows, or the row of zeros, stand for most of the law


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
        For the likelihood ratios of importance sampling it is the number of rows.
    are_counts : bool, optional
        True if a weight counts repeated rows, and False if each row is a single draw, as in
        importance sampling. That decides the standard errors, and the rows in a VaR's window. By
        default whole weights are counts, and a call refuses where that guess would matter.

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
        check_shape(container, "table", vector=True)
        self._weights, self._rounding = np.ones(container.shape[0]), 0.0
        if given is not None:
            self._weights, self._rounding = _checked_weights(given.entries)
        _check_rows(container, is_weighted=given is not None or out_of is not None)
        total = None if out_of is None else as_number(out_of, "out_of", strict=True)
        self._are_ratios = total == self._weights.size and bool((self._weights % 1).any())
        self._knows_body = not (self._are_ratios and _rests_on_few(self._weights))
        if self._are_ratios:
            self._weights = _capped(self._weights, self._weights.size)
        # The weight of the row of zeros, if any.
        self._left_out = _left_out(self._weights, total, self._rounding)
        self._are_counts = _checked_reading(are_counts, np.append(self._weights, self._left_out))
        if given is not None and are_counts is None:
            _refuse_rates(self._weights, given.name, self._left_out)
        if total is None:
            _refuse_unsure_sum(self._weights)
        self._replicas: NDArray[Any] | None = None
        self._table = container.copied(range(container.d))
        if self._left_out:
            self._table = _with_a_row_of_zeros(as_container(self._table, "table"))

    @classmethod
    def _of_replicas(cls, table: Any, probabilities: Floats, replicas: NDArray[Any]) -> Self:
        """Take over rows of our own, which need no check and no copy."""
        weighted = object.__new__(cls)
        vars(weighted).update(_table=table, _weights=probabilities, _replicas=replicas)
        vars(weighted).update(_left_out=0.0, _rounding=0.0, _are_counts=False)
        vars(weighted).update(_are_ratios=False, _knows_body=True)
        return weighted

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
        single = single._replace(are_ratios=self._are_ratios, knows_body=self._knows_body)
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


def _check_rows(container: Container, is_weighted: bool) -> None:
    """Labelled columns are checked when they are used, since ``columns=`` may leave some out.

    So are gaps, which a fit allows.
    """
    if container.d == 1 or container.labels.names is None:
        columns = read_table(
            container, "table", Use.VALUES, True, borrow=True, may_have_gaps=container.d > 1
        ).columns
        others = []
    else:
        entries = [container.entries(j) for j in range(container.d)]
        others = [j for j, each in enumerate(entries) if each.dtype.kind not in REAL_KINDS]
        numbers = [each for j, each in enumerate(entries) if j not in others]
        columns = np.array(numbers, dtype=float).reshape(len(numbers), container.shape[0])
    refuse_total_row(columns, container, others, "table")
    refuse_misread_index(columns, container, "table", is_weighted)


def _refuse_rates(weights: Floats, label: Any, left_out: float) -> None:
    if are_rates(weights, role_of(label), left_out):
        raise ValueError(
            f"The weights {label!r} look like the rates of events, {weights.sum():.3g} a year in "
            "all, but would be taken for the chances of rows of which exactly one happens. "
            f"{to_add_up('table', f'rate={label!r}')}. If the law of one event is what you want, "
            "pass are_counts=False."
        )


def worth_of(weights: Floats) -> float:
    """Return how many equally likely rows would give a mean as surely."""
    return float(1 / np.square(weights / weights.sum()).sum()) if weights.any() else 0.0


def _rests_on_few(weights: Floats) -> bool:
    """Tell whether the lighter rows are known far better than the sum. Decaying ones are not."""
    worth = worth_of(weights)
    if worth >= min(FEWEST_IN_A_SUM, weights.size / FEWEST_SINGLE_DRAWS):
        return False
    return worth_of(weights[weights <= np.median(weights)]) > 2 * worth


def _refuse_unsure_sum(weights: Floats) -> None:
    """Counts and probabilities have an exact sum. That of likelihood ratios is random."""
    total = weights.sum()
    is_exact = min(abs(total - 1), abs(total / 100 - 1)) < SUM_ROUNDING or not (weights % 1).any()
    if not is_exact and _rests_on_few(weights):
        raise ValueError(
            f"The weights' sum of {total:.3g} rests on a few of the {weights.size:,} rows, so "
            "dividing by it could put every chance far off. If they are likelihood ratios, pass "
            f"out_of=n, here {weights.size}. If they are an exact law, divide them by their sum."
        )


def _capped(ratios: Floats, n: int) -> Floats:
    """Take what likelihood ratios have beyond n by chance off the largest, which are least sure."""
    excess = ratios.sum() - n
    if not 0 < excess <= CHANCE * np.sqrt(n) * ratios.std():
        return ratios
    descending = np.sort(ratios)[::-1]
    caps = (np.cumsum(descending) - excess) / np.arange(1, n + 1)
    return np.minimum(ratios, caps.max())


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


def _left_out(weights: Floats, total: float | None, rounding: float) -> float:
    if total is None:
        return 0.0
    rest = total - float(weights.sum())
    slack = (NOTHING_LEFT_OUT + rounding) * total
    if rest < -slack:
        raise ValueError(
            f"out_of is {total:.15g}, below the weights' own sum of {weights.sum():.15g}. It must "
            "be the total weight, with that of the rows that were left out."
        )
    return rest if rest > slack else 0.0


def _with_a_row_of_zeros(container: Container) -> Any:
    """The columns keep their types if all are plain numbers. Categories need not have a zero."""
    entries = [container.entries(j) for j in range(container.d)]
    columns = list(map(_with_a_zero, entries))
    are_plain = all(
        each.dtype.kind in REAL_KINDS and container.is_cast_back(j) and fits_float64(each)
        for j, each in enumerate(entries)
    )
    if are_plain:
        one_more_row = np.append(np.arange(container.shape[0]), 0)
        longer = as_container(container.take_rows(one_more_row), "table")
        return longer.rebuilt(np.array(columns, dtype=float), traced={})
    labels = container.labels
    if labels.names is None:
        return np.column_stack(columns) if len(container.shape) == 2 else columns[0]
    fields = dict(zip(labels.names, columns, strict=True))
    return fields if labels.library is None else labels.on_fields(fields)


def _with_a_zero(entries: NDArray[Any]) -> NDArray[Any]:
    """Text and dates get a missing value."""
    try:
        return np.append(as_numbers(entries, "table").astype(float), 0)
    except TypeError:
        return np.append(
            entries, np.array([None], entries.dtype if entries.dtype.kind in "mM" else "O")
        )


@dataclass(frozen=True)
class Scenarios:
    """A checked sample, whose rows are equally likely unless they have ``row_weights``."""

    table: Table
    row_weights: RowWeights | None


def as_scenarios(
    values: Any,
    name: str,
    use: Use,
    *,
    vector: bool = False,
    borrow: bool = False,
    columns: Any = None,
    may_have_gaps: bool = False,
) -> Scenarios:
    """Do as ``as_table``, for a function that also takes a ``Weighted``.

    Naming the ``columns`` ends all doubt about them, but not about the rows.
    """
    if is_plain_array(values) and columns is None:
        plain = ArrayContainer(values)
        table = read_table(plain, name, use, vector, borrow=borrow, may_have_gaps=may_have_gaps)
        return Scenarios(table, None)
    is_weighted = isinstance(values, Weighted)
    whole = as_container(values.table, name) if is_weighted else as_sample(values, name)
    check_shape(whole, name, vector)
    places = list(range(whole.d)) if columns is None else find_losses(whole, columns, name)
    chosen = columns_of(whole, places)
    if chosen is not whole and whole.labels.names is None:  # they are known by their old places
        chosen.labels = Labels(tuple(places))
    table = read_table(chosen, name, use, vector, borrow=borrow, may_have_gaps=may_have_gaps)
    given_rows = table.columns[:, : values._weights.size] if is_weighted else table.columns
    others = [] if is_weighted else sorted({*range(whole.d)} - {*places})
    # A spreadsheet's total skips the gaps.
    refuse_total_row(
        np.nan_to_num(given_rows) if may_have_gaps else given_rows, whole, others, name
    )
    if columns is None:
        check_columns(replace(table, columns=given_rows), name, use, are_outcomes=True)
    if is_weighted:
        return Scenarios(table, values._row_weights())
    refuse_misread_index(table.columns, chosen, name, weighted=False)
    return Scenarios(table, row_weights=None)
