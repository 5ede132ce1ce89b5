"""The worst and best expected shortfall of a sum, over all dependences."""

from functools import partial
from typing import Any

import numpy as np

from .._input.options import Seed
from .._kernels.compiler import Floats
from .._runtime.columns import row_totals
from ..marginals.equally_likely import lower_quantile, shortfall
from ..marginals.risks import Marginals
from .bound import Bound, Problem, as_risks, matrix_builder
from .grids import Arranged, Grids
from .tails import Tail

TAIL_CELLS = 4  # of each risk, within its own share of the tail, on the first grid
HALVINGS = 0.5 ** np.arange(30)


def _tail_means(risks: Marginals, side: int, mass: float) -> Floats:
    return risks.columns(lambda marginal: Tail(marginal, side).means(np.array([mass])))


def worst_es(marginals: Any, level: float) -> float:
    """Return the largest expected shortfall of a sum: the sum of the risks' own.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
    level : float
        Between 0 and 1, such as 0.99.

    Returns
    -------
    float
        Infinite if a risk's upper tail has no mean.

    Examples
    --------
    >>> round(nd.worst_es([stats.lomax(2)] * 8, 0.99), 6), nd.worst_es([stats.lomax(1)], 0.99)
    (152.0, inf)
    """
    risks, level = as_risks(marginals, level)
    means = _tail_means(risks, 1, 1 - level)
    return np.inf if np.isinf(means).any() else float(row_totals(means, "marginals")[0])


def _hidden_in_top_cells(risks: Marginals, lowest: Floats, found: Arranged, level: float) -> float:
    """Estimate the shortfall that is lost by averaging over each risk's top cell.

    A cell's mean can be offset by the other risks while the far values in it cannot.
    """
    n, hidden = found.sums.size, 0.0
    threshold = lower_quantile(found.sums, level)
    for k, marginal in enumerate(risks.distinct):
        count = risks.index.count(k)
        beyond = HALVINGS / (n * count)
        masses, own = -np.diff(beyond, append=0), lowest[risks.index.index(k)]
        excess = Tail(marginal, 1).means(beyond) - (threshold - lowest.sum() + own)
        hidden += count * (masses @ excess.clip(0) - max(masses @ excess, 0))
    return hidden / (1 - level)


def _infinite(risks: Marginals) -> Bound:
    if np.isinf(_tail_means(risks, -1, 0.5)).any() and risks.d > 1:
        raise ValueError(
            "marginals have an upper and a lower tail without a mean, which may or may not cancel. "
            "Their best expected shortfall cannot be computed; best_var can."
        )
    return Bound(np.inf, (np.inf, np.inf), (np.inf, np.inf), 0, converged=True)


def _smallest_shortfall(problem: Problem) -> Bound:
    risks, level = problem.risks, problem.level
    arrange = problem.arranger(partial(shortfall, level=level))
    if (sample := problem.sample()) is not None:
        found, n = arrange(sample), sample.shape[1]
        problem.warn_unless(found.converged, n)
        build = matrix_builder(lambda: sample, found.orders, 1, risks.labels)
        return Bound(found.loss, None, (found.loss, found.loss), n, found.converged, build)
    if np.isinf(_tail_means(risks, 1, 1 - level)).any():
        return _infinite(risks)
    grids, orders, before = Grids(risks, 1, 1.0), None, np.inf
    first = max(1024, TAIL_CELLS * risks.d / np.bincount(risks.index).min() / (1 - level))
    for n in problem.sizes(2 ** int(np.ceil(np.log2(first)))):
        means = grids.means(n)
        found = arrange(means, None if orders is None else arrange.doubled(orders))
        hidden = _hidden_in_top_cells(risks, means[:, 0], found, level)
        del means  # one grid at a time
        converged = problem.is_narrow(before, found.loss + hidden) and problem.is_narrow(
            before, found.loss
        )
        orders, before = found.orders, found.loss
        if converged:
            break
    converged = converged if problem.n is None else found.converged
    problem.warn_unless(converged, n)
    low, high = (arrange(grid(n), orders).loss for grid in (grids.customary_left, grids.right))
    build = matrix_builder(partial(grids.means, n), found.orders, 1, risks.labels)
    return Bound(found.loss, None, (low, high), n, bool(converged), build)


def best_es(
    marginals: Any,
    level: float,
    *,
    n: int | None = None,
    rtol: float = 1e-3,
    rng: Seed = None,
    progress: bool | None = None,
) -> Bound:
    """Return the smallest expected shortfall that a sum of risks with these marginals can have.

    Parameters
    ----------
    marginals, level, n, rtol, rng, progress
        As in ``worst_var``, except that the grid doubles until the value moves by at most ``rtol``.

    Returns
    -------
    Bound
        Its value comes from the cells' means, and is far closer than ``grid_range``. It has no
        ``interval``, unless the value is infinite.

    Examples
    --------
    >>> round(nd.best_es([stats.lomax(2)] * 8, 0.99, rng=1).value, 1)
    55.6
    """
    return _smallest_shortfall(Problem.checked(marginals, level, n, rtol, rng, progress))
