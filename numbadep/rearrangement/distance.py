"""How far a sample is from a law, and how far a true sample of a million would be.

Bernard and McLeish (2016, section 3.1) call a fitted sum *indistinguishable* from its target if two
distances are no larger than their medians for such a true sample. They are the Kolmogorov-Smirnov
distance, and the mean squared gap between quantiles, which is a squared Wasserstein distance.
"""

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._errors import warn
from ..marginals.base import Marginal
from ..marginals.equally_likely import quantile_rank
from ..marginals.interpolant import score_map
from ..marginals.scores import score_range

SAMPLE_SIZE = 10**6
KS_MEDIAN = float(special.kolmogi(0.5)) / SAMPLE_SIZE**0.5
GRID_KS = 20  # over n: a Kolmogorov-Smirnov distance that the grid alone can explain
SAME_QUANTILE = 1e-12  # as a share of the largest quantile
LOOKS_FOR_A_SCORE = 100  # about so many quantiles are needed to find one value's probability
REPEATS = 4001  # true samples that are simulated; odd, so that the median is one of them
GROUPS = 160  # of cells, evenly spread; as many again are packed into the two tails


def ks_distance(ascending: Floats, law: Marginal, quantiles: Floats) -> float:
    """Return the largest gap between distribution functions, for values near these quantiles."""
    n = ascending.size
    # A sum that is off by rounding would miss an atom, and with it all of its probability.
    is_on_quantile = np.abs(ascending - quantiles) <= SAME_QUANTILE * np.abs(quantiles).max()
    values = np.sort(np.where(is_on_quantile, quantiles, ascending))
    scores = score_range(law, values, score_map(law, LOOKS_FOR_A_SCORE * n))
    law_is_ahead = special.ndtr(scores.low) - np.arange(n) / n
    sample_is_ahead = np.arange(1, n + 1) / n - special.ndtr(scores.high)
    return float(max(law_is_ahead.max(), sample_is_ahead.max()))


def _group_edges(n: int) -> Integers:
    """Cut n cells into groups, which are small in the tails."""
    outer = np.geomspace(1, n, GROUPS // 2)
    edges = np.concatenate([outer, n - outer, np.linspace(0, n, GROUPS)])
    return np.unique(edges.round().astype(int))


def _uniform_order_statistics(ranks: Integers) -> Floats:
    """Simulate those of these ranks in each true sample. They are ratios of gamma sums."""
    rng = np.random.default_rng(0)  # fixed, since the median is a property of the law
    shapes = np.diff(ranks, prepend=0, append=SAMPLE_SIZE + 1)
    sums = rng.standard_gamma(shapes, (REPEATS, shapes.size)).cumsum(axis=1)
    return sums[:, :-1] / sums[:, -1:]


def median_wasserstein(law: Marginal, quantiles: Floats) -> float:
    """Simulate the median squared distance of a true sample from these midpoint quantiles."""
    n = quantiles.size
    edges = _group_edges(n)
    cells = (edges[:-1] + edges[1:]) // 2  # one stands for each group
    ranks = 1 + quantile_rank((cells + 0.5) / n, SAMPLE_SIZE)
    scores = special.ndtri(_uniform_order_statistics(ranks))
    to_values = score_map(law, scores.size)
    values = to_values(scores.ravel()).reshape(scores.shape)
    squares = np.square(values - quantiles[cells]) * np.diff(edges)
    return float(np.median(squares.sum(axis=1)) / n)


def comonotone_sums(terms: Floats) -> Floats:
    """Return the ascending sums with all terms in the same order, which spread the most."""
    return np.sort(terms, axis=1).sum(axis=0)


def _cause_of_misfit(terms: Floats, wanted: Floats, wasserstein: float) -> str:
    """Name the largest cause."""
    total = comonotone_sums(terms)
    stds = terms.std(axis=1)
    least = max(0, 2 * stds.max() - stds.sum())  # the widest term, against all the others
    most = total.std()
    if (total.mean() - wanted.mean()) ** 2 > wasserstein / 4:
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


def verdict(
    terms: Floats, wanted: Floats, ks: float, wasserstein: float, threshold: float
) -> tuple[str, bool]:
    """Return why the sum can be told from its target, or '', and whether n rows allow no better."""
    n = wanted.size
    if ks <= KS_MEDIAN and wasserstein <= threshold:
        return "", True
    if wasserstein <= max(threshold, wanted.var() / n) and ks <= GRID_KS / n:
        return f"n={n:,} is too coarse a grid to pass for a true sample of a million", True
    reason = _cause_of_misfit(terms, wanted, wasserstein)
    warn(f"The sum misses the target (KS distance {ks:.2g}), because {reason}.")
    return reason, False
