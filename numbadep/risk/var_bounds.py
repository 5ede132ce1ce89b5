"""The worst and best value at risk of a sum, over all dependences."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._input.options import Seed
from .._kernels.compiler import Floats
from ..marginals.discrete import Discrete
from ..marginals.equally_likely import quantile_rank
from ..marginals.ties import Ties
from .bound import Bound, Ends, Problem, matrix_builder
from .convolution import convolution_bound
from .grids import Arranged, Grids
from .tails import Tail

FIRST_GRID = 256
FIRST_GRID_FOR_ATOMS = 360  # divides evenly into most round probabilities
IDLE_DOUBLINGS = 5  # between atoms, a grid range can stay open however fine the grid


@dataclass(frozen=True)
class _Maximin:
    """The largest smallest sum that was found on one kind of grid."""

    found: Arranged
    grid: Callable[[], Floats]
    floor: float  # surely reached
    grid_range: Ends
    converged: bool


def _surely_reached(arranged: Arranged, ascending: Floats) -> float:
    """Return the smallest row sum, less what rounding in the quantiles may have added."""
    size = abs(arranged.loss) + float(np.abs(ascending[:, ascending.shape[1] // 2]).sum())
    return -arranged.loss - 1e-13 * size


def _on_rows(problem: Problem, sample: Floats, side: int) -> _Maximin:
    """Rearrange the rows of a sample that decide its VaR."""
    rank = quantile_rank(problem.level, sample.shape[1])
    rows = np.ascontiguousarray(sample[:, rank:] if side > 0 else -sample[:, rank::-1])
    found = problem.arranger("maximin")(rows)
    ends = -found.loss, -found.loss
    return _Maximin(found, lambda: rows, _surely_reached(found, rows), ends, found.converged)


def _on_grids(problem: Problem, grids: Grids, ceiling: float, is_sample: bool) -> _Maximin:
    """Refine the grid until the interval or the grid range is narrow."""
    risks, arrange, low, ranges = problem.risks, problem.arranger("maximin"), None, []
    has_atoms = not all(Ties.of_marginal(marginal).are_absent for marginal in risks.distinct)
    for n in problem.sizes(FIRST_GRID_FOR_ATOMS if has_atoms else FIRST_GRID):
        left = grids.left(n, pooled=True)
        low = arrange(left, None if low is None else arrange.doubled(low.orders))
        floor = _surely_reached(low, left)
        del left  # one grid at a time
        plain = (
            arrange(grids.left(n, pooled=False), low.orders)
            if len(risks.distinct) < risks.d
            else low
        )
        ends = -plain.loss, -arrange(grids.right(n), low.orders).loss
        ranges.append(ends)
        converged = problem.is_narrow(floor, ceiling) or problem.is_narrow(
            min(ends), max(*ends, floor)
        )
        recent = np.array(ranges[-IDLE_DOUBLINGS:])
        is_idle = len(recent) == IDLE_DOUBLINGS and all(
            map(problem.is_narrow, recent.min(0), recent.max(0))
        )
        if converged or is_idle:
            break
    assert low is not None
    found, grid = low, partial(grids.left, n, pooled=True)
    # Midpoints estimate best, but across the edge of an atom they can be a whole step too high.
    if not has_atoms and floor <= -(middle := arrange(grids.middle(n), low.orders)).loss <= ceiling:
        found, grid = middle, partial(grids.middle, n)
    converged = found.converged if problem.n else converged or (is_idle and is_sample)
    return _Maximin(found, grid, floor, ends, bool(converged))


def _extreme_var(problem: Problem, side: int) -> Bound:
    """Maximise the smallest sum in the upper tail of ``side`` times the risks."""
    risks, mass = problem.risks, 1 - problem.level if side > 0 else problem.level
    tails, grids = [Tail(marginal, side) for marginal in risks.distinct], Grids(risks, side, mass)
    ceiling = convolution_bound(tails, np.bincount(risks.index), mass, problem.rtol)
    if (sample := problem.sample()) is None:
        is_listed = all(type(marginal) is Discrete for marginal in risks.distinct)
        best = _on_grids(problem, grids, ceiling, is_sample=is_listed)
    else:
        best = _on_rows(problem, sample, side)
        if not problem.is_narrow(best.floor, ceiling):  # couplings that split rows may go further
            finer = _on_grids(problem, grids, ceiling, is_sample=True)
            best = replace(finer, floor=best.floor) if finer.found.loss < best.found.loss else best

    def signed(*values: float) -> Any:
        return tuple(sorted(float(side * value) + 0.0 for value in values))  # and never -0.0

    n, build = (
        best.found.sums.size,
        matrix_builder(best.grid, best.found.orders, side, risks.labels),
    )
    problem.warn_unless(best.converged, n)
    (value,), interval = signed(-best.found.loss), signed(best.floor, ceiling)
    return Bound(value, interval, signed(*best.grid_range), n, best.converged, build)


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
        Data stand for their empirical law.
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
    return _extreme_var(Problem.checked(marginals, level, n, rtol, rng, progress), side=1)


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
    return _extreme_var(Problem.checked(marginals, level, n, rtol, rng, progress), side=-1)
