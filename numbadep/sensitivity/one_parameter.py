"""The slope of capital in a copula's one parameter, by moving it on the same random numbers."""

import numpy as np

from .._arrays import Floats
from .._runtime.columns import row_totals
from ..copulas.base import Copula
from ..correlation.matrix import factor
from ..joint.draws import CopulaDraw
from ..latent.solve import Latent
from ..risk.payoffs import BATCHES, BatchedTotals, Payoff
from .samples import Differences, GroupSample, Part

LATENT_STEP = 0.02  # to each side


class ParameterSample(GroupSample):
    """All its pairs count as one."""

    def __init__(self, draw: CopulaDraw, latent: Latent, copula: Copula) -> None:
        self._draw = draw
        d, n = draw.reference.independent.shape
        value = latent.matrix[0, 1]
        low = max(value - LATENT_STEP, copula._least_latent(d))
        high = min(value + LATENT_STEP, 1)
        self._move = high - low
        self._coordinates = np.empty((d, n))
        self._below = self._totals_at(low)
        self._above = self._totals_at(high)
        self.totals = BatchedTotals(self._totals_at(value), np.full(n, 1 / n))

    def _totals_at(self, value: float) -> Floats:
        """It leaves the copula's coordinates at this latent value."""
        d, n = self._coordinates.shape
        matrix = np.where(np.eye(d), 1, value)
        self._draw.reference.correlated(matrix, factor(matrix), self._coordinates)
        totals = np.zeros((1, n))
        with np.errstate(over="ignore", invalid="ignore"):
            for j in range(d):
                totals += self.part(j).values
        return row_totals(totals, "marginals")

    def part(self, j: int) -> Part:
        scores = self._draw.reference.scores(j, self._coordinates[j])
        return Part(scores, self._draw.to_values[j](scores))

    def differences(self, payoff: Payoff) -> Differences:
        sums = np.empty((payoff.knots.size, BATCHES, 1))
        for k, knot in enumerate(payoff.knots):
            changes = np.maximum(self._above, knot) - np.maximum(self._below, knot)
            sums[k, :, 0] = self.totals.batch_sums(changes)
        return Differences(sums / self._move, of_one_row=np.zeros(1))
