"""Lifting a sample's deciding rows as high as a matrix allows, by an augmented Lagrangian.

Each swap weighs what it does to those rows against what it does to the correlations. A miss has a
*price*, which rises for as long as the miss lasts. So the entries that hold the figure down, such
as those between rare losses, come to weigh as much as they cost, and the others next to nothing.
Round by round the misses get dearer, and the weight moves from all the deciding rows to the lowest.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..._kernels.bounds.lifting import Heights, Offers, Spread, lift_column
from ..._runtime.draws import draw_seeds
from ...marginals.equally_likely import cell_middles
from ...matching.swaps import sample_for_swaps
from .extended_ra import CellSample, row_sums

ROUNDS = 110
LATE = 0.5  # of the rounds: where a sample that is already lifted joins in
# In a round, all the columns together make so many tries, by how many rows count:
TRIES = (90_000, 280_000)
TRIES_FOR_A_CELL = 1.5  # of those rows
COLUMN_TRIES = 2000  # each makes at least so many
MOST_FOR_A_CELL = 5  # of a small sample
# These move evenly in their logarithms, between such shares of the rounds. The last stretch leaves
# little for the partial swaps.
STAGES = (0, 0.88, 1)
STIFFNESS = (5, 3e4, 3e7)  # the loss of a miss of 1 in all the entries of a column
SOFTNESS = (25, 0.015, 0.005)  # the depth at which a row has the usual weight, in units
OFFERED_ROWS = 8192
OFFERED_RANKS = 2048  # a power of two
LOW_ROWS = 0.25  # the share of the offered rows that lie below the mark
HALVINGS = 30  # in the search for the mark
SPARE_VARIANCE = 1e-3  # under max_std, for the partial swaps
SAME_VALUE = 1e-9  # standard deviations: cells within one atom differ by no more


class TopRows(NamedTuple):
    """So many of the highest ``rows`` matter. Their weights add up to ``total``."""

    rows: int
    total: float
    steepest: float  # the most that one row weighs: 1 for a mean, and infinity for a least sum

    def highest(self, sums: Floats) -> Integers:
        return np.argpartition(sums, -self.rows)[-self.rows :]

    def surplus(self, sums: Floats) -> Floats:
        """Return how far each row can fall without lowering the figure."""
        counted = self.highest(sums)
        reached = np.partition(sums[counted], self._last_to_weigh)[self._last_to_weigh]
        surplus = np.full(sums.size, np.inf)
        surplus[counted] = (sums[counted] - reached).clip(min=0)
        return surplus

    @property
    def _last_to_weigh(self) -> int:
        """The rank, among the counted rows, of the highest that the figure depends on."""
        return min(int(self.total / self.steepest), self.rows - 1)

    def mark(self, sums: Floats, softness: float) -> float:
        """Return the height below which these rows have their total weight."""
        low = sums.min()
        high = sums.max() + softness * max(self.total / self.rows, 1)
        for _ in range(HALVINGS):
            mark = (low + high) / 2
            weight = ((mark - sums) / softness).clip(0, self.steepest).sum()
            low, high = (mark, high) if weight < self.total else (low, mark)
        return float(high)


def _far_ranks(features: Floats) -> Integers:
    """Return ranks of each column: half spread as its deviations are, and half as their squares."""
    shares = cell_middles(OFFERED_RANKS // 2)
    ranks = []
    for column in features:
        running = np.cumsum([np.abs(column), np.square(column)], axis=1)
        ranks.append([each.searchsorted(shares * each[-1]) for each in running])
    return np.reshape(ranks, (len(features), OFFERED_RANKS))


def _finest_steps(features: Floats) -> Floats:
    """Return the least by which a swap can move each correlation. That is much for fixed losses."""
    gaps = np.diff(features)
    finest = gaps.min(axis=1, where=gaps > SAME_VALUE, initial=np.sqrt(features.shape[1]))
    return np.outer(finest, finest) / features.shape[1]


def _column_tries(d: int, n: int, counted_rows: int) -> int:
    in_all = np.clip(TRIES_FOR_A_CELL * counted_rows * d, *TRIES)
    return max(min(int(in_all // d), MOST_FOR_A_CELL * n), COLUMN_TRIES)


def _at(progress: float, knots: tuple[float, ...]) -> float:
    return float(np.exp(np.interp(progress, STAGES, np.log(knots))))


def _spread_of(cells: CellSample, orders: Rows) -> Spread:
    if cells.most_variance == np.inf:
        return Spread(np.empty((0, 0)), np.empty(0), np.zeros(1), 0.0)
    deviations = (cells.means - cells.means.mean(axis=1, keepdims=True)) / cells.unit
    deviations /= np.sqrt(cells.n * max(cells.most_variance, np.finfo(float).eps))
    sums = row_sums(deviations, orders)
    excess = np.square(sums).sum(keepdims=True) - 1 + SPARE_VARIANCE
    return Spread(deviations, sums, excess, 0.0)


class Lifter:
    """Lifts one sample. Without a goal, it only brings that near the matrix.

    ``features`` are ``(d, n)``, by rank. Their mean products are to be ``corr``, unless NaN.
    """

    def __init__(
        self, cells: CellSample, features: Floats, corr: Floats, start: Rows, goal: TopRows | None
    ) -> None:
        self._goal = goal
        self._rng = cells.rng
        self._values = cells.values / cells.unit
        self._far_ranks = _far_ranks(features)
        self._is_constrained = np.isfinite(corr) & ~np.eye(len(corr), dtype=bool)
        self._half_steps = _finest_steps(features) / 2
        self._sample = sample_for_swaps(features, start, corr, self._is_constrained.astype(float))
        self.orders = self._sample.orders
        self._sums = row_sums(self._values, start)
        self._spread = _spread_of(cells, start)
        self._prices = np.zeros(corr.shape)
        self._variance_price = 0.0

    def rounds(self, count: int = ROUNDS, *, is_late: bool = False) -> Iterator[None]:
        """Change ``orders``, with a sign of life after each round."""
        for progress in np.linspace(0, 1, count)[round(is_late * LATE * count) :]:
            self._round(_at(progress, STIFFNESS), _at(progress, SOFTNESS))
            yield None

    def _heights(self, softness: float) -> Heights:
        sums, goal = self._sums, self._goal
        marks = np.full(sums.size, -np.inf)
        if goal is None:
            return Heights(self._values, sums, marks, np.inf, 0.0)
        counted = goal.highest(sums)
        marks[counted] = goal.mark(sums[counted], softness)
        weight = 1 / (2 * softness * goal.total)
        return Heights(self._values, sums, marks, goal.steepest * softness, weight)

    def _offers(self, low_rows: Integers) -> Offers:
        """Few rows decide a figure or a Pearson matrix: those near the mark, and those far out."""
        d, n = self.orders.shape
        rng = self._rng
        columns = rng.integers(d, size=OFFERED_ROWS)
        places = rng.integers(OFFERED_RANKS, size=OFFERED_ROWS)
        rows = self.orders[columns, self._far_ranks[columns, places]]
        if low_rows.size:
            count = round(LOW_ROWS * OFFERED_ROWS)
            rows[:count] = rng.choice(low_rows, count)
        gaps = (n ** rng.random(OFFERED_RANKS)).astype(np.int64)  # of all scales
        gaps[::2] *= -1
        return Offers(rows, self._far_ranks, gaps)

    def _round(self, stiffness: float, softness: float) -> None:
        """Swap in every column, and raise the prices. A price acts as a shift of its miss."""
        sample = self._sample
        d, n = self.orders.shape
        heights = self._heights(softness)
        offers = self._offers(np.flatnonzero(self._sums < heights.marks + softness))
        tries = _column_tries(d, n, self._goal.rows if self._goal else 0)
        sample.weights[:] = self._is_constrained * stiffness / d
        spread = self._spread._replace(weight=stiffness)

        sample.misses[:] += self._prices / stiffness
        spread.excess[:] += self._variance_price / stiffness
        for j, seed in enumerate(draw_seeds(self._rng, d)):
            lift_column(sample, heights, spread, offers, j, seed, tries)
        sample.misses[:] -= self._prices / stiffness
        spread.excess[:] -= self._variance_price / stiffness

        # No swap mends less than half a step, and a rising price would only force bad ones.
        mendable = sample.misses - sample.misses.clip(-self._half_steps, self._half_steps)
        self._prices += stiffness * mendable * self._is_constrained
        self._variance_price = max(self._variance_price + stiffness * spread.excess[0], 0)
