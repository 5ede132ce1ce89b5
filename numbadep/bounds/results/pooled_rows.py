"""Writing out a coupling in which like risks are shuffled among themselves."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arrays import Floats, Integers
from ..._input.labels import Labels
from ...weighted import Weighted

MAX_TABLE_CELLS = 4_000_000


def shuffle_pools(
    columns: NDArray[Any], pools: list[Integers], rng: np.random.Generator
) -> NDArray[Any]:
    """Shuffle each pool in place. In each run of k rows, its k risks take each place once."""
    n = columns.shape[1]
    for risks in pools:
        k = risks.size
        if k == 1:
            continue
        runs, turns = np.divmod(np.arange(n), k)
        places, seats = rng.permuted(np.tile(np.arange(k), (2, runs[-1] + 1, 1)), axis=2)
        turned = (seats[runs].T + turns) % k
        columns[risks] = np.take_along_axis(columns[risks], places[runs, turned], axis=0)
    return columns


def _count_orders(values: Floats) -> float:
    """Return the logarithm of the number of distinct orders."""
    _, counts = np.unique(values, return_counts=True)
    return math.lgamma(values.size + 1) - float(special.gammaln(counts + 1).sum())


def _all_orders(values: Floats) -> Floats:
    """Return each distinct order of the values once, as ``(k, orders)``."""
    distinct, counts = np.unique(values, return_counts=True)
    left = counts[np.newaxis]  # of each value, in each order that has been begun
    orders = np.empty((0, 1))
    for _ in values:
        begun, chosen = np.nonzero(left)
        orders = np.vstack([orders[:, begun], distinct[chosen]])
        left = left[begun]
        left[np.arange(begun.size), chosen] -= 1
    return orders


@dataclass(frozen=True)
class PooledRows:
    """Weighted rows, in each of which the risks of each pool are to be shuffled."""

    columns: Floats  # (d, m)
    probabilities: Floats
    pools: list[Integers]
    pairs_matter: bool  # else only the marginals and the law of the sum do
    seed: int
    labels: Labels

    def stored(self) -> dict[str, Any]:
        return vars(self) | {"labels": self.labels.stored()}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        return replace(cls(**stored), labels=Labels(**stored["labels"]))

    def written_out(self) -> Weighted:
        if self.pairs_matter and self._all_orders_fit():
            columns, probabilities = self._in_all_orders()
        else:
            columns, probabilities = self._in_some_orders()
        return Weighted._of_a_law(self.labels.on_columns(columns.T), probabilities)

    def _all_orders_fit(self) -> bool:
        shared = [risks for risks in self.pools if risks.size > 1]
        if not shared:
            return False  # there is only the one
        logs = [sum(_count_orders(row[risks]) for risks in shared) for row in self.columns.T]
        return bool(special.logsumexp(logs) <= math.log(MAX_TABLE_CELLS / len(self.columns)))

    def _in_all_orders(self) -> tuple[Floats, Floats]:
        blocks = []
        for row in self.columns.T:
            block = row[:, np.newaxis]
            for risks in self.pools:
                orders = _all_orders(row[risks])
                so_far = block.shape[1]
                block = np.repeat(block, orders.shape[1], axis=1)
                block[risks] = np.tile(orders, so_far)
            blocks.append(block)
        counts = [block.shape[1] for block in blocks]
        return np.hstack(blocks), np.repeat(self.probabilities / counts, counts)

    def _in_some_orders(self) -> tuple[Floats, Floats]:
        """Whole turns of every pool give the marginals exactly, and many give the pairs nearly."""
        turn = math.lcm(*(risks.size for risks in self.pools))
        most = max(MAX_TABLE_CELLS // self.columns.size, 1)
        repeats = min(turn, most)
        if self.pairs_matter and 1 < turn <= most:
            repeats = most // turn * turn
        repeated = np.repeat(self.columns, repeats, axis=1)
        shuffle_pools(repeated, self.pools, np.random.default_rng(self.seed))
        return repeated, np.repeat(self.probabilities / repeats, repeats)
