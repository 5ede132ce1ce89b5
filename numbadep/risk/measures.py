"""Risk measures of a sample, and the square-root formula."""

import math
from typing import Any

import numpy as np

from .._errors import CorrelationError, warn
from .._input.labels import LabelMismatch
from .._input.options import as_number
from .._input.table import Use, as_table
from .._input.vector import Vector
from .._kernels.compiler import Floats
from .._runtime.columns import row_totals
from ..correlation.matrix import factor_or_none, read_correlation, smallest_eigenvalue
from ..marginals.equally_likely import lower_quantile, quantile_rank, shortfall

ZERO_TOTAL = 1e-12  # rounding, relative to the square of the summed charges


def as_level(level: Any) -> float:
    number = as_number(level, "level", -np.inf)
    if not 0 < number < 1:
        hint = f" For {number:g}%, write {number / 100:g}." if 1 < number < 100 else ""
        raise ValueError(f"level must lie strictly between 0 and 1; got {number:g}.{hint}")
    return number


def check_tail_rows(n: int, level: float, name: str) -> None:
    if quantile_rank(level, n) == n - 1:
        raise ValueError(
            f"{name} has too few rows above level={level:.10g}: none of its {n:,}. That level "
            f"needs at least {np.ceil((1 - 1e-9) / (1 - level)):,.0f} rows."
        )


def _totals(losses: Any, level: Any) -> tuple[Floats, float]:
    level, table = as_level(level), as_table(losses, "losses", Use.SUMS, vector=True)
    check_tail_rows(table.n, level, "losses")
    return row_totals(table.columns, "losses"), level


def value_at_risk(losses: Any, level: float) -> float:
    """Return the smallest loss that is not exceeded with probability ``level``.

    This is the lower quantile, without interpolation: the ``ceil(n * level)``-th smallest loss.

    Parameters
    ----------
    losses : (n,) or (n, d) array_like, Series or DataFrame
        Losses are positive. The rows of a sample are summed.
    level : float
        Between 0 and 1, such as 0.995. At least one row must lie above it.

    Returns
    -------
    float

    Examples
    --------
    >>> nd.value_at_risk(np.arange(1, 101), 0.95)
    95.0
    """
    return lower_quantile(*_totals(losses, level))


def expected_shortfall(losses: Any, level: float) -> float:
    """Return the mean of the value at risk over all levels above ``level``.

    A row that straddles the level counts for its share, so ties and fractional tails are right.

    Parameters
    ----------
    losses, level
        As in ``value_at_risk``.

    Returns
    -------
    float

    Examples
    --------
    >>> nd.expected_shortfall([0, 0, 3, 6], 0.625)
    5.0
    """
    return shortfall(*_totals(losses, level))


def scr(losses: Any, level: float = 0.995) -> float:
    """Return the solvency capital requirement: the value at risk less the mean.

    Parameters
    ----------
    losses, level
        As in ``value_at_risk``.

    Returns
    -------
    float

    Examples
    --------
    >>> nd.scr(np.arange(1, 1001))
    494.5
    """
    totals, level = _totals(losses, level)
    return float(((lower_quantile(totals, level) - totals) / totals.size).sum())


def standard_formula(charges: Any, corr: Any) -> float:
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
    return float(np.hypot.reduce(np.einsum("i,ij->j", values, lower), initial=0))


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
