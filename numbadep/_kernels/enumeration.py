"""Exhaustive search over the permutations of the middle columns."""

import numpy as np

from .compiler import Floats, Rows, inner_kernel, kernel
from .hints import keep_loops_plain
from .losses import loss_of
from .ordering import argsort


@inner_kernel
def _next_permutation(values: Floats) -> bool:
    """Step to the next distinct order; after the last, go back to ascending and return False."""
    keep_loops_plain()
    pivot = values.size - 2
    while pivot >= 0 and values[pivot] >= values[pivot + 1]:
        pivot -= 1
    low, high = pivot + 1, values.size - 1
    if pivot >= 0:
        successor = high
        while values[successor] <= values[pivot]:
            successor -= 1
        values[pivot], values[successor] = values[successor], values[pivot]
    while low < high:
        values[low], values[high] = values[high], values[low]
        low, high = low + 1, high - 1
    return pivot >= 0


@kernel
def search(
    columns: Floats,
    goal: int,
    unit: float,
    count: int,
    best: Floats,
    lowest: float,
    sums: Floats,
    places: Rows,
    work: Floats,
) -> float:
    """Try the next ``count`` arrangements, and return the lowest loss so far, or NaN.

    The first column stays, and the last, which is ascending, is set opposite to the others' sum.
    ``places[0]`` is the order of the previous arrangement, and so is nearly right.
    """
    keep_loops_plain()
    d, n = columns.shape
    order, came_from = places[0], places[1]
    for _ in range(count):
        for k in range(n):
            total = 0.0
            for j in range(d - 1):
                total += columns[j, order[k]]
            sums[k] = total
        argsort(sums, came_from, work)
        for k in range(n):
            came_from[k] = order[came_from[k]]
        for k in range(n):
            order[k] = came_from[k]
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
        j = d - 2
        while j > 0 and not _next_permutation(columns[j]):
            j -= 1
    return lowest
