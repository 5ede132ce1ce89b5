"""How far a sample is from a law, and how far a true sample of a million would be."""

import numpy as np
from scipy import special

from .._kernels.compiler import Floats
from ..marginals.base import Marginal
from ..marginals.equally_likely import quantile_rank
from ..marginals.interpolant import score_map
from ..marginals.scores import score_range

SAMPLE_SIZE = 10**6
KS_MEDIAN = float(special.kolmogi(0.5)) / SAMPLE_SIZE**0.5
REPEATS, CELLS = 4001, 160


def ks_distance(ascending: Floats, law: Marginal, quantiles: Floats) -> float:
    """Return the largest gap between distribution functions, for values near these quantiles."""
    n = ascending.size
    rounding = np.abs(ascending - quantiles) <= 1e-12 * np.abs(quantiles).max()
    values = np.sort(np.where(rounding, quantiles, ascending))  # else it could miss an atom
    below, at_most = special.ndtr(score_range(law, values, score_map(law, 100 * n)))
    return float(max((below - np.arange(n) / n).max(), (np.arange(1, n + 1) / n - at_most).max()))


def median_wasserstein(law: Marginal, quantiles: Floats) -> float:
    """Simulate the median squared distance of a true sample from these midpoint quantiles."""
    n = quantiles.size
    # One midpoint stands for each group of cells, and the groups are small in the tails.
    outer = np.geomspace(1, n, CELLS // 2)
    edges = np.unique(
        np.concatenate([outer, n - outer, np.linspace(0, n, CELLS)]).round().astype(int)
    )
    cells = (edges[:-1] + edges[1:]) // 2
    ranks = 1 + quantile_rank((cells + 0.5) / n, SAMPLE_SIZE)
    shapes = np.diff(ranks, prepend=0, append=SAMPLE_SIZE + 1)
    # Uniform order statistics are ratios of gamma sums. The seed is fixed, as this is a constant.
    sums = np.random.default_rng(0).standard_gamma(shapes, (REPEATS, shapes.size)).cumsum(axis=1)
    scores = special.ndtri(sums[:, :-1] / sums[:, -1:])
    values = score_map(law, scores.size)(scores.ravel()).reshape(scores.shape)
    return float(np.median((np.square(values - quantiles[cells]) * np.diff(edges)).sum(axis=1)) / n)
