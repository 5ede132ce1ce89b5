"""Drawing a sample from marginals that has a prescribed correlation exactly.

Pearson's correlation moves smoothly with the latent matrix, so adjusting that is enough, as in
Komelj's algorithm 2. A rank correlation moves in jumps, and a Latin hypercube must keep its values.
Those two are drawn once, and then reordered as in ``match_correlation``. So are counts, once their
jumps have stalled the adjustment.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, overload

import numpy as np
from scipy import special

from .._arrays import Floats
from .._input.options import LinearKind, Norm, Sampler, Update
from .._input.types import FrameT, Laws, Matrix, NamedLaws, PandasFrame, Seed, UnnamedLaws
from .._runtime.columns import mid_ranks, scatter_columns, sort_columns
from .._runtime.linalg import mean_products, standardize
from .._runtime.progress import shows_progress
from ..copulas.base import Copula, Task
from ..copulas.convert import convert
from ..copulas.gaussian import GAUSSIAN
from ..correlation.matrix import factor
from ..joint.draws import CopulaDraw, drawable
from ..latent.attainable import Range, ascending_range, marginal_range
from ..marginals.equally_likely import cell_middles
from ..marginals.reading import as_marginals
from ..marginals.ties import has_atoms
from .adjustment import STOPPED_GAINING, Adjustment, Outcome, Trial
from .match import MAX_DRIFT, MatchResult, check_matched_kind, match_result
from .orders import match_orders
from .tail_bias import tail_bias
from .target import Target


class _Matched(NamedTuple):
    columns: Floats  # (d, n)
    outcome: Outcome[Any]


@dataclass(frozen=True)
class _Matcher:
    """One sample's random numbers, and what is asked of it."""

    draw: CopulaDraw
    kind: str
    target: Target
    adjustment: Adjustment
    rng: np.random.Generator

    def by_adjusting(self, ends: Range, may_jump: bool) -> _Matched:
        """Draw the values anew for each latent matrix. Only the jumps of atoms can need swaps."""
        scratch = np.empty_like(self.draw.reference.independent)

        def trial(latent: Floats, lower: Floats) -> Trial[Floats]:
            columns = self.draw.columns(latent, lower, scratch)
            return Trial(latent, mean_products(standardize(columns)), lower)

        outcome = self.adjustment.run(trial, self.target, ends)
        columns = self.draw.columns(outcome.best.latent, outcome.best.state, scratch)
        if not may_jump or self.target.error(outcome.best.achieved) <= self.target.tol:
            return _Matched(columns, outcome)
        values = sort_columns(columns.copy())
        if self.target.accepts(outcome.best.achieved, values):
            return _Matched(columns, replace(outcome, is_accepted=True))
        has_stalled = outcome.why == STOPPED_GAINING
        return self.by_reordering(values) if has_stalled else _Matched(columns, outcome)

    def by_reordering(self, values: Floats) -> _Matched:
        """Keep ascending ``(d, n)`` values, and find the row for each."""
        ascending = standardize(mid_ranks(values) if self.kind == "spearman" else values.copy())
        ends = ascending_range(ascending)
        outcome = match_orders(
            ascending, ends, self.draw.reference, self.target, self.adjustment, self.rng
        )
        return _Matched(scatter_columns(values, outcome.best.state), outcome)

    def by_ranks(self) -> _Matched:
        """Draw the values once. Ranks change in jumps, so they need swaps in the end."""
        if_gaussian = convert(self.target.matrix, "spearman", "latent", GAUSSIAN, d=2)
        latent = self.target.valid_start(if_gaussian)
        scratch = np.empty_like(self.draw.reference.independent)
        values = self.draw.columns(latent, factor(latent), scratch)
        sort_columns(values)
        return self.by_reordering(values)

    def as_hypercube(self, strata: Floats) -> _Matched:
        """Reorder one value from each cell: a random one, or else the middle one.

        A far value in one column's last cell can put a Pearson target out of reach.
        """
        leaders, signs = self.target.partners()
        # A column that is to be another's copy, or its mirror image, takes that one's scores.
        shared = [sign * strata[j, ::sign] for j, sign in zip(leaders, signs, strict=True)]
        values = self.draw.values_of(np.array(shared))
        if self.kind == "spearman":
            return self.by_reordering(values)
        attempts = []
        ends = ascending_range(standardize(values.copy()))
        if self.target.is_within(ends):
            attempts.append(self.by_reordering(values))
        if not attempts or any(self._shortcoming(attempts[0])):
            d, n = strata.shape
            middles = np.tile(special.ndtri(cell_middles(n)), (d, 1))
            attempts.append(self.by_reordering(self.draw.values_of(middles)))
        return min(attempts, key=self._shortcoming)

    def _shortcoming(self, matched: _Matched) -> tuple[float, float]:
        """Return by how much the error and the drift are over their limits."""
        error = self.target.error(matched.outcome.best.achieved)
        drift = matched.outcome.drift
        return max(error - self.target.tol, 0), max(drift - MAX_DRIFT, 0)


@overload
def sample_matched(
    marginals: NamedLaws,
    corr: Matrix,
    n: int,
    *,
    kind: LinearKind = "pearson",
    tol: float | None = None,
    norm: Norm = "frobenius",
    copula: Copula | None = None,
    sampler: Sampler = "random",
    update: Update = "safeguarded",
    max_iter: int = 50,
    rng: Seed = None,
    progress: bool | None = None,
) -> MatchResult[PandasFrame]: ...
@overload
def sample_matched(
    marginals: FrameT | UnnamedLaws,
    corr: Matrix,
    n: int,
    *,
    kind: LinearKind = "pearson",
    tol: float | None = None,
    norm: Norm = "frobenius",
    copula: Copula | None = None,
    sampler: Sampler = "random",
    update: Update = "safeguarded",
    max_iter: int = 50,
    rng: Seed = None,
    progress: bool | None = None,
) -> MatchResult[FrameT]: ...
@shows_progress
def sample_matched(
    marginals: Laws,
    corr: Matrix,
    n: int,
    *,
    kind: LinearKind = "pearson",
    tol: float | None = None,
    norm: Norm = "frobenius",
    copula: Copula | None = None,
    sampler: Sampler = "random",
    update: Update = "safeguarded",
    max_iter: int = 50,
    rng: Seed = None,
    progress: bool | None = None,
) -> MatchResult:
    """Draw a copula sample whose own correlation is the target.

    ``sample_copula`` is repeated on the same random numbers with an adjusted latent matrix. Under
    heavy tails, a Pearson match thins the joint tail, and warns where that is material.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. For Pearson's correlation, each needs a finite variance.
    corr : float, or (d, d) array_like or DataFrame
        The target. An entry that is NaN on both sides is left free.
    n : int
        The number of rows.
    kind : {"pearson", "spearman"}
        What ``corr`` is. Spearman's gives tied values their mean rank.
    tol : float, optional
        The error to reach. By default 1e-6 is aimed at, or as little as the sample allows.
    norm : {"frobenius", "max"}
        How the error is measured.
    copula : copula, optional
        Gaussian by default. Not a family with one parameter.
    sampler : {"random", "lhs", "sobol"}
        Independent rows, a Latin hypercube, or scrambled Sobol points. A hypercube is finished by
        swaps, and takes the middle of each cell if random values put the target out of reach.
    update : {"safeguarded", "plain"}
        "plain" takes the miss from the latent matrix. "safeguarded" first divides it by its slope.
    max_iter : int
        The most adjustments. With ``update="plain"``, at most 100,000.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    MatchResult

    See Also
    --------
    match_correlation, Norta, predict_convergence

    References
    ----------
    J. Komelj, an open problem on iteratively adjusting a copula's correlation matrix (ITERGENDEP),
    algorithm 2.

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> from scipy import stats
    >>> result = nd.sample_matched([stats.lognorm(1), stats.gamma(2)], 0.6, 10_000, rng=1)
    >>> print(f"{np.corrcoef(result.samples.T)[0, 1]:.5f}")
    0.60000
    """
    check_matched_kind(kind)
    adjustment = Adjustment.checked(update, max_iter)
    risks = as_marginals(marginals)
    copula = drawable(copula, risks)
    copula._check_can(Task.MATCH)
    rng = np.random.default_rng(rng)
    target = Target.checked(corr, risks.d, risks.labels, None, norm, tol)
    ends = marginal_range(risks, kind)
    target.refuse_unattainable(ends, risks.labels)
    target.refuse_indefinite()
    draw = CopulaDraw.of(risks, n, copula, sampler, rng)
    matcher = _Matcher(draw, kind, target, adjustment, rng)
    if draw.strata is not None:
        columns, outcome = matcher.as_hypercube(draw.strata)
    elif kind == "spearman":
        columns, outcome = matcher.by_ranks()
    else:
        columns, outcome = matcher.by_adjusting(ends, any(map(has_atoms, risks.distinct)))
    is_constant = outcome.best.achieved.diagonal() == 0
    if is_constant.any():
        name = risks[int(is_constant.argmax())].name
        raise ValueError(f"All draws of {name} are equal, so they have no correlation. Raise n.")
    side_effect = ""
    if kind == "pearson":
        side_effect = tail_bias(
            risks, draw, columns, outcome.best.achieved, copula._has_normal_scores
        )
    samples = risks.labels.on_columns(columns.T)
    return match_result(samples, outcome, target, risks.labels, side_effect)
