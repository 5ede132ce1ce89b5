"""Whole samples of cells whose tail is as high as a limit on the sum's deviation allows.

A *window* of neighbouring ranks is flattened to make the tail, and the other cells are flattened
among themselves. The window slides down from the top until the deviation is met. The swaps of
``lifting.py`` take up to fourteen times as long, and so come second, but gain under heavy tails.
"""

import math

import numpy as np

from ..._arrays import Floats, Rows
from ..._runtime.columns import scatter_columns
from ...rearrangement.objectives import GoalName
from ..proof.coupling import centres
from ..proof.problem import Problem
from .arranger import Arranger
from .grid import Grid

ROUGH_TOL = 1e-3  # of a sweep, in flattening the rows
FINE_TOL = 1e-6  # likewise, for the flattest of all
BULK = 0.01  # the share at each end of the comonotone total that its range leaves out
UNITS = 10  # in that range


def row_sums(ascending: Floats, orders: Rows) -> Floats:
    return scatter_columns(ascending, orders).sum(axis=0)


def _unit_of(comonotone: Floats) -> float:
    """Return about the total's deviation, though it may have none, or be mostly one value."""
    low, high = np.quantile(comonotone, [BULK, 1 - BULK])
    return float(high - low or np.ptp(comonotone) or 1.0) / UNITS


class CellSample:
    """A grid of ``side`` times each risk, as ``(d, n)`` ascending cells."""

    def __init__(self, problem: Problem, grid: Grid) -> None:
        assert problem.constraints is not None
        max_std = problem.constraints.max_std
        self.n = grid.n
        self.grid = grid
        self.means = self.grid.ascending(centres)
        comonotone = self.means.sum(axis=0)
        self.unit = _unit_of(comonotone)
        self.values = self.grid.ascending(problem.figure.inner_values)  # for the figure
        # A cell without a lower end only needs to put its row below all those without one.
        has_no_end = np.isinf(self.values[:, 0])
        self.values[has_no_end, 0] = self.means[has_no_end, 0] - np.ptp(comonotone)
        self.rng = problem.rng
        self.most_variance = math.inf  # of the sum of the means, in that unit
        if max_std < math.inf:
            whole = np.square(problem.constraints.stds / self.unit)
            within_cells = (whole - (self.means / self.unit).var(axis=1)).clip(0).sum()
            self.most_variance = (max_std / self.unit) ** 2 - within_cells

    def _flattened(self, ascending: Floats, goal: GoalName, tol: float = ROUGH_TOL) -> Rows:
        arrange = Arranger(goal, tol, self.rng)
        return arrange(np.ascontiguousarray(ascending)).orders

    def flattest(self) -> Rows:
        return self._flattened(self.means, "variance", FINE_TOL)

    def _with_window(self, first: int, count: int) -> Rows:
        """Flatten the ranks from ``first`` on as the tail, and all others as the rest."""
        is_in_window = np.zeros(self.n, dtype=bool)
        is_in_window[first : first + count] = True
        orders = np.empty(self.means.shape, dtype=np.uint32)
        orders[:, is_in_window] = self._flattened(self.values[:, is_in_window], "maximin")
        if not is_in_window.all():
            among_the_rest = self._flattened(self.means[:, ~is_in_window], "variance")
            orders[:, ~is_in_window] = count + among_the_rest
        return orders

    def highest_window(self, count: int) -> Rows | None:
        """Return the highest window of so many rows that keeps the deviation, if there is one."""
        # A window's lift is how far its mean lies above the sum's. That alone gives some deviation.
        comonotone = self.means.sum(axis=0) / self.unit
        running = np.append(0, np.cumsum(comonotone - comonotone.mean()))
        lifts = (running[count:] - running[:-count]) / count
        least_stds = lifts * math.sqrt(count / max(self.n - count, 1))
        lowest = max(int(lifts.searchsorted(0)), 1)  # the first cell may have no safe end
        low = min(lowest, self.n - count) - 1  # only the windows above this are still of interest
        high = int(least_stds.searchsorted(math.sqrt(max(self.most_variance, 0)), "right")) - 1
        best = None
        drop = 0  # the answer is mostly just below that limit, so step down from it by doubling
        while low < high:
            first = max(high - drop, (low + high + 1) // 2)
            orders = self._with_window(first, count)
            if (row_sums(self.means, orders) / self.unit).var() <= self.most_variance:
                low = first
                best = orders
            else:
                high = first - 1
                drop = 2 * drop + 1
        return best
