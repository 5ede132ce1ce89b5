"""The joint sample whose weighted sum has a prescribed law."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from .._errors import warn
from .._input.kinds import HoldsData
from .._input.options import Seed, as_count
from .._input.table import Use
from .._input.vector import Vector
from .._kernels.compiler import Floats
from .._runtime.columns import match_columns
from .._runtime.memory import check_size
from .._runtime.progress import Progress
from ..marginals.reading import as_marginal, as_marginals
from .block import BlockSweeper, starting_matrices
from .descent import Descent
from .distance import KS_MEDIAN, ks_distance, median_wasserstein
from .mcmc import run_chains
from .objectives import Objective

DESCENT = Descent(tol=1e-3, max_sweeps=1000)
PARTITIONS, TIE_STEPS = 64, 300
SCALE_STEP, SCALE_STEPS, REFINEMENTS = 1.15, 40, 12


@dataclass(frozen=True, eq=False)
class SumFit(HoldsData):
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

    Examples
    --------
    >>> nd.fit_sum([stats.uniform(-1, 2)] * 2, stats.uniform(-1, 2), 20_000, rng=1)
    SumFit(scale=1.0, ks=..., wasserstein=..., indistinguishable=True)
    """

    samples: Any = field(repr=False)
    sums: Floats = field(repr=False)
    scale: float
    ks: float
    wasserstein: float
    indistinguishable: bool
    reason: str = field(repr=False)

    _pass_instead: ClassVar[str] = "its .samples, or its .sums"


@dataclass(frozen=True)
class _Attempt:
    scale: float
    terms: Floats  # scaled, weighted and arranged
    wasserstein: float


def _arrange(
    terms: Floats, wanted: Floats, scale: float, rng: np.random.Generator, progress: bool | None
) -> _Attempt:
    """Flatten the terms' sum less the target, which is one more column."""
    columns = np.vstack([scale * terms, -wanted])
    objective = Objective.of("variance", columns)
    sweeper = BlockSweeper(starting_matrices(columns, True, 1, rng), PARTITIONS, rng)
    DESCENT.run(sweeper, objective, progress)
    arranged = sweeper.columns(0)
    if not np.diff(terms).all():  # atoms trap block moves, unless faint noise breaks their ties
        faint = 1e-3 * arranged.sum(axis=0).std()
        (arranged,) = run_chains(arranged, objective, 1, TIE_STEPS, faint, rng, progress).bests
    arranged = arranged[:-1]
    return _Attempt(
        scale, arranged, float(np.square(np.sort(arranged.sum(axis=0)) - wanted).mean())
    )


def _search_scale(
    terms: Floats, wanted: Floats, enough: float, rng: np.random.Generator, progress: bool | None
) -> _Attempt:
    """Climb from the smallest scale that has the spread, then close in on the least distance."""
    total = np.sort(terms, axis=1).sum(axis=0)
    if total[0] == total[-1] or wanted[0] == wanted[-1]:
        raise ValueError("fit_scale needs summands and a target that are not constant.")
    with Progress(progress, "scales") as bar:

        def attempt(scale: float) -> _Attempt:
            bar.advance()
            return _arrange(terms, wanted, float(scale), rng, progress=False)

        lowest = wanted.std() / total.std()
        best = attempt(lowest)
        if total.mean() * wanted.mean() > 1e-6 * total.std() * wanted.std():  # the means fix it
            best = min(
                best, attempt(wanted.mean() / total.mean()), key=lambda each: each.wasserstein
            )
        for scale in best.scale * SCALE_STEP ** np.arange(1, SCALE_STEPS):
            if best.wasserstein <= enough or scale > best.scale * SCALE_STEP**3.5:
                break
            best = min(best, attempt(scale), key=lambda each: each.wasserstein)
        for k in range(REFINEMENTS):
            if best.wasserstein > enough:
                factor = SCALE_STEP ** ((-1) ** k / 2 ** (1 + k // 2))
                best = min(best, attempt(best.scale * factor), key=lambda each: each.wasserstein)
    return best


def _reason(fit: _Attempt, wanted: Floats, is_coarse: bool) -> str:
    """Name the largest cause of a misfit."""
    if is_coarse:
        return f"n={wanted.size:,} is too coarse a grid to pass for a true sample of a million"
    total, stds = np.sort(fit.terms, axis=1).sum(axis=0), fit.terms.std(axis=1)
    least, most = max(0, 2 * stds.max() - stds.sum()), total.std()
    if (total.mean() - wanted.mean()) ** 2 > fit.wasserstein / 4:
        return (
            f"the means differ: under any dependence the sum's is {total.mean():.6g}, and the "
            f"target's is {wanted.mean():.6g}"
        )
    if not least <= wanted.std() <= most:
        return (
            f"the spread is out of reach: the sum's standard deviation must lie in "
            f"[{least:.6g}, {most:.6g}], and the target's is {wanted.std():.6g}"
        )
    if wanted[0] < total[0] or wanted[-1] > total[-1]:
        return (
            f"the tails are out of reach: the sum must lie in [{total[0]:.6g}, {total[-1]:.6g}], "
            f"and the target spans [{wanted[0]:.6g}, {wanted[-1]:.6g}]"
        )
    return "no arrangement was found that has the target's shape"


def fit_sum(
    marginals: Any,
    target: Any,
    n: int,
    *,
    weights: Any = None,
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
    rng, progress
        As in ``rearrange``.

    Returns
    -------
    SumFit
        One of the many joint laws that fit. A misfit beyond what the grid explains gives a
        ``ConvergenceWarning`` that says why.

    Examples
    --------
    >>> fit = nd.fit_sum([stats.norm()] * 2, stats.norm(), 20_000, weights=[1, -1], rng=1)
    >>> round(float(np.corrcoef(fit.samples.T)[0, 1]), 3)
    0.5
    """
    risks = as_marginals(marginals, use=Use.SUMS)
    law = as_marginal(target, "target")
    n = as_count(n, "n", 2)
    factors = Vector.of(1 if weights is None else weights, "weights").matched(risks.d, risks.labels)
    if not factors.all():
        raise ValueError("weights must not be zero. Leave out a risk that is no part of the sum.")
    check_size(n, risks.d + 1, 8)
    values, wanted, rng = (
        risks.columns(lambda each: each.midpoints(n)),
        law.midpoints(n),
        np.random.default_rng(rng),
    )
    terms = factors[:, np.newaxis] * values
    size = max(np.abs(terms).max(), np.abs(wanted).max())
    if size and not 1e-100 < size < 1e100:
        raise ValueError(
            f"Values of size {size:.3g} have squares beyond float64. Use another unit."
        )
    threshold = median_wasserstein(law, wanted) + (1e-14 * size) ** 2
    if fit_scale:
        fit = _search_scale(terms, wanted, threshold / 2, rng, progress)
    else:
        fit = _arrange(terms, wanted, 1.0, rng, progress)
    sums = fit.terms.sum(axis=0)
    ks = ks_distance(np.sort(sums), law, wanted)
    passes, reason = ks <= KS_MEDIAN and fit.wasserstein <= threshold, ""
    if not passes:
        is_coarse = fit.wasserstein <= max(threshold, wanted.var() / n) and ks <= 20 / n
        reason = _reason(fit, wanted, is_coarse)
        if not is_coarse:
            warn(f"The sum misses the target (KS distance {ks:.2g}), because {reason}.")
    columns = match_columns(fit.scale * values, np.sign(factors)[:, np.newaxis] * fit.terms)
    return SumFit(
        risks.labels.on_columns(columns.T),
        sums,
        fit.scale,
        ks,
        fit.wasserstein,
        bool(passes),
        reason,
    )
