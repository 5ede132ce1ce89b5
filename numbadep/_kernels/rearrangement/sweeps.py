"""Sweeps of the rearrangement algorithm, which takes the step of ``opposing.py`` for each column.

Several starts are swept by one thread each. A single long start is first dealt into strands, as
``strands.py`` explains. Later, threads share it step by step, and do what one would, in parts.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Integers, Rows, Seeds
from ..columns.ordering import find_order, number_places
from ..columns.streams import shuffle_into
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part
from .opposing import (
    FAR_OFF,
    NEARLY_RIGHT,
    ColumnScratch,
    RankedColumn,
    add_to_sums,
    disorder_of,
    key_at,
    mend,
    oppose,
    oppose_gently,
)
from .strands import strand_start


class ColumnStarts(NamedTuple):
    """The state of some independent starts on one matrix."""

    ascending: Floats  # (d, n), never changed
    orders: Rows  # (starts, d, n): the row that holds each of those values
    sums: Floats  # (starts, n) on the grid, or (starts, 2 n) if doubled
    rounder: float  # of the grid, or 0 for doubled sums
    changed: Flags  # (starts,): set when a value moves
    strands: int = 1  # if more, each is a problem of its own, and numbers its own rows


class SweepScratch(NamedTuple):
    """A ``ColumnScratch`` for each worker."""

    keys: Floats  # (workers, n)
    rows: Rows  # (workers, n)
    work: Floats  # for the sort


@inner_kernel
def _column_of(state: ColumnStarts, start: int, strand: int, j: int) -> RankedColumn:
    n = state.ascending.shape[1]
    first = strand_start(n, state.strands, strand)
    last = strand_start(n, state.strands, strand + 1)
    sums_for_each_row = 1 if state.rounder else 2
    return RankedColumn(
        part(state.ascending[j], first, last),
        part(state.orders[start, j], first, last),
        part(state.sums[start], sums_for_each_row * first, sums_for_each_row * last),
        state.rounder,
    )


@inner_kernel
def _buffers_of(scratch: SweepScratch, worker: int, n: int) -> ColumnScratch:
    keys = part(scratch.keys[worker], 0, n)
    return ColumnScratch(keys, part(scratch.rows[worker], 0, n), scratch.work[worker])


@kernel
def shuffle_order(item: int, worker: int, seeds: Seeds, places: Rows, orders: Rows) -> None:
    number_places(orders[item])
    shuffle_into(orders[item], seeds[item], places[worker], orders[item])


@kernel
def sum_rows(item: int, worker: int, active: Integers, state: ColumnStarts) -> None:
    """Compute the row sums of one strand of one start afresh."""
    keep_loops_plain()
    start = active[item // state.strands]
    strand = item % state.strands
    sums = _column_of(state, start, strand, int64(0)).sums
    for at in range(sums.size):
        sums[at] = 0.0
    for j in range(state.ascending.shape[0]):
        add_to_sums(_column_of(state, start, strand, j), 1.0)


@kernel
def oppose_columns(
    item: int,
    worker: int,
    active: Integers,
    first: int,
    last: int,
    state: ColumnStarts,
    scratch: SweepScratch,
) -> None:
    """Order each of one strand's columns ``first:last`` opposite to the sum of the others."""
    keep_loops_plain()
    start = active[item // state.strands]
    for j in range(first, last):
        column = _column_of(state, start, item % state.strands, j)
        if oppose(column, _buffers_of(scratch, worker, column.order.size)):
            state.changed[start] = True


# The parts of a step that threads share. There is one start, with its sums on the grid.


@inner_kernel
def _part_of(column: RankedColumn, item: int, parts: int) -> RankedColumn:
    """Return one of so many equal stretches of a column's ranks."""
    n = column.order.size
    first = item * n // parts
    last = (item + 1) * n // parts
    values = part(column.values, first, last)
    order = part(column.order, first, last)
    return RankedColumn(values, order, column.sums, column.rounder)


@kernel
def is_far_off(column: RankedColumn) -> bool:
    return disorder_of(column) == FAR_OFF


@kernel
def mend_part(
    item: int, worker: int, column: RankedColumn, finished: Flags, changed: Flags
) -> None:
    finished[item], changed[item] = mend(_part_of(column, item, finished.size))


@kernel
def finish_mending(column: RankedColumn, finished: Flags, scratch: SweepScratch) -> bool:
    """Do on one thread what mending the parts has left, and tell whether a value changed."""
    keep_loops_plain()
    for item in range(finished.size):
        first = item * column.order.size // finished.size
        joins_up = first == 0 or key_at(column, first - 1) <= key_at(column, first)
        if not (finished[item] and joins_up):
            buffers = _buffers_of(scratch, int64(0), column.order.size)
            return oppose_gently(column, buffers, int64(NEARLY_RIGHT))
    return False


@kernel
def add_part(item: int, worker: int, parts: int, column: RankedColumn, sign: float) -> None:
    """Put one of so many parts of the column into the row sums, or take it out."""
    add_to_sums(_part_of(column, item, parts), sign)


@inner_kernel
def _count_keys_up_to(rests: Floats, limit: float) -> int:
    count = 0
    for row in range(rests.size):
        count += int(-rests[row] <= limit)
    return count


@kernel
def order_part(
    item: int, worker: int, pivots: Floats, column: RankedColumn, scratch: SweepScratch
) -> None:
    """Order the rows whose keys lie between two ``pivots``. The column is out of the sums."""
    keep_loops_plain()
    low = pivots[item]
    high = pivots[item + 1]
    first = _count_keys_up_to(column.sums, low)
    last = _count_keys_up_to(column.sums, high)
    if first == last:
        return
    buffers = _buffers_of(scratch, worker, column.order.size)
    keys = part(buffers.keys, 0, last - first)
    row = filled = np.uint32(0)
    while filled < keys.size:  # a key outside the range is overwritten, which needs no branch
        key = -column.sums[row]
        keys[filled] = key
        buffers.rows[filled] = row
        filled = np.uint32(filled + int((low < key) & (key <= high)))
        row = np.uint32(row + 1)
    order = part(column.order, first, last)
    find_order(keys, order, buffers.work)
    for k in range(order.size):
        order[k] = buffers.rows[order[k]]
