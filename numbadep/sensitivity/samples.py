"""The sample of one group of risks, and what moving its correlations does to its totals."""

import abc
from typing import NamedTuple

from .._arrays import Floats
from ..risk.payoffs import BatchedTotals, Payoff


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
