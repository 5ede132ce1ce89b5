"""The slope of capital in a copula's one parameter, by moving it on the same random numbers."""

import math

import numpy as np

from .._arrays import Floats
from ..copulas.base import Copula
from ..copulas.laws.base import ScoreLaw
from ..correlation.matrix import factor
from ..marginals.interpolant import Map
from ..risk.payoffs import Payoff
from .samples import Differences, GroupSample, Part, drawn_toward, total_of

LATENT_STEP = 0.02  # to each side
INSIDE = 1e-6  # of 0 and 1, where a family's law would read its normals as the Gaussian does


def _law_at(value: float, copula: Copula, d: int) -> ScoreLaw:
    inside = math.copysign(np.clip(abs(value), INSIDE, 1 - INSIDE), value)
    matrix = np.where(np.eye(d), 1, inside)
    return copula._score_law(matrix, factor(matrix))


class ParameterSample(GroupSample):
    """All its pairs count as one."""

    def __init__(
        self,
        to_values: list[Map],
        copula: Copula,
        value: float,
        level: float,
        n: int,
        rng: np.random.Generator,
    ) -> None:
        self._to_values = to_values
        d = len(to_values)
        ends = max(value - LATENT_STEP, copula._least_latent(d)), min(value + LATENT_STEP, 1)
        self._move = ends[1] - ends[0]
        law = _law_at(value, copula, d)
        normals, self.totals = drawn_toward(level, law, lambda z: self._totals(law, z), n, rng)
        self._below, self._above = (self._totals(_law_at(end, copula, d), normals) for end in ends)
        self._scores = law.scores(normals)

    def _totals(self, law: ScoreLaw, normals: Floats) -> Floats:
        pairs = zip(self._to_values, law.scores(normals.copy()), strict=True)
        return total_of(to_values(scores) for to_values, scores in pairs)

    def part(self, j: int) -> Part:
        return Part(self._scores[j], self._to_values[j](self._scores[j]))

    def differences(self, payoff: Payoff) -> Differences:
        sums = np.empty((payoff.knots.size, self.totals.batches, 1))
        for k, knot in enumerate(payoff.knots):
            changes = np.maximum(self._above, knot) - np.maximum(self._below, knot)
            sums[k, :, 0] = self.totals.batch_sums(changes)
        return Differences(sums / self._move, of_one_row=np.zeros(1))
