"""Sweeps of the rearrangement algorithm, which takes the step of ``opposing.py`` for each column.

Several starts are swept by one thread each. A single long start is first dealt into strands, as
``strands.py`` explains.
"""

from typing import NamedTuple

from ..._arrays import Flags, Floats, Integers, Rows
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part
from .opposing import FAR_OFF, ColumnScratch, RankedColumn, add_to_sums, disorder_of, oppose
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
        keys = part(scratch.keys[worker], 0, column.order.size)
        rows = part(scratch.rows[worker], 0, column.order.size)
        if oppose(column, ColumnScratch(keys, rows, scratch.work[worker])):
            state.changed[start] = True


@kernel
def is_far_off(state: ColumnStarts) -> bool:
    """Look at the first strand's first column, which has waited longest for its turn."""
    return disorder_of(_column_of(state, int64(0), int64(0), int64(0))) == FAR_OFF
