"""Rearranging a grid, from shuffles or from the arrangement of a coarser one."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Rows
from ...rearrangement.descent import Descent
from ...rearrangement.objectives import Goal, Objective
from ...rearrangement.sweeper import ColumnSweeper, random_orders

SMALL = 6000  # cells in all of the starts of a small grid
MAX_STARTS = 32
MAX_SWEEPS = 200


class Arranged(NamedTuple):
    orders: Rows  # the row of each ascending value
    merit: float  # minus the goal's loss: for "maximin", the smallest row sum


@dataclass(frozen=True)
class Arranger:
    goal: Goal
    tol: float
    rng: np.random.Generator
    most_starts: int = MAX_STARTS

    def __call__(self, ascending: Floats, start: Rows | None = None) -> Arranged:
        """Rearrange from a copy of ``start``, or from shuffles. Small grids try several starts."""
        starts = min(max(SMALL // ascending.size, 1), self.most_starts)
        if start is not None and starts == 1:
            orders = start[np.newaxis].copy()
        else:
            orders = random_orders((starts, *ascending.shape), self.rng)
            if start is not None:
                orders[0] = start
        sweeper = ColumnSweeper(ascending, orders)
        tol = self.tol if starts == 1 else 0  # a small grid is cheap to sweep to the end
        objective = Objective.of(self.goal, ascending)
        best, _, _ = Descent(tol, MAX_SWEEPS).run(sweeper, objective)
        return Arranged(orders[best], -objective.loss(sweeper.exact_row_sums(best)))

    def quickly(self, ascending: Floats, last: Arranged | None) -> Arranged:
        """Rearrange from one start only: the last arrangement, if there is one."""
        return replace(self, most_starts=1).refined(ascending, last)

    def refined(self, ascending: Floats, coarser: Arranged | None) -> Arranged:
        """Rearrange, starting from any arrangement of as many rows or half as many."""
        rows = 0 if coarser is None else coarser.orders.shape[1]
        if coarser is None or ascending.shape[1] not in (rows, 2 * rows):
            return self(ascending)
        is_finer = ascending.shape[1] > rows
        return self(ascending, start=self._doubled(coarser.orders) if is_finer else coarser.orders)

    def _doubled(self, orders: Rows) -> Rows:
        """Split each row in two, which share out the halves of its cells at random."""
        d, n = orders.shape
        halves = np.empty((d, n, 2), dtype=np.uint32)
        halves[:, :, 0] = 2 * orders + self.rng.integers(2, size=(d, n), dtype=bool)
        halves[:, :, 1] = halves[:, :, 0] ^ 1  # the other row of the two
        return halves.reshape(d, 2 * n)
