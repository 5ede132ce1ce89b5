"""The joint sample whose weighted sum has a prescribed law (Bernard and McLeish 2016, section 3).

Put each weighted marginal's quantiles in a column, and minus the target's in one more. If the row
sums of that matrix can be made zero, the other columns add up to the target. Block RA makes them as
flat as it can. ``distance.py`` judges the result.

Block RA favours the columns that it moves first. So the risks are taken in an order that their laws
decide, and those that are alike then trade places at random within each row.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import ClassVar, Generic, overload

import numpy as np

from .._arrays import Floats, Integers
from .._input.non_data import HoldsData
from .._input.options import as_count
from .._input.table import Use
from .._input.types import (
    ForEachRisk,
    FrameT,
    HeldT,
    Law,
    Laws,
    NamedLaws,
    PandasFrame,
    Seed,
    UnnamedLaws,
)
from .._input.vector import Vector
from .._runtime.columns import match_columns, orders_of
from .._runtime.memory import check_size
from .._runtime.progress import progress_bar, shows_progress
from .._storage import public
from ..marginals.reading import as_marginal, as_marginals
from .block_ra import BlockSweeper, starting_matrices
from .descent import Descent
from .distance import comonotone_sums, ks_distance, median_wasserstein, verdict
from .mcmc import run_chains
from .objectives import Objective

DESCENT = Descent(tol=1e-3, max_sweeps=1000)
PARTITIONS = 64  # in a sweep
TIE_STEPS = 300  # of a noisy chain, for marginals with atoms
FAINT_NOISE = 1e-3  # in that chain, as a share of the misfit's standard deviation
LARGEST_SIZE = 1e100  # of a value, and its inverse the smallest, so that squares stay in range
NO_MISFIT = 1e-14  # as a share of that size
# Risks trade places if their quantiles differ by this share of their deviation. Equal ones do so
# again, since what the first trade disturbs is not mended evenly.
LIKENESSES = (0.2, 1e-9)

# The search for a scale:
SCALE_STEP = 1.15  # between two tries, while it climbs
MAX_CLIMB = 40  # steps
PATIENCE = 3.5  # it stops climbing after the whole steps within this many of the best
TELLING_MEANS = 1e-6  # the least product of the two means, each over its standard deviation


@public
@dataclass(frozen=True, eq=False)
class SumFit(HoldsData, Generic[HeldT]):
    """A joint sample that was fitted to a law for its weighted sum.

    Attributes
    ----------
    samples : (n, d) ndarray or DataFrame
        Each column holds its marginal's midpoint quantiles times ``scale``, without the weights.
    sums : (n,) ndarray
        The weighted sum of each row.
    scale : float
        1 unless it was fitted.
    ks, wasserstein : float
        The Kolmogorov-Smirnov distance of the sum from the target, and the mean squared gap
        between the sorted sums and the target's midpoint quantiles.
    indistinguishable : bool
        Whether both are at most their medians for a true sample of a million.
    reason : str
        Why not, or else empty.
    converged : bool
        Whether the sum is as near the target as ``n`` rows allow. If not, there was a warning.

    See Also
    --------
    fit_sum, plot.sum_fit

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> nd.fit_sum([stats.uniform(-1, 2)] * 2, stats.uniform(-1, 2), 20_000, rng=1)
    SumFit(scale=1.0, ks=..., wasserstein=..., indistinguishable=True)
    """

    samples: HeldT = field(repr=False)
    sums: Floats = field(repr=False)
    scale: float
    ks: float
    wasserstein: float
    indistinguishable: bool
    reason: str = field(repr=False)
    converged: bool = field(repr=False)

    _pass_instead: ClassVar[str] = "its .samples, or its .sums"


@dataclass(frozen=True)
class _Attempt:
    scale: float
    terms: Floats  # scaled, weighted and arranged
    wasserstein: float

    def or_better(self, other: _Attempt) -> _Attempt:
        return other if other.wasserstein < self.wasserstein else self


def _arrange(terms: Floats, wanted: Floats, scale: float, rng: np.random.Generator) -> _Attempt:
    """Flatten the terms' sum less the target, which is one more column."""
    columns = np.vstack([scale * terms, -wanted])
    (shuffled,) = starting_matrices(columns, shuffle=True, starts=1, rng=rng)
    return _flattened(shuffled, wanted, scale, rng)


def _flattened(columns: Floats, wanted: Floats, scale: float, rng: np.random.Generator) -> _Attempt:
    has_atoms = not np.diff(np.sort(columns[:-1])).all()
    objective = Objective.of("variance", columns)
    sweeper = BlockSweeper(columns[np.newaxis], PARTITIONS, rng)
    DESCENT.run(sweeper, objective)
    arranged = sweeper.columns(0)
    if has_atoms:  # they trap block moves, unless faint noise breaks their ties
        noise = FAINT_NOISE * arranged.sum(axis=0).std()
        walk = run_chains(arranged, objective, 1, TIE_STEPS, noise, rng)
        (arranged,) = walk.bests
    arranged_terms = arranged[:-1]
    gaps = np.sort(arranged_terms.sum(axis=0)) - wanted
    return _Attempt(scale, arranged_terms, wasserstein=float(np.square(gaps).mean()))


def _order_by_law(terms: Floats) -> Integers:
    """Return the risks from the widest to the narrowest. Their values settle any ties."""
    ascending = np.sort(terms)
    keys = [(-column.std(), column.tobytes()) for column in ascending]
    return np.array(sorted(range(len(terms)), key=keys.__getitem__))


def _groups(ascending: Floats, likeness: float) -> list[list[int]]:
    """Gather the risks whose laws, but for their means, are like the last that joined a group."""
    centred = ascending - ascending.mean(axis=1, keepdims=True)
    groups: list[list[int]] = []
    for j, column in enumerate(centred):
        near = likeness * column.std()
        home = next((each for each in groups if (centred[each[-1]] - column).std() < near), None)
        if home is None:
            groups.append([j])
        else:
            home.append(j)
    return [group for group in groups if len(group) > 1]


def _evened(fit: _Attempt, wanted: Floats, rng: np.random.Generator) -> _Attempt:
    """Let like risks trade their ranks within rows, give each its own values back, and polish."""
    ascending = np.sort(fit.terms)
    for likeness in LIKENESSES:
        groups = _groups(ascending, likeness)
        if not groups:
            break
        ranks = orders_of(fit.terms).argsort() + rng.random(fit.terms.shape)
        for group in groups:
            ranks[group] = rng.permuted(ranks[group], axis=0)
        terms = match_columns(ascending, ranks)
        target = match_columns(-wanted[np.newaxis], -terms.sum(axis=0, keepdims=True))
        fit = _flattened(np.vstack([terms, target]), wanted, fit.scale, rng)
    return fit


def _search_scale(
    terms: Floats, wanted: Floats, enough: float, rng: np.random.Generator
) -> _Attempt:
    """Climb from the smallest scale that has the spread, until one fits or the distance rises."""
    total = comonotone_sums(terms)
    if total[0] == total[-1] or wanted[0] == wanted[-1]:
        raise ValueError("fit_scale needs summands and a target that are not constant.")
    with progress_bar("scales") as bar:

        def attempt(scale: float) -> _Attempt:
            bar.advance()
            return _arrange(terms, wanted, float(scale), rng)

        best = attempt(wanted.std() / total.std())
        means_fix_it = total.mean() * wanted.mean() > TELLING_MEANS * total.std() * wanted.std()
        if means_fix_it:
            best = best.or_better(attempt(wanted.mean() / total.mean()))
        for scale in best.scale * SCALE_STEP ** np.arange(1, MAX_CLIMB):
            if best.wasserstein <= enough or scale > best.scale * SCALE_STEP**PATIENCE:
                break
            best = best.or_better(attempt(scale))
    return best


@overload
def fit_sum(
    marginals: NamedLaws,
    target: Law,
    n: int,
    *,
    weights: ForEachRisk | None = None,
    fit_scale: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> SumFit[PandasFrame]: ...
@overload
def fit_sum(
    marginals: FrameT | UnnamedLaws,
    target: Law,
    n: int,
    *,
    weights: ForEachRisk | None = None,
    fit_scale: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> SumFit[FrameT]: ...
@shows_progress
def fit_sum(
    marginals: Laws,
    target: Law,
    n: int,
    *,
    weights: ForEachRisk | None = None,
    fit_scale: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> SumFit:
    """Find a joint sample of given marginals whose weighted sum has a given law.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        They are kept exactly, as their n midpoint quantiles.
    target : marginal
        The law of the weighted sum.
    n : int
        The number of rows.
    weights : sequence, dict or Series, optional
        Not zero; ``[1, -1]`` gives a difference. Labelled ones are matched by name.
    fit_scale : bool
        Search for one factor, for all the marginals, under which the target can be met.
    rng : int or numpy.random.Generator, optional
        The seed of the search.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    SumFit
        One of the many joint laws that fit. A misfit beyond what the grid explains gives a
        ``ConvergenceWarning`` that says why.

    See Also
    --------
    implied_marginal, block_rearrange, plot.sum_fit

    References
    ----------
    C. Bernard and D. McLeish (2016), arXiv:1502.02130, section 3.

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> from scipy import stats
    >>> fit = nd.fit_sum([stats.norm()] * 2, stats.norm(), 20_000, weights=[1, -1], rng=1)
    >>> round(float(np.corrcoef(fit.samples.T)[0, 1]), 3)
    0.5
    """
    risks = as_marginals(marginals, use=Use.SUMS)
    law = as_marginal(target, "target")
    n = as_count(n, "n", 2)
    given_weights = Vector.of(1 if weights is None else weights, "weights")
    factors = given_weights.matched(risks.d, risks.labels)
    if not factors.all():
        raise ValueError("weights must not be zero. Leave out a risk that is no part of the sum.")
    check_size(n, risks.d + 1, copies=8)
    values = risks.columns(lambda marginal: marginal.midpoints(n))
    wanted = law.midpoints(n)
    rng = np.random.default_rng(rng)
    terms = factors[:, np.newaxis] * values
    size = max(np.abs(terms).max(), np.abs(wanted).max())
    if size and not 1 / LARGEST_SIZE < size < LARGEST_SIZE:
        raise ValueError(
            f"Values of size {size:.3g} have squares beyond float64. Use another unit."
        )
    threshold = median_wasserstein(law, wanted) + (NO_MISFIT * size) ** 2
    order = _order_by_law(terms)
    if fit_scale:
        fit = _search_scale(terms[order], wanted, threshold / 2, rng)
    else:
        fit = _arrange(terms[order], wanted, 1.0, rng)
    fit = _evened(fit, wanted, rng)
    sums = fit.terms.sum(axis=0)
    ks = ks_distance(np.sort(sums), law, wanted)
    reason, converged = verdict(fit.terms, wanted, ks, fit.wasserstein, threshold)
    # The terms only lend their order, so that the marginals' values come back without rounding.
    reference = np.sign(factors)[:, np.newaxis] * fit.terms[order.argsort()]
    columns = match_columns(fit.scale * values, reference)
    return SumFit(
        samples=risks.labels.on_columns(columns.T),
        sums=sums,
        scale=fit.scale,
        ks=ks,
        wasserstein=fit.wasserstein,
        indistinguishable=not reason,
        reason=reason,
        converged=converged,
    )
