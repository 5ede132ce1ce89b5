"""Column sweeps of the rearrangement algorithm (Embrechts, Puccetti and Rüschendorf).

A step takes one column out of the row sums, and gives its smallest value to the row whose rest is
largest, and so on. Its *keys* are minus those rests, listed in the column's present order, so a
column that is nearly right has keys that are nearly sorted. ``sums.py`` explains the row sums.
"""

from typing import NamedTuple

import numpy as np

from .compiler import Flags, Floats, Integers, Rows, Seeds, inner_kernel, kernel
from .hints import AHEAD, keep_loops_plain, prefetch
from .ordering import argsort, find_order, gather, number_places
from .sorting import SHORT
from .streams import shuffle_into
from .sums import on_grid, two_sum

NEARLY_RIGHT = 1  # a column is mended in place while its rows move this many ranks on average


class Starts(NamedTuple):
    """The state of some independent starts on one matrix."""

    ascending: Floats  # (d, n), never changed
    orders: Rows  # (starts, d, n): the row that holds each of those values
    sums: Floats  # (starts, n) on the grid; doubled, (starts, 2 n) with high and low in turn
    rounder: float  # of the grid, or 0 for doubled sums
    changed: Flags  # (starts,): set when a value moves


class Scratch(NamedTuple):
    """One row for each worker."""

    keys: Floats  # (workers, n)
    rows: Rows  # (workers, n)
    work: Floats  # for the sort


class Meeting(NamedTuple):
    """What the threads that share one start pass from its first stage to its second."""

    keys: Floats  # (n,)
    old_order: Rows  # (n,)
    in_order: Flags  # (parts,): whether each stretch of the keys ascends


@kernel
def shuffle_order(item: int, worker: int, seeds: Seeds, places: Rows, orders: Rows) -> None:
    number_places(orders[item])
    shuffle_into(orders[item], seeds[item], places[worker], orders[item])


@kernel
def sum_rows(item: int, worker: int, active: Integers, state: Starts) -> None:
    """Compute one start's row sums afresh."""
    keep_loops_plain()
    sums = state.sums[active[item]]
    for i in range(sums.size):
        sums[i] = 0.0
    for j in range(state.ascending.shape[0]):
        values = state.ascending[j]
        order = state.orders[active[item], j]
        if state.rounder:
            for k in range(order.size):
                sums[order[k]] += on_grid(values[k], state.rounder)
        else:
            for k in range(order.size):
                _add_doubled(sums, order[k], values[k], 0.0)


@inner_kernel
def _add_doubled(sums: Floats, row: np.uint32, high: float, low: float) -> None:
    at = np.uint32(2 * row)
    total, error = two_sum(sums[at], high)
    sums[at], sums[at + 1] = two_sum(total, error + (sums[at + 1] + low))


@inner_kernel
def _mend(values: Floats, order: Rows, sums: Floats, rounder: float) -> tuple[bool, bool]:
    """Let each row that is out of order trade values with its neighbours, until it is in order.

    Tell whether that finished the column before it grew too costly, and whether a sum changed.
    """
    keep_loops_plain()
    moves_left = SHORT + order.size // 64
    differs = False
    largest = -np.inf
    for k in range(order.size):
        key = on_grid(values[k], rounder) - sums[order[k]]
        if key >= largest:
            largest = key
            continue
        row = order[k]
        at = np.uint32(k)
        while at > 0:
            before = np.uint32(at - 1)
            other = order[before]
            smaller = on_grid(values[before], rounder)
            if not key < smaller - sums[other]:
                break
            gap = on_grid(values[at], rounder) - smaller
            sums[other] += gap
            order[at] = other
            differs |= gap != 0
            at = before
        order[at] = row
        sums[row] = on_grid(values[at], rounder) - key
        moves_left -= k - int(at)
        if moves_left + NEARLY_RIGHT * k < 0:
            return False, differs
    return True, differs


@inner_kernel
def _gather_keys(values: Floats, order: Rows, sums: Floats, rounder: float, keys: Floats) -> None:
    gather(sums, order, keys)
    for k in range(keys.size):
        keys[k] = on_grid(values[k], rounder) - keys[k]


@inner_kernel
def _copy_rows(source: Rows, out: Rows) -> None:
    for k in range(source.size):
        out[k] = source[k]


@inner_kernel
def _move_on_grid(
    values: Floats, keys: Floats, rows: Rows, came_from: Rows, rounder: float, sums: Floats
) -> bool:
    """Give ``values[k]`` to ``rows[came_from[k]]``, and tell whether a sum changed.

    ``came_from`` becomes the new order. ``keys`` are those of ``rows``.
    """
    keep_loops_plain()
    differs = False
    for k in range(came_from.size):
        if k + AHEAD < came_from.size:
            prefetch(keys, came_from[k + AHEAD])
            prefetch(rows, came_from[k + AHEAD])
            prefetch(sums, rows[came_from[k + AHEAD // 2]])
        source = came_from[k]
        row = rows[source]
        new_sum = on_grid(values[k], rounder) - keys[source]
        if not differs:
            differs = new_sum != sums[row]
        sums[row] = new_sum
        came_from[k] = row
    return differs


@kernel
def oppose_on_grid(
    item: int, worker: int, active: Integers, first: int, last: int, state: Starts, scratch: Scratch
) -> None:
    """Order each of the columns ``first:last`` opposite to the sum of the others."""
    keep_loops_plain()
    start = active[item]
    sums = state.sums[start]
    keys = scratch.keys[worker]
    rows = scratch.rows[worker]
    for j in range(first, last):
        values = state.ascending[j]
        order = state.orders[start, j]
        is_finished, differs = _mend(values, order, sums, state.rounder)
        if not is_finished:
            _gather_keys(values, order, sums, state.rounder, keys)
            _copy_rows(order, rows)
            find_order(keys, order, scratch.work[worker])
            differs |= _move_on_grid(values, keys, rows, order, state.rounder, sums)
        state.changed[start] |= differs


@inner_kernel
def _gather_doubled_keys(values: Floats, order: Rows, sums: Floats, keys: Floats) -> bool:
    """Fill ``keys`` from doubled sums, rounding only once, and tell whether they ascend."""
    keep_loops_plain()
    in_order = True
    previous = -np.inf
    for k in range(order.size):
        prefetch(sums, 2 * order[np.uint32(min(k + AHEAD, order.size - 1))])
        at = np.uint32(2 * order[k])
        high, error = two_sum(values[k], -sums[at])
        keys[k] = high + (error - sums[at + 1])
        in_order &= previous <= keys[k]
        previous = keys[k]
    return in_order


@inner_kernel
def _move_doubled(values: Floats, order: Rows, came_from: Rows, sums: Floats) -> bool:
    """Give rank k to the row that had rank ``came_from[k]``, and tell whether a value changed."""
    keep_loops_plain()
    differs = False
    for k in range(order.size):
        old_rank = came_from[k]
        came_from[k] = order[old_rank]  # from here on it holds the new order
        if old_rank != k:
            high, low = two_sum(values[k], -values[old_rank])
            _add_doubled(sums, came_from[k], high, low)
            differs |= high != 0
    _copy_rows(came_from, order)
    return differs


@kernel
def oppose_doubled(
    item: int, worker: int, active: Integers, first: int, last: int, state: Starts, scratch: Scratch
) -> None:
    """Do as ``oppose_on_grid``, with doubled sums."""
    keep_loops_plain()
    start = active[item]
    sums = state.sums[start]
    keys = scratch.keys[worker]
    came_from = scratch.rows[worker]
    for j in range(first, last):
        values = state.ascending[j]
        order = state.orders[start, j]
        if not _gather_doubled_keys(values, order, sums, keys):
            argsort(keys, came_from, scratch.work[worker])
            state.changed[start] |= _move_doubled(values, order, came_from, sums)


@kernel
def gather_part(part: int, worker: int, j: int, state: Starts, meeting: Meeting) -> None:
    """The first stage of a step that threads share: mend a stretch of column j, and list its keys.

    ``state.changed`` has a flag for each part here.
    """
    n = meeting.keys.size
    parts = meeting.in_order.size
    stretch = slice(part * n // parts, (part + 1) * n // parts)
    order = state.orders[0, j, stretch]
    values = state.ascending[j, stretch]
    meeting.in_order[part], differs = _mend(values, order, state.sums[0], state.rounder)
    state.changed[part] |= differs
    _gather_keys(values, order, state.sums[0], state.rounder, meeting.keys[stretch])
    _copy_rows(order, meeting.old_order[stretch])


@inner_kernel
def _count_up_to(keys: Floats, limit: float) -> int:
    count = 0
    for k in range(keys.size):
        count += int(keys[k] <= limit)
    return count


@inner_kernel
def _pick_range(meeting: Meeting, low: float, high: float, keys: Floats, rows: Rows) -> None:
    """Fill ``keys`` and ``rows`` with all that lie above ``low`` and up to ``high``, in order."""
    keep_loops_plain()
    k = filled = np.uint32(0)
    while filled < keys.size:  # a key outside the range is overwritten, which needs no branch
        key = keys[filled] = meeting.keys[k]
        rows[filled] = meeting.old_order[k]
        filled = np.uint32(filled + int((low < key) & (key <= high)))
        k = np.uint32(k + 1)


@kernel
def oppose_part(
    part: int,
    worker: int,
    j: int,
    pivots: Floats,
    state: Starts,
    meeting: Meeting,
    scratch: Scratch,
) -> None:
    """The second stage: sort the keys between two ``pivots``, and settle their rows."""
    keep_loops_plain()
    first = _count_up_to(meeting.keys, pivots[part])
    last = _count_up_to(meeting.keys, pivots[part + 1])
    keys = scratch.keys[worker, : last - first]
    order = state.orders[0, j, first:last]
    rows = scratch.rows[worker, : last - first]
    _pick_range(meeting, pivots[part], pivots[part + 1], keys, rows)
    if keys.size:
        find_order(keys, order, scratch.work[worker])
    values = state.ascending[j, first:last]
    state.changed[part] |= _move_on_grid(values, keys, rows, order, state.rounder, state.sums[0])
