"""The worst and best value at risk of a sum, over all dependences."""

from functools import partial
from typing import Any

import numpy as np

from .._kernels.compiler import Floats
from .._support.checks import Seed
from ..marginals.marginal import quantile_rank
from ..marginals.scores import atoms_of
from .bound import Bound, Ends, Problem, matrix_builder
from .convolution import convolution_bound
from .grids import Arranged, Grids
from .tails import Tail

FIRST_GRID = 256
IDLE_DOUBLINGS = 5  # between atoms, a grid range can stay open however fine the grid


def _surely_reached(arranged: Arranged, ascending: Floats) -> float:
    """Return the smallest row sum, less what rounding in the quantiles may have added."""
    return -arranged.loss - 1e-13 * (
        abs(arranged.loss) + float(np.abs(ascending[:, ascending.shape[1] // 2]).sum())
    )


def _largest_minimum(problem: Problem, side: int) -> Bound:
    """Maximise the smallest sum in the upper tail of ``side`` times the risks."""
    risks, arrange = problem.risks, problem.arranger("maximin")
    mass = 1 - problem.level if side > 0 else problem.level
    tails = [Tail(marginal, side) for marginal in risks.distinct]
    ceiling = convolution_bound(tails, np.bincount(risks.index), mass, problem.rtol)

    def signed(value: float) -> float:
        return float(side * value) + 0.0  # and never -0.0

    def ends(a: float, b: float) -> Ends:
        low, high = sorted([signed(a), signed(b)])
        return low, high

    if (sample := problem.sample()) is not None:
        rank = quantile_rank(problem.level, sample.shape[1])
        rows = np.ascontiguousarray(sample[:, rank:] if side > 0 else -sample[:, rank::-1])
        found = arrange(rows)
        value, n = -found.loss, rows.shape[1]
        problem.warn_unless(found.converged, n)
        interval = ends(_surely_reached(found, rows), ceiling)
        build = matrix_builder(lambda: rows, found.orders, side, risks.labels)
        return Bound(signed(value), interval, ends(value, value), n, found.converged, build)

    grids, is_pooled = Grids(risks, side, mass), len(tails) < risks.d
    low, ranges = None, []
    for n in problem.sizes(FIRST_GRID):
        left = grids.left(n, pooled=True)
        low = arrange(left, None if low is None else arrange.doubled(low.orders))
        floor = _surely_reached(low, left)
        del left  # one grid at a time
        customary = arrange(grids.left(n, pooled=False), low.orders).loss if is_pooled else low.loss
        ranges.append((-customary, -arrange(grids.right(n), low.orders).loss))
        converged = problem.is_narrow(floor, ceiling) or _settles(problem, ranges[-1], floor)
        if converged or ranges[-IDLE_DOUBLINGS:] == IDLE_DOUBLINGS * ranges[-1:]:
            break
    assert low is not None
    found, grid = low, partial(grids.left, n, pooled=True)
    # Midpoints estimate best, but across the edge of an atom they can be a whole step too high.
    if not any(atoms_of(marginal)[0].size for marginal in risks.distinct):
        middle = arrange(grids.middle(n), low.orders)
        if floor <= -middle.loss <= ceiling:
            found, grid = middle, partial(grids.middle, n)
    converged = bool(converged if problem.n is None else found.converged)
    problem.warn_unless(converged, n)
    build = matrix_builder(grid, found.orders, side, risks.labels)
    return Bound(signed(-found.loss), ends(floor, ceiling), ends(*ranges[-1]), n, converged, build)


def _settles(problem: Problem, grid_range: Ends, floor: float) -> bool:
    """Tell whether the grid range is narrow, and agrees with what is proven."""
    return problem.is_narrow(min(*grid_range), max(*grid_range, floor))


def worst_var(
    marginals: Any,
    level: float,
    *,
    n: int | None = None,
    rtol: float = 1e-3,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound:
    """Return the largest value at risk that a sum of risks with these marginals can have.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        Data of one length are rearranged as they are, with no finer grid.
    level : float
        Between 0 and 1, such as 0.995.
    n : int, optional
        The number of rows in the grid. By default it doubles until ``interval`` or ``grid_range``
        is within ``rtol``, up to 2**26 cells or 2**22 rows, which is under 2 GB.
    rtol : float
        The relative width to reach.
    rng, progress
        As in ``rearrange``.

    Returns
    -------
    Bound
        Its ``interval`` runs from what a real coupling attains to the convolution bound.

    Examples
    --------
    >>> bound = nd.worst_var([stats.lomax(2)] * 8, 0.99, rng=1)
    >>> round(bound.value), bound.interval[0] < 141.6663 < bound.interval[1]
    (142, True)
    """
    return _largest_minimum(Problem.checked(marginals, level, n, rtol, rng, progress), side=1)


def best_var(
    marginals: Any,
    level: float,
    *,
    n: int | None = None,
    rtol: float = 1e-3,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound:
    """Return the smallest value at risk that a sum of risks with these marginals can have.

    Parameters
    ----------
    marginals, level, n, rtol, rng, progress
        As in ``worst_var``.

    Returns
    -------
    Bound
        Its ``interval`` runs from the convolution bound to what a real coupling attains.

    Examples
    --------
    >>> round(nd.best_var([stats.lomax(2)] * 8, 0.99, rng=1).value, 1)
    9.0
    """
    return _largest_minimum(Problem.checked(marginals, level, n, rtol, rng, progress), side=-1)
