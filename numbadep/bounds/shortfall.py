"""The worst and best expected shortfall of a sum."""

from __future__ import annotations

from typing import overload

import numpy as np

from .._input.options import LinearKind
from .._input.types import Laws, Matrix, Seed
from .._runtime.columns import row_totals
from .._runtime.progress import shows_progress
from ..risk.levels import as_level, warn_if_low
from .proof.figures import Shortfall
from .proof.limits.unconstrained import own_shortfalls
from .proof.problem import Options, Problem
from .refine import extreme
from .results.bound import INFINITE, Bound


@overload
def worst_es(
    marginals: Laws,
    level: float,
    *,
    corr: None = None,
    kind: LinearKind = "pearson",
    max_std: None = None,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> float: ...
@overload
def worst_es(
    marginals: Laws,
    level: float,
    *,
    corr: Matrix,
    kind: LinearKind = "pearson",
    max_std: float | None = None,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound: ...
@overload
def worst_es(
    marginals: Laws,
    level: float,
    *,
    corr: Matrix | None = None,
    kind: LinearKind = "pearson",
    max_std: float,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound: ...
@shows_progress
def worst_es(
    marginals: Laws,
    level: float,
    *,
    corr: Matrix | None = None,
    kind: LinearKind = "pearson",
    max_std: float | None = None,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> float | Bound:
    """Return the largest expected shortfall that a sum of risks with these marginals can have.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. Data stand for their empirical law.
    level : float
        Between 0 and 1, such as 0.995.
    corr : float, or (d, d) array_like or DataFrame, optional
        Consider only the dependences with these correlations. NaN on both sides leaves a pair free.
    kind : {"pearson", "spearman"}
        What ``corr`` is. Pearson's needs finite variances. Spearman's gives ties their mean rank.
    max_std : float, optional
        Consider only the dependences under which the sum has at most this standard deviation.
    n : int, optional
        The number of rows in the grid. By default it is chosen.
    rtol : float, optional
        The relative width of ``interval`` to reach. By default 0.1% is aimed at.
    rng : int or numpy.random.Generator, optional
        The seed of the searches.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    float or Bound
        Without ``corr`` or ``max_std``, the sum of the risks' own ES, as a float. It is infinite if
        a risk's upper tail has no mean.

    See Also
    --------
    best_es, worst_var, expected_shortfall

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> round(nd.worst_es([stats.lomax(2)] * 8, 0.99), 6), nd.worst_es([stats.lomax(1)], 0.99)
    (152.0, inf)
    >>> round(nd.worst_es([stats.bernoulli(0.01)] * 50, 0.99, corr=0.05).value, 2)
    12.57
    """
    level = as_level(level)
    warn_if_low(level)
    options = Options(corr, kind, max_std, n, rtol, rng)
    problem = Problem.checked(marginals, Shortfall(1, level), options)
    shortfalls = own_shortfalls(problem.risks, 1, 1 - level)
    is_infinite = np.isinf(shortfalls).any()
    if problem.constraints is not None:
        return _infinite(problem) if is_infinite else extreme(problem)
    if is_infinite:
        return np.inf
    (total,) = row_totals(shortfalls[:, np.newaxis], "marginals")
    return float(total)


def _infinite(problem: Problem) -> Bound:
    if np.isinf(own_shortfalls(problem.risks, side=-1, mass=0.5)).any() and problem.risks.d > 1:
        raise ValueError(
            "marginals have an upper and a lower tail without a mean, which may or may not cancel. "
            "This bound on their expected shortfall cannot be computed; worst_var and best_var can."
        )
    return INFINITE


@shows_progress
def best_es(
    marginals: Laws,
    level: float,
    *,
    corr: Matrix | None = None,
    kind: LinearKind = "pearson",
    max_std: float | None = None,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound:
    """Return the smallest expected shortfall that a sum of risks with these marginals can have.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. Data stand for their empirical law.
    level : float
        Between 0 and 1, such as 0.995.
    corr : float, or (d, d) array_like or DataFrame, optional
        Consider only the dependences with these correlations. NaN on both sides leaves a pair free.
    kind : {"pearson", "spearman"}
        What ``corr`` is. Pearson's needs finite variances. Spearman's gives ties their mean rank.
    max_std : float, optional
        Consider only the dependences under which the sum has at most this standard deviation.
    n : int, optional
        The number of rows in the grid. By default it is chosen.
    rtol : float, optional
        The relative width of ``interval`` to reach. By default 0.1% is aimed at.
    rng : int or numpy.random.Generator, optional
        The seed of the searches.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    Bound
        Its value comes from the cells' means, and is far closer than ``grid_range``.

    See Also
    --------
    worst_es, best_var

    References
    ----------
    J. Blanchet, H. Lam, Y. Liu and R. Wang (2020), arXiv:2007.09320.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> round(nd.best_es([stats.lomax(2)] * 8, 0.99, rng=1).value, 1)
    55.6
    """
    level = as_level(level)
    warn_if_low(level)
    options = Options(corr, kind, max_std, n, rtol, rng)
    problem = Problem.checked(marginals, Shortfall(-1, level), options)
    is_infinite = np.isinf(own_shortfalls(problem.risks, 1, 1 - level)).any()
    return _infinite(problem) if is_infinite else extreme(problem)
