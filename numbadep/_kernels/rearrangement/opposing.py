"""One step of the rearrangement algorithm: order a column opposite to the sum of the others.

A row's *rest* is its sum without this column, and its *key* is minus its rest. The step gives the
k-th smallest value to the row with the k-th smallest key. Listed in the column's present order, the
keys of a column that is nearly right are nearly sorted. The step is taken in one of three ways:

- **Mending**, while few rows are out of order: each trades values with its neighbours.
- **Afresh**, for a column that is far off: take it out of the sums, order all rows, put it back.
- **Stably**, in every other case: sort the keys so that equal ones keep their present order.

Ties cannot swap for ever, since only a step afresh reorders them, and that one always gains.
``sums.py`` explains the two kinds of row sums. Without mending, 100,000 rows of 8 columns take
1.2 times as long, and 16,384 rows of 100 take 1.5 times.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Rows
from ..columns.ordering import argsort, find_order
from ..columns.sorting import keys_ascend
from ..compiling.decorators import inner_kernel, int64
from ..compiling.hints import AHEAD, keep_loops_plain, prefetch
from ..compiling.views import viewed_as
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
def _key_at(column: RankedColumn, rank: int) -> float:
    value = column.values[rank]
    row = column.order[rank]
    if column.rounder:
        return on_grid(value, column.rounder) - column.sums[row]
    at = np.uint32(2 * row)
    high, error = two_sum(value, -column.sums[at])
    return high + (error - column.sums[at + 1])


@inner_kernel(inline=True)
def _fetch_sum(column: RankedColumn, rank: int) -> None:
    if rank < column.order.size:
        prefetch(column.sums, column.order[rank] * (1 if column.rounder else 2))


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
        if _key_at(column, low) > _key_at(column, high):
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
    for k in range(order.size):
        _fetch_sum(column, k + AHEAD)
        if rounder:
            sums[order[k]] += sign * on_grid(values[k], rounder)
        else:
            add_doubled(sums, order[k], sign * values[k], 0.0)


@inner_kernel
def _oppose_afresh(column: RankedColumn, buffers: ColumnScratch) -> None:
    add_to_sums(column, -1.0)
    sums_for_each_row = 1 if column.rounder else 2
    for row in range(np.uint64(buffers.keys.size)):
        buffers.keys[row] = -column.sums[row * np.uint64(sums_for_each_row)]
    find_order(buffers.keys, column.order, buffers.work)
    add_to_sums(column, 1.0)


@inner_kernel
def _oppose_stably(column: RankedColumn, buffers: ColumnScratch) -> bool:
    """Take the step, and tell whether a value changed."""
    keep_loops_plain()
    values, order, sums, rounder = column
    keys, came_from, work = buffers
    for k in range(order.size):
        _fetch_sum(column, k + AHEAD)
        keys[k] = _key_at(column, k)
    if keys_ascend(keys, int64(1), keys.size):
        return False
    argsort(keys, came_from, work)
    old_order = viewed_as(keys, np.uint32)
    for k in range(order.size):
        old_order[k] = order[k]
    differs = False
    for k in range(order.size):
        if k + AHEAD < order.size:
            prefetch(sums, old_order[came_from[k + AHEAD]] * (1 if rounder else 2))
        old_rank = came_from[k]
        order[k] = old_order[old_rank]
        if rounder:
            gain = on_grid(values[k], rounder) - on_grid(values[old_rank], rounder)
            sums[order[k]] += gain
            differs |= gain != 0
        elif old_rank != k:
            gain, error = two_sum(values[k], -values[old_rank])
            add_doubled(sums, order[k], gain, error)
            differs |= gain != 0
    return differs


@inner_kernel
def _mend(column: RankedColumn) -> tuple[bool, bool]:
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
def oppose(column: RankedColumn, buffers: ColumnScratch) -> bool:
    """Take the step in the quickest way, and tell whether a value changed."""
    disorder = disorder_of(column)
    if disorder == FAR_OFF:
        _oppose_afresh(column, buffers)
        return True
    is_finished = differs = False
    if disorder == NEARLY_RIGHT and column.rounder:
        is_finished, differs = _mend(column)
    if not is_finished:
        differs |= _oppose_stably(column, buffers)
    return differs
