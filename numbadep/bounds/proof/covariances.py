"""What the constraints imply of the risks' covariances."""

import math

import numpy as np

from ..._arrays import Floats
from ...latent.attainable import Range, marginal_range, profile_range
from ...marginals.tails.means import QUADRATURE_ERROR
from ...marginals.ties import ties_of
from .constraints import Constraints


def _pearson_range(constraints: Constraints, attainable: Range) -> Range:
    """Return the least and the most that each pair's Pearson correlation can be."""
    risks = constraints.risks
    matrix = constraints.matrix()
    if constraints.kind == "pearson" and np.isfinite(matrix).all():
        return Range(matrix, matrix)
    slack = np.zeros(risks.d)
    if constraints.kind == "spearman":  # a correlation is a cosine, and angles add up at the most
        for k, marginal in enumerate(risks.distinct):
            profiles = [constraints.values[marginal].profile, ties_of(marginal).rank_profile()]
            with_ranks = profile_range(profiles).upper[0, 1]
            slack[np.equal(risks.index, k)] = math.acos(with_ranks - QUADRATURE_ERROR)
    angles = np.arccos(matrix)
    slack = np.add.outer(slack, slack)
    least = np.cos(np.minimum(angles + slack, np.pi))
    most = np.cos(np.maximum(angles - slack, 0))
    return Range(np.fmax(attainable.lower, least), np.fmin(attainable.upper, most))


class Covariances:
    """In units of the largest deviation. ``max_std`` alone is left as one number."""

    def __init__(self, constraints: Constraints) -> None:
        self.unit = float(constraints.stds.max())
        self._stds = stds = constraints.stds / self.unit
        self.largest_std = constraints.max_std * (1 + QUADRATURE_ERROR)  # of the sum
        self.shortfalls: Floats | None = None  # of each from the comonotone one, at the most
        self._correlations = Range(np.array(-1.0), np.array(1.0))
        if constraints.has_corr:
            attainable = marginal_range(constraints.risks, "pearson")
            self._correlations = _pearson_range(constraints, attainable)
            below_comonotone = attainable.upper - self._correlations.lower
            self.shortfalls = np.outer(stds, stds) * (below_comonotone + QUADRATURE_ERROR)
            self.largest_std = min(self.largest_std, self.largest_std_of(np.ones(stds.size)))

    def largest_for(self, weights: Floats) -> Floats:
        """Return the covariances that give this weighted sum of the risks the most variance."""
        least, most = self._correlations
        correlations = np.where(np.outer(weights, weights) >= 0, most, least)
        return correlations * np.outer(self._stds, self._stds)

    def largest_std_of(self, weights: Floats) -> float:
        variance = max(float(np.einsum("j,jk,k", weights, self.largest_for(weights), weights)), 0)
        variance += QUADRATURE_ERROR * float(np.square(weights * self._stds).sum())
        return self.unit * math.sqrt(variance) * (1 + QUADRATURE_ERROR)
