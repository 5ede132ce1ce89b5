"""Risk measures of a sample."""

import math
from typing import Any, overload

import numpy as np

from .._input.options import as_number
from .._input.table import Use
from .._input.types import Levels, Losses
from .._input.vector import is_vector
from .._input.weighted import Scenarios, as_scenarios
from .._kernels.compiler import Floats
from .._runtime.columns import row_totals
from ..marginals.equally_likely import quantile_rank
from .outcomes import figure_of, outcomes_of

COUNT_ROUNDING = 1e-9  # 1 / (1 - 0.9) is 10.000000000000002, and means 10 rows


def as_level(level: Any) -> float:
    number = as_number(level, "level", -np.inf)
    if not 0 < number < 1:
        hint = f" For {number:g}%, write {number / 100:g}." if 1 < number < 100 else ""
        raise ValueError(f"level must lie strictly between 0 and 1; got {number:g}.{hint}")
    return number


def check_tail_rows(n: int, level: float, name: str) -> None:
    if quantile_rank(level, n) == n - 1:
        needed = math.ceil((1 - COUNT_ROUNDING) / (1 - level))
        raise ValueError(
            f"{name} has too few rows above level={level:.10g}: none of its {n:,}. That level "
            f"needs at least {needed:,} rows."
        )


def check_tail_draws(scenarios: Scenarios, level: float, name: str) -> None:
    """Do as ``check_tail_rows``. Probabilities are a law, and so say what lies at any level."""
    if scenarios.odds is None:
        check_tail_rows(scenarios.table.n, level, name)
    elif scenarios.odds.are_counts:
        counted = f"{name}, whose whole weights count rows,"
        check_tail_rows(int(scenarios.odds.draws.sum()), level, counted)


def _at_levels(measure: str, losses: Any, level: Any) -> Any:
    """Apply a measure to the rows' totals, at one level or at several."""
    levels = [as_level(each) for each in (level if is_vector(level) else [level])]
    scenarios = as_scenarios(losses, "losses", Use.SUMS, vector=True, borrow=True)
    for each in levels:
        check_tail_draws(scenarios, each, "losses")
    totals = outcomes_of(row_totals(scenarios.table.columns, "losses"), scenarios.odds)
    figures = [figure_of(totals, measure, each) for each in levels]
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

    Examples
    --------
    >>> nd.scr(np.arange(1, 1001))
    494.5
    """
    return _at_levels("scr", losses, level)
