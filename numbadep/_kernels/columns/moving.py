"""Kernels on a sample that is stored as ``(d, n)``, one contiguous column to a row."""

import numpy as np

from ..._arrays import Floats, Rows
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import AHEAD, keep_loops_plain, prefetch
from .ordering import find_order, gather
from .sorting import copy_keys, sort_values

VALUES, ORDER = range(2)  # what is wanted of a sort
LOAD_ROWS = 256  # a tile of this many rows stays in cache while its columns are picked out


@kernel
def load_rows(tile: int, worker: int, sample: Floats, first: int, columns: Floats) -> None:
    """Transpose one tile of a C-ordered ``(n, d)`` sample, from its column ``first`` on."""
    keep_loops_plain()
    start = tile * LOAD_ROWS
    stop = min(start + LOAD_ROWS, sample.shape[0])
    for j in range(columns.shape[0]):
        source = np.uint64(first + j)
        for i in range(np.uint64(start), np.uint64(stop)):
            columns[j, i] = sample[i, source]


@kernel
def add_up_rows(tile: int, worker: int, sample: Floats, totals: Floats) -> None:
    """Sum one tile of the rows of a C-ordered ``(n, d)`` sample, from its first column on."""
    keep_loops_plain()
    start = tile * LOAD_ROWS
    for i in range(np.uint64(start), np.uint64(min(start + LOAD_ROWS, totals.size))):
        total = 0.0
        for j in range(sample.shape[1]):
            total += sample[i, j]
        totals[i] = total


@kernel
def sort_column(
    j: int, worker: int, wanted: int, columns: Floats, orders: Rows, work: Floats
) -> None:
    """Sort a column in place, or fill in the rows of its values from the smallest up."""
    keep_loops_plain()
    column = columns[j]
    own_work = work[worker]
    if wanted == VALUES:
        sort_values(column, int64(0), own_work)
    else:
        find_order(column, orders[j], own_work)


@inner_kernel
def scatter(values: Floats, order: Rows, out: Floats) -> None:
    keep_loops_plain()
    for k in range(order.size):
        if k + AHEAD < order.size:
            prefetch(out, order[k + AHEAD])
        out[order[k]] = values[k]


@kernel
def scatter_column(j: int, worker: int, ascending: Floats, orders: Rows, out: Floats) -> None:
    scatter(ascending[j], orders[j], out[j])


@kernel
def gather_column(j: int, worker: int, columns: Floats, orders: Rows, work: Floats) -> None:
    """Put a column's values in the order of the rows that ``orders`` gives, in place."""
    copy_keys(columns[j], work[worker])
    gather(work[worker], orders[j], columns[j])


@kernel
def place_column(j: int, worker: int, columns: Floats, orders: Rows, work: Floats) -> None:
    """Move each value of an ascending column to the row that ``orders`` gives, in place."""
    column = columns[j]
    copy_keys(column, work[worker])
    scatter(work[worker], orders[j], column)
