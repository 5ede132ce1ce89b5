"""The sample of one group of risks, and what moving its correlations does to its totals."""

import abc
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._runtime.columns import row_totals
from ..copulas.laws.base import ScoreLaw
from ..joint.tail.rows import draw_tail
from ..marginals.interpolant import Map
from ..risk.payoffs import BatchedTotals, Payoff

WIDER_TAIL = 2.5  # times the level's own, as the rows just short of a VaR count for its slopes
WIDEST_TAIL = 0.5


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
