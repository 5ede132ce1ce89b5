"""Risk measures of a sample. Each says what it is, how it is shared out, and how sure it is."""

import abc
from typing import Any, Literal, TypeAlias, overload

import numpy as np

from .._arrays import Floats
from .._input.table import Use
from .._input.types import Levels, Losses
from .._input.vector import is_vector
from .._input.weighted import as_scenarios
from .._runtime.columns import row_totals
from .euler import Influences, Tail
from .levels import as_level, check_tail_draws
from .outcomes import Outcomes, outcomes_of


class Measure(abc.ABC):
    abbreviation: str

    def title(self, level: float) -> str:
        return f"{self.abbreviation} at {100 * level:.10g}%"

    @abc.abstractmethod
    def of(self, totals: Outcomes, level: float) -> float: ...

    @abc.abstractmethod
    def contributions(self, tail: Tail) -> Floats:
        """Return each column's part of the figure, by Euler's rule."""

    @abc.abstractmethod
    def influences(self, tail: Tail) -> Influences:
        """Return what each row does to the figure, in units of ``tail.unit``."""


class ValueAtRisk(Measure):
    abbreviation = "VaR"

    def of(self, totals: Outcomes, level: float) -> float:
        return totals.var(level)

    def contributions(self, tail: Tail) -> Floats:
        return tail.means_at_var()

    def influences(self, tail: Tail) -> Influences:
        return tail.influences_on_var()


class SolvencyCapital(ValueAtRisk):
    abbreviation = "SCR"

    def of(self, totals: Outcomes, level: float) -> float:
        return totals.mean_of(totals.var(level) - totals.values)

    def contributions(self, tail: Tail) -> Floats:
        return tail.means_at_var() - tail.means()

    def influences(self, tail: Tail) -> Influences:
        of_rows, more_variance = tail.influences_on_var()
        of_rows -= tail.totals.possible_values / tail.unit
        return Influences(of_rows, more_variance)


class ExpectedShortfall(Measure):
    abbreviation = "ES"

    def of(self, totals: Outcomes, level: float) -> float:
        return totals.es(level)

    def contributions(self, tail: Tail) -> Floats:
        return tail.means_above_var()

    def influences(self, tail: Tail) -> Influences:
        return tail.influences_on_es()


MeasureName: TypeAlias = Literal["scr", "var", "es"]
MEASURES: dict[str, Measure] = {
    "scr": SolvencyCapital(),
    "var": ValueAtRisk(),
    "es": ExpectedShortfall(),
}


def _at_levels(measure: str, losses: Any, level: Any) -> Any:
    """Apply a measure to the rows' totals, at one level or at several."""
    levels = [as_level(each) for each in (level if is_vector(level) else [level])]
    scenarios = as_scenarios(losses, "losses", Use.SUMS, vector=True, borrow=True)
    for each in levels:
        check_tail_draws(scenarios, each, "losses")
    totals = outcomes_of(row_totals(scenarios.table.columns, "losses"), scenarios.row_weights)
    figures = [MEASURES[measure].of(totals, each) for each in levels]
    return np.array(figures) if is_vector(level) else figures[0]


@overload
def value_at_risk(losses: Losses, level: float) -> float: ...
@overload
def value_at_risk(losses: Losses, level: Levels) -> Floats: ...
def value_at_risk(losses: Losses, level: float | Levels) -> float | Floats:
    """Return the smallest loss that is not exceeded with probability ``level``.

    This is the lower quantile, without interpolation: the ``ceil(n * level)``-th smallest loss.

    Parameters
    ----------
    losses : (n,) or (n, d) array_like, Series, DataFrame or Weighted
        Losses are positive. The rows of a sample are summed.
    level : float or sequence of floats
        Between 0 and 1, such as 0.995. At least one row must lie above it.

    Returns
    -------
    float or ndarray
        A figure for each level.

    See Also
    --------
    expected_shortfall, scr, worst_var

    Examples
    --------
    >>> nd.value_at_risk(np.arange(1, 101), 0.95)
    95.0
    >>> nd.value_at_risk(np.arange(1, 101), [0.9, 0.99])
    array([90., 99.])
    """
    return _at_levels("var", losses, level)


@overload
def expected_shortfall(losses: Losses, level: float) -> float: ...
@overload
def expected_shortfall(losses: Losses, level: Levels) -> Floats: ...
def expected_shortfall(losses: Losses, level: float | Levels) -> float | Floats:
    """Return the mean of the value at risk over all levels above ``level``.

    A row that straddles the level counts for its share, so ties and fractional tails are right.

    Parameters
    ----------
    losses, level
        As in ``value_at_risk``.

    Returns
    -------
    float or ndarray
        A figure for each level.

    See Also
    --------
    value_at_risk, allocate_capital, worst_es

    Examples
    --------
    >>> nd.expected_shortfall([0, 0, 3, 6], 0.625)
    5.0
    """
    return _at_levels("es", losses, level)


@overload
def scr(losses: Losses, level: float = 0.995) -> float: ...
@overload
def scr(losses: Losses, level: Levels) -> Floats: ...
def scr(losses: Losses, level: float | Levels = 0.995) -> float | Floats:
    """Return the solvency capital requirement: the value at risk less the mean.

    Parameters
    ----------
    losses, level
        As in ``value_at_risk``.

    Returns
    -------
    float or ndarray
        A figure for each level.

    See Also
    --------
    value_at_risk, allocate_capital, standard_formula

    Examples
    --------
    >>> nd.scr(np.arange(1, 1001))
    494.5
    """
    return _at_levels("scr", losses, level)
