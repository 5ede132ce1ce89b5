"""Sweeps of the rearrangement algorithm, which takes the step of ``opposing.py`` for each column.

Several starts are swept by one thread each. A single long start is first dealt, rank by rank, into
*strands*. Each has nearly the same laws as the whole. So the first sweeps, which are the dear ones,
can be made on each by itself: on a thread of its own, and in less of the cache. The strands lie one
after another in each column. The first also holds the lowest ranks that are left over.

Without strands, 100,000 rows of 8 or of 56 columns take 1.4 times as long on two threads.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Integers, Rows, Seeds
from ..columns.ordering import number_places
from ..columns.sorting import copy_keys
from ..columns.streams import advanced, shuffle_into
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part, viewed_as
from .opposing import FAR_OFF, ColumnScratch, RankedColumn, add_to_sums, disorder_of, oppose


class ColumnStarts(NamedTuple):
    """The state of some independent starts on one matrix."""

    ascending: Floats  # (d, n), never changed
    orders: Rows  # (starts, d, n): the row that holds each of those values
    sums: Floats  # (starts, n) on the grid, or (starts, 2 n) if doubled
    rounder: float  # of the grid, or 0 for doubled sums
    changed: Flags  # (starts,): set when a value moves
    strands: int = 1  # if more, each is a problem of its own, and numbers its own rows


@inner_kernel
def _strand_start(n: int, strands: int, strand: int) -> int:
    return n % strands + strand * (n // strands) if strand else 0


@inner_kernel
def _column_of(state: ColumnStarts, start: int, strand: int, j: int) -> RankedColumn:
    n = state.ascending.shape[1]
    first = _strand_start(n, state.strands, strand)
    last = _strand_start(n, state.strands, strand + 1)
    sums_for_each_row = 1 if state.rounder else 2
    return RankedColumn(
        part(state.ascending[j], first, last),
        part(state.orders[start, j], first, last),
        part(state.sums[start], sums_for_each_row * first, sums_for_each_row * last),
        state.rounder,
    )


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
    scratch: ColumnScratch,
) -> None:
    """Order each of one strand's columns ``first:last`` opposite to the sum of the others.

    Each array of the scratch has a row for each worker.
    """
    keep_loops_plain()
    start = active[item // state.strands]
    for j in range(first, last):
        column = _column_of(state, start, item % state.strands, j)
        keys = part(scratch.keys[worker], 0, column.order.size)
        rows = part(scratch.rows[worker], 0, column.order.size)
        if oppose(column, ColumnScratch(keys, rows, scratch.work[worker])):
            state.changed[start] = True


@kernel
def is_far_off(state: ColumnStarts) -> bool:
    """Look at the first strand's first column, which has waited longest for its turn."""
    return disorder_of(_column_of(state, int64(0), int64(0), int64(0))) == FAR_OFF


@inner_kernel
def _first_rank(n: int, strands: int, strand: int, j: int) -> int:
    """The columns take turns in which strand gets their highest values."""
    return n % strands + (strand + j) % strands


@kernel
def deal_column(
    j: int,
    worker: int,
    strands: int,
    seeds: Seeds,
    places: Rows,
    ascending: Floats,
    orders: Rows,
    work: Floats,
) -> None:
    """Deal an ascending column in place, and give each strand a random order."""
    keep_loops_plain()
    n = ascending.shape[1]
    whole = work[worker]
    copy_keys(ascending[j], whole)
    for strand in range(strands):
        last = _strand_start(n, strands, strand + 1)
        dealt = part(ascending[j], last - n // strands, last)
        first_rank = _first_rank(n, strands, strand, j)
        for k in range(dealt.size):
            dealt[k] = whole[np.uint64(first_rank + k * strands)]
        first = _strand_start(n, strands, strand)
        order = part(orders[j], first, last)
        number_places(order)
        shuffle_into(order, advanced(seeds[j], first), places[worker], order)


@kernel
def join_column(
    j: int, worker: int, strands: int, ascending: Floats, orders: Rows, work: Floats
) -> None:
    """Undo the dealing, and number the rows through. ``work`` is ``(workers, 2 n)`` or longer."""
    keep_loops_plain()
    n = ascending.shape[1]
    values = part(work[worker], 0, n)
    rows = viewed_as(part(work[worker], n, 2 * n), np.uint32)
    for k in range(n):
        values[k] = ascending[j, k]
        rows[k] = orders[j, k]
    for strand in range(strands):
        first_row = _strand_start(n, strands, strand)
        first_dealt = _strand_start(n, strands, strand + 1) - n // strands
        first_rank = _first_rank(n, strands, strand, j)
        for k in range(n // strands):
            rank = np.uint64(first_rank + k * strands)
            ascending[j, rank] = values[np.uint64(first_dealt + k)]
            orders[j, rank] = first_row + rows[np.uint64(first_dealt + k)]
