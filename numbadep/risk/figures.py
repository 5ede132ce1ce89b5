"""The VaR, ES and SCR of a sample or of one law, at one level or at several."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from .._arrays import Floats
from .._input.laws import is_law
from .._input.stack import is_stack
from .._input.types import Law, Levels, Losses
from .._input.vector import is_vector
from .._kernels.columns.upper_tail import var_and_es_at
from .._runtime.columns import row_totals
from ..marginals.reading import as_marginal
from .levels import LIKE_A_TAIL, as_level, check_tail_rows, warn_if_low
from .measures import MEASURES
from .outcomes import (
    FEW,
    LossColumns,
    check_rows_suffice,
    read_losses,
    read_stack,
    totals_of,
    totals_of_stack,
)

FLOAT = np.dtype(float)
FEW_LEVELS = 8  # for more, it pays to sort the rows


def _if_plain(losses: Any, level: Any, columns: Any) -> tuple[float, float]:
    """Return the VaR and ES of a short array of floats, which needs no reading.

    NaN leaves any other case, and all errors, to ``_at_levels``.
    """
    is_short = type(losses) is np.ndarray and losses.ndim in (1, 2) and len(losses) <= FEW
    is_usual = type(level) is float and level > LIKE_A_TAIL and columns is None
    if not (is_short and is_usual and losses.dtype is FLOAT and losses.size):
        return math.nan, math.nan
    try:
        is_ready = losses.ndim == 1 and losses.flags.carray
        totals = losses if is_ready else row_totals(np.atleast_2d(losses.T), "losses")
    except ValueError:
        return math.nan, math.nan
    return var_and_es_at(totals, level, np.empty(totals.size))


def _at_levels(measure: str, losses: Any, level: Any, columns: Any) -> Any:
    are_several = is_vector(level)
    levels = [as_level(each) for each in (level if are_several else [level])]
    rules = [MEASURES[measure](each) for each in levels]
    figures: list[Any]
    if is_law(losses):
        if columns is not None:
            raise TypeError("columns picks from a table, and losses is one distribution.")
        law = as_marginal(losses, "losses")
        figures = [rule.of_law(law) for rule in rules]
    elif is_stack(losses):
        stacked = read_stack(losses, columns)
        for rule in rules:
            check_tail_rows(stacked.shape[1], rule.level, "Each sample of losses")
        if len(rules) > 1:  # add up the rows only once
            stacked = totals_of_stack(stacked)[..., np.newaxis]
        figures = [rule.of_each(stacked) for rule in rules]
    else:
        totals = totals_of(read_losses(losses, columns, borrow=True))
        if rules:
            check_rows_suffice(totals, max(levels), rules[0].needs_body)
        if len(levels) > FEW_LEVELS:
            totals.sort_for(levels)
        figures = [rule.of(totals) for rule in rules]
    if levels and MEASURES[measure].needs_upper_tail:
        warn_if_low(max(levels))
    return np.array(figures).T if are_several else figures[0]


@overload
def value_at_risk(losses: Losses | Law, level: float, *, columns: LossColumns = None) -> float: ...
@overload
def value_at_risk(
    losses: Losses | Law, level: Levels, *, columns: LossColumns = None
) -> Floats: ...
def value_at_risk(
    losses: Losses | Law, level: float | Levels, *, columns: LossColumns = None
) -> float | Floats:
    """Return the smallest loss that is not exceeded with probability ``level``.

    This is the lower quantile, without interpolation: the ``ceil(n * level)``-th smallest loss.

    Parameters
    ----------
    losses : (n,) or (n, d) array_like, Series, DataFrame or Weighted, or a distribution
        Losses are positive. The rows of a sample are summed. A law's figure is exact. A
        ``(k, n, d)`` array is a stack of samples.
    level : float or sequence of floats
        Between 0 and 1, such as 0.995. At least one row must lie above it.
    columns : label, list of labels or positions, or Hierarchy, optional
        Which columns are losses. The others may hold anything. By default all are.

    Returns
    -------
    float or ndarray
        A figure for each level. A stack gives that a first axis.

    See Also
    --------
    expected_shortfall, scr, worst_var

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> from scipy import stats
    >>> nd.value_at_risk(np.arange(1, 101), 0.95)
    95.0
    >>> nd.value_at_risk(np.arange(1, 101), [0.9, 0.99])
    array([90., 99.])
    >>> nd.value_at_risk(stats.poisson(3), 0.995)
    8.0
    """
    var, _ = _if_plain(losses, level, columns)
    return _at_levels("var", losses, level, columns) if math.isnan(var) else float(var)


@overload
def expected_shortfall(
    losses: Losses | Law, level: float, *, columns: LossColumns = None
) -> float: ...
@overload
def expected_shortfall(
    losses: Losses | Law, level: Levels, *, columns: LossColumns = None
) -> Floats: ...
def expected_shortfall(
    losses: Losses | Law, level: float | Levels, *, columns: LossColumns = None
) -> float | Floats:
    """Return the mean of the value at risk over all levels above ``level``.

    A row that straddles the level counts for its share, so ties and fractional tails are right.

    Parameters
    ----------
    losses : (n,) or (n, d) array_like, Series, DataFrame or Weighted, or a distribution
        Losses are positive. The rows of a sample are summed. A law's figure is exact. A
        ``(k, n, d)`` array is a stack of samples.
    level : float or sequence of floats
        Between 0 and 1, such as 0.995. At least one row must lie above it.
    columns : label, list of labels or positions, or Hierarchy, optional
        Which columns are losses. The others may hold anything. By default all are.

    Returns
    -------
    float or ndarray
        A figure for each level. A stack gives that a first axis.

    See Also
    --------
    value_at_risk, allocate_capital, worst_es

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.expected_shortfall([0, 0, 3, 6], 0.625)
    5.0
    """
    _, es = _if_plain(losses, level, columns)
    return _at_levels("es", losses, level, columns) if math.isnan(es) else float(es)


@overload
def scr(losses: Losses | Law, level: float = 0.995, *, columns: LossColumns = None) -> float: ...
@overload
def scr(losses: Losses | Law, level: Levels, *, columns: LossColumns = None) -> Floats: ...
def scr(
    losses: Losses | Law, level: float | Levels = 0.995, *, columns: LossColumns = None
) -> float | Floats:
    """Return the solvency capital requirement: the value at risk less the mean.

    Parameters
    ----------
    losses : (n,) or (n, d) array_like, Series, DataFrame or Weighted, or a distribution
        Losses are positive. The rows of a sample are summed. A law's figure is exact. A
        ``(k, n, d)`` array is a stack of samples.
    level : float or sequence of floats
        Between 0 and 1, such as 0.995. At least one row must lie above it.
    columns : label, list of labels or positions, or Hierarchy, optional
        Which columns are losses. The others may hold anything. By default all are.

    Returns
    -------
    float or ndarray
        A figure for each level. A stack gives that a first axis.

    See Also
    --------
    value_at_risk, allocate_capital, standard_formula

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> nd.scr(np.arange(1, 1001))
    494.5
    """
    return _at_levels("scr", losses, level, columns)
