"""The state of the rearrangement algorithm's starts, and the threads that sweep them."""

import numpy as np

from .._kernels import sweeps
from .._kernels.compiler import Flags, Floats, Integers, Rows
from .._runtime.columns import SORT_COST, argsort_columns, scatter_columns, sort_columns, sort_work
from .._runtime.draws import draw_seeds, shuffle_places
from .._runtime.threads import SLICE, Team
from .sums import grid_rounder

EXACT_SPAN = 2.0**50  # between values whose doubled sums lose nothing worth having
SHARED_ROWS, MAX_PARTS = 250_000, 4
PIVOT_SAMPLE = 1000  # keys from which the parts' ranges are chosen


def random_orders(shape: tuple[int, ...], rng: np.random.Generator) -> Rows:
    """Return a permutation of the rows for each start and column."""
    starts, d, n = shape
    orders = np.empty((starts * d, n), dtype=np.uint32)
    team = Team(starts * d, 3 * n)
    team.run(sweeps.shuffle_order, draw_seeds(rng, starts * d), shuffle_places(team, n), orders)
    return orders.reshape(shape)


def starting_orders(columns: Floats, shuffle: bool, starts: int, rng: np.random.Generator) -> Rows:
    """Sort ``columns`` in place, and return each start's orders."""
    if shuffle:
        return random_orders((starts, *sort_columns(columns).shape), rng)
    given = argsort_columns(columns)
    if starts == 1:
        return given[np.newaxis]
    orders = random_orders((starts, *given.shape), rng)
    orders[0] = given
    return orders


def _sharing_team(n: int) -> Team | None:
    """Return the threads that share a single start, if there are several and the rows are many.

    They meet twice for each column. On a busy machine a meeting can take milliseconds, so the work
    between two must be longer than that.
    """
    team = Team(MAX_PARTS if n >= SHARED_ROWS else 1, SORT_COST * n)
    return team if team.workers > 1 else None


def _spans_too_much(ascending: Floats) -> bool:
    """Tell whether even doubled sums may lose the small values beside the large."""
    n = ascending.shape[1]
    sizes = np.abs(ascending[:, [0, n // 4, n // 2, 3 * n // 4, -1]])
    return bool(sizes.max() / EXACT_SPAN > sizes.min(where=sizes > 0, initial=np.inf))


class ColumnSweeper:
    """``orders[start, j, k]`` is the row that holds ``ascending[j, k]``. Sweeps update it."""

    def __init__(self, ascending: Floats, orders: Rows, *, may_round: bool = True) -> None:
        self.starts, d, n = orders.shape
        rounder = grid_rounder(ascending) if may_round else 0.0
        sums = np.empty((self.starts, n if rounder else 2 * n))
        self._state = sweeps.Starts(ascending, orders, sums, rounder, np.zeros(0, dtype=bool))
        self._drifts = not rounder and _spans_too_much(ascending)
        column_cost = 2 * SORT_COST * n
        self._columns_at_once = min(d, max(1, SLICE // column_cost))
        self._team = Team(self.starts, column_cost * self._columns_at_once)
        self._sharers = _sharing_team(n) if self.starts == 1 and rounder else None
        team = self._sharers or self._team
        self._scratch = sweeps.Scratch(
            keys=np.empty((team.workers, n)),
            rows=np.empty((team.workers, n), dtype=np.uint32),
            work=sort_work(team, n),
        )
        self._sum_afresh(np.arange(self.starts))

    def _sum_afresh(self, active: Integers) -> None:
        self._team.run(sweeps.sum_rows, active, self._state, count=active.size)

    def sweep(self, active: Integers) -> Flags:
        if self._sharers is not None:
            return self.sweep_in_parts(self._sharers)
        d = len(self._state.ascending)
        state = self._state._replace(changed=np.zeros(self.starts, dtype=bool))
        task = sweeps.oppose_on_grid if state.rounder else sweeps.oppose_doubled
        for first in range(0, d, self._columns_at_once):
            last = min(first + self._columns_at_once, d)
            self._team.run(task, active, first, last, state, self._scratch, count=active.size)
        if self._drifts:
            self._sum_afresh(active)
        return state.changed

    def sweep_in_parts(self, team: Team) -> Flags:
        """Let threads share each column: first a stretch of its keys, and then a range of them."""
        d, n = self._state.ascending.shape
        parts = team.workers
        state = self._state._replace(changed=np.zeros(parts, dtype=bool))
        keys = np.empty(n)
        meeting = sweeps.Meeting(keys, np.empty(n, dtype=np.uint32), np.zeros(parts, dtype=bool))
        joints = np.arange(1, parts) * n // parts
        for j in range(d):
            team.run(sweeps.gather_part, j, state, meeting, count=parts)
            if meeting.in_order.all() and (keys[joints - 1] <= keys[joints]).all():
                continue
            sample = np.sort(keys[:: max(1, n // PIVOT_SAMPLE)])
            pivots = np.concatenate([[-np.inf], sample[joints * sample.size // n], [np.inf]])
            team.run(sweeps.oppose_part, j, pivots, state, meeting, self._scratch, count=parts)
        return np.array([state.changed.any()])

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
        del self._scratch  # sweeping is over, and this lowers the peak of memory
        return scatter_columns(self._state.ascending, self._state.orders[start])
