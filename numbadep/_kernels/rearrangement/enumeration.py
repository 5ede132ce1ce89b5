"""Exhaustive search over the permutations of the middle columns.

The first column stays as it is. The last is always set opposite to the sum of the others, which is
its best order for any convex objective.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Rows
from ..columns.ordering import argsort
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import keep_loops_plain
from .losses import loss_of


class EnumerationState(NamedTuple):
    columns: Floats  # (d, n): the next arrangement to try; the last column stays ascending
    best: Floats  # (d, n)
    order: Rows  # (n,): the rows by their sums in the last arrangement, and so nearly in the next


class EnumerationScratch(NamedTuple):
    sums: Floats  # (n,)
    came_from: Rows  # (n,)
    work: Floats  # for the sort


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


@inner_kernel(inline=True)
def _sum_with_last_opposite(state: EnumerationState, scratch: EnumerationScratch) -> None:
    """Order the rows by their sums without the last column, and then add that in reverse."""
    keep_loops_plain()
    columns, _, order = state
    sums, came_from, work = scratch
    d, n = columns.shape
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


@kernel
def try_arrangements(
    goal: int,
    unit: float,
    count: int,
    lowest: float,
    state: EnumerationState,
    scratch: EnumerationScratch,
) -> float:
    """Try the next ``count`` arrangements, and return the lowest loss so far, or NaN."""
    keep_loops_plain()
    columns, best, order = state
    d, n = columns.shape
    for _ in range(count):
        _sum_with_last_opposite(state, scratch)
        loss = loss_of(scratch.sums, goal, unit)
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
