"""Column sweeps of the rearrangement algorithm.

The state of a start is ``orders[j, k]``, the row that holds the k-th smallest value of column j,
and the row sums. Each sum is a pair (high, low) of twice the usual precision, so that taking a
huge value out of it leaves the small ones intact.
"""

import numpy as np

from .columns import scatter
from .compiler import Flags, Floats, Integers, Rows, Seeds, int64, kernel
from .hints import AHEAD, keep_loops_plain, prefetch
from .sorting import argsort, insertion_sort
from .streams import shuffle_into

SAMPLE = 96  # keys from which the parts' ranges are chosen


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
    item: int,
    worker: int,
    starts: Integers,
    ascending: Floats,
    orders: Rows,
    all_sums: Floats,
    keys: Floats,
) -> None:
    sums, column = all_sums[starts[item]], keys[worker]
    for row in range(column.size):
        sums[row, 0] = sums[row, 1] = 0.0
    for j in range(ascending.shape[0]):
        scatter(ascending[j], orders[starts[item], j], column)
        for row in range(column.size):
            sums[row, 0], error = two_sum(sums[row, 0], column[row])
            sums[row, 1] += error


@kernel
def _gather_rest(values: Floats, order: Rows, sums: Floats, rest: Floats) -> bool:
    """Fill ``rest`` with minus the other columns' sum, and tell whether that is in order."""
    in_order, previous = True, -np.inf
    for k in range(order.size):
        prefetch(sums, order[np.uint32(min(k + AHEAD, order.size - 1))])
        high, error = two_sum(values[k], -sums[order[k], 0])
        key = rest[k] = high + (error - sums[order[k], 1])
        in_order &= previous <= key
        previous = key
    return in_order


@kernel
def _move_values(
    values: Floats,
    old_order: Rows,
    first: int,
    sums: Floats,
    places: Rows,
    taken: Floats,
    order: Rows,
) -> bool:
    """Give rank ``first + k`` to the row of rank ``places[0, k]``; tell if a value changed."""
    came_from, goes_to, rows, count = places[0], places[1], places[2], 0
    for k in range(taken.size):  # list the moves first, so that their rows can be fetched early
        source = came_from[np.uint32(count)] = came_from[k]
        goes_to[np.uint32(count)] = first + k
        count += int(source != first + k)
    for move in range(count):
        later = came_from[np.uint32(min(move + AHEAD, count - 1))]
        prefetch(values, later)
        prefetch(old_order, later)
        rows[move], taken[move] = old_order[came_from[move]], values[came_from[move]]
    differs = False
    for move in range(count):
        prefetch(sums, rows[np.uint32(min(move + AHEAD, count - 1))])
        order[goes_to[move]] = rows[move]
        high, low = two_sum(values[goes_to[move]], -taken[move])
        add_to_sum(sums, rows[move], high, low)
        differs |= high != 0
    return differs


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
    keep_loops_plain()
    start = starts[item]
    sums, rest = all_sums[start], keys[worker]
    for j in range(first, last):
        values, order = ascending[j], orders[start, j]
        if not _gather_rest(values, order, sums, rest):
            argsort(rest, places[worker, 0], work[worker])
            changed[start] |= _move_values(
                values, order, int64(0), sums, places[worker], rest, order
            )


@kernel
def _key_range(
    part: int, parts: int, rest: Floats, sample: Floats, spare: Rows
) -> tuple[float, float]:
    """Return the keys above and up to which this part sorts. All parts draw the same sample."""
    keep_loops_plain()
    for k in range(SAMPLE):
        sample[k] = rest[(2 * k + 1) * rest.size // (2 * SAMPLE)]
    insertion_sort(sample[:SAMPLE], spare, int64(SAMPLE))
    low = sample[part * SAMPLE // parts] if part else -np.inf
    return low, sample[(part + 1) * SAMPLE // parts] if part + 1 < parts else np.inf


@kernel
def _count_up_to(rest: Floats, limit: float) -> int:
    count = 0
    for k in range(rest.size):
        count += int(rest[k] <= limit)
    return count


@kernel
def oppose_in_parts(
    item: int,
    worker: int,
    ascending: Floats,
    orders: Rows,
    sums: Floats,
    in_order: Flags,
    changed: Flags,
    rest: Floats,
    old_order: Rows,
    keys: Floats,
    places: Rows,
    work: Floats,
) -> None:
    """Do one part of what ``oppose_columns`` does, so that threads can share a single start.

    Each column has two stages, of ``in_order.size`` items that may run together. The first gathers
    a stretch of the keys. The second sorts a range of them, and moves their rows.
    """
    parts, n = in_order.size, rest.size
    j, part = item // (2 * parts), item % parts
    values, order = ascending[j], orders[j]
    if item // parts % 2 == 0:
        first, last = part * n // parts, (part + 1) * n // parts
        in_order[part] = _gather_rest(values[first:last], order[first:last], sums, rest[first:last])
        for k in range(first, last):
            old_order[np.uint32(k)] = order[np.uint32(k)]
        return
    is_sorted = in_order[0]
    for other in range(1, parts):
        is_sorted &= in_order[other] & (rest[other * n // parts - 1] <= rest[other * n // parts])
    if is_sorted:
        return
    came_from, ranks = places[worker, 0], places[worker, 1]
    low, high = _key_range(part, parts, rest, keys[worker], ranks)
    first = _count_up_to(rest, low) if part else 0
    mine = keys[worker, : (_count_up_to(rest, high) if part + 1 < parts else n) - first]
    k = filled = 0
    while mine.size and not low < rest[np.uint32(k)] <= high:
        k += 1
    while filled < mine.size:
        key = mine[np.uint32(filled)] = rest[np.uint32(k)]
        ranks[np.uint32(filled)] = k
        filled, k = filled + int((low < key) & (key <= high)), k + 1
    argsort(mine, came_from[: mine.size], work[worker])
    for i in range(mine.size):
        came_from[i] = ranks[came_from[i]]
    changed[part] |= _move_values(
        values, old_order, int64(first), sums, places[worker], mine, order
    )
