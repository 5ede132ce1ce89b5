"""One figure for each scenario, such as its total, and the quantiles and means of those."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Integers, Rows
from .._input.laws import refuse_laws
from .._input.stack import check_stack
from .._input.table import Use, as_table
from .._input.types import Columns
from .._kernels.columns.upper_tail import (
    rows_from_var,
    var_and_es,
    var_and_es_of_sample,
    weighted_var,
)
from .._runtime.columns import SCATTER_COST, orders_of, row_totals, sorted_copy
from .._runtime.threads import PADDING, Team
from ..copulas.hierarchy import Hierarchy
from ..marginals.discrete import EDGE_ROUNDING, Atoms, WeightedData, most_above
from ..weighted import (
    FEWEST_SINGLE_DRAWS,
    RowWeights,
    Scenarios,
    VarianceOfMean,
    as_scenarios,
    worth_of,
)
from .levels import check_tail_rows

LossColumns: TypeAlias = Columns | Hierarchy | None

ALL_ROWS = slice(None)
FEW = 3000  # rows, on which a kernel is as quick as any call of NumPy
SHORT_TAIL = 0.06  # the share of the rows, beyond which NumPy's vectorised partition is quicker
USUAL_ROOM = 4  # for the values that may be in a tail, as a multiple of those that are
STRIDE = 61  # between the rows that are glanced at: a prime, which is in step with few patterns
LONG_WEIGHTED = 20_000  # rows, beyond which a weighted tail is sifted out
SPARE = 10  # glanced rows that are kept beyond twice the tail's share


def var_and_es_of_each(stack: Floats, level: float) -> Floats:
    """Return the ``(2, k)`` figures of a ``(k, n, d)`` stack."""
    k, n, d = stack.shape
    team, figures = Team(k, (SCATTER_COST + d) * n), np.empty((2, k))
    totals, work = np.empty((2, team.workers, n + PADDING // stack.itemsize))
    team.run(var_and_es_of_sample, stack, level, totals, work, figures)
    if np.isnan(figures).any():
        totals_of_stack(stack)  # which tells what is wrong
    return figures


def distorted_weights(tails: Floats, distort: Callable[[Floats], Floats]) -> Floats:
    """Return those of ascending values, from the probability of each one and all after it."""
    return -np.diff(distort(tails[1:]), prepend=1, append=0)


class Outcomes:
    """Equally likely values."""

    row_weights: RowWeights | None = None

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._largest = np.empty(0)  # the most that a level has needed, which serve all higher ones
        self._figures: dict[float, tuple[float, float]] = {}  # the VaR and ES, by level

    def if_possible(self, figures: Floats) -> Floats:
        """Return any figures, with zero for the rows of no probability."""
        return figures

    @property
    def probabilities(self) -> Floats:
        return np.broadcast_to(1 / self.values.size, self.values.shape)

    @property
    def squared_probabilities(self) -> Floats:
        """Each row's part in the variance of a mean, summed over the draws that it stands for."""
        return np.broadcast_to(1 / self.values.size**2, self.values.shape)

    def largest_size(self) -> float:
        possible = self.if_possible(self.values)
        return float(max(-possible.min(), possible.max()))

    def variance_among(self, rows: Integers | slice) -> VarianceOfMean:
        """Return what gives the variance of a mean of figures, such as influences, from their gaps.

        The gaps' last axis is that of the ``rows``. The other rows' figures are zero. Every
        standard error comes from here: the gaps are added up within each independent set of rows,
        which is one row unless there are replicas, and then squared.
        """
        n = self.values.size

        def variance(gaps: Floats, mean: float) -> Any:
            return (np.einsum("...n,...n", gaps, gaps) + (n - gaps.shape[-1]) * mean**2) / n**2

        return variance

    @functools.cached_property
    def variance_of_mean(self) -> VarianceOfMean:
        return self.variance_among(ALL_ROWS)

    def mean_of(self, figures: Floats) -> float:
        """Return the mean of any figures, one for each row."""
        with np.errstate(over="ignore", invalid="ignore"):
            mean = float(figures.mean())
        return mean if math.isfinite(mean) else float((figures / figures.size).sum())

    def sort_for(self, levels: list[float]) -> None:
        """Get ready for so many levels that one sort is quicker than a selection for each."""
        n = self.values.size
        counts = np.array([rows_from_var(level, n) for level in levels])
        descending = np.sort(np.partition(self.values, -counts.max())[-counts.max() :])[::-1]
        steps = -np.diff(descending / n) * np.arange(1, descending.size)
        mean_excesses = np.append(0, np.cumsum(steps))  # over each of those values
        var = descending[counts - 1]
        es = var + mean_excesses[counts - 1] / (1 - np.array(levels))
        self._figures = dict(zip(levels, zip(var.tolist(), es.tolist(), strict=True), strict=True))

    def _var_and_es(self, level: float) -> tuple[float, float]:
        if level in self._figures:
            return self._figures[level]
        n = self.values.size
        count = rows_from_var(level, n)
        values = self._largest if count <= self._largest.size else self.values
        if values.size > FEW and count > SHORT_TAIL * values.size:
            values = np.partition(values, -count)[-count:]
        values = values if values.flags.carray else values.copy()
        for room in (min(FEW + USUAL_ROOM * count, values.size), values.size):
            work = np.empty(room)
            var, es = var_and_es(values, count, n * (1 - level), work)
            if not math.isnan(var):
                break
        if count > self._largest.size:
            self._largest = work[:count].copy()
        return float(var), float(es)

    def var(self, level: float) -> float:
        return self._var_and_es(level)[0]

    def es(self, level: float) -> float:
        return self._var_and_es(level)[1]

    def _ascending_and_tails(self) -> tuple[Floats, Floats]:
        """Return the values in order, and the probability of each one and all after it."""
        (ascending,) = sorted_copy(self.values[np.newaxis])
        return ascending, np.arange(ascending.size, 0, -1) / ascending.size

    def distorted_mean(self, distort: Callable[[Floats], Floats]) -> float:
        ascending, tails = self._ascending_and_tails()
        return float((ascending * distorted_weights(tails, distort)).sum())

    def effective_size(self, level: float) -> int:
        """Return how many equally likely draws would see the tail at this level as well."""
        return self.values.size


class WeightedOutcomes(Outcomes):
    """Values with probabilities."""

    row_weights: RowWeights

    def __init__(self, values: Floats, row_weights: RowWeights) -> None:
        super().__init__(values)
        self.row_weights = row_weights
        self._vars: dict[float, float] = {}  # by level

    @property
    def probabilities(self) -> Floats:
        return self.row_weights.probabilities

    def if_possible(self, figures: Floats) -> Floats:
        return figures if self._are_all_possible else figures * (self.probabilities > 0)

    @functools.cached_property
    def _are_all_possible(self) -> bool:
        return bool(self.probabilities.min() > 0)

    @functools.cached_property
    def squared_probabilities(self) -> Floats:
        return self.row_weights.squared_probabilities()

    @functools.cached_property
    def variance_share(self) -> float:
        """The variance of a mean of independent figures, as a share of their own."""
        return float(self.squared_probabilities.sum())

    @functools.cached_property
    def order(self) -> Rows:
        """The rows, from that of the smallest value up."""
        (order,) = orders_of(self.values[np.newaxis])
        return order

    @functools.cached_property
    def law(self) -> WeightedData:
        atoms = Atoms.of_ascending(self.values[self.order], self.probabilities[self.order])
        return WeightedData("losses", atoms, self.row_weights.rounding)

    def _ascending_and_tails(self) -> tuple[Floats, Floats]:
        return self.law.atoms.values, self.law.edges.above[:-1]

    def variance_among(self, rows: Integers | slice) -> VarianceOfMean:
        if self.row_weights.replicas is not None:
            return self.row_weights.replicas.variance_among(rows)
        n, squares = self.values.size, self.squared_probabilities[rows]
        if self.row_weights.are_ratios:  # no random sum of weights divides the mean
            return lambda gaps, mean: (
                np.einsum("...n,n", np.square(gaps + mean), squares) - mean**2 / n
            )
        of_other_rows = max(self.variance_share - squares.sum(), 0)
        return lambda gaps, mean: (
            np.einsum("...n,...n,n", gaps, gaps, squares) + of_other_rows * mean**2
        )

    def mean_of(self, figures: Floats) -> float:
        return float(np.einsum("n,n", figures, self.probabilities))

    def sort_for(self, levels: list[float]) -> None:
        tails = 1 - np.array(levels)
        quantiles = self.law.quantile(np.array(levels), tails)
        self._vars = dict(zip(levels, quantiles.tolist(), strict=True))

    def _selected_var(self, tail: float) -> float:
        values, masses = self.values, self.probabilities
        tail = most_above(tail, EDGE_ROUNDING + self.row_weights.rounding)
        if values.size > LONG_WEIGHTED:
            # A glance at some rows gives a floor that nearly always keeps enough, and few more.
            glanced = values[::STRIDE].copy(), masses[::STRIDE].copy()
            floor = weighted_var(*glanced, 2 * tail / STRIDE + SPARE / values.size)
            rows = np.flatnonzero(values > floor)
            var = weighted_var(values[rows], masses[rows], tail)
            if var > floor or masses.compress(values >= floor).sum() > tail:
                return max(var, floor)
        return weighted_var(values.copy(), masses.copy(), tail)

    def var(self, level: float) -> float:
        if level not in self._vars:
            if level > 0.5 and "law" not in vars(self):
                var = self._selected_var(1 - level)
            else:
                (var,) = self.law.quantile(np.array([level]), np.array([1 - level]))
            self._vars[level] = float(var)
        return self._vars[level]

    def es(self, level: float) -> float:
        var = self.var(level)
        rows = np.flatnonzero(self.values > var)
        excesses = (self.values[rows] - var) * self.probabilities[rows]
        return var + float(excesses.sum()) / (1 - level)

    def effective_size(self, level: float) -> int:
        var = self.var(level)
        rows = np.flatnonzero(self.values >= var if level >= 0.5 else self.values <= var)
        mass = self.probabilities[rows].sum()
        variance = self.squared_probabilities[rows].sum()
        if self.row_weights.replicas is not None:  # repeats see less than their number suggests
            gaps = np.full(rows.size, 1 - mass)
            variance = max(variance, self.variance_among(rows)(gaps, mass))
        return max(round(mass / variance), 1)


def outcomes_of(values: Floats, row_weights: RowWeights | None) -> Outcomes:
    return Outcomes(values) if row_weights is None else WeightedOutcomes(values, row_weights)


def read_losses(losses: Any, columns: Any, borrow: bool = False) -> Scenarios:
    """Convert the ``losses`` and ``columns`` of a capital figure."""
    refuse_laws(losses, "losses")
    named = set(columns.columns) if isinstance(columns, Hierarchy) else columns
    return as_scenarios(losses, "losses", Use.CAPITAL, vector=True, borrow=borrow, columns=named)


def totals_of(scenarios: Scenarios) -> Outcomes:
    return outcomes_of(scenarios.table.totals, scenarios.row_weights)


def read_stack(stack: NDArray[Any], columns: Any) -> Floats:
    """Convert a ``(k, n, d)`` stack of samples. Its values are checked as they are added up."""
    if columns is not None:
        raise TypeError("columns picks from one table. Slice a stack, as in losses[:, :, [0, 2]].")
    check_stack(stack, "losses")
    return np.require(stack, float, ["C", "A", "W"])


def totals_of_stack(stack: Floats) -> Floats:
    k, n, d = stack.shape
    try:
        return row_totals(stack.reshape(-1, d).T, "losses").reshape(k, n)
    except ValueError:  # which one sample by itself tells better
        for place, sample in enumerate(stack):
            row_totals(as_table(sample, f"losses[{place}]").columns, f"losses[{place}]")
        raise


def _worth_above(totals: Outcomes, level: float) -> float:
    return worth_of(totals.probabilities[totals.values >= totals.var(level)])


def check_rows_suffice(totals: Outcomes, level: float, needs_body: bool) -> None:
    """Probabilities are a law, and so say what lies at any level. Counts and ratios may not."""
    row_weights = totals.row_weights
    if row_weights is not None and not row_weights.knows_body:
        if needs_body or _worth_above(totals, level) < FEWEST_SINGLE_DRAWS:
            raise ValueError(
                "The weights of losses leave most of the law to a few rows, and this figure needs "
                "those. Take a VaR or an ES far in the tail, and the mean from elsewhere, or mix "
                "in rows that were drawn without a shift."
            )
    elif math.isnan(level):
        return
    elif row_weights is None:
        check_tail_rows(totals.values.size, level, "losses")
    elif row_weights.are_counts:
        counted = "losses, whose whole weights count rows unless are_counts=False,"
        check_tail_rows(int(row_weights.draws.sum()), level, counted)
