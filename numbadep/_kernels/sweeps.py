"""Column sweeps of the rearrangement algorithm.

The state of a start is ``orders[j, k]``, the row that holds the k-th smallest value of column j,
and the row sums. Each sum is a pair (high, low) of twice the usual precision, so that taking a
huge value out of it leaves the small ones intact.
"""

import numpy as np

from .compiler import Flags, Floats, Integers, Rows, Seeds, kernel
from .hints import AHEAD, prefetch
from .sorting import argsort
from .streams import shuffle_into


@kernel
def two_sum(a: float, b: float) -> tuple[float, float]:
    """Return the rounded sum and its exact rounding error."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


@kernel
def add_to_sum(sums: Floats, row: int, high: float, low: float) -> None:
    total, error = two_sum(sums[row, 0], high)
    sums[row, 0], sums[row, 1] = two_sum(total, error + (sums[row, 1] + low))


@kernel
def shuffle_order(item: int, worker: int, orders: Rows, seeds: Seeds) -> None:
    order = orders[item]
    for k in range(order.size):
        order[k] = k
    shuffle_into(order, seeds[item], order)


@kernel
def sum_rows(
    item: int, worker: int, starts: Integers, ascending: Floats, orders: Rows, all_sums: Floats
) -> None:
    sums = all_sums[starts[item]]
    for row in range(sums.shape[0]):
        sums[row, 0] = sums[row, 1] = 0.0
    for j in range(ascending.shape[0]):
        values, order = ascending[j], orders[starts[item], j]
        for k in range(order.size):
            prefetch(sums, order[min(k + AHEAD, order.size - 1)])
            row = order[k]
            sums[row, 0], error = two_sum(sums[row, 0], values[k])
            sums[row, 1] += error


@kernel
def oppose_columns(
    item: int,
    worker: int,
    starts: Integers,
    first: int,
    last: int,
    ascending: Floats,
    orders: Rows,
    all_sums: Floats,
    changed: Flags,
    keys: Floats,
    places: Rows,
    work: Floats,
) -> None:
    """Order each of the columns ``first:last`` opposite to the sum of the others."""
    start = starts[item]
    sums, rest = all_sums[start], keys[worker]
    came_from, goes_to, rows = places[worker, 0], places[worker, 1], places[worker, 2]
    n = rest.size
    for j in range(first, last):
        values, order = ascending[j], orders[start, j]
        in_order, previous = True, -np.inf
        for k in range(n):
            prefetch(sums, order[min(k + AHEAD, n - 1)])
            high, error = two_sum(values[k], -sums[order[k], 0])
            key = rest[k] = high + (error - sums[order[k], 1])  # minus the sum of the others
            in_order &= previous <= key
            previous = key
        if in_order:
            continue
        argsort(rest, came_from, work[worker])
        # List the moves first, without a branch, so that their rows can be fetched early.
        count = 0
        for k in range(n):
            came_from[count], goes_to[count] = came_from[k], k
            count += came_from[k] != k
        for move in range(count):
            prefetch(order, came_from[min(move + AHEAD, count - 1)])
            rows[move] = order[came_from[move]]
            prefetch(values, came_from[min(move + AHEAD, count - 1)])
            rest[move] = values[came_from[move]]
        differs = False
        for move in range(count):
            prefetch(sums, rows[min(move + AHEAD, count - 1)])
            order[goes_to[move]] = rows[move]
            high, low = two_sum(values[goes_to[move]], -rest[move])
            add_to_sum(sums, rows[move], high, low)
            differs |= high != 0
        changed[start] |= differs
