"""``Weighted``: a table with the weights of its rows."""

from __future__ import annotations

import copy
import functools
from typing import Any, Generic, Self, overload

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers
from .._input.arrays import as_numbers
from .._input.chosen_columns import columns_of, one_for_each_row
from .._input.containers import Container
from .._input.libraries import REAL_KINDS
from .._input.misread_rows import refuse_misread_index, refuse_total_row
from .._input.non_data import HoldsData
from .._input.options import as_count, as_number
from .._input.readers import as_container
from .._input.sheets import as_sample
from .._input.table import Use, check_shape, fits_float64, read_table
from .._input.types import HeldT, Lists, Sample, Seed, TableT
from .._runtime.memory import check_size
from .._storage import public
from .replicas import Replicas, numbered
from .weights import (
    LARGEST_COUNT,
    RowWeights,
    capped,
    checked_reading,
    checked_weights,
    left_out_of,
    refuse_rates,
    refuse_unsure_sum,
    rests_on_few,
)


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
    replicas : 1-D array_like, or the label of a column or the index of ``table``, optional
        If the rows are not independent, a name for each row's set, such that the sets are: runs of
        a stratified sampler, or the repeats of one scenario. Standard errors then come from the
        spread between the sets, of which there must be at least 5.

    Attributes
    ----------
    table : (n, d) ndarray or DataFrame
        A copy of the rows, without those columns, and with any row of zeros last.
    probabilities : (n,) ndarray
        Of the rows of ``table``. They sum to 1.
    effective_rows : float
        How many equally likely rows would give a mean as surely, if the rows were independent.
    replicas : (n,) ndarray or None
        Each row's replica, numbered from 0.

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

    _own_columns = 0  # how many the table had, if we drew it ourselves
    _is_exact = False  # a law that we worked out, whose figures have no standard errors

    @overload
    def __init__(
        self: Weighted[TableT],
        table: TableT | Lists,
        weights: Any = None,
        *,
        out_of: float | None = None,
        are_counts: bool | None = None,
        replicas: Any = None,
    ) -> None: ...
    @overload
    def __init__(
        self,
        table: Sample,
        weights: Any = None,
        *,
        out_of: float | None = None,
        are_counts: bool | None = None,
        replicas: Any = None,
    ) -> None: ...
    def __init__(
        self,
        table: Sample,
        weights: Any = None,
        *,
        out_of: float | None = None,
        are_counts: bool | None = None,
        replicas: Any = None,
    ) -> None:
        container = as_sample(table, "table")
        given, sets = (
            None if choice is None else one_for_each_row(container, choice, option, "table")
            for choice, option in ((weights, "weights"), (replicas, "replicas"))
        )
        named = {each.column for each in (given, sets) if each and each.column is not None}
        if len(named) == container.d > 0:
            raise ValueError("table has no column but that of its weights or replicas.")
        if named:
            container = columns_of(container, [j for j in range(container.d) if j not in named])
        check_shape(container, "table", vector=True)
        self._weights, self._rounding = np.ones(container.shape[0]), 0.0
        if given is not None:
            self._weights, self._rounding = checked_weights(given.entries)
        self._replicas = None if sets is None else numbered(sets.entries, self._weights)
        _check_rows(container, given is not None or out_of is not None, sets is not None)
        if sets is not None and out_of is not None:
            raise ValueError(
                "out_of does not say which replicas the rows that were left out belong to. In its "
                "place, give each replica a row of zeros with the weight that it lacks."
            )
        total = None if out_of is None else as_number(out_of, "out_of", strict=True)
        self._are_ratios = total == self._weights.size and bool((self._weights % 1).any())
        self._knows_body = not (self._are_ratios and rests_on_few(self._weights))
        if self._are_ratios:
            self._weights = capped(self._weights, self._weights.size)
        # The weight of the row of zeros, if any.
        self._left_out = left_out_of(self._weights, total, self._rounding)
        self._are_counts = checked_reading(are_counts, np.append(self._weights, self._left_out))
        if given is not None and are_counts is None:
            refuse_rates(self._weights, given.name, self._left_out)
        if total is None:
            refuse_unsure_sum(self._weights)
        self._table = container.copied(range(container.d))
        if self._left_out:
            self._table = _with_a_row_of_zeros(as_container(self._table, "table"))

    @classmethod
    def _of_replicas(cls, table: Any, probabilities: Floats, replicas: Any) -> Self:
        """Take over rows of our own, which need no check and no copy."""
        weighted = object.__new__(cls)
        vars(weighted).update(_table=table, _weights=probabilities, _replicas=replicas)
        vars(weighted).update(_left_out=0.0, _rounding=0.0, _are_counts=False)
        vars(weighted).update(_are_ratios=False, _knows_body=True)
        weighted._own_columns = as_container(table, "table").d
        return weighted

    @classmethod
    def _reweighted(cls, whole: Container, probabilities: Floats, old: RowWeights | None) -> Self:
        """Give a copy of checked rows new probabilities. Each row is then a single draw."""
        replicas = old and old.replicas and old.replicas.of_rows
        weighted = cls._of_replicas(whole.copied(range(whole.d)), probabilities, replicas)
        weighted._own_columns = 0
        weighted._knows_body = old is None or old.knows_body
        return weighted

    @classmethod
    def _of_a_law(cls, table: Any, probabilities: Floats) -> Weighted[Any]:
        weighted: Weighted[Any] = Weighted(table, probabilities)
        weighted._is_exact = True
        return weighted

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_row_weights"}

    def __repr__(self) -> str:
        container = as_container(self._table, "table")
        return f"Weighted(rows={container.shape[0]}, columns={container.d})"

    @property
    def table(self) -> HeldT:
        return self._table

    @property
    def probabilities(self) -> Floats:
        return self._row_weights.probabilities.copy()

    @property
    def effective_rows(self) -> float:
        return float(1 / self._row_weights.squared_probabilities().sum())

    @property
    def replicas(self) -> Integers | None:
        return None if self._replicas is None else self._replicas.astype(np.int64)

    @overload
    def with_table(self, table: TableT | Lists) -> Weighted[TableT]: ...
    @overload
    def with_table(self, table: Sample) -> Weighted[Any]: ...
    def with_table(self, table: Sample) -> Weighted[Any]:
        """Return the same rows, weights and replicas with other columns, such as net losses.

        Parameters
        ----------
        table : (n, d) or (n,) array_like, DataFrame or Series
            A row for each row of ``.table``, in the same order. If it lacks the row of zeros that
            ``out_of`` added, it gets one.
        """
        container, old = as_sample(table, "table"), as_container(self._table, "table")
        check_shape(container, "table", vector=True)
        if container.shape[0] not in (old.shape[0], self._weights.size):
            raise ValueError(
                f"table has {container.shape[0]:,} rows, but the weights are for {old.shape[0]:,}."
            )
        if container.index is not None and old.index is not None:
            old_index = old.index[: container.shape[0]]
            if not container.index.equals(old_index) and container.index.isin(old_index).all():
                raise ValueError(
                    "table has the rows in another order, so they would get each other's weights. "
                    "Put them in the order of .table."
                )
        _check_rows(container, is_weighted=True, has_replicas=self._replicas is not None)
        other = copy.copy(self)
        other._own_columns = 0
        other._table = container.copied(range(container.d))
        if container.shape[0] < old.shape[0]:
            other._table = _with_a_row_of_zeros(as_container(other._table, "table"))
        return other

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

    @functools.cached_property
    def _row_weights(self) -> RowWeights:
        weights = np.append(self._weights, self._left_out) if self._left_out else self._weights
        total = weights.sum()
        draws = np.ones(weights.size)
        probabilities = weights / total
        replicas = None if self._replicas is None else Replicas(self._replicas, probabilities)
        single = RowWeights(
            probabilities,
            draws,
            are_counts=False,
            rounding=self._rounding,
            are_ratios=self._are_ratios,
            knows_body=self._knows_body,
            replicas=replicas,
            is_exact=self._is_exact,
        )
        if self._left_out:  # as many draws as the other rows' weights suggest
            single.draws[-1] = self._left_out / self._weights[self._weights > 0].mean()
        counted = RowWeights(probabilities, weights, are_counts=True, replicas=replicas)
        if self._are_counts is not None:
            return counted if self._are_counts else single
        look_like_counts = 1 < total < LARGEST_COUNT and (weights == weights.round()).all()
        return counted._replace(if_single=single) if look_like_counts else single

    def _refusal(self, name: str) -> str:
        return (
            f"{name} must have equally likely rows, and those of a Weighted are not. Pass its "
            ".resample(n)."
        )


def _check_rows(container: Container, is_weighted: bool, has_replicas: bool) -> None:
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
    if not has_replicas:  # which say what a repeated index means
        refuse_misread_index(columns, container, "table", is_weighted)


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
