"""Block moves: one block of columns is ordered opposite to the rest.

A *partition* is a row of d flags, true for the columns of one block. A move sums each block, pairs
the smallest sums of one with the largest of the other, and carries whole rows of a block to their
partners. ``sums.py`` explains how the sums are kept exact.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Rows
from ..columns.ordering import argsort
from ..compiling.decorators import inner_kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part
from .sums import two_sum

LANES = 5  # rows of length n in each worker's scratch, of floats and of row numbers
BLOCK = 64  # ranks; a block in which none has moved is skipped at the cost of a few instructions


class BlockScratch(NamedTuple):
    """Each worker's arrays, which ``move_of`` names."""

    floats: Floats  # (workers, LANES or more, n)
    rows: Rows  # likewise
    work: Floats  # for the sort


class Move(NamedTuple):
    """One move in the making. All but ``work`` have length n."""

    inside: Floats  # the block's sums: by row, and after pairing in ascending order
    outside: Floats  # the other block's sums, by row
    keys: Floats  # minus those: in the order of ``inside``, and after pairing in their own
    spare: Floats
    totals: Floats  # the row sums, where they are kept on a grid
    order: Rows  # the row of each sorted inside sum
    pairing: Rows  # the k-th smallest inside sum is meant for the row ``order[pairing[k]]``
    sources: Rows  # the rows that move
    targets: Rows  # where each of them goes
    work: Floats  # for the sort


@inner_kernel
def move_of(scratch: BlockScratch, worker: int) -> Move:
    floats = scratch.floats[worker]
    rows = scratch.rows[worker]
    return Move(
        inside=floats[0],
        outside=floats[1],
        keys=floats[2],
        spare=floats[3],
        totals=floats[4],
        order=rows[0],
        pairing=rows[1],
        sources=rows[2],
        targets=rows[3],
        work=scratch.work[worker],
    )


@inner_kernel
def _add_column(column: Floats, sums: Floats, errors: Floats) -> None:
    """Add a column to the sums, and what rounding took from them to the errors."""
    for i in range(column.size):
        sums[i], error = two_sum(sums[i], column[i])
        errors[i] += error


@inner_kernel(inline=True)
def sum_blocks(columns: Floats, partition: Flags, move: Move) -> None:
    """Fill ``inside`` and ``outside`` from ``(d, n)`` columns, rounding each sum only once."""
    keep_loops_plain()
    inside = move.inside
    outside = move.outside
    inside_errors = move.keys
    outside_errors = move.spare
    for i in range(inside.size):
        inside[i] = outside[i] = inside_errors[i] = outside_errors[i] = 0.0
    for j in range(columns.shape[0]):
        sums = inside if partition[j] else outside
        errors = inside_errors if partition[j] else outside_errors
        _add_column(columns[j], sums, errors)
    for i in range(inside.size):
        inside[i] += inside_errors[i]
        outside[i] += outside_errors[i]


@inner_kernel
def smaller_side(partition: Flags) -> bool:
    """Return the flag of the block with fewer columns."""
    keep_loops_plain()
    size = 0
    for flag in partition:
        size += int(flag)
    return 2 * size <= partition.size


@inner_kernel(inline=True)
def pair_rows(move: Move) -> None:
    """Pair ascending ``inside`` sums with descending ``outside`` sums."""
    keep_loops_plain()
    argsort(move.inside, move.order, move.work)
    for k in range(move.keys.size):  # nearly sorted, once the row sums are nearly flat
        move.keys[k] = -move.outside[move.order[k]]
    argsort(move.keys, move.pairing, move.work)


@inner_kernel
def _count_moved(pairing: Rows, first: int, last: int) -> int:
    moved = 0
    for k in range(np.uint64(first), np.uint64(last)):
        moved += int(pairing[k] != np.uint32(k))
    return moved


@inner_kernel
def _list_moved_ranks(pairing: Rows, ranks: Rows) -> int:
    """List the ranks whose rows move, and count them."""
    keep_loops_plain()
    count = np.uint32(0)
    for first in range(0, pairing.size, BLOCK):
        last = min(first + BLOCK, pairing.size)
        if _count_moved(pairing, first, last):
            for k in range(np.uint64(first), np.uint64(last)):
                ranks[count] = k  # one that stays is overwritten, which needs no branch
                count = np.uint32(count + int(pairing[k] != k))
    return int(count)


@inner_kernel
def _carry(column: Floats, sources: Rows, targets: Rows, spare: Floats) -> None:
    """Move the values in the rows ``sources`` to the rows ``targets``."""
    keep_loops_plain()
    for m in range(sources.size):
        spare[m] = column[sources[m]]
    for m in range(sources.size):
        column[targets[m]] = spare[m]


@inner_kernel(inline=True)
def move_rows(columns: Floats, partition: Flags, move: Move) -> None:
    """Carry out a pairing, on just the rows that move in whichever block has fewer columns."""
    keep_loops_plain()
    count = _list_moved_ranks(move.pairing, move.sources)
    side = smaller_side(partition)
    for m in range(count):
        k = move.sources[m]
        inside_row = move.order[k]
        outside_row = move.order[move.pairing[k]]
        move.sources[m] = inside_row if side else outside_row
        move.targets[m] = outside_row if side else inside_row
        move.totals[move.targets[m]] = move.inside[k] + move.outside[outside_row]
    for j in range(columns.shape[0]):
        if partition[j] == side:
            _carry(columns[j], part(move.sources, 0, count), move.targets, move.spare)


@inner_kernel
def changes_a_sum(inside: Floats, pairing: Rows) -> bool:
    """Tell whether a pairing does more than exchange rows whose inside sums are equal."""
    keep_loops_plain()
    for first in range(0, pairing.size, BLOCK):
        last = min(first + BLOCK, pairing.size)
        if _count_moved(pairing, first, last):
            for k in range(first, last):
                if inside[k] != inside[pairing[k]]:
                    return True
    return False
