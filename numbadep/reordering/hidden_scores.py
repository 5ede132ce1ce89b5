"""The normal scores that may lie behind some columns, in the rows that those have.

A value that ties stands for a range of scores. Ranking it at random would weaken its dependence on
the other columns. So it is drawn given their scores under a Gaussian copula, by Gibbs' method.
"""

import math

import numpy as np
from scipy import special

from .._arrays import Floats, Rows
from .._input.labels import NO_LABELS
from .._runtime.columns import orders_at_random, orders_of, ranks_of, scatter_columns
from .._runtime.linalg import correlations_of
from ..copulas.gaussian import GAUSSIAN
from ..correlation.repair import repair_matrix
from ..latent.solve import TiedRisks, curves_of_sample
from ..marginals.profile import normals_between
from ..marginals.ties import ties_of_columns
from .reference import normal_scores

LEAST_EIGENVALUE = 1e-3  # of the matrix that the sweeps assume, or they would hardly move
LEFT_OF_THE_START = 0.01  # the sweeps go on until they remember no more of it than this share
MOST_SWEEPS = 20


def hidden_scores(columns: Floats, rng: np.random.Generator) -> Floats:
    """Return ``(d, n)`` standardised normal scores that have the columns' ranks."""
    d, n = columns.shape
    scores = _scores_in(orders_at_random(columns.copy(), rng))
    ties = [each.if_they_matter("spearman") for each in ties_of_columns(columns)]
    tied = [j for j in range(d) if not ties[j].are_absent]
    if not tied:
        return scores
    curves = curves_of_sample(TiedRisks(ties, list(range(d)), NO_LABELS, n), "spearman", GAUSSIAN)
    # Two rare events that never met would get -1, so a sampling error is taken off.
    spearman = correlations_of(ranks_of(columns))
    shrunk = spearman - spearman.clip(-(n**-0.5), n**-0.5)
    np.fill_diagonal(shrunk, 1)
    latent = curves.latent(shrunk)
    valid = repair_matrix(latent, np.ones((d, d)), floor=LEAST_EIGENVALUE).matrix
    precision = np.linalg.inv(valid).astype(float)
    ranges = {j: _ranges_of_scores(columns[j]) for j in tied}
    for _ in range(_count_sweeps(precision[np.ix_(tied, tied)])):
        for j in tied:
            spread = precision[j, j] ** -0.5
            means = scores[j] - np.einsum("j,jn->n", precision[j], scores) * spread**2
            low, high = (ranges[j] - means) / spread
            _, draws = normals_between(low, high, rng.random(n))
            scores[j] = means + spread * draws
    return _scores_in(orders_of(scores))


def _scores_in(orders: Rows) -> Floats:
    d, n = orders.shape
    return scatter_columns(np.tile(normal_scores(n), (d, 1)), orders)


def _count_sweeps(precision: Floats) -> int:
    """A sweep remembers about the share of a score's variance that the other tied ones explain."""
    explained = 1 - 1 / (precision.diagonal() * np.linalg.inv(precision).diagonal()).max()
    if explained <= LEFT_OF_THE_START:
        return 1
    return min(math.ceil(math.log(LEFT_OF_THE_START) / math.log(explained)), MOST_SWEEPS)


def _ranges_of_scores(column: Floats) -> Floats:
    """Return the lowest and the highest score that each value stands for, as two rows."""
    _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
    edges = special.ndtri(np.append(0, np.cumsum(counts)) / column.size)
    return np.array([edges[places], edges[places + 1]])
