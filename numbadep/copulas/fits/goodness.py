"""Testing whether a copula fits at all, by a parametric bootstrap.

Genest, Remillard and Beaudoin (2009) add up the squared gaps between the data's copula and the
fitted one, and compare that with the same sum for refits to samples of the fit. We take the gaps
pair by pair, since in many dimensions a point has next to no rows below it. They are taken on a
grid that never cuts a tie, where the data do show the copula. Each square is divided by its
variance, as Anderson and Darling did, which more than doubles the power against a wrong tail.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._input.libraries import is_collection
from ..._input.options import as_count
from ..._input.types import Losses, Seed
from ..._runtime.columns import ranks_of
from ..._runtime.linalg import correlations_of
from ..._runtime.one_core import one_thread_of
from ..._runtime.progress import shows_progress, tracked
from ..._storage import public
from ...correlation.matrix import upper_pairs
from ...weighted import FEWEST_SINGLE_DRAWS
from ..likelihood import Corners
from .censored import intervals_of
from .choice import Choice, Families
from .pseudo_likelihood import Model
from .ranked_rows import RankedRows
from .result import CopulaFit

ALL_CELLS = 1000  # the pairs' grids have about so many together, within the next two limits
FEWEST_INTERVALS = 10  # of a column
MOST_INTERVALS = 24
SAME_STATISTIC = 1e-9  # relative; on few distinct values, a sample may repeat the data
CHANCE_ERRORS = 5.0  # sampling errors, by which weights may seem to follow the values
MOST_SAMPLES = 1_000_000  # so many refits take hours, and give a p-value to three decimals


@public
class GoodnessOfFit(NamedTuple):
    """The result of a test of fit.

    Attributes
    ----------
    statistic : float
        How far the data's copula is from the fitted one. Only ``pvalue`` gives it a scale.
    pvalue : float
        How often samples of the fit lie as far out. It is at least ``1 / (n_mc_samples + 1)``.
    fit : CopulaFit
        The copula that was tested.

    See Also
    --------
    goodness_of_fit

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> data = nd.sample_copula([stats.norm()] * 2, 0.7, 500, copula=nd.Clayton(), rng=1)
    >>> nd.goodness_of_fit(data, "gumbel", n_mc_samples=99, rng=1)
    GoodnessOfFit(statistic=..., pvalue=0.01, family='gumbel')
    """

    statistic: float
    pvalue: float
    fit: CopulaFit

    def __repr__(self) -> str:
        figures = f"statistic={self.statistic:.4g}, pvalue={self.pvalue:.3g}"
        return f"GoodnessOfFit({figures}, family={self.fit.family!r})"


def _statistic(rows: RankedRows, model: Model) -> float:
    firsts, seconds = upper_pairs(rows.d)
    size = int(np.clip(np.sqrt(ALL_CELLS / firsts.size), FEWEST_INTERVALS, MOST_INTERVALS))
    intervals = intervals_of(rows, size)
    counts = [
        np.bincount(size * intervals[i] + intervals[j], rows.weights, size**2)
        for i, j in zip(firsts, seconds, strict=True)
    ]
    masses = np.reshape(counts, (-1, size, size)) / rows.size
    below = masses.cumsum(axis=1).cumsum(axis=2)
    # Corner (a, b) of a pair lies above interval a of its first column, and b of its second.
    edges = np.cumsum([np.bincount(each, rows.weights, size) for each in intervals], axis=1)
    edges = edges / edges[:, -1:]
    is_inner = edges < 1
    pair, a, b = np.nonzero(is_inner[firsts, :, np.newaxis] & is_inner[seconds, np.newaxis])
    levels = np.where(is_inner, edges, 0.5).ravel()
    corners = Corners(levels, size * firsts[pair] + a, size * seconds[pair] + b, pair)
    latent = np.broadcast_to(model.latent, (rows.d, rows.d))[firsts, seconds]
    gaps = below[pair, a, b] - model.copula._pair_cdf(corners)(latent)
    variances = (levels * (1 - levels))[[corners.first, corners.second]].prod(axis=0)
    nearby = sum(masses[pair, a + right, b + up] for right in (0, 1) for up in (0, 1)) / 4
    return float(rows.size * (nearby * gaps**2 / variances).sum())


def _follow_values(weights: Floats, rows: RankedRows) -> bool:
    of_weights = ranks_of(weights[np.newaxis])
    follow = correlations_of(np.vstack([of_weights, rows.mid_ranks]))[0, 1:]
    return bool(np.abs(follow).max() > CHANCE_ERRORS / np.sqrt(rows.n))


def _thinned(rows: RankedRows, weights: Floats, rng: np.random.Generator) -> RankedRows:
    """Keep each row with a chance in proportion to its weight, which leaves a plain sample."""
    kept = rows.mid_ranks[:, rng.random(rows.n) * weights.max() < weights]
    if kept.shape[1] < max(FEWEST_SINGLE_DRAWS, rows.d + 1) or not np.ptp(kept, axis=1).all():
        raise ValueError(
            "The weights follow the values, as after importance sampling, so the test can use "
            f"only {kept.shape[1]:,} of the {rows.n:,} rows. Those are too few, or leave a column "
            "constant. Pass more rows, or rows drawn without weights. fit_copula needs neither."
        )
    return RankedRows.ranked(kept)


@shows_progress
def goodness_of_fit(
    data: Losses,
    family: Families = None,
    *,
    n_mc_samples: int = 499,
    rng: Seed = None,
    progress: bool | None = None,
) -> GoodnessOfFit:
    """Test whether data could have come from a family of copulas.

    Parameters
    ----------
    data : (n, d) array_like, DataFrame or Weighted
        Independent rows, which may have ties, but no gaps. If weights follow the values, as after
        importance sampling, the test keeps each row with a chance in proportion to its weight.
    family : str, copula or CopulaFit, or a list of them, optional
        What ``fit_copula`` is to try; a fit stands for its family. Of several, the best is tested,
        and the p-value then errs on the high side.
    n_mc_samples : int
        The samples to draw from the fit, at most 1,000,000. Each has the data's ties, and is
        fitted afresh.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    GoodnessOfFit
        A small ``pvalue`` rejects the family. The test sees the dependence of each pair of
        columns, and nothing beyond pairs.

    See Also
    --------
    fit_copula, plot.joint_tails, tail_dependence

    References
    ----------
    C. Genest, B. Remillard and D. Beaudoin (2009), "Goodness-of-fit tests for copulas: a review and
    a power study".

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> data = nd.sample_copula([stats.expon()] * 2, 0.7, 1000, copula=nd.Gumbel(), rng=1)
    >>> [nd.goodness_of_fit(data, name, n_mc_samples=99, rng=1).pvalue > 0.05
    ...  for name in ("gumbel", "gaussian")]
    [True, False]
    """
    count = as_count(n_mc_samples, "n_mc_samples")
    if count > MOST_SAMPLES:
        raise ValueError(
            f"n_mc_samples can be at most {MOST_SAMPLES:,}; got {count:,}. Each sample is a whole "
            "fit, and 9,999 give a p-value of 0.05 a standard error of 0.002."
        )
    generator = np.random.default_rng(rng)
    listed: Any = family if is_collection(family) else [family]
    if any(isinstance(each, CopulaFit) and each.is_censored for each in listed):
        raise ValueError(
            "That fit is of censored data, and the test would take their limits for values. Cap "
            "each such column at its lowest censored value, which leaves a tie, and pass "
            "fit.family."
        )
    choice = Choice(data, family)
    rows = choice.rows
    if rows.is_gap is not None:
        raise ValueError(
            "data has NaN (a missing value), and the test needs whole rows. Drop the rows with "
            "gaps. If too few are left, test a pair at a time, as with data[[a, b]].dropna()."
        )
    fit, model = choice.best()
    # The refits deal the weights out at random, which is fair only if the data's are so too.
    if rows.weights is not None and _follow_values(rows.weights, rows):
        rows = _thinned(rows, rows.weights, generator)
        model = choice.refitted(fit.family, rows)
    observed = _statistic(rows, model)
    as_far = 0
    with one_thread_of("blas"):
        for _ in tracked(range(count), "refits"):
            sample = rows.redrawn(model.copula, model.latent, generator)
            statistic = _statistic(sample, choice.refitted(fit.family, sample))
            as_far += statistic >= observed * (1 - SAME_STATISTIC)
    return GoodnessOfFit(observed, (1 + as_far) / (1 + count), fit)
