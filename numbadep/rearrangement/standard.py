"""The rearrangement algorithm, one column at a time."""

from typing import Any

import numpy as np

from .._input.options import Seed, as_count
from .._input.table import Use, as_table
from .._kernels import sweeps
from .._kernels.compiler import Flags, Floats, Integers, Rows
from .._runtime.columns import SORT_COST, argsort_columns, draw_seeds, scatter_columns, sort_work
from .._runtime.threads import SLICE, Team
from .descent import Descent
from .objectives import Goal, Objective
from .result import Rearrangement

EXACT_SPAN = 2.0**50  # between values whose running sums lose nothing worth having
SHARED_ROWS, MAX_PARTS = 250_000, 4


def random_orders(shape: tuple[int, ...], rng: np.random.Generator) -> Rows:
    """Return a permutation of the rows for each start and column."""
    starts, d, n = shape
    orders = np.empty((starts * d, n), dtype=np.uint32)
    Team(starts * d, 3 * n).run(sweeps.shuffle_order, orders, draw_seeds(rng, starts * d))
    return orders.reshape(shape)


def _sharing_team(n: int) -> Team | None:
    """Return the threads that share a single start, if there are several and the rows are many.

    They meet twice for each column. On a busy machine a meeting can take milliseconds, so the work
    between two must be longer than that.
    """
    team = Team(MAX_PARTS if n >= SHARED_ROWS else 1, SORT_COST * n)
    return team if team.workers > 1 else None


class ColumnSweeper:
    """``orders[start, j, k]`` is the row that holds ``ascending[j, k]``. Sweeps update it."""

    def __init__(self, ascending: Floats, orders: Rows) -> None:
        self.ascending, self.orders = ascending, orders
        self.starts, d, n = orders.shape
        self._step = min(d, max(1, SLICE // (2 * SORT_COST * n)))
        self._team = team = Team(self.starts, 2 * SORT_COST * n * self._step)
        self._sums = np.empty((self.starts, n, 2))
        self._parts = _sharing_team(n) if self.starts == 1 else None
        team = self._parts or team
        self._scratch = (
            np.empty((team.workers, n)),
            np.empty((team.workers, 3, n), dtype=np.uint32),
            sort_work(team, n),
        )
        sizes = np.abs(ascending[:, [0, n // 4, n // 2, 3 * n // 4, -1]])
        self._drifts = sizes.max() / EXACT_SPAN > sizes.min(where=sizes > 0, initial=np.inf)
        self._sum_afresh(np.arange(self.starts))

    def _sum_afresh(self, active: Integers) -> None:
        state = self.ascending, self.orders, self._sums, self._scratch[0]
        self._team.run(sweeps.sum_rows, active, *state, count=active.size)

    def sweep(self, active: Integers) -> Flags:
        changed = self._sweep_in_parts(self._parts) if self._parts else self._sweep_starts(active)
        if self._drifts:
            self._sum_afresh(active)
        return changed

    def _sweep_starts(self, active: Integers) -> Flags:
        d, changed = len(self.ascending), np.zeros(self.starts, dtype=bool)
        state = self.ascending, self.orders, self._sums, changed, *self._scratch
        for first in range(0, d, self._step):
            last = min(first + self._step, d)
            self._team.run(sweeps.oppose_columns, active, first, last, *state, count=active.size)
        return changed

    def _sweep_in_parts(self, team: Team) -> Flags:
        (d, n), (in_order, changed) = self.ascending.shape, np.zeros((2, team.workers), dtype=bool)
        state = self.ascending, self.orders[0], self._sums[0], in_order, changed
        scratch = np.empty(n), np.empty(n, dtype=np.uint32), *self._scratch
        team.run(
            sweeps.oppose_in_parts, *state, *scratch, count=2 * d * team.workers, step=team.workers
        )
        return np.array([changed.any()])

    def row_sums(self, start: int) -> Floats:
        return self._sums[start, :, 0] + self._sums[start, :, 1]

    def columns(self, start: int) -> Floats:
        del self._scratch  # sweeping is over, and this lowers the peak of memory
        return scatter_columns(self.ascending, self.orders[start])


def starting_orders(columns: Floats, shuffle: bool, starts: int, rng: np.random.Generator) -> Rows:
    """Sort ``columns`` in place, and return each start's orders."""
    given = argsort_columns(columns)
    if not shuffle and starts == 1:
        return given[np.newaxis]
    orders = random_orders((starts, *given.shape), rng)
    if not shuffle:
        orders[0] = given
    return orders


def rearrange(
    matrix: Any,
    *,
    objective: Goal = "variance",
    tol: float = 1e-9,
    max_sweeps: int = 1000,
    shuffle: bool = True,
    starts: int = 1,
    rng: Seed = None,
    progress: bool | None = None,
) -> Rearrangement:
    """Flatten the row sums, by ordering each column in turn opposite to the sum of the others.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        Each column holds the equally likely values of one risk.
    objective : {"variance", "maximin", "minimax"} or callable
        Minimise the variance of the row sums, maximise the smallest, minimise the largest, or
        minimise ``objective(row_sums)``. The moves are the same for all, and improve any
        symmetric convex function; the objective decides when to stop and which start wins.
    tol : float
        Stop once a whole sweep improves the objective by at most this share of it. With 0, run
        until no column changes.
    max_sweeps : int
        Stop here in any case, with a ``ConvergenceWarning``.
    shuffle : bool
        Begin from shuffled columns. If False, the first start is the matrix as given.
    starts : int
        The number of independent starts, which run in parallel. The best is returned.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles.
    progress : bool, optional
        Show a bar. By default one appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    Rearrangement
        A local optimum, which need not be the global one.

    Examples
    --------
    The worst 99% VaR of eight Pareto(2) risks is 141.67:

    >>> tails = nd.discretize([lambda p: (0.01 * (1 - p)) ** -0.5 - 1] * 8, 10_000)
    >>> round(nd.rearrange(tails, objective="maximin", rng=1).value)
    142
    """
    descent, starts = Descent.checked(tol, max_sweeps), as_count(starts, "starts")
    table = as_table(matrix, "matrix", Use.SUMS, copies=2.5 + starts)
    goal = Objective.of(objective, table.columns)
    orders = starting_orders(table.columns, shuffle, starts, np.random.default_rng(rng))
    return descent.result(table, ColumnSweeper(table.columns, orders), goal, progress)
