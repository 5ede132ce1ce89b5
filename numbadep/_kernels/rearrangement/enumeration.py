"""Exhaustive search over the permutations of the middle columns.

The first column stays as it is. The last is always set opposite to the sum of the others, which is
its best order for any convex objective.
"""

import numpy as np

from ..._arrays import Floats
from ..columns.ordering import argsort
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import nth, part, viewed_as
from .losses import loss_of
from .sums import add_up


@inner_kernel
def _next_permutation(values: Floats) -> bool:
    """Step to the next distinct order; after the last, go back to ascending and return False."""
    keep_loops_plain()
    pivot = values.size - 2
    while pivot >= 0 and values[pivot] >= values[pivot + 1]:
        pivot -= 1
    low = pivot + 1
    high = values.size - 1
    if pivot >= 0:
        successor = high
        while values[successor] <= values[pivot]:
            successor -= 1
        values[pivot], values[successor] = values[successor], values[pivot]
    while low < high:
        values[low], values[high] = values[high], values[low]
        low += 1
        high -= 1
    return pivot >= 0


@kernel
def try_arrangements(
    goal: int, unit: float, count: int, lowest: float, columns: Floats, best: Floats, work: Floats
) -> float:
    """Try ``count`` arrangements, from ``columns`` on, and return the lowest loss so far, or NaN.

    The last of the ``(d, n)`` columns stays ascending. ``work`` is two vectors of length n, and
    then room for the sort.
    """
    keep_loops_plain()
    d, n = columns.shape
    sums = nth(work, 0, n)
    order = part(viewed_as(nth(work, 1, n), np.uint32), 0, n)
    for _ in range(count):
        add_up(columns[: d - 1], sums)
        argsort(sums, order, part(work, 2 * n, work.size))
        for k in range(n):
            sums[k] += columns[d - 1, n - 1 - k]
        loss = loss_of(sums, goal, unit)
        if np.isnan(loss):
            return loss
        if loss < lowest:
            lowest = loss
            for k in range(n):
                for j in range(d - 1):
                    best[j, k] = columns[j, k]
                best[d - 1, order[k]] = columns[d - 1, n - 1 - k]
        j = d - 2  # the columns count like the digits of a number
        while j > 0 and not _next_permutation(columns[j]):
            j -= 1
    return lowest
