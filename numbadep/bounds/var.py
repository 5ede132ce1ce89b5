"""The worst and best value at risk of a sum."""

from __future__ import annotations

from .._input.options import LinearKind
from .._input.types import Laws, Matrix, Seed
from .._runtime.progress import shows_progress
from ..risk.levels import as_level
from .proof.figures import Quantile
from .proof.problem import Options, Problem
from .refine import extreme
from .results.bound import Bound


@shows_progress
def worst_var(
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
    """Return the largest value at risk that a sum of risks with these marginals can have.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. Data stand for their empirical law.
    level : float
        Between 0 and 1, such as 0.995.
    corr : float, or (d, d) array_like or DataFrame, optional
        Consider only the dependences with these correlations. An entry that is NaN on both sides is
        left free.
    kind : {"pearson", "spearman"}
        What ``corr`` is. Pearson's needs finite variances. Spearman's gives ties their mean rank.
    max_std : float, optional
        Consider only the dependences under which the sum has at most this standard deviation.
    n : int, optional
        The number of rows in the grid. By default it is chosen, and without a constraint it doubles
        up to 2**26 cells or 2**22 rows, which is under 2 GB.
    rtol : float, optional
        The relative width of ``interval`` to reach. By default 0.1% is aimed at, and there is no
        warning within 1%, or within 3% with ``corr`` or ``max_std``.
    rng : int or numpy.random.Generator, optional
        The seed of the searches.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    Bound
        Its ``interval`` runs from what a real coupling attains to what none can pass.

    Raises
    ------
    CorrelationError
        If no coupling of the marginals has ``corr``, and that can be proven.

    See Also
    --------
    best_var, worst_es, worst_exceedance, plot.var_bounds

    References
    ----------
    J. Blanchet, H. Lam, Y. Liu and R. Wang (2020), arXiv:2007.09320, for the limit without a
    constraint. C. Bernard, L. Rüschendorf and S. Vanduffel (2017), "Value-at-Risk bounds with
    variance constraints", for ``max_std``.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> bound = nd.worst_var([stats.lomax(2)] * 8, 0.99, rng=1)
    >>> round(bound.value), bound.interval[0] < 141.6663 < bound.interval[1]
    (142, True)
    >>> nd.worst_var([stats.bernoulli(0.01)] * 50, 0.99, corr=0.05).interval
    (12.0, 12.0)
    """
    options = Options(corr, kind, max_std, n, rtol, rng)
    return extreme(Problem.checked(marginals, Quantile(1, as_level(level)), options))


@shows_progress
def best_var(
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
    """Return the smallest value at risk that a sum of risks with these marginals can have.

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
        Its ``interval`` runs from what no coupling can pass to what a real one attains.

    See Also
    --------
    worst_var, best_es, best_exceedance

    References
    ----------
    J. Blanchet, H. Lam, Y. Liu and R. Wang (2020), arXiv:2007.09320.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> round(nd.best_var([stats.lomax(2)] * 8, 0.99, rng=1).value, 1)
    9.0
    """
    options = Options(corr, kind, max_std, n, rtol, rng)
    return extreme(Problem.checked(marginals, Quantile(-1, as_level(level)), options))
