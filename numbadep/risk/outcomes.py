"""One figure for each scenario, such as its total, and the quantiles and means of those."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats, Integers, Rows
from .._input.laws import refuse_laws
from .._input.stack import check_stack
from .._input.table import Use, as_table
from .._input.types import Columns
from .._kernels.columns.upper_tail import rows_from_var, var_and_es, var_and_es_of_sample
from .._runtime.columns import SCATTER_COST, orders_of, row_totals, sorted_copy
from .._runtime.threads import PADDING, Team
from ..copulas.hierarchy import Hierarchy
from ..marginals.discrete import Atoms, WeightedData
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
STRIDE = 61  # between the rows that are glanced at: a prime, which is in step with few patterns
LONG_WEIGHTED = 20_000  # rows, beyond which a weighted tail is sifted out
MARGIN = 3.5  # standard deviations of a chance that is judged by a glance
CLEAR = 1e-3  # a chance that differs from the tail's by this share does not do so by rounding


def var_and_es_of_each(totals: Floats, level: float) -> Floats:
    """Return the ``(2, k)`` figures of the ``(k, n)`` totals of a stack."""
    k, n = totals.shape
    team, figures = Team(k, SCATTER_COST * n), np.empty((2, k))
    work = np.empty((team.workers, n + PADDING // totals.itemsize))
    team.run(var_and_es_of_sample, totals, level, work, figures)
    return figures


def _bracket(glance: Floats, masses: Floats, tail: float) -> tuple[float, float]:
    """Return values that nearly always lie to each side of the one with ``tail`` above it."""
    order = np.argsort(-glance)
    descending = np.concatenate([[np.inf], glance[order], [-np.inf]])
    masses = masses[order]
    chances = np.cumsum(masses)
    margins = MARGIN * np.sqrt(np.cumsum(np.square(masses)))
    is_low = np.append(chances - margins > tail, True)
    may_be_low = np.append(chances + margins > tail, True)
    return descending[is_low.argmax() + 1], descending[may_be_low.argmax()]


def distorted_weights(tails: Floats, distort: Callable[[Floats], Floats]) -> Floats:
    """Return those of ascending values, from the probability of each one and all after it."""
    return -np.diff(distort(tails[1:]), prepend=1, append=0)


def _quantile(law: WeightedData, level: float) -> float:
    return float(law.quantile(np.array([level]), np.array([1 - level]))[0])


class Outcomes:
    """Equally likely values."""

    row_weights: RowWeights | None = None

    def __init__(self, values: Floats) -> None:
        self.values = values
        self._largest = np.empty(0)  # the most that a level has needed, which serve all higher ones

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

    def _var_and_es(self, level: float) -> tuple[float, float]:
        n = self.values.size
        count = rows_from_var(level, n)
        values = self._largest if count <= self._largest.size else self.values
        if values.size > FEW and count > SHORT_TAIL * values.size:
            values = np.partition(values, -count)[-count:]
        work = np.empty(values.size)
        values = values if values.flags.carray else values.copy()
        var, es = var_and_es(values, count, n * (1 - level), work)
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

    def _chance_of(self, is_counted: Flags) -> float:
        return float(self.probabilities.compress(is_counted).sum())

    def _sifted_var(self, level: float) -> float | None:
        """Sort only the rows that a glance puts near the VaR. Give None if the glance misled."""
        values, tail = self.values, 1 - level
        low, high = _bracket(values[::STRIDE], STRIDE * self.probabilities[::STRIDE], tail)
        is_above = values > high
        above = self._chance_of(is_above)
        if above > tail * (1 - CLEAR):  # the glance missed some heavy rows
            is_above[:], above = False, 0.0
        rows = np.flatnonzero((values > low) ^ is_above)
        masses = self.probabilities[rows]
        rest = 1 - above - masses.sum()  # which is all put at low
        atoms = Atoms.of_weighted(np.append(values[rows], low), np.append(masses, rest))
        law = WeightedData(
            "losses", atoms._replace(unlisted_above=above), self.row_weights.rounding
        )
        var = _quantile(law, level)
        return var if var > low or self._chance_of(values >= low) > tail * (1 + CLEAR) else None

    def var(self, level: float) -> float:
        if level not in self._vars:
            pays = self.values.size > LONG_WEIGHTED and level > 0.5 and "law" not in vars(self)
            var = self._sifted_var(level) if pays else None
            self._vars[level] = _quantile(self.law, level) if var is None else var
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


def totals_of_stack(stack: NDArray[Any], columns: Any) -> Floats:
    """Return the ``(k, n)`` totals of a ``(k, n, d)`` stack of samples."""
    if columns is not None:
        raise TypeError("columns picks from one table. Slice a stack, as in losses[:, :, [0, 2]].")
    check_stack(stack, "losses")
    k, n, d = stack.shape
    try:
        rows = np.require(stack, float, ["C", "A", "W"]).reshape(-1, d)
        return row_totals(rows.T, "losses").reshape(k, n)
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
