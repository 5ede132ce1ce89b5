"""One step of the rearrangement algorithm: order a column opposite to the sum of the others.

A row's *rest* is its sum without this column, and its *key* is minus its rest. The step gives the
k-th smallest value to the row with the k-th smallest key. Listed in the column's present order, the
keys of a column that is nearly right are nearly sorted. The step is taken in one of three ways:

- **Mending**, while few rows are out of order: each trades values with its neighbours.
- **Afresh**, for a column that is far off: take it out of the sums, order all rows, put it back.
- **Stably**, in every other case: sort the keys so that equal ones keep their present order.

Ties cannot swap for ever, since only a step afresh reorders them, and that one always gains.
``sums.py`` explains the two kinds of row sums.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Rows
from ..columns.ordering import argsort, find_order
from ..columns.sorting import BLOCK, keys_ascend
from ..compiling.decorators import inner_kernel, int64
from ..compiling.hints import AHEAD, keep_loops_plain, prefetch
from ..compiling.views import part
from .sums import add_doubled, on_grid, two_sum

MOVES_FOR_EACH_ROW = 2  # on average, before mending is given up
NEAR = 4  # ranks; insertion is the quickest sort while few rows must move further
PROBES = 32  # pairs of ranks, so far apart, that are compared to tell that
MOST_INVERTED = 4  # of those pairs, in a column that is nearly right
FEWEST_TO_PROBE = 500  # rows; fewer are sorted about as quickly in any way
NEARLY_RIGHT, JUMBLED, FAR_OFF = range(3)


class RankedColumn(NamedTuple):
    """One column of one start, or a stretch of its ranks."""

    values: Floats  # ascending
    order: Rows  # the row that holds each of those values
    sums: Floats  # of all n rows: (n,) on the grid, or (2 n,) if doubled
    rounder: float  # of the grid, or 0 for doubled sums


class ColumnScratch(NamedTuple):
    """One worker's scratch space."""

    keys: Floats  # (n,)
    rows: Rows  # (n,)
    work: Floats  # for the sort


@inner_kernel(inline=True)
def _doubled_key(value: float, sums: Floats, row: np.uint32) -> float:
    at = np.uint32(2 * row)
    high, error = two_sum(value, -sums[at])
    return high + (error - sums[at + 1])


@inner_kernel
def key_at(column: RankedColumn, rank: int) -> float:
    value = column.values[rank]
    row = column.order[rank]
    if column.rounder:
        return on_grid(value, column.rounder) - column.sums[row]
    return _doubled_key(value, column.sums, row)


@inner_kernel
def disorder_of(column: RankedColumn) -> int:
    """Tell from a few pairs of rows how far a column is from right.

    It is ``FAR_OFF`` only if two rows would gain by trading their values. With ties it may be
    ``JUMBLED`` instead: many rows are out of order, but perhaps only among equal values.
    """
    keep_loops_plain()
    n = column.order.size
    if n < FEWEST_TO_PROBE:
        return NEARLY_RIGHT
    inverted = 0
    would_gain = False
    for probe in range(PROBES):
        low = probe * (n - NEAR) // PROBES
        high = low + NEAR
        if key_at(column, low) > key_at(column, high):
            inverted += 1
            low_value = on_grid(column.values[low], column.rounder)
            high_value = on_grid(column.values[high], column.rounder)
            would_gain |= low_value < high_value
    if inverted <= MOST_INVERTED:
        return NEARLY_RIGHT
    return FAR_OFF if would_gain else JUMBLED


@inner_kernel
def add_to_sums(column: RankedColumn, sign: float) -> None:
    """Put the column's values into the row sums, or with a ``sign`` of -1 take them out."""
    keep_loops_plain()
    values, order, sums, rounder = column
    if rounder:
        for k in range(order.size):
            if k + AHEAD < order.size:
                prefetch(sums, order[k + AHEAD])
            sums[order[k]] += sign * on_grid(values[k], rounder)
    else:
        for k in range(order.size):
            if k + AHEAD < order.size:
                prefetch(sums, 2 * order[k + AHEAD])
            add_doubled(sums, order[k], sign * values[k], 0.0)


@inner_kernel
def _keys_by_row(rests: Floats, keys: Floats) -> None:
    """Fill ``keys`` from the sums of the other columns, which may be doubled."""
    if rests.size == keys.size:
        for row in range(keys.size):
            keys[row] = -rests[row]
    else:
        for row in range(keys.size):
            keys[row] = -rests[2 * row]


@inner_kernel
def _oppose_afresh(column: RankedColumn, buffers: ColumnScratch) -> None:
    add_to_sums(column, -1.0)
    _keys_by_row(column.sums, buffers.keys)
    find_order(buffers.keys, column.order, buffers.work)
    add_to_sums(column, 1.0)


@inner_kernel
def _keys_by_rank(column: RankedColumn, keys: Floats) -> None:
    keep_loops_plain()
    values, order, sums, rounder = column
    if rounder:
        for k in range(order.size):
            if k + AHEAD < order.size:
                prefetch(sums, order[k + AHEAD])
            keys[k] = on_grid(values[k], rounder) - sums[order[k]]
    else:
        for k in range(order.size):
            if k + AHEAD < order.size:
                prefetch(sums, 2 * order[k + AHEAD])
            keys[k] = _doubled_key(values[k], sums, order[k])


@inner_kernel
def _all_stay(came_from: Rows, first: int, last: int) -> bool:
    moves = np.uint32(0)
    for k in range(np.uint64(first), np.uint64(last)):
        moves |= came_from[k] ^ np.uint32(k)
    return bool(moves == 0)


@inner_kernel
def _move_rows(column: RankedColumn, came_from: Rows) -> bool:
    """Give rank k to the row that had rank ``came_from[k]``, and tell whether a value changed.

    ``came_from`` is overwritten.
    """
    keep_loops_plain()
    values, order, sums, rounder = column
    sums_for_each_row = 1 if rounder else 2
    differs = False
    for first in range(0, order.size, BLOCK):
        last = min(first + BLOCK, order.size)
        if _all_stay(came_from, first, last):
            _copy_rows(part(order, first, last), part(came_from, first, last))
            continue
        for k in range(np.uint64(first), np.uint64(last)):
            if k + AHEAD < order.size:
                prefetch(sums, sums_for_each_row * order[came_from[k + np.uint64(AHEAD)]])
            old_rank = came_from[k]
            row = order[old_rank]
            came_from[k] = row
            if rounder:
                gain = on_grid(values[k], rounder) - on_grid(values[old_rank], rounder)
                sums[row] += gain
            else:
                gain, error = two_sum(values[k], -values[old_rank])
                add_doubled(sums, row, gain, error)
            differs |= gain != 0
    _copy_rows(came_from, order)
    return differs


@inner_kernel
def _copy_rows(source: Rows, out: Rows) -> None:
    for k in range(source.size):
        out[k] = source[k]


@inner_kernel
def _oppose_stably(column: RankedColumn, buffers: ColumnScratch) -> bool:
    """Take the step, and tell whether a value changed."""
    _keys_by_rank(column, buffers.keys)
    if keys_ascend(buffers.keys, int64(1), buffers.keys.size):
        return False
    argsort(buffers.keys, buffers.rows, buffers.work)
    return _move_rows(column, buffers.rows)


@inner_kernel
def mend(column: RankedColumn) -> tuple[bool, bool]:
    """Sort by insertion, with sums on the grid.

    Tell whether that finished the column before it grew too costly, and whether a value changed.
    """
    keep_loops_plain()
    values, order, sums, rounder = column
    spare_moves = MOVES_FOR_EACH_ROW * order.size
    differs = False
    largest_key = -np.inf
    for k in range(order.size):
        key = on_grid(values[k], rounder) - sums[order[k]]
        if key >= largest_key:
            largest_key = key
            continue
        row = order[k]
        at = np.uint32(k)
        while at > 0:
            before = np.uint32(at - 1)
            other_row = order[before]
            smaller = on_grid(values[before], rounder)
            if not key < smaller - sums[other_row]:
                break
            gap = on_grid(values[at], rounder) - smaller
            sums[other_row] += gap
            order[at] = other_row
            differs |= gap != 0
            at = before
        order[at] = row
        sums[row] = on_grid(values[at], rounder) - key
        spare_moves -= k - int(at)
        if spare_moves < 0:
            return False, differs
    return True, differs


@inner_kernel
def oppose_gently(column: RankedColumn, buffers: ColumnScratch, disorder: int) -> bool:
    """Take the step without reordering ties, and tell whether a value changed."""
    is_finished = differs = False
    if disorder == NEARLY_RIGHT and column.rounder:
        is_finished, differs = mend(column)
    if not is_finished:
        differs |= _oppose_stably(column, buffers)
    return differs


@inner_kernel
def oppose(column: RankedColumn, buffers: ColumnScratch) -> bool:
    """Take the step in the quickest way, and tell whether a value changed."""
    disorder = disorder_of(column)
    if disorder != FAR_OFF:
        return oppose_gently(column, buffers, disorder)
    _oppose_afresh(column, buffers)
    return True
