"""A long random start whose first sweeps are shared. The kernels' ``strands.py`` says how."""

import numpy as np

from .._arrays import Flags, Floats, Integers
from .._kernels.rearrangement import sweeps
from .._kernels.rearrangement.opposing import RankedColumn
from .._kernels.rearrangement.strands import deal_column, join_column
from .._runtime.columns import SORT_COST
from .._runtime.draws import SHUFFLE_COST, draw_seeds, shuffle_places
from .._runtime.threads import SLICE, Team
from .sweeper import ColumnSweeper, scratch_for

STRANDS = 4  # fixed, so that no result depends on the number of threads
FEWEST_ROWS = 10_000  # with fewer, the sweeps after the joining cost as much as is saved
MOST_SWEEPS = 8  # before the joining


class StrandSweeper:
    """Sweeps the strands until they are nearly right, and from then on the whole."""

    starts = 1

    def __init__(self, ascending: Floats, rounder: float, rng: np.random.Generator) -> None:
        d, n = ascending.shape
        orders = np.empty((1, d, n), dtype=np.uint32)
        dealers = Team(d, SHUFFLE_COST * n)
        drawing = draw_seeds(rng, d), shuffle_places(dealers, n)
        work = np.empty((dealers.workers, n))
        dealers.run(deal_column, STRANDS, *drawing, ascending, orders[0], work)
        changed = np.zeros(1, dtype=bool)
        self._state = sweeps.ColumnStarts(
            ascending, orders, np.empty((1, n)), rounder, changed, STRANDS
        )
        self._longest = n // STRANDS + n % STRANDS  # the first strand
        column_cost = 2 * SORT_COST * n
        self._columns_at_once = min(d, max(1, SLICE // column_cost))
        self._team = Team(STRANDS, column_cost * self._columns_at_once / STRANDS)
        self._team.run(sweeps.sum_rows, np.zeros(1, dtype=np.int64), self._state)
        self._sweeps_left = MOST_SWEEPS
        self._scratch = scratch_for(self._team, self._longest)
        self._whole: ColumnSweeper | None = None

    @property
    def may_stop(self) -> bool:
        return self._whole is not None

    def _is_far_off(self) -> bool:
        """Look at the first column, which has waited longest for its turn."""
        values, orders, sums, rounder, *_ = self._state
        first = slice(self._longest)
        return sweeps.is_far_off(
            RankedColumn(values[0, first], orders[0, 0, first], sums[0, first], rounder)
        )

    def _joined(self) -> ColumnSweeper:
        if self._whole is None:
            del self._scratch  # lowers the peak of memory
            ascending, orders, sums, *_ = self._state
            d, n = ascending.shape
            team = Team(d, SHUFFLE_COST * n)
            team.run(join_column, STRANDS, ascending, orders[0], np.empty((team.workers, 2 * n)))
            self._whole = ColumnSweeper(ascending, orders, sums=sums)
        return self._whole

    def sweep(self, active: Integers) -> Flags:
        if self._whole is not None or self._sweeps_left == 0:
            return self._joined().sweep(active)
        self._sweeps_left -= 1
        if not self._is_far_off():  # one that only mends leaves the whole little to do
            self._sweeps_left = 0
        d = len(self._state.ascending)
        for first in range(0, d, self._columns_at_once):
            last = min(first + self._columns_at_once, d)
            self._team.run(sweeps.oppose_columns, active, first, last, self._state, self._scratch)
        return np.ones(1, dtype=bool)

    def row_sums(self, start: int) -> Floats:
        return self._state.sums[0].copy()

    def columns(self, start: int) -> Floats:
        return self._joined().columns(start)
