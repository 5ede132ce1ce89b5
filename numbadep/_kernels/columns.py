"""Kernels on a sample that is stored as ``(d, n)``, one contiguous column to a row."""

import numpy as np

from .compiler import Flags, Floats, Rows, kernel
from .hints import AHEAD, keep_loops_plain, prefetch
from .sorting import argsort, split

LOAD_ROWS = 256  # a tile of this many rows stays in cache while its columns are picked out
STRETCH = 1 << 16


@kernel
def load_rows(tile: int, worker: int, sample: Floats, columns: Floats, finite: Flags) -> None:
    """Transpose one tile of a C-ordered sample, and note whether all of it is finite."""
    start = tile * LOAD_ROWS
    rows = sample[start : start + LOAD_ROWS]
    all_finite = True
    for j in range(columns.shape[0]):
        column = columns[j, start : start + LOAD_ROWS]
        for i in range(column.size):
            column[i] = rows[i, j]
        for i in range(column.size):
            all_finite &= abs(column[i]) < np.inf
    finite[tile] = all_finite


@kernel
def argsort_column(j: int, worker: int, columns: Floats, orders: Rows, work: Floats) -> None:
    keep_loops_plain()
    argsort(columns[j], orders[j], work[worker])


@kernel
def scatter(values: Floats, order: Rows, out: Floats) -> None:
    for k in range(order.size):
        prefetch(out, order[np.uint32(min(k + AHEAD, order.size - 1))])
        out[order[k]] = values[k]


@kernel
def scatter_column(j: int, worker: int, ascending: Floats, orders: Rows, out: Floats) -> None:
    scatter(ascending[j], orders[j], out[j])


@kernel
def match_long_ranks(
    j: int, worker: int, columns: Floats, reference: Floats, orders: Rows, work: Floats
) -> None:
    """Do as ``match_ranks``, but group the writes by stretches of rows that fit the cache."""
    keep_loops_plain()
    n, order = columns.shape[1], orders[worker]
    for keys in (columns[j], reference[j]):
        argsort(keys, order, work[worker])
    values, words = work[worker, :n], work[worker, n:].view(np.uint32)
    rows, stretches = words[:n], words[n : 2 * n]
    for k in range(n):
        stretches[k] = order[k] // STRETCH
    split(columns[j], order, stretches, words[2 * n : 2 * n + n // STRETCH + 1], values, rows)
    scatter(values, rows, reference[j])


@kernel
def match_ranks(
    j: int, worker: int, columns: Floats, reference: Floats, orders: Rows, work: Floats
) -> None:
    """Sort a column in place, then write it over the reference, in the reference's order."""
    keep_loops_plain()
    for keys in (columns[j], reference[j]):
        argsort(keys, orders[worker], work[worker])
    scatter(columns[j], orders[worker], reference[j])
