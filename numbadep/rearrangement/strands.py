"""A long random start whose first sweeps are shared. The kernels' ``strands.py`` says how."""

import numpy as np

from .._arrays import Flags, Floats, Integers
from .._kernels.rearrangement import sweeps
from .._kernels.rearrangement.strands import deal_column, join_column
from .._runtime.draws import SHUFFLE_COST, draw_seeds, shuffle_places
from .._runtime.threads import Team
from .sweeper import ColumnSweeper

STRANDS = 4  # fixed, so that no result depends on the number of threads
FEWEST_ROWS = 10_000  # with fewer, the sweeps after the joining cost as much as is saved
MOST_SWEEPS = 8  # before the joining


class StrandSweeper(ColumnSweeper):
    """Sweeps the strands until they are nearly right, and from then on the whole."""

    def __init__(self, ascending: Floats, rounder: float, rng: np.random.Generator) -> None:
        d, n = ascending.shape
        orders = np.empty((1, d, n), dtype=np.uint32)
        self._dealers = Team(d, SHUFFLE_COST * n)
        drawing = draw_seeds(rng, d), shuffle_places(self._dealers, n)
        work = np.empty((self._dealers.workers, n))
        self._dealers.run(deal_column, STRANDS, *drawing, ascending, orders[0], work)
        super().__init__(ascending, orders, rounder, STRANDS)
        self._sweeps_left = MOST_SWEEPS

    def _join(self) -> None:
        if self._state.strands == 1:
            return
        del self._scratch  # lowers the peak of memory
        ascending, orders, *_ = self._state
        shape = self._dealers.workers, 2 * ascending.shape[1]
        self._dealers.run(join_column, STRANDS, ascending, orders[0], np.empty(shape))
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
