"""Risk measures. Each says what it is, how it is shared out, and how it weighs the totals."""

import abc
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np
from scipy import optimize, special

from .._arrays import Floats
from .._input.options import check_choice
from .._input.table import Table
from ..marginals.base import Marginal
from ..marginals.tails.means import mean_of, tail_mean
from .distortion import Distortion
from .euler import DistortedShares, Shares, ShortfallShares
from .levels import COUNT_ROUNDING, as_level, warn_if_low
from .outcomes import Outcomes, totals_of_stack, var_and_es_of_each
from .payoffs import BatchedTotals, Payoff, distorted_payoff, secant_rates, var_payoff
from .var_shares import ScrShares, VarShares

FARTHEST_FOCUS = 5.0  # a normal score, beyond which a sample has next to no rows


class Measure(abc.ABC):
    name: str  # as results hold it
    level: float  # NaN if it has none
    needs_body = True  # of the law, and not only what lies beyond the level

    @property
    def focus(self) -> float:
        """The level round which it weighs the totals most."""
        return self.level

    @abc.abstractmethod
    def of(self, totals: Outcomes) -> float: ...

    @abc.abstractmethod
    def shares(self, table: Table, totals: Outcomes) -> Shares:
        """Return the columns' parts of the figure, by Euler's rule."""

    @abc.abstractmethod
    def payoff(self, totals: BatchedTotals) -> Payoff:
        """Return the function of the total whose mean has the figure's slopes."""

    @abc.abstractmethod
    def weights_of_tail(self, side: int, tails: Floats) -> Floats:
        """Return the weight that it gives to so much of the far upper (1) or lower (-1) tail."""


@dataclass
class MeasureAtLevel(Measure):
    """A measure that users choose by its key in ``MEASURES``, and a level.

    A subclass must set ``name`` (that key, which ``MeasureName`` lists too) and ``abbreviation``,
    and give ``of``, ``of_law``, ``shares``, ``payoff`` and ``weights_of_tail``. It may turn off
    ``needs_body`` and ``needs_upper_tail``.
    """

    abbreviation: ClassVar[str]  # in tables and plots
    needs_upper_tail: ClassVar[bool] = True  # so that a low level is surely a slip
    level: float

    @abc.abstractmethod
    def of_law(self, law: Marginal) -> float: ...

    def of_each(self, stack: Floats) -> Floats:
        """Return the figure of each sample in a ``(k, n, d)`` stack."""
        return np.array([self.of(Outcomes(each)) for each in totals_of_stack(stack)])


class ValueAtRisk(MeasureAtLevel):
    name = "var"
    abbreviation = "VaR"
    needs_upper_tail = False
    needs_body = False

    def of_law(self, law: Marginal) -> float:
        (var,) = law.ascending(np.array([self.level]), np.array([1 - self.level]))
        return float(var)

    def of(self, totals: Outcomes) -> float:
        return totals.var(self.level)

    def of_each(self, stack: Floats) -> Floats:
        return var_and_es_of_each(stack, self.level)[0]

    def shares(self, table: Table, totals: Outcomes) -> Shares:
        return VarShares(table, totals, self.level)

    def payoff(self, totals: BatchedTotals) -> Payoff:
        return var_payoff(totals, self.level)

    def weights_of_tail(self, side: int, tails: Floats) -> Floats:
        return np.zeros(tails.size)


class SolvencyCapital(ValueAtRisk):
    """No correlation moves the mean, so it has the VaR's slopes."""

    name = "scr"
    abbreviation = "SCR"
    needs_upper_tail = True
    needs_body = True

    def of_law(self, law: Marginal) -> float:
        mean = mean_of(law)
        if not np.isfinite(mean):
            raise ValueError(f"{law.name} has no mean, and so no SCR. It has a value_at_risk.")
        return super().of_law(law) - mean

    def of(self, totals: Outcomes) -> float:
        return totals.mean_of(totals.var(self.level) - totals.values)

    def of_each(self, stack: Floats) -> Floats:
        totals = totals_of_stack(stack)
        gaps = super().of_each(totals[..., np.newaxis])[:, np.newaxis] - totals
        return (gaps / totals.shape[1]).sum(axis=1)

    def shares(self, table: Table, totals: Outcomes) -> Shares:
        return ScrShares(table, totals, self.level)

    def weights_of_tail(self, side: int, tails: Floats) -> Floats:
        return tails


class ExpectedShortfall(MeasureAtLevel):
    name = "es"
    abbreviation = "ES"
    needs_body = False

    def of_law(self, law: Marginal) -> float:
        return tail_mean(law, 1, 1 - self.level)

    def of(self, totals: Outcomes) -> float:
        return totals.es(self.level)

    def of_each(self, stack: Floats) -> Floats:
        return var_and_es_of_each(stack, self.level)[1]

    def _distort(self, tails: Floats) -> Floats:
        return np.minimum(tails / (1 - self.level), 1)

    def _rates(self, tails: Floats, least_reach: Floats | float = 0.0) -> Floats:
        return (tails <= (1 - self.level) * (1 + COUNT_ROUNDING)) / (1 - self.level)

    def shares(self, table: Table, totals: Outcomes) -> Shares:
        return ShortfallShares(table, totals, self._distort, self._rates, 1 - self.level)

    def payoff(self, totals: BatchedTotals) -> Payoff:
        return distorted_payoff(totals, self._rates)

    def weights_of_tail(self, side: int, tails: Floats) -> Floats:
        return tails / (1 - self.level) * (side > 0)


class DistortedMean(Measure):
    level = np.nan

    def __init__(self, distortion: Distortion) -> None:
        self.name = repr(distortion)
        self._distortion = distortion

    @property
    def focus(self) -> float:
        """The level that has half of the weight above it."""

        def surplus(score: float) -> float:
            return self._distortion(special.ndtr(-score)) - 0.5

        if surplus(FARTHEST_FOCUS) >= 0:
            return special.ndtr(FARTHEST_FOCUS)
        if surplus(-FARTHEST_FOCUS) <= 0:
            return special.ndtr(-FARTHEST_FOCUS)
        return special.ndtr(optimize.brentq(surplus, -FARTHEST_FOCUS, FARTHEST_FOCUS))

    def of(self, totals: Outcomes) -> float:
        return totals.distorted_mean(self._distortion._at)

    def _rates(self, tails: Floats, least_reach: Floats | float = 0.0) -> Floats:
        return secant_rates(self._distortion._evaluated, tails, least_reach)

    def shares(self, table: Table, totals: Outcomes) -> Shares:
        return DistortedShares(table, totals, self._distortion._at, self._rates, widest_tail=1)

    def payoff(self, totals: BatchedTotals) -> Payoff:
        return distorted_payoff(totals, self._rates)

    def weights_of_tail(self, side: int, tails: Floats) -> Floats:
        distort = self._distortion._evaluated
        return distort(tails) if side > 0 else 1 - distort(1 - tails)


MeasureName: TypeAlias = Literal["scr", "var", "es"]
MEASURES: dict[str, type[MeasureAtLevel]] = {
    "scr": SolvencyCapital,
    "var": ValueAtRisk,
    "es": ExpectedShortfall,
}


def as_measure(measure: Any, level: Any) -> Measure:
    """A distortion has no level, but a bad one is refused all the same."""
    level = as_level(level)
    if isinstance(measure, Distortion):
        return DistortedMean(measure)
    if callable(measure):
        raise TypeError("measure is a function. If it is a distortion, pass Distortion(measure).")
    check_choice(measure, "measure", MEASURES)
    if MEASURES[measure].needs_upper_tail:
        warn_if_low(level)
    return MEASURES[measure](level)


def title_of(name: str, level: float) -> str:
    """Return what a table or a plot calls the measure of a result."""
    if name not in MEASURES:
        return name
    return f"{MEASURES[name].abbreviation} at {100 * level:.10g}%"
