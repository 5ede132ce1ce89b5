"""The global optimum of a small matrix: by exact cover, or by trying every arrangement.

Without ties, n rows and d columns have ``(n!)**(d - 2)`` arrangements worth trying. Trying them all
suits any convex objective, and its time is known beforehand. ``exact_cover.py`` reaches far
larger matrices, but only for the built-in objectives, and may have to be cut off. Neither can go:
trying everything ends at 7 x 4, where a cover solves 15 x 4, and a cover needs a cost for each row,
which a user's function of all the row sums does not give. At 6 x 4 the cover is 26 times as fast,
and at 4 x 4 it takes 5 times as long.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._errors import warn
from .._input.table import Use, as_table
from .._input.types import Lists, TableT
from .._kernels.columns.ordering import sort_work_size
from .._kernels.rearrangement.enumeration import try_arrangements
from .._runtime.columns import SORT_COST, runs_of, sort_columns
from .._runtime.progress import progress_bar, shows_progress
from .._runtime.threads import SLICE
from .block_ra import BlockSweeper, starting_matrices
from .descent import Descent
from .exact_cover import Cover, best_cover, can_cover
from .objectives import Goal, Objective
from .partitions import SAMPLED
from .result import Rearrangement, finish

# Times are rough nanoseconds.
ENUMERATION_BUDGET = 60e9
QUICK = 3e6  # so short an enumeration is done without a second thought
COVER_BUDGET = 20e9
LARGEST_IN_FULL = 1e12  # a larger count is shown with an exponent


class _Plan(NamedTuple):
    """How to try every arrangement. The two columns with the most orders go first and last."""

    places: Integers  # of the columns, in the order that they are given to the kernel
    log_count: float  # of the arrangements
    cost: int  # nanoseconds for each arrangement

    @classmethod
    def of(cls, ascending: Floats) -> _Plan:
        d, n = ascending.shape
        log_orders = np.array([_log_orders(column) for column in ascending])
        places = np.roll(np.argsort(log_orders), 1)
        middle = places[1:-1]
        return cls(places, log_count=log_orders[middle].sum(), cost=n * (d + SORT_COST))

    def fits(self, nanoseconds: float) -> bool:
        return self.log_count + math.log(self.cost) <= math.log(nanoseconds)

    def refusal(self) -> ValueError:
        if self.log_count < math.log(LARGEST_IN_FULL):
            count = f"{round(math.exp(self.log_count)):,}"
        else:
            exponent, rest = divmod(self.log_count / math.log(10), 1)
            count = f"{10**rest:.2f}e+{exponent:.0f}"
        return ValueError(
            f"matrix has {count} arrangements to try, and about "
            f"{ENUMERATION_BUDGET / self.cost:,.0f} fit in a minute. Use mcmc_rearrange or "
            "block_rearrange."
        )


def _log_orders(ascending: Floats) -> float:
    """Return the logarithm of the number of distinct orders."""
    among_ties = special.gammaln(runs_of(ascending).lengths + 1).sum()
    return math.lgamma(ascending.size + 1) - float(among_ties)


def _by_enumeration(ascending: Floats, plan: _Plan, goal: Objective) -> Floats:
    n = ascending.shape[1]
    count = round(math.exp(plan.log_count))
    columns = ascending[plan.places]
    best = columns.copy()
    work = np.empty(2 * n + sort_work_size(n))
    at_once = max(1, SLICE // plan.cost)
    lowest = math.inf
    with progress_bar("arrangements", count) as bar:
        for done in range(0, count, at_once):
            tries = min(at_once, count - done)
            lowest = try_arrangements(goal.code, goal.unit, tries, lowest, columns, best, work)
            goal.refuse_nan(lowest)
            bar.advance(tries)
    return best[plan.places.argsort()]


def _by_cover(ascending: Floats, goal: Objective, budget: float) -> Cover:
    assert isinstance(goal.goal, str)
    rng = np.random.default_rng(0)  # the start decides only between equal optima
    matrices = starting_matrices(ascending.copy(), shuffle=True, starts=1, rng=rng)
    sweeper = BlockSweeper(matrices, SAMPLED, rng)
    Descent.until_flat(ascending).run(sweeper, goal)  # which gives the search a result to beat
    return best_cover(sweeper.columns(0), goal.goal, budget)


@shows_progress
def exact_rearrange(
    matrix: TableT | Lists, *, objective: Goal = "variance", progress: bool | None = None
) -> Rearrangement[TableT]:
    """Return the global optimum of a small matrix.

    Parameters
    ----------
    matrix : (n, d) array_like or DataFrame
        With a built-in objective, up to 128 cells and 4 million possible rows, ``n**d``. Sizes such
        as 15 x 4 and 12 x 5 take under a second, unless the columns are identical. A search is cut
        off after about half a minute.
        Otherwise every arrangement is tried: without ties, up to 11 x 3, 7 x 4, 6 x 5 or 4 x 8.
        What is too large for both is refused at once.
    objective : {"variance", "maximin", "minimax"} or callable
        Minimise the row sums' variance, maximise the smallest, minimise the largest, or minimise
        ``objective(row_sums)``, which Numba must be able to compile. The optimum is certain only if
        that is convex and ignores the order of the row sums.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    Rearrangement
        If the search was cut off, the best that it found, with a ``ConvergenceWarning``.

    See Also
    --------
    mcmc_rearrange, block_rearrange

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.exact_rearrange([[5, 1, 4, 8], [7, 3, 8, 1], [8, 5, 2, 2], [0, 8, 1, 9]])
    Rearrangement(value=0.0, converged=True)
    """
    table = as_table(matrix, "matrix", Use.SUMS, copies=5)
    goal = Objective.of(objective, table.columns)
    ascending = sort_columns(table.columns)
    plan = _Plan.of(ascending)
    can_enumerate = plan.fits(ENUMERATION_BUDGET)
    if isinstance(objective, str) and can_cover(table.d, table.n) and not plan.fits(QUICK):
        budget = COVER_BUDGET
        if can_enumerate:  # the search must not take longer than trying everything would
            budget = min(budget, math.exp(plan.log_count) * plan.cost)
        found = _by_cover(ascending, goal, budget)
        if found.is_optimal or not can_enumerate:
            result = finish(table, found.columns, goal, [], converged=found.is_optimal)
            if not found.is_optimal:
                _warn_of_cut_off(result.value, goal, ascending)
            return result
    if not can_enumerate:
        raise plan.refusal()
    columns = _by_enumeration(ascending, plan, goal)
    return finish(table, columns, goal, [], converged=True)


def _warn_of_cut_off(value: float, goal: Objective, ascending: Floats) -> None:
    floor = goal.floor(ascending.sum(axis=0))
    (flat,) = goal.values(np.array([floor.loss]))
    warn(
        f"The search was cut off, so the optimum lies between the result, {value:.6g}, and "
        f"{flat:.6g}. mcmc_rearrange may come closer."
    )
