"""The state of the rearrangement algorithm's starts, and the threads that sweep them."""

import math

import numpy as np

from .._arrays import Flags, Floats, Integers, Rows
from .._kernels.columns.streams import shuffle_column
from .._kernels.rearrangement import sweeps
from .._kernels.rearrangement.opposing import ColumnScratch
from .._runtime.columns import SORT_COST, argsort_columns, place_columns, sort_columns, sort_work
from .._runtime.draws import SHUFFLE_COST, draw_seeds, shuffle_places
from .._runtime.threads import SLICE, Team

GRID_ROWS = 500  # with fewer rows, doubled sums cost too little to be worth saving
FINE_ENOUGH = 1e-4  # the grain, as a share of the usual gap between a column's neighbouring values
LARGEST_ON_GRID = 1e300  # a larger sum leaves no room for the rounder above it
EXACT_SPAN = 2.0**50  # between values whose doubled sums lose nothing worth having
STRANDS = 4  # fixed, so that no result depends on the number of threads
STRAND_ROWS = 10_000  # with fewer, the sweeps after the joining cost as much as strands save
STRAND_SWEEPS = 8  # at most, before the joining


def grid_rounder(ascending: Floats) -> float:
    """Return what rounds ``(d, n)`` columns to their grid, or 0 if no grid is fine enough."""
    n = ascending.shape[1]
    sizes = np.abs(ascending[:, [0, -1]]).max(axis=1)
    largest_sum = float(sizes.sum())
    if n < GRID_ROWS or not 0 < largest_sum < LARGEST_ON_GRID:
        return 0.0
    _, exponent = math.frexp(largest_sum)
    rounder = math.ldexp(1.5, exponent + 1)  # with any sum added, it keeps its own exponent
    spreads = ascending[:, 3 * n // 4] - ascending[:, n // 4]
    grain = math.ulp(rounder)
    return rounder if grain <= FINE_ENOUGH * spreads.min() / n else 0.0


def random_orders(shape: tuple[int, ...], rng: np.random.Generator) -> Rows:
    """Return a permutation of the rows for each start and column."""
    starts, d, n = shape
    orders = np.empty((starts * d, n), dtype=np.uint32)
    team = Team(starts * d, SHUFFLE_COST * n)
    rows = np.arange(n, dtype=np.uint32)
    team.run(shuffle_column, rows, draw_seeds(rng, starts * d), shuffle_places(team, n), orders)
    return orders.reshape(shape)


def starting_orders(columns: Floats, shuffle: bool, starts: int, rng: np.random.Generator) -> Rows:
    """Sort ``columns`` in place, and return each start's orders."""
    if shuffle:
        sort_columns(columns)
        return random_orders((starts, *columns.shape), rng)
    given = argsort_columns(columns)
    if starts == 1:
        return given[np.newaxis]
    orders = random_orders((starts, *given.shape), rng)
    orders[0] = given
    return orders


def _huge_values(ascending: Floats) -> Flags | None:
    """Mark the values beside which doubled sums may lose small ones, if there are any."""
    n = ascending.shape[1]
    sizes = np.abs(ascending[:, [0, n // 4, n // 2, 3 * n // 4, -1]])
    limit = float(sizes.min(where=sizes > 0, initial=np.inf)) * EXACT_SPAN
    return (ascending > limit) | (ascending < -limit) if sizes.max() > limit else None


class ColumnSweeper:
    """``orders[start, j, k]`` is the row that holds ``ascending[j, k]``. Sweeps update it."""

    def __init__(
        self, ascending: Floats, orders: Rows, rounder: float | None = None, strands: int = 1
    ) -> None:
        """By default the sums are on the grid, if that is fine enough."""
        self.starts, _, n = orders.shape
        if rounder is None:
            rounder = grid_rounder(ascending)
        sums = np.empty((self.starts, n if rounder else 2 * n))
        changed = np.zeros(self.starts, dtype=bool)
        self._take_up(sweeps.ColumnStarts(ascending, orders, sums, rounder, changed, strands))
        self._is_huge = None if rounder else _huge_values(ascending)
        self._team.run(sweeps.sum_rows, np.arange(self.starts), self._state)

    def _take_up(self, state: sweeps.ColumnStarts) -> None:
        """Make ready the threads, and their scratch, for each strand of each start."""
        d, n = state.ascending.shape
        column_cost = 2 * SORT_COST * n
        self._state = state
        self._columns_at_once = min(d, max(1, SLICE // column_cost))
        cost = column_cost * self._columns_at_once / state.strands
        self._team = Team(self.starts * state.strands, cost)
        longest = n // state.strands + n % state.strands
        self._scratch = ColumnScratch(
            keys=np.empty((self._team.workers, longest)),
            rows=np.empty((self._team.workers, longest), dtype=np.uint32),
            work=sort_work(self._team, longest),
        )

    @property
    def may_stop(self) -> bool:
        return self._state.strands == 1

    def sweep(self, active: Integers) -> Flags:
        d = len(self._state.ascending)
        state = self._state._replace(changed=np.zeros(self.starts, dtype=bool))
        count = active.size * state.strands
        rows_before = self._rows_of_huge_values(active)
        for first in range(0, d, self._columns_at_once):
            last = min(first + self._columns_at_once, d)
            arguments = active, first, last, state, self._scratch
            self._team.run(sweeps.oppose_columns, *arguments, count=count)
        if rows_before:
            # A row that a huge value has left has lost digits of its small ones. To add up the
            # rows again after every sweep would take a fifth longer.
            rows_after = self._rows_of_huge_values(active)
            have_stayed = np.array(list(map(np.array_equal, rows_before, rows_after)))
            drifted = active[~have_stayed]
            self._team.run(sweeps.sum_rows, drifted, state, count=drifted.size)
        return state.changed

    def _rows_of_huge_values(self, active: Integers) -> list[Rows]:
        if self._is_huge is None:
            return []
        return [self._state.orders[start][self._is_huge] for start in active]

    def row_sums(self, start: int) -> Floats:
        """Return the running sums. On a grid, each is off by up to half a grain for each column."""
        sums = self._state.sums[start]
        return sums.copy() if self._state.rounder else sums[::2] + sums[1::2]

    def exact_row_sums(self, start: int) -> Floats:
        """Return the sums of the true values, rounded only once."""
        doubled = np.empty((1, 2 * self._state.orders.shape[2]))
        orders = self._state.orders[start : start + 1]
        state = self._state._replace(orders=orders, sums=doubled, rounder=0.0)
        sweeps.sum_rows(0, 0, np.zeros(1, dtype=np.int64), state)
        return doubled[0, ::2] + doubled[0, 1::2]

    def columns(self, start: int) -> Floats:
        """Move the ascending values to a start's rows, in place. No sweep may follow."""
        del self._scratch  # lowers the peak of memory
        return place_columns(self._state.ascending, self._state.orders[start])


class StrandSweeper(ColumnSweeper):
    """Sweeps the strands until they are nearly right, and from then on the whole."""

    def __init__(self, ascending: Floats, rounder: float, rng: np.random.Generator) -> None:
        d, n = ascending.shape
        orders = np.empty((1, d, n), dtype=np.uint32)
        self._dealers = Team(d, SHUFFLE_COST * n)
        drawing = draw_seeds(rng, d), shuffle_places(self._dealers, n)
        work = np.empty((self._dealers.workers, n))
        self._dealers.run(sweeps.deal_column, STRANDS, *drawing, ascending, orders[0], work)
        super().__init__(ascending, orders, rounder, STRANDS)
        self._sweeps_left = STRAND_SWEEPS

    def _join(self) -> None:
        if self._state.strands == 1:
            return
        del self._scratch  # lowers the peak of memory
        ascending, orders, *_ = self._state
        shape = self._dealers.workers, 2 * ascending.shape[1]
        self._dealers.run(sweeps.join_column, STRANDS, ascending, orders[0], np.empty(shape))
        self._take_up(self._state._replace(strands=1))

    def sweep(self, active: Integers) -> Flags:
        if self._sweeps_left == 0:
            self._join()
        elif sweeps.is_far_off(self._state):
            self._sweeps_left -= 1
        else:  # one that only mends leaves the whole little to do
            self._sweeps_left = 0
        return super().sweep(active)

    def columns(self, start: int) -> Floats:
        self._join()
        return super().columns(start)
