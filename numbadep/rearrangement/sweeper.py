"""The state of the rearrangement algorithm's starts, and the threads that sweep them."""

from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats, Integers, Rows
from .._kernels.rearrangement import sweeps
from .._kernels.rearrangement.opposing import RankedColumn
from .._runtime.columns import SORT_COST, argsort_columns, place_columns, sort_columns, sort_work
from .._runtime.draws import SHUFFLE_COST, draw_seeds, shuffle_places
from .._runtime.threads import SLICE, Team
from .sums import grid_rounder

EXACT_SPAN = 2.0**50  # between values whose doubled sums lose nothing worth having
SHARED_ROWS = 250_000  # from so many on, threads share a single start
MAX_PARTS = 4  # each part reads all the sums, so more gain little
PIVOT_SAMPLE = 1000  # keys from which the parts' ranges are chosen


class HugeValues(NamedTuple):
    """The values beside which doubled sums may lose the small ones."""

    columns: Integers
    ranks: Integers


NO_HUGE_VALUES = HugeValues(np.empty(0, dtype=np.int64), np.empty(0, dtype=np.int64))


def random_orders(shape: tuple[int, ...], rng: np.random.Generator) -> Rows:
    """Return a permutation of the rows for each start and column."""
    starts, d, n = shape
    orders = np.empty((starts * d, n), dtype=np.uint32)
    team = Team(starts * d, SHUFFLE_COST * n)
    team.run(sweeps.shuffle_order, draw_seeds(rng, starts * d), shuffle_places(team, n), orders)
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


def _sharing_team(n: int) -> Team | None:
    """Return the threads that share a single start, if there are several and the rows are many.

    They meet up to three times for a column. On a busy machine a meeting can take
    milliseconds, so the work between two must be longer than that.
    """
    team = Team(MAX_PARTS if n >= SHARED_ROWS else 1, SORT_COST * n)
    return team if team.workers > 1 else None


def _huge_values(ascending: Floats) -> HugeValues:
    n = ascending.shape[1]
    sizes = np.abs(ascending[:, [0, n // 4, n // 2, 3 * n // 4, -1]])
    limit = float(sizes.min(where=sizes > 0, initial=np.inf)) * EXACT_SPAN
    if sizes.max() <= limit:
        return NO_HUGE_VALUES
    return HugeValues(*np.nonzero(np.abs(ascending) > limit))


def scratch_for(team: Team, n: int) -> sweeps.SweepScratch:
    return sweeps.SweepScratch(
        keys=np.empty((team.workers, n)),
        rows=np.empty((team.workers, n), dtype=np.uint32),
        work=sort_work(team, n),
    )


class ColumnSweeper:
    """``orders[start, j, k]`` is the row that holds ``ascending[j, k]``. Sweeps update it."""

    may_stop = True

    def __init__(
        self, ascending: Floats, orders: Rows, *, may_round: bool = True, sums: Floats | None = None
    ) -> None:
        """``sums`` are the rows' own, on the grid, if they are known."""
        self.starts, d, n = orders.shape
        rounder = grid_rounder(ascending) if may_round else 0.0
        are_known = sums is not None
        if sums is None:
            sums = np.empty((self.starts, n if rounder else 2 * n))
        changed = np.zeros(self.starts, dtype=bool)
        self._state = sweeps.ColumnStarts(ascending, orders, sums, rounder, changed)
        self._huge_values = NO_HUGE_VALUES if rounder else _huge_values(ascending)
        column_cost = 2 * SORT_COST * n
        self._columns_at_once = min(d, max(1, SLICE // column_cost))
        self._team = Team(self.starts, column_cost * self._columns_at_once)
        self._sharers = _sharing_team(n) if self.starts == 1 and rounder else None
        self._scratch = scratch_for(self._sharers or self._team, n)
        if not are_known:
            self._sum_afresh(np.arange(self.starts))

    def _sum_afresh(self, active: Integers) -> None:
        self._team.run(sweeps.sum_rows, active, self._state, count=active.size)

    def sweep(self, active: Integers) -> Flags:
        if self._sharers is not None:
            return self.sweep_in_parts(self._sharers)
        d = len(self._state.ascending)
        state = self._state._replace(changed=np.zeros(self.starts, dtype=bool))
        rows_of_huge_values = self._rows_of_huge_values()
        for first in range(0, d, self._columns_at_once):
            last = min(first + self._columns_at_once, d)
            self._team.run(
                sweeps.oppose_columns, active, first, last, state, self._scratch, count=active.size
            )
        if rows_of_huge_values.size:  # a row that one has left has lost digits of its small values
            has_drifted = (self._rows_of_huge_values() != rows_of_huge_values).any(axis=1)
            self._sum_afresh(np.flatnonzero(has_drifted))
        return state.changed

    def _rows_of_huge_values(self) -> Rows:
        return self._state.orders[:, self._huge_values.columns, self._huge_values.ranks]

    def sweep_in_parts(self, team: Team) -> Flags:
        """Sweep the one start as a single thread would, with the team sharing each column."""
        state = self._state
        changed = False
        for values, order in zip(state.ascending, state.orders[0], strict=True):
            column = RankedColumn(values, order, state.sums[0], state.rounder)
            if sweeps.is_far_off(column):
                self._oppose_afresh(column, team)
                changed = True
            else:
                changed |= self._mend(column, team)
        return np.array([changed])

    def _oppose_afresh(self, column: RankedColumn, team: Team) -> None:
        """Take the column out of the sums, give each thread a range of keys, and put it back."""
        parts = team.workers
        team.run(sweeps.add_part, parts, column, -1.0, count=parts)
        step = max(1, column.sums.size // PIVOT_SAMPLE)
        some_keys = np.sort(-column.sums[::step])
        inner_pivots = some_keys[np.arange(1, parts) * some_keys.size // parts]
        pivots = np.concatenate([[-np.inf], inner_pivots, [np.inf]])
        team.run(sweeps.order_part, pivots, column, self._scratch, count=parts)
        team.run(sweeps.add_part, parts, column, 1.0, count=parts)

    def _mend(self, column: RankedColumn, team: Team) -> bool:
        """Mend the parts side by side, finish what is left alone, and tell of any change."""
        parts = team.workers
        finished = np.zeros(parts, dtype=bool)
        changed = np.zeros(parts, dtype=bool)
        team.run(sweeps.mend_part, column, finished, changed, count=parts)
        has_changed_since = sweeps.finish_mending(column, finished, self._scratch)
        return has_changed_since or bool(changed.any())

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
