"""The best arrangement of a small matrix, as an exact cover by its possible rows.

All ``n**d`` rows are listed by their sum. Only those near the mean can be in a good arrangement, so
the search begins with few of them, and admits more until it finds a cover.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Integers
from .._kernels.rearrangement import exact_cover as kernels
from .._runtime.columns import argsort_columns
from .._runtime.progress import Progress, progress_bar
from .._runtime.threads import SLICE

MAX_ROWS_LISTED = 1 << 22
MAX_CANDIDATES = 500_000  # in one search
LISTING_LOOKS = 10  # making a candidate costs as much as so many looks at one
LOOK_COST = 8  # nanoseconds for each candidate that the search looks at
FIRST_CANDIDATES = 3  # for each cell
GROWTH = 1.25  # of the budget on the cost, from one search to the next
SAME_SUM = 1e-14  # in a row sum, as a share of the columns' summed ranges
NO_GAIN = 1e-9  # a cover must cost this share less than the last to count as better

# Polishing a good arrangement, by solving a few of its rows at a time:
POLISH_ROWS_LISTED = 120_000  # which allows 12 rows of 4 columns, 10 of 5, 7 of 6 and 4 of 8
MOST_POLISHED = 12  # rows, in one exact solution
FEWEST_POLISHED = 4  # block moves already solve fewer
WHOLE_NANOSECONDS = 4e8  # for a matrix that is solved whole
ROUNDS = 8  # on some rows of a larger one
ROUND_NANOSECONDS = 5e6


class Cover(NamedTuple):
    columns: Floats  # (d, n)
    is_optimal: bool  # false if the search was cut off


class _OutOfWork(Exception):
    pass


def can_cover(d: int, n: int, most_rows: int = MAX_ROWS_LISTED) -> bool:
    return d * n <= kernels.MAX_CELLS and n**d <= most_rows


class _Covers:
    """The possible rows of ``(d, n)`` ascending columns, and the work that is left for searches."""

    def __init__(self, ascending: Floats, nanoseconds: float, bar: Progress) -> None:
        self._ascending = ascending
        self._work = int(nanoseconds / LOOK_COST)
        self._bar = bar
        rises = np.diff(ascending, prepend=-np.inf)
        self._has_twin = rises.ravel() == 0
        self.shifted = ascending - ascending[:, :1]
        self.shifted /= self.shifted[:, -1].sum() or 1  # so that sums lie in [0, 1]
        self.sums: Floats = functools.reduce(np.add.outer, self.shifted)  # an axis for each column

    def columns(self, ranks: Integers) -> Floats:
        """Return the matrix whose rows take these ``(d, n)`` ranks."""
        return np.take_along_axis(self._ascending, ranks, axis=1)

    def _candidates(self, costs: Floats, budget: float) -> kernels.Candidates:
        """List the rows that cost less than the budget, from the cheapest up."""
        d, n = self._ascending.shape
        rows = np.flatnonzero(costs < budget)
        self._work -= costs.size // LOOK_COST + LISTING_LOOKS * rows.size
        if rows.size > MAX_CANDIDATES:
            raise _OutOfWork
        own_costs = costs.ravel()[rows]
        if rows.size:
            (order,) = argsort_columns(own_costs[np.newaxis])
            rows = rows[order]
        ranks = np.column_stack(np.unravel_index(rows, costs.shape))
        cells = ranks + n * np.arange(d)
        holds = np.zeros((rows.size, kernels.MAX_CELLS), dtype=bool)
        np.put_along_axis(holds, cells, True, axis=1)
        return kernels.Candidates(
            cells=cells.astype(np.uint8),
            masks=np.packbits(holds, axis=1).view(np.uint64),
            costs=own_costs,
            has_twin=self._has_twin,
        )

    def cheaper_and_cheaper(self, costs: Floats, budget: float) -> Iterator[Integers]:
        """Yield the ranks of covers below the budget, each cheaper than the last."""
        d, n = self._ascending.shape
        candidates = self._candidates(costs, budget)
        search = _fresh_search(d, n, candidates.costs.size)
        while self._work > 0:
            allowed = min(self._work, SLICE // LOOK_COST)
            status, left = kernels.search_covers(candidates, search, budget, allowed)
            self._work -= allowed - left
            if status == kernels.EXHAUSTED:
                return
            if status == kernels.FOUND:
                budget = float(candidates.costs[search.chosen].sum()) * (1 - NO_GAIN)
                chosen_cells = candidates.cells[search.chosen].astype(np.int64)
                yield chosen_cells.T % n
            else:
                self._bar.advance()
        raise _OutOfWork


def _fresh_search(d: int, n: int, count: int) -> kernels.Search:
    lists = np.empty((n, count + 1), dtype=np.uint32)
    lists[0] = np.arange(count + 1)
    return kernels.Search(
        lists=lists,
        lengths=np.full(n, count),
        cursors=np.zeros(n, dtype=np.int64),
        branch_cells=np.zeros(n, dtype=np.int64),
        chosen=np.zeros(n, dtype=np.int64),
        spent=np.zeros(n),
        depth=np.array([-1]),
        is_used=np.zeros(d * n, dtype=bool),
        counts=np.zeros(d * n, dtype=np.int64),
        cheapest=np.zeros(d * n),
        leftovers=np.empty(count),
    )


def _variance_costs(sums: Floats, centre: float) -> Floats:
    """Return costs of rows whose total is n times the variance, less a constant.

    The total of the row sums is fixed, and so is the use of each cell. So a cost may be any square
    with leading term ``sum**2``, less any amount for each of its cells. These are chosen to be as
    small as they can while none is negative, which lets the search prune the most.
    """
    below = sums.max(where=sums <= centre, initial=0)
    above = sums.min(where=sums > centre + SAME_SUM, initial=1)  # no sum lies between the two
    costs = ((sums - below) * (sums - above)).clip(0)
    costs[costs < SAME_SUM * (above - below)] = 0
    for axis in range(costs.ndim):
        others = tuple(other for other in range(costs.ndim) if other != axis)
        costs -= costs.min(axis=others, keepdims=True)
    return costs


def _least_variance(covers: _Covers, start: Integers) -> Iterator[Integers]:
    """Yield ever better ranks, of which the last are the best."""
    start_sums = covers.sums[*start]
    # Rows gather round the mean, unless a few cannot come near it and drag it away from the rest.
    centres = float(start_sums.mean()), float(np.median(start_sums))
    choices = [_variance_costs(covers.sums, centre) for centre in centres]
    costs = min(choices, key=lambda choice: choice[*start].sum())
    to_beat = float(costs[*start].sum()) * (1 - NO_GAIN)
    count = min(FIRST_CANDIDATES * start.size, costs.size - 1)
    admits_that_many = float(np.partition(costs, count, axis=None)[count])
    budget = max(admits_that_many, SAME_SUM**2)
    while to_beat > 0:
        has_found = False
        for ranks in covers.cheaper_and_cheaper(costs, min(budget, to_beat)):
            has_found = True
            yield ranks
        if has_found or budget >= to_beat:
            return
        next_cost = costs.min(where=costs >= budget, initial=to_beat)
        budget = GROWTH * max(budget, next_cost)


def _largest_minimum(covers: _Covers, start: Integers) -> Iterator[Integers]:
    """Yield ever better ranks, by bisection on a floor for the row sums.

    The excesses over a floor add up to a known total, which serves as the budget.
    """
    n = start.shape[1]
    sums = covers.sums
    mean = float(sums[*start].mean())
    # The row with a column's smallest value cannot pass that value plus the others' largest.
    highest = min(mean, 1 - covers.shifted[:, -1].max()) + SAME_SUM
    reached = float(sums[*start].min())
    is_open = (sums > reached + SAME_SUM) & (sums <= highest)
    floors = np.unique(sums[is_open])[::-1]
    drop = 1  # high floors leave few rows, and are quick to rule out, so step down by doubling
    while floors.size:
        place = min(drop - 1, floors.size // 2)
        floor = floors[place] - SAME_SUM
        excesses = np.where(sums >= floor, sums - floor, np.inf)
        total_excess = n * (mean - floor + SAME_SUM)
        ranks = next(covers.cheaper_and_cheaper(excesses, total_excess), None)
        if ranks is None:
            floors = floors[place + 1 :]
            drop *= 2
        else:
            yield ranks
            floors = floors[floors > sums[*ranks].min() + SAME_SUM]


def best_cover(start: Floats, goal: str, nanoseconds: float) -> Cover:
    """Return the best ``(d, n)`` arrangement that so much work finds, at worst ``start``."""
    if goal == "minimax":
        mirrored = best_cover(-start, "maximin", nanoseconds)
        return Cover(-mirrored.columns, mirrored.is_optimal)
    ascending = start.copy()
    orders = argsort_columns(ascending)
    ranks = np.argsort(orders, axis=1)
    improvements = _least_variance if goal == "variance" else _largest_minimum
    with progress_bar("searching") as bar:
        covers = _Covers(ascending, nanoseconds, bar)
        try:
            for better in improvements(covers, ranks):
                ranks = better
        except _OutOfWork:
            return Cover(covers.columns(ranks), is_optimal=False)
    return Cover(covers.columns(ranks), is_optimal=True)


def polished(columns: Floats, goal: str, rng: np.random.Generator) -> Floats:
    """Return ``(d, n)`` columns that are no worse. A small enough matrix gets its optimum."""
    d, n = columns.shape
    count = min(n, MOST_POLISHED)
    while not can_cover(d, count, POLISH_ROWS_LISTED) and count > 1:
        count -= 1
    if d < 3 or count < min(FEWEST_POLISHED, n):
        return columns
    if count == n:
        return best_cover(columns, goal, WHOLE_NANOSECONDS).columns
    columns = columns.copy()
    with progress_bar("polishing") as bar:
        for _ in range(ROUNDS):
            by_sum = np.argsort(columns.sum(axis=0), kind="stable")
            # The lowest and the highest row have the most to gain, and can make up for each other.
            others = rng.choice(by_sum[1:-1], count - 2, replace=False)
            rows = np.append(by_sum[[0, -1]], others)
            part = np.ascontiguousarray(columns[:, rows])
            columns[:, rows] = best_cover(part, goal, ROUND_NANOSECONDS).columns
            bar.advance()
    return columns
