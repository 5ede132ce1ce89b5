"""The rearrangement algorithm, or RA, one column at a time.

Each column of a matrix holds the equally likely values of one risk, so each way to permute the
columns is a dependence. The problem is to find the one with the flattest row sums. Ordering a
column opposite to the sum of the others never raises a convex function of the row sums. The
algorithm does that for each column in turn, until none changes. It is due to Puccetti and
Rüschendorf (2012); we follow the account in Bernard and McLeish (2016, section 2.1).
"""

from __future__ import annotations

import numpy as np

from .._input.options import as_count
from .._input.table import Table
from .._input.types import Lists, Seed, TableT
from .._runtime.columns import sort_columns
from .._runtime.progress import shows_progress
from .descent import Descent
from .objectives import Goal, Objective
from .result import Rearrangement
from .stacks import method_for, solved
from .sweeper import (
    STRAND_ROWS,
    ColumnSweeper,
    StrandSweeper,
    grid_rounder,
    random_orders,
    starting_orders,
)


@shows_progress
def rearrange(
    matrix: TableT | Lists,
    *,
    objective: Goal = "variance",
    tol: float = 1e-9,
    max_sweeps: int = 1000,
    shuffle: bool = True,
    starts: int = 1,
    rng: Seed = None,
    progress: bool | None = None,
) -> Rearrangement[TableT]:
    """Flatten the row sums, by ordering each column in turn opposite to the sum of the others.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        Each column holds the equally likely values of one risk. A ``(k, n, d)`` NumPy array is a
        stack of k problems, and each field of the result then gains a first axis.
    objective : {"variance", "maximin", "minimax"} or callable
        Minimise the variance of the row sums, maximise the smallest, minimise the largest, or
        minimise ``objective(row_sums)``. The moves are the same for all, and improve any
        symmetric convex function; the objective decides when to stop and which start wins. A
        function that is seen not to be convex brings a warning.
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
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    Rearrangement
        A local optimum, which need not be the global one.

    See Also
    --------
    block_rearrange, worst_var, discretize

    References
    ----------
    C. Bernard and D. McLeish (2016), arXiv:1502.02130, section 2.1. It credits the method to
    Puccetti and Rüschendorf (2012).

    Examples
    --------
    The worst 99% VaR of eight Pareto(2) risks is 141.67:

    >>> import numbadep as nd
    >>> tails = nd.discretize([lambda p: (0.01 * (1 - p)) ** -0.5 - 1] * 8, 10_000)
    >>> round(nd.rearrange(tails, objective="maximin", rng=1).value)
    142
    """
    descent = Descent.checked(tol, max_sweeps)
    starts = as_count(starts, "starts")
    generator = np.random.default_rng(rng)

    def large(table: Table) -> Rearrangement:
        columns = table.columns
        orders = None if shuffle else starting_orders(columns, shuffle, starts, generator)
        if orders is None:
            sort_columns(columns)
        goal = Objective.of(objective, columns[:, [0, -1]])  # sorted by now, so ends will do
        # A user's function may turn on the last digit, so it sees the sums of the true values.
        rounder = 0.0 if callable(objective) else grid_rounder(columns)
        is_one_long_start = starts == 1 and table.n >= STRAND_ROWS
        if shuffle and is_one_long_start and rounder:
            return descent.result(table, StrandSweeper(columns, rounder, generator), goal)
        if orders is None:
            orders = random_orders((starts, *columns.shape), generator)
        return descent.result(table, ColumnSweeper(columns, orders, rounder), goal)

    method = method_for(objective, descent, shuffle, starts)
    return solved(matrix, method, large, 2.5 + starts, generator)
