"""One figure for each scenario, such as its total, and the quantiles and means of those."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Floats, Rows
from .._input.laws import refuse_laws
from .._input.table import Use
from .._input.types import Columns
from .._runtime.columns import orders_of, row_totals, sorted_copy
from ..copulas.hierarchy import Hierarchy
from ..marginals.discrete import Atoms, WeightedData
from ..marginals.equally_likely import quantile_rank
from ..weighted import FEWEST_SINGLE_DRAWS, RowWeights, Scenarios, as_scenarios, worth_of
from .levels import check_tail_rows

LossColumns: TypeAlias = Columns | Hierarchy | None

# For more rows than LONG, and a lesser share of them than SHORT_TAIL, it pays to sift out the tail.
LONG = 50_000
SHORT_TAIL = 0.06
STRIDE = 61  # between the rows that are glanced at: a prime, which is in step with few patterns
SPARE = 10  # glanced rows that are kept beyond twice the tail's share


def _upper_values(values: Floats, rank: int) -> Floats:
    """Return the values from a rank up: the one of that rank first, and the rest in any order."""
    count = values.size - rank
    if values.size > LONG and count < SHORT_TAIL * values.size:
        # A glance at some rows gives a threshold that nearly always keeps enough, and few more.
        glance = values[::STRIDE]
        kept = 2 * count // STRIDE + SPARE
        threshold = np.partition(glance, -kept)[-kept]
        candidates = values[values >= threshold]
        if candidates.size >= count:
            values = candidates
    return np.partition(values, -count)[-count:]


class Outcomes:
    """Equally likely values."""

    row_weights: RowWeights | None = None

    def __init__(self, values: Floats) -> None:
        self.values = values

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

    @functools.cached_property
    def variance_share(self) -> float:
        """The variance of a mean of independent figures, as a share of their own."""
        return 1 / self.values.size

    def largest_size(self) -> float:
        possible = self.if_possible(self.values)
        return float(max(-possible.min(), possible.max()))

    def variance_of_mean(self, gaps: Floats, mean: float) -> float:
        """Return that of the mean of any figures, from their gaps to it."""
        return float(np.einsum("n,n", gaps, gaps)) / gaps.size**2

    def mean_of(self, figures: Floats) -> float:
        """Return the mean of any figures, one for each row."""
        with np.errstate(over="ignore", invalid="ignore"):
            mean = float(figures.mean())
        return mean if math.isfinite(mean) else float((figures / figures.size).sum())

    def var(self, level: float) -> float:
        tail = _upper_values(self.values, quantile_rank(level, self.values.size))
        return float(tail[0])

    def es(self, level: float) -> float:
        tail = _upper_values(self.values, quantile_rank(level, self.values.size))
        excesses = tail - tail[0]
        return float(tail[0] + (excesses / (self.values.size * (1 - level))).sum())

    def _ascending_and_tails(self) -> tuple[Floats, Floats]:
        """Return the values in order, and the probability of each one and all after it."""
        (ascending,) = sorted_copy(self.values[np.newaxis])
        return ascending, np.arange(ascending.size, 0, -1) / ascending.size

    def distorted_mean(self, distort: Callable[[Floats], Floats]) -> float:
        ascending, tails = self._ascending_and_tails()
        weights = -np.diff(distort(tails[1:]), prepend=1, append=0)
        return float((ascending * weights).sum())

    def effective_size(self, level: float) -> int:
        """Return how many equally likely draws would see the tail at this level as well."""
        return self.values.size

    def worth_above(self, level: float) -> float:
        return worth_of(self.probabilities[self.values >= self.var(level)])


class WeightedOutcomes(Outcomes):
    """Values with probabilities."""

    row_weights: RowWeights

    def __init__(self, values: Floats, row_weights: RowWeights) -> None:
        super().__init__(values)
        self.row_weights = row_weights

    @property
    def probabilities(self) -> Floats:
        return self.row_weights.probabilities

    def if_possible(self, figures: Floats) -> Floats:
        return figures * (self.probabilities > 0)

    @functools.cached_property
    def squared_probabilities(self) -> Floats:
        draws = np.where(self.row_weights.draws > 0, self.row_weights.draws, 1)
        return np.square(self.probabilities) / draws

    @functools.cached_property
    def variance_share(self) -> float:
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

    def variance_of_mean(self, gaps: Floats, mean: float) -> float:
        if self.row_weights.are_ratios:  # no random sum of weights divides the mean
            squares = np.einsum("n,n", self.squared_probabilities, np.square(gaps + mean))
            return float(squares - mean**2 / gaps.size)
        return float(np.einsum("n,n,n", self.squared_probabilities, gaps, gaps))

    def mean_of(self, figures: Floats) -> float:
        return float((figures * self.probabilities).sum())

    def var(self, level: float) -> float:
        (value,) = self.law.quantile(np.array([level]), np.array([1 - level]))
        return float(value)

    def es(self, level: float) -> float:
        var = self.var(level)
        return var + self.mean_of((self.values - var).clip(0)) / (1 - level)

    def effective_size(self, level: float) -> int:
        var = self.var(level)
        is_in_tail = self.values >= var if level >= 0.5 else self.values <= var
        mass = self.probabilities[is_in_tail].sum()
        return max(round(mass / self.squared_probabilities[is_in_tail].sum()), 1)


def outcomes_of(values: Floats, row_weights: RowWeights | None) -> Outcomes:
    return Outcomes(values) if row_weights is None else WeightedOutcomes(values, row_weights)


def read_losses(losses: Any, columns: Any, borrow: bool = False) -> Scenarios:
    """Convert the ``losses`` and ``columns`` of a capital figure."""
    refuse_laws(losses, "losses")
    named = set(columns.columns) if isinstance(columns, Hierarchy) else columns
    return as_scenarios(losses, "losses", Use.CAPITAL, vector=True, borrow=borrow, columns=named)


def totals_of(scenarios: Scenarios) -> Outcomes:
    return outcomes_of(row_totals(scenarios.table.columns, "losses"), scenarios.row_weights)


def check_rows_suffice(totals: Outcomes, level: float, needs_body: bool) -> None:
    """Probabilities are a law, and so say what lies at any level. Counts and ratios may not."""
    row_weights = totals.row_weights
    if row_weights is not None and not row_weights.knows_body:
        if needs_body or totals.worth_above(level) < FEWEST_SINGLE_DRAWS:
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
