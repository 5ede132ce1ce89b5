"""Dealing a matrix's ranks in turn into *strands*, and joining those again.

Each strand has nearly the same laws as the whole. So the first sweeps, which are the dear ones, can
be made on each by itself: on a thread of its own, and in less of the cache. The strands lie one
after another in each column. The first also holds the lowest ranks that are left over.

Without strands, 100,000 rows of 8 or of 56 columns take 1.4 times as long on two threads.
"""

import numpy as np

from ..._arrays import Floats, Rows, Seeds
from ..columns.ordering import number_places
from ..columns.sorting import copy_keys
from ..columns.streams import advanced, shuffle_into
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part, viewed_as


@inner_kernel
def strand_start(n: int, strands: int, strand: int) -> int:
    return n % strands + strand * (n // strands) if strand else 0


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
        last = strand_start(n, strands, strand + 1)
        dealt = part(ascending[j], last - n // strands, last)
        first_rank = _first_rank(n, strands, strand, j)
        for k in range(dealt.size):
            dealt[k] = whole[np.uint64(first_rank + k * strands)]
        first = strand_start(n, strands, strand)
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
        first_row = strand_start(n, strands, strand)
        first_dealt = strand_start(n, strands, strand + 1) - n // strands
        first_rank = _first_rank(n, strands, strand, j)
        for k in range(n // strands):
            rank = np.uint64(first_rank + k * strands)
            ascending[j, rank] = values[np.uint64(first_dealt + k)]
            orders[j, rank] = first_row + rows[np.uint64(first_dealt + k)]
