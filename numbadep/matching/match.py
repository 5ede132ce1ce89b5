"""Reordering a sample until it has a prescribed correlation exactly.

Iman and Conover's method gives the scores a correlation, and the sample only comes near it. So the
method is repeated on the same scores with an adjusted latent matrix (``adjustment.py``, after
Komelj). Swaps of two values then close the last gap (``swaps.py``). ``orders.py`` joins the two.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, get_args

import numpy as np

from .._arrays import Floats
from .._errors import ConvergenceWarning, warn
from .._input.labels import Labels
from .._input.non_data import HoldsData
from .._input.options import LinearKind, Norm, Update, check_choice
from .._input.table import Use, as_table
from .._input.types import ArrayOrFrame, HeldT, Lists, Matrix, Seed, TableT
from .._runtime.columns import mid_ranks, scatter_columns, sort_columns
from .._runtime.progress import shows_progress
from .._storage import public
from ..copulas.base import Copula, Task
from ..copulas.families import as_copula
from ..latent.attainable import ascending_range, standardized_sample
from ..reordering.reference import reference_of
from .adjustment import Adjustment, Outcome
from .orders import match_orders
from .target import Target

MAX_DRIFT = 0.05  # beyond this change in a rank correlation, the copula is no longer the same


@public
@dataclass(frozen=True, eq=False)
class MatchResult(HoldsData, Generic[HeldT]):
    """A sample that was matched to a correlation matrix.

    Attributes
    ----------
    samples : (n, d) ndarray or DataFrame
        The sample, with a row for each scenario.
    achieved : (d, d) ndarray or DataFrame
        The correlation of ``samples``.
    latent : (d, d) ndarray or DataFrame
        The adjusted matrix that the sample came from, before any swaps.
    error : float
        The norm of ``achieved - corr`` over the entries that are not free, without weights.
    converged : bool
        Whether ``error`` is at most ``tol``, or without one, as small as the sample allows, and
        ``drift`` is at most 0.05.
    history : ndarray
        The error of the first sample, after each adjustment, and after the swaps if any.
    drift : float
        The largest change that the swaps made to a rank correlation. Above 0.05 the
        dependence is no longer the copula's.

    See Also
    --------
    match_correlation, sample_matched, plot.convergence

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> nd.sample_matched([stats.expon()] * 3, 0.5, 1000, rng=1)
    MatchResult(error=...e-0..., converged=True, drift=0.0)
    """

    samples: HeldT = field(repr=False)
    achieved: ArrayOrFrame = field(repr=False)
    latent: ArrayOrFrame = field(repr=False)
    error: float
    converged: bool
    history: Floats = field(repr=False)
    drift: float

    _pass_instead: ClassVar[str] = "its .samples, or its .achieved for the correlation"


def check_matched_kind(kind: str) -> None:
    if kind in ("latent", "kendall"):
        raise ValueError(
            f"kind={kind!r} cannot be matched exactly. Use iman_conover or sample_copula for it."
        )
    check_choice(kind, "kind", get_args(LinearKind))


def match_result(
    samples: Any, outcome: Outcome[Any], target: Target, labels: Labels, side_effect: str = ""
) -> MatchResult:
    """Label an outcome, and give one warning of all that it does not deliver."""
    error = target.error(outcome.best.achieved)
    is_met = error <= target.tol or outcome.is_accepted
    is_bent = outcome.drift > MAX_DRIFT
    converged = is_met and not is_bent
    faults = []
    if not is_met:
        largest = np.abs(target.misses(outcome.best.achieved)).max()
        size = f"with {largest:.3g} in one entry"
        if target.is_strict:
            size = f"above tol={target.tol:g}"
        faults.append(f"The correlation's error is {error:.3g}, {size}, because {outcome.why}.")
    if is_bent:
        faults.append(
            f"Swaps moved a rank correlation by {outcome.drift:.2g} (the result's drift), so the "
            "dependence is no longer the copula's. If the copula matters more than an exact match, "
            "give a rank target to iman_conover or sample_copula, with any copula that has no skew."
        )
    if side_effect:
        faults.append(side_effect)
    if faults:
        warn(" ".join(faults), UserWarning if converged else ConvergenceWarning)
    achieved = outcome.best.achieved.clip(-1, 1)
    np.fill_diagonal(achieved, 1)
    return MatchResult(
        samples=samples,
        achieved=labels.on_matrix(achieved),
        latent=labels.on_matrix(outcome.best.latent),
        error=error,
        converged=converged,
        history=np.array(outcome.history),
        drift=outcome.drift,
    )


@shows_progress
def match_correlation(
    samples: TableT | Lists,
    corr: Matrix,
    *,
    kind: LinearKind = "pearson",
    tol: float | None = None,
    norm: Norm = "frobenius",
    weights: Matrix | None = None,
    copula: Copula | None = None,
    update: Update = "safeguarded",
    swaps: bool = True,
    max_iter: int = 50,
    rng: Seed = None,
    progress: bool | None = None,
) -> MatchResult[TableT]:
    """Reorder each column of a sample until the sample itself has a given correlation.

    Iman-Conover is repeated on the same scores with an adjusted latent matrix. Swaps of pairs of
    values then close what gap is left.

    Parameters
    ----------
    samples : (n, d) array_like or DataFrame
        A row for each scenario, and no constant column. With no more rows than columns, most
        targets are out of reach, and the result is the best that was found.
    corr : float, or (d, d) array_like or DataFrame
        The target. An entry that is NaN on both sides is left free.
    kind : {"pearson", "spearman"}
        Spearman's correlation gives tied values their mean rank.
    tol : float, optional
        The error to reach. By default 1e-6 is aimed at, and a miss passes in silence if it is as
        small as the sample's size and ties allow, and at most 0.001 in any entry.
    norm : {"frobenius", "max"}
        How the error is measured.
    weights : (d, d) array_like or DataFrame, optional
        Where not all entries can be met, the norm of ``weights * (achieved - corr)`` decides.
        Zero leaves an entry free.
    copula : copula, optional
        Gaussian by default.
    update : {"safeguarded", "plain"}
        "plain" takes the miss from the latent matrix, as Komelj does. "safeguarded" divides it by
        each entry's slope, damps it after a failure, and keeps the matrix valid.
    swaps : bool
        Whether to finish with swaps. They bend the copula, by the result's ``drift``.
    max_iter : int
        The most adjustments. With ``update="plain"``, at most 100,000.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    MatchResult
        Each column of its ``samples`` is a permutation of its input, in the same dtype.

    Raises
    ------
    CorrelationError
        If ``corr`` is invalid, or a pair's target lies outside its attainable range.

    See Also
    --------
    iman_conover, sample_matched, attainable_correlation

    References
    ----------
    J. Komelj, an open problem on iteratively adjusting a copula's correlation matrix (ITERGENDEP),
    algorithm 2.

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> from scipy import stats
    >>> losses = nd.discretize([stats.lognorm(1), stats.gamma(2)], 10_000)
    >>> result = nd.match_correlation(losses, 0.6, tol=1e-9, rng=1)
    >>> print(f"{np.corrcoef(result.samples.T)[0, 1]:.8f}")
    0.60000000
    """
    check_matched_kind(kind)
    copula = as_copula(copula)
    copula._check_can(Task.MATCH)
    adjustment = Adjustment.checked(update, max_iter)
    use = Use.RANKS if kind == "spearman" else Use.VALUES
    table = as_table(samples, "samples", use, copies=8)
    rng = np.random.default_rng(rng)
    target = Target.checked(corr, table.d, table.labels, weights, norm, tol)
    values = table.comparable() if kind == "spearman" else table.shifted()
    sort_columns(values)
    ascending = mid_ranks(values) if kind == "spearman" else values.copy()
    standardized_sample(ascending, table.labels, "samples")
    ends = ascending_range(ascending)
    if table.n > table.d:  # with fewer rows a miss is expected, and the best is wanted
        target.refuse_unattainable(ends, table.labels)
    target.refuse_indefinite()
    copula = copula._for_columns(table.d, table.labels)
    reference = reference_of("normal", values.shape, table.labels, copula, rng)
    outcome = match_orders(ascending, ends, reference, target, adjustment, rng, swaps=swaps)
    columns = scatter_columns(values, outcome.best.state, out=ascending)
    return match_result(table.rebuild(columns), outcome, target, table.labels)
