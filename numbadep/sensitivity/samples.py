"""The sample of one group of risks, and what moving its correlations does to its totals."""

import abc
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._runtime.columns import row_totals
from ..copulas.base import Copula
from ..copulas.laws.base import ScoreLaw
from ..correlation.matrix import factor
from ..joint.tail.rows import draw_tail
from ..marginals.interpolant import Map
from ..risk.payoffs import BatchedTotals, Payoff

WIDER_TAIL = 2.5  # times the level's own, as the rows just short of a VaR count for its slopes
WIDEST_TAIL = 0.5
LATENT_STEP = 0.02  # of a copula's one parameter, to each side
INSIDE = 1e-6  # of 0 and 1, where a family's law would read its normals as the Gaussian does


class Differences(NamedTuple):
    """The slopes of the mean excess of a total over each of some knots."""

    sums: Floats  # (knots, batches, pairs); the pairs are those below the diagonal, row by row
    of_one_row: Floats  # (pairs,): what one more row might add, under a weight of 1


class Part(NamedTuple):
    """One of the risks in each row."""

    scores: Floats
    values: Floats


class GroupSample(abc.ABC):
    totals: BatchedTotals
    left_by_hedges = 1.0  # the range of the totals, as a share of the widest risk's, up to 1

    @abc.abstractmethod
    def part(self, j: int) -> Part: ...

    @abc.abstractmethod
    def differences(self, payoff: Payoff) -> Differences: ...


def total_of(values: Iterable[Floats]) -> Floats:
    """Add up the risks one at a time."""
    with np.errstate(over="ignore", invalid="ignore"):
        return row_totals(np.atleast_2d(sum(values)), "marginals")


class _Mirrored(ScoreLaw):
    """Its scores are high where those of another law are low."""

    def __init__(self, law: ScoreLaw) -> None:
        super().__init__(law.name, law.d, law.normals - law.d)
        self._law = law

    def scores(self, normals: Floats) -> Floats:
        return -self._law.scores(normals)


def drawn_toward(
    level: float, law: ScoreLaw, to_totals: Map, n: int, rng: np.random.Generator
) -> tuple[Floats, BatchedTotals]:
    """Return rows that crowd round a level, high or low, and their totals.

    The rows are the law's independent normals, or whatever ``to_totals`` leaves in their place.
    """

    def with_totals(normals: Floats) -> Floats:
        totals = to_totals(normals)
        return np.vstack([normals, totals])

    sign, guide = (1, law) if level >= 0.5 else (-1, _Mirrored(law))
    tail = min(WIDER_TAIL * min(level, 1 - level), WIDEST_TAIL)
    # Slopes are decided near the level, so no scouts go far beyond it.
    rows = draw_tail(
        guide, with_totals, lambda columns: sign * columns[-1], n, tail, False, rng, far_scouts=0
    )
    return rows.columns[:-1], BatchedTotals(rows.columns[-1], rows.probabilities, rows.replicas)


def _law_at(value: float, copula: Copula, d: int) -> ScoreLaw:
    inside = math.copysign(np.clip(abs(value), INSIDE, 1 - INSIDE), value)
    matrix = np.where(np.eye(d), 1, inside)
    return copula._score_law(matrix, factor(matrix))


class ParameterSample(GroupSample):
    """A copula's one parameter is moved on the same random numbers. All its pairs count as one."""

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
