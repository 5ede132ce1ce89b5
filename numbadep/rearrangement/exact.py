"""The global optimum of a small matrix, by trying every arrangement."""

import math
from typing import Any

import numpy as np

from .._input.table import Use, as_table
from .._kernels.compiler import Floats
from .._kernels.enumeration import search
from .._kernels.ordering import sort_work_size
from .._runtime.columns import sort_columns
from .._runtime.progress import Progress
from .._runtime.threads import SLICE
from .objectives import Goal, Objective
from .result import Rearrangement, finish

BUDGET = 60e9  # nanoseconds


def _log_orders(values: Floats) -> float:
    """Return the logarithm of the number of distinct orders."""
    repeats = np.unique(values, return_counts=True)[1]
    return math.lgamma(values.size + 1) - sum(math.lgamma(k + 1) for k in repeats[repeats > 1])


def _affordable_count(log_count: float, cost: int) -> int:
    if log_count + math.log(cost) > math.log(BUDGET):
        exponent, rest = divmod(log_count / math.log(10), 1)
        count = (
            f"{round(math.exp(log_count)):,}"
            if exponent < 12
            else f"{10**rest:.2f}e+{exponent:.0f}"
        )
        raise ValueError(
            f"matrix has {count} arrangements to try, and about {BUDGET / cost:,.0f} fit in a "
            "minute. Use mcmc_rearrange or block_rearrange."
        )
    return round(math.exp(log_count))


def exact_rearrange(
    matrix: Any, *, objective: Goal = "variance", progress: bool | None = None
) -> Rearrangement:
    """Return the global optimum of a small matrix.

    All columns but two are permuted in every distinct way: ``(n!)**(d - 2)`` without ties.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        Without ties, up to 11 x 3, 7 x 4, 6 x 5, 5 x 6 or 4 x 8. What would take more than about
        a minute is refused at once.
    objective : {"variance", "maximin", "minimax"} or callable
        As in ``mcmc_rearrange``. The optimum is certain only for a function that is convex and
        ignores the order of the row sums.
    progress : bool, optional
        As in ``rearrange``.

    Returns
    -------
    Rearrangement

    Examples
    --------
    >>> nd.exact_rearrange([[5, 1, 4, 8], [7, 3, 8, 1], [8, 5, 2, 2], [0, 8, 1, 9]])
    Rearrangement(value=0.0, converged=True)
    """
    table = as_table(matrix, "matrix", Use.SUMS, copies=5)
    goal, (d, n) = Objective.of(objective, table.columns), table.columns.shape
    sort_columns(table.columns)
    sizes = np.array([_log_orders(column) for column in table.columns])
    places = np.roll(np.argsort(sizes), 1)  # the two with the most orders go first and last
    cost = n * (d + 8)
    count = _affordable_count(sizes[places[1:-1]].sum(), cost)
    columns = table.columns[places]
    best, lowest, step = columns.copy(), math.inf, max(1, SLICE // cost)
    scratch = (
        np.empty(n),
        np.tile(np.arange(n, dtype=np.uint32), (2, 1)),
        np.empty(sort_work_size(n)),
    )
    with Progress(progress, "arrangements", count) as bar:
        for done in range(0, count, step):
            lowest = search(
                columns, goal.code, goal.unit, min(step, count - done), best, lowest, *scratch
            )
            goal.refuse_nan(lowest)
            bar.advance(min(step, count - done))
    table.columns[places] = best
    return finish(table, table.columns, goal, [], converged=True)
