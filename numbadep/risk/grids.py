"""The grids on which bounds are computed, and the rearrangement of each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._kernels.compiler import Floats, Rows
from ..marginals.risks import Marginals
from ..rearrangement.descent import Descent
from ..rearrangement.objectives import Goal, Objective
from ..rearrangement.sweeper import ColumnSweeper, random_orders
from .tails import Tail

INTEGRATED_CELLS = 256  # at each end; further in, a cell's mean is its midpoint to 1e-6
SMALL = 20_000  # cells in all of the starts of a small grid


@dataclass(frozen=True)
class Grids:
    """Ascending ``(d, n)`` quantiles of ``side`` times the risks, over their top ``mass``.

    Pooled grids deal ``m * n`` cells out among m like risks. Permuting those risks at random gives
    each of them all the cells again, so this is a true coupling on a grid that is m times finer.
    """

    risks: Marginals
    side: int
    mass: float

    def left(self, n: int, *, pooled: bool) -> Floats:
        return self._deal(n, pooled, lambda tail, cells: tail.at_most(self._beyond(cells, 0)))

    def middle(self, n: int) -> Floats:
        return self._deal(n, True, lambda tail, cells: tail.values(self._beyond(cells, 0.5)))

    def right(self, n: int) -> Floats:
        return self._deal(n, False, lambda tail, cells: self._ends(tail, cells)[1:])

    def customary_left(self, n: int) -> Floats:
        return self._deal(n, False, lambda tail, cells: self._ends(tail, cells)[:-1])

    def means(self, n: int) -> Floats:
        """Return the cells' means, for the whole of each law. An infinite one stays a midpoint."""

        def evaluate(tail: Tail, cells: int) -> Floats:
            values = tail.values(self._beyond(cells, 0.5))
            beyond = np.arange(min(INTEGRATED_CELLS, cells // 2), 0, -1) / cells
            for side in (1, -1) if beyond.size else ():
                outer, means = (
                    values[::side][-beyond.size :],
                    side * Tail(tail.marginal, side).means(beyond),
                )
                outer[:] = np.where(np.isfinite(means), means, outer)
            return np.maximum.accumulate(values)

        return self._deal(n, True, evaluate)

    def _beyond(self, cells: int, share: float) -> Floats:
        return self.mass * (np.arange(cells, 0, -1) - share) / cells

    def _ends(self, tail: Tail, cells: int) -> Floats:
        """Return all the cells' ends, with the middle of its cell in place of an infinite one."""
        beyond = self.mass * np.arange(cells, -1, -1) / cells
        for end, inner in ((0, 1), (-1, -2)):
            below, above = np.array([[1 - beyond[end]], [beyond[end]]])[:: self.side]
            if min(below, above) == 0 and not self._is_reached(tail, below, above):
                beyond[end] = (beyond[end] + beyond[inner]) / 2
        return tail.values(beyond)

    @staticmethod
    def _is_reached(tail: Tail, below: Floats, above: Floats) -> bool:
        """Tell whether the quantile at 0 or 1 is a value."""
        try:
            value = tail.marginal.quantile(below, above)[0]
        except (ArithmeticError, ValueError):
            return False
        return bool(np.isfinite(value))

    def _deal(self, n: int, pooled: bool, evaluate: Callable[[Tail, int], Floats]) -> Floats:
        columns, index = np.empty((self.risks.d, n)), np.array(self.risks.index)
        for k, marginal in enumerate(self.risks.distinct):
            members = np.flatnonzero(index == k)
            depth = members.size if pooled else 1
            columns[members] = evaluate(Tail(marginal, self.side), n * depth).reshape(n, depth).T
        return columns


@dataclass(frozen=True)
class Arranged:
    """A rearranged grid: the row of each ascending value, the row sums, and their loss."""

    orders: Rows
    sums: Floats
    loss: float
    converged: bool


@dataclass(frozen=True)
class Arranger:
    goal: Goal
    tol: float
    rng: np.random.Generator

    def __call__(self, ascending: Floats, start: Rows | None = None) -> Arranged:
        """Rearrange from a copy of ``start``, or from shuffles; small grids try several."""
        starts = min(max(SMALL // ascending.size, 1), 32)
        if start is not None and starts == 1:
            orders = start[np.newaxis].copy()
        else:
            orders = random_orders((starts, *ascending.shape), self.rng)
            if start is not None:
                orders[0] = start
        sweeper = ColumnSweeper(ascending, orders)
        descent = Descent(self.tol if starts == 1 else 0, max_sweeps=200)
        objective = Objective.of(self.goal, ascending)
        best, _, converged = descent.run(sweeper, objective)
        sums = sweeper.exact_row_sums(best)
        return Arranged(orders[best], sums, objective.loss(sums), converged)

    def doubled(self, orders: Rows) -> Rows:
        """Split each row in two, which share out the halves of its cells at random."""
        d, n = orders.shape
        halves = np.empty((d, n, 2), dtype=np.uint32)
        for order, pair in zip(orders, halves, strict=True):
            pair[:, 0] = 2 * order + self.rng.integers(2, size=n, dtype=bool)
            pair[:, 1] = pair[:, 0] ^ 1
        return halves.reshape(d, 2 * n)
