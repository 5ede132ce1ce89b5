"""Samples that have a prescribed correlation exactly."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .._errors import warn
from .._input.kinds import HoldsData
from .._input.labels import Labels
from .._input.options import Seed, check_choice
from .._input.table import Use, as_table
from .._kernels.compiler import Floats, Rows
from .._runtime.columns import argsort_columns, mid_ranks, scatter_columns
from .._runtime.linalg import mean_products, standardize
from ..correlation.attainable import (
    Range,
    ascending_range,
    marginal_range,
    standardized_sample,
)
from ..correlation.copulas import Copula, check_copula
from ..marginals.reading import as_marginals
from .adjustment import Adjustment, Target, Trial
from .copula import CopulaDraw
from .reference import Reference, check_enough_rows
from .swaps import swap_toward


@dataclass(frozen=True, eq=False)
class MatchResult(HoldsData):
    """A sample that was matched to a correlation matrix.

    Attributes
    ----------
    samples : (n, d) ndarray or DataFrame
    achieved : (d, d) ndarray or DataFrame
        The correlation of ``samples``.
    latent : (d, d) ndarray or DataFrame
        The adjusted matrix that the sample came from, before any swaps.
    error : float
        The norm of ``achieved - corr`` over the entries that are not free, without weights.
    converged : bool
        Whether ``error`` is at most ``tol``.
    history : ndarray
        The error of the first sample, after each adjustment, and after the swaps if any.

    Examples
    --------
    >>> nd.sample_matched([stats.expon()] * 3, 0.5, 1000, rng=1)
    MatchResult(error=...e-0..., converged=True)
    """

    samples: Any = field(repr=False)
    achieved: Any = field(repr=False)
    latent: Any = field(repr=False)
    error: float
    converged: bool
    history: Floats = field(repr=False)

    _pass_instead: ClassVar[str] = "its .samples, or its .achieved for the correlation"


def _result(
    samples: Any, trial: Trial[Any], target: Target, history: list[float], why: str, labels: Labels
) -> MatchResult:
    error, achieved = target.error(trial.achieved), trial.achieved.clip(-1, 1)
    np.fill_diagonal(achieved, 1)
    if error > target.tol:
        warn(f"The correlation's error is {error:.3g}, above tol={target.tol:g}, because {why}.")
    achieved, latent = (labels.on_matrix(each) for each in (achieved, trial.latent))
    return MatchResult(samples, achieved, latent, error, error <= target.tol, np.array(history))


def _match_orders(
    ascending: Floats,
    reference: Reference,
    target: Target,
    ends: Range,
    adjustment: Adjustment,
    swaps: bool,
    rng: np.random.Generator,
) -> tuple[Trial[Rows], list[float], str]:
    """Find the row for each of the standardised ``ascending`` values: adjust, then swap."""
    scratch = np.empty_like(ascending)

    def measured(orders: Rows) -> tuple[Floats, Rows]:
        return mean_products(scatter_columns(ascending, orders, scratch)), orders

    def draw(latent: Floats, lower: Floats) -> tuple[Floats, Rows]:
        return measured(argsort_columns(reference.correlated(latent, lower, scratch)))

    # One coarse swap moves a correlation by about 1 / n, so from there few swaps are needed.
    hand_over = 1 / ascending.shape[1] if swaps else None
    trial, history, why = adjustment.run(draw, target, ends, hand_over)
    if swaps and target.error(trial.achieved) > target.tol:
        swapped = swap_toward(target, ascending, trial.state, rng, adjustment.progress)
        trial = Trial(trial.latent, *measured(swapped))
        history.append(target.error(trial.achieved))
        why = (
            "swaps stopped gaining: these columns may not allow all the correlations at once, or "
            "have too few distinct values for this tol"
        )
    return trial, history, why


def match_correlation(
    samples: Any,
    corr: Any,
    *,
    kind: str = "pearson",
    tol: float = 1e-6,
    norm: str = "frobenius",
    weights: Any = None,
    copula: Copula | None = None,
    update: str = "safeguarded",
    swaps: bool = True,
    max_iter: int = 50,
    rng: Seed = None,
    progress: bool | None = None,
) -> MatchResult:
    """Reorder each column of a sample until the sample itself has a given correlation.

    Iman-Conover is repeated on the same scores with an adjusted latent matrix. Swaps of pairs of
    values then close what gap is left.

    Parameters
    ----------
    samples : (n, d) array_like or DataFrame
        A row for each scenario, with n > d and no constant column.
    corr : float, or (d, d) array_like or DataFrame
        The target. An entry that is NaN on both sides is left free.
    kind : {"pearson", "spearman"}
        Spearman's correlation gives tied values their mean rank.
    tol : float
        The error to reach.
    norm : {"frobenius", "max"}
        How the error is measured.
    weights : (d, d) array_like or DataFrame, optional
        Where not all entries can be met, the norm of ``weights * (achieved - corr)`` decides.
        Zero leaves an entry free.
    copula : StudentT, Laplace or Elliptical, optional
        Gaussian by default.
    update : {"safeguarded", "plain"}
        "plain" takes the miss from the latent matrix, as Komelj does. "safeguarded" divides it by
        each entry's slope, damps it after a failure, and keeps the matrix valid.
    swaps : bool
        Whether to finish with swaps. They bend the copula, by as little as is left to do.
    max_iter : int
        The most adjustments.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        Show a bar. By default one appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    MatchResult
        Each column of its ``samples`` is a permutation of its input, in the same dtype.

    Raises
    ------
    CorrelationError
        If ``corr`` is invalid, or a pair's target lies outside its attainable range.

    Examples
    --------
    >>> losses = nd.discretize([stats.lognorm(1), stats.gamma(2)], 10_000)
    >>> result = nd.match_correlation(losses, 0.6, tol=1e-9, rng=1)
    >>> print(f"{np.corrcoef(result.samples.T)[0, 1]:.8f}")
    0.60000000
    """
    if kind in ("latent", "kendall"):
        raise ValueError(f"kind={kind!r} cannot be matched exactly. Use iman_conover for it.")
    check_choice(kind, "kind", ("pearson", "spearman"))
    check_copula(copula)
    adjustment = Adjustment.checked(update, max_iter, progress)
    use = Use.RANKS if kind == "spearman" else Use.VALUES
    table = as_table(samples, "samples", use, copies=8)
    rng = np.random.default_rng(rng)
    check_enough_rows(table.d, table.n)
    target = Target.checked(corr, table.d, table.labels, weights, norm, tol)
    values = table.comparable() if kind == "spearman" else table.shifted()
    argsort_columns(values)
    ascending = mid_ranks(values) if kind == "spearman" else values.copy()
    ends = ascending_range(standardized_sample(ascending, table.labels, "samples"))
    target.refuse_impossible(ends, table.labels)
    reference = Reference.from_scores("normal", values.shape, table.labels, copula, rng)
    trial, history, why = _match_orders(ascending, reference, target, ends, adjustment, swaps, rng)
    matched = table.rebuild(scatter_columns(values, trial.state, ascending))
    return _result(matched, trial, target, history, why, table.labels)


def sample_matched(
    marginals: Any,
    corr: Any,
    n: int,
    *,
    tol: float = 1e-6,
    norm: str = "frobenius",
    copula: Copula | None = None,
    sampler: str = "random",
    update: str = "safeguarded",
    max_iter: int = 50,
    rng: Seed = None,
    progress: bool | None = None,
) -> MatchResult:
    """Draw a copula sample whose own Pearson correlation is the target.

    ``sample_copula`` is repeated on the same random numbers with an adjusted latent matrix.

    Parameters
    ----------
    marginals, n, copula, sampler, rng
        As in ``sample_copula``. Each marginal needs a finite variance. A Latin hypercube has
        fixed values, so it is finished by swaps.
    corr, tol, norm, update, max_iter, progress
        As in ``match_correlation``.

    Returns
    -------
    MatchResult

    Examples
    --------
    >>> result = nd.sample_matched([stats.lognorm(1), stats.gamma(2)], 0.6, 10_000, rng=1)
    >>> print(f"{np.corrcoef(result.samples.T)[0, 1]:.5f}")
    0.60000
    """
    adjustment = Adjustment.checked(update, max_iter, progress)
    risks, rng = as_marginals(marginals), np.random.default_rng(rng)
    target = Target.checked(corr, risks.d, risks.labels, None, norm, tol)
    ends = marginal_range(risks)
    target.refuse_impossible(ends, risks.labels)
    numbers = CopulaDraw.of(risks, n, copula, sampler, rng)
    scratch = np.empty_like(numbers.reference.independent)
    check_enough_rows(*scratch.shape)

    def draw(latent: Floats, lower: Floats) -> tuple[Floats, Floats]:
        return mean_products(standardize(numbers.columns(latent, lower, scratch))), lower

    trial: Trial[Any]
    if numbers.strata is None:
        trial, history, why = adjustment.run(draw, target, ends)
        columns = numbers.columns(trial.latent, trial.state, scratch)
    else:
        values = np.array([f(z) for f, z in zip(numbers.to_values, numbers.strata, strict=True)])
        ascending = standardize(values.copy())
        ends = ascending_range(ascending)
        trial, history, why = _match_orders(
            ascending, numbers.reference, target, ends, adjustment, True, rng
        )
        columns = scatter_columns(values, trial.state, scratch)
    for j in np.flatnonzero(trial.achieved.diagonal() == 0)[:1]:
        raise ValueError(
            f"All draws of {risks[j].name} are equal, so they have no correlation. Raise n."
        )
    return _result(risks.labels.on_columns(columns.T), trial, target, history, why, risks.labels)
