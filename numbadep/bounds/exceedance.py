"""The largest and smallest probability that a sum exceeds a threshold."""

from __future__ import annotations

import math

from .._input.options import LinearKind, as_number
from .._input.types import Laws, Matrix, Seed
from .._runtime.progress import shows_progress
from .proof.figures import ExceedanceChance
from .proof.problem import Options, Problem
from .refine import extreme
from .results.bound import Bound


@shows_progress
def worst_exceedance(
    marginals: Laws,
    threshold: float,
    *,
    corr: Matrix | None = None,
    kind: LinearKind = "pearson",
    max_std: float | None = None,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound:
    """Return the largest probability with which a sum of these risks can exceed a threshold.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. Data stand for their empirical law.
    threshold : float
        A sum that equals it does not exceed it. Probabilities below 1e-11 are not told apart.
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
        Without a constraint, its ``tail_matrix`` holds the rows that exceed the threshold.

    See Also
    --------
    best_exceedance, worst_var

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> round(nd.worst_exceedance([stats.lomax(2)] * 3, 10, rng=1).value, 3)
    0.142
    """
    figure = ExceedanceChance(1, as_number(threshold, "threshold", -math.inf))
    options = Options(corr, kind, max_std, n, rtol, rng)
    return extreme(Problem.checked(marginals, figure, options))


@shows_progress
def best_exceedance(
    marginals: Laws,
    threshold: float,
    *,
    corr: Matrix | None = None,
    kind: LinearKind = "pearson",
    max_std: float | None = None,
    n: int | None = None,
    rtol: float | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound:
    """Return the smallest probability with which a sum of these risks can exceed a threshold.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. Data stand for their empirical law.
    threshold : float
        A sum that equals it does not exceed it. Probabilities below 1e-11 are not told apart.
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
        Without a constraint, its ``tail_matrix`` holds the rows that stay within the threshold.

    See Also
    --------
    worst_exceedance, best_var

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> round(nd.best_exceedance([stats.lomax(2)] * 3, 1, rng=1).value, 3)
    0.25
    """
    figure = ExceedanceChance(-1, as_number(threshold, "threshold", -math.inf))
    options = Options(corr, kind, max_std, n, rtol, rng)
    return extreme(Problem.checked(marginals, figure, options))
