"""Risk measures of a sample, and the square-root formula."""

import math
from typing import Any, overload

import numpy as np

from .._errors import CorrelationError, warn
from .._input.labels import LabelMismatch
from .._input.options import as_number
from .._input.table import Use
from .._input.types import ForEachRisk, Frame, Levels, Losses, Matrix
from .._input.vector import Vector, is_vector
from .._input.weighted import Scenarios, as_scenarios
from .._kernels.compiler import Floats
from .._runtime.columns import row_totals
from ..correlation.matrix import factor_or_none, read_correlation, smallest_eigenvalue
from ..marginals.equally_likely import quantile_rank
from .outcomes import figure_of, outcomes_of

ZERO_TOTAL = 1e-12  # rounding, relative to the square of the summed charges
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
    scenarios = as_scenarios(losses, "losses", Use.SUMS, vector=True)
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


def standard_formula(charges: ForEachRisk | Frame, corr: Matrix) -> float:
    """Aggregate capital charges by the square root of ``charges @ corr @ charges``.

    Parameters
    ----------
    charges : sequence, dict or Series
        Not negative. Labelled charges are matched to a labelled matrix by name, and every label
        must be there: give 0 for a risk that is absent.
    corr : float, or (d, d) array_like or DataFrame
        For instance a matrix of ``solvency2``. The law prescribes some that are indefinite, so
        such a matrix is used as it stands, with a warning. Only a negative total is refused.

    Returns
    -------
    float

    Examples
    --------
    >>> charges = {"market": 100, "default": 20, "life": 50, "health": 10, "non_life": 80}
    >>> round(nd.standard_formula(charges, nd.solvency2.bscr), 4)
    172.7715
    """
    vector = Vector.of(charges, "charges")
    values = np.array(vector.values)
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"charges must hold a number for each risk; got {charges!r}.")
    if values.min() < 0:
        j = int(values.argmin())
        raise ValueError(
            f"charges[{vector.labels.of(j)}] is {values[j]:g}, and must not be negative."
        )
    try:
        matrix, _ = read_correlation(corr, values.size, vector.labels, owner="charges")
    except LabelMismatch as mismatch:
        if mismatch.missing:
            raise
        raise ValueError(
            f"charges has nothing for {mismatch.extra}. Give 0 for a risk that is absent."
        ) from None
    lower = factor_or_none(matrix)
    if lower is None:
        return _under_indefinite_matrix(values, matrix)
    independent_parts = np.einsum("i,ij->j", values, lower)
    return float(np.hypot.reduce(independent_parts, initial=0))  # which cannot overflow


def _under_indefinite_matrix(charges: Floats, matrix: Floats) -> float:
    unit = float(charges.max()) or 1.0  # so that squares cannot overflow
    shares = charges / unit
    square = float(shares @ matrix @ shares)
    fault = (
        f"corr is not positive semidefinite (smallest eigenvalue {smallest_eigenvalue(matrix):.3g})"
    )
    if square < -ZERO_TOTAL * shares.sum() ** 2:
        raise CorrelationError(
            f"{fault}, and gives these charges a negative total under the square root. Correct "
            "it; nearest_correlation finds the closest valid matrix."
        )
    warn(
        f"{fault}, so no risks can have all its correlations. The formula was applied to it as it "
        "stands, as the law does with its own tables.",
        UserWarning,
    )
    return unit * math.sqrt(max(square, 0))
