"""Swaps of two values within a column, which change one row of the correlation matrix."""

import math

import numpy as np

from .compiler import Floats, Rows, kernel
from .streams import below, uniform


@kernel
def invert_order(j: int, worker: int, orders: Rows, ranks: Rows) -> None:
    for k in range(orders.shape[1]):
        ranks[j, orders[j, k]] = k


@kernel
def _is_close(misses: Floats, weights: Floats, tol: float, by_largest: bool) -> bool:
    size = 0.0
    for j in range(misses.shape[0]):
        for k in range(misses.shape[0]):
            square = misses[j, k] ** 2 if weights[j, k] > 0 else 0.0
            size = max(size, square) if by_largest else size + square
    return size <= tol * tol


@kernel(reassociate=True)
def _growth(step: float, a: Floats, b: Floats, misses: Floats, weights: Floats) -> float:
    growth = 0.0
    for k in range(a.size):
        change = step * (a[k] - b[k])
        growth += weights[k] * change * (2 * misses[k] + change)
    return growth


@kernel
def swap_pairs(
    rows: Floats,
    orders: Rows,
    ranks: Rows,
    misses: Floats,
    weights: Floats,
    tol: float,
    by_largest: bool,
    allowance: float,
    seed: np.uint64,
    tries: int,
) -> bool:
    """Keep the random swaps that lower ``sum(weights * misses**2)``; tell if ``tol`` was met.

    ``rows`` is the standardised ``(n, d)`` sample. Swaps may raise the sum by ``allowance`` in
    all, which shakes the sample out of a local minimum.
    """
    n, d = rows.shape
    kept, log_n = 0, math.log(n)
    for draw in range(0, 4 * tries, 4):
        j = draw // 4 % d
        # Partners near in rank make fine steps and distant ones coarse steps, so try all scales.
        # Neighbours in another column serve where this one has ties.
        guide = below(seed, draw, 4 * d)
        guide = guide if guide < d else np.uint32(j)
        gap = min(int(math.exp(log_n * uniform(seed, draw + 1))), n - 1)
        rank = below(seed, draw + 2, n - gap)
        a, b = orders[guide, rank], orders[guide, rank + gap]
        step = (rows[b, j] - rows[a, j]) / n
        if step == 0:
            continue
        growth = _growth(step, rows[a], rows[b], misses[j], weights[j])
        if growth >= allowance or growth == 0:
            continue
        allowance -= max(growth, 0.0)
        if growth > 0 and uniform(seed, draw + 3) < 0.3:
            allowance = 0.0
        for k in range(d):
            if k != j:
                misses[j, k] += step * (rows[a, k] - rows[b, k])
                misses[k, j] = misses[j, k]
        rows[a, j], rows[b, j] = rows[b, j], rows[a, j]
        ranks[j, a], ranks[j, b] = ranks[j, b], ranks[j, a]
        orders[j, ranks[j, a]], orders[j, ranks[j, b]] = a, b
        kept += 1
        if kept % (1 + d * d // 32) == 0 and _is_close(misses, weights, tol, by_largest):
            return True
    return _is_close(misses, weights, tol, by_largest)
