"""The risks on a grid of equally likely cells, and the couplings that an arrangement of it is.

Like risks may be *pooled*: m of them share out m * n cells, taking one each in turn. Shuffling them
gives each all the cells again. So that is a true coupling, on a grid m times finer at no cost.
"""

import numpy as np

from ..._arrays import Floats, Rows
from ..._kernels.dependence.swaps import invert_order
from ..._runtime.columns import SCATTER_COST
from ..._runtime.threads import Team
from ..proof.cells import Cells
from ..proof.coupling import Coupling, Pool, ValuesOf
from ..proof.problem import Problem


class Grid:
    """The top ``mass`` of ``side`` times each risk, in n rows."""

    def __init__(self, problem: Problem, mass: float, n: int, *, is_pooled: bool) -> None:
        self.n = n
        self._d = problem.risks.d
        self._mass = mass
        self.pools = []
        for risks in problem.classes:
            tail = problem.tails[problem.law_of[risks[0]]]
            groups = [risks] if is_pooled else risks[:, np.newaxis]
            cells = Cells.even(tail, mass, n * groups[0].size)
            self.pools += [Pool(group, cells) for group in groups]

    def ascending(self, values_of: ValuesOf) -> Floats:
        """Return a value of each cell, as ``(d, n)``."""
        columns = np.empty((self._d, self.n))
        for risks, cells in self.pools:
            columns[risks] = values_of(cells).reshape(self.n, -1).T
        return columns

    def coupling(self, orders: Rows) -> Coupling:
        rows = np.empty_like(orders)
        Team(self._d, SCATTER_COST * self.n).run(invert_order, orders, rows)
        for risks, _ in self.pools:
            if risks.size > 1:
                turns = np.arange(risks.size, dtype=np.uint32)[:, np.newaxis]
                rows[risks] = rows[risks] * np.uint32(risks.size) + turns
        return Coupling(self.pools, rows, np.full(self.n, self._mass / self.n))

    def completed(self, rows: Rows, shares: Floats) -> Coupling:
        """Return the coupling in which any rows of an unpooled grid have these shares."""
        return Coupling(self.pools, rows, shares)

    def customary_ends(self) -> tuple[Floats, Floats]:
        """Return the left and right ends of the literature's unpooled grid.

        An infinite end is replaced by the middle of its cell.
        """
        left = np.empty((self._d, self.n))
        last = np.empty(self._d)
        for risks, cells in self.pools:
            outer_middles = cells.tail.values(self._mass * np.array([self.n - 0.5, 0.5]) / self.n)
            far_end = cells.tail.far_end()
            left[risks] = cells.lows[:: risks.size]
            left[risks, 0] = cells.lows[0] if np.isfinite(cells.lows[0]) else outer_middles[0]
            last[risks] = far_end if np.isfinite(far_end) else outer_middles[1]
        return left, np.column_stack([left[:, 1:], last])


class Body(Grid):
    """What lies below a coupling of tails, in n rows. Its couplings have those tails on top."""

    def __init__(self, tails: Coupling, n: int) -> None:
        self.n = n
        self._d = len(tails.rows)
        self._tails = tails
        self._mass = 1 - tails.pools[0].cells.mass
        edges = np.linspace(1, tails.pools[0].cells.mass, n + 1)[:-1]
        self.pools = []
        for risks, cells in tails.pools:
            masses = np.append(np.full(n, self._mass / n), cells.masses)
            self.pools.append(Pool(risks, Cells(cells.tail, np.append(edges, cells.edges), masses)))

    def ascending(self, values_of: ValuesOf) -> Floats:
        return super().ascending(lambda cells: values_of(cells)[: self.n])

    def coupling(self, orders: Rows) -> Coupling:
        return self.completed(np.argsort(orders).astype(np.uint32), np.full(self.n, 1 / self.n))

    def completed(self, rows: Rows, shares: Floats) -> Coupling:
        rows = np.hstack([rows, self._tails.rows + np.uint32(self.n)])
        return Coupling(self.pools, rows, np.append(self._mass * shares, self._tails.probabilities))
