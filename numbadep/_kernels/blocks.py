"""Block moves (Bernard and McLeish): one block of columns is ordered opposite to the rest.

A *partition* is a row of d flags, true for the columns of one block. A move sums each block, pairs
the smallest sums of one with the largest of the other, and carries whole rows of a block to their
partners. ``sums.py`` explains how the sums are kept exact.
"""

from typing import NamedTuple

import numpy as np

from .compiler import Flags, Floats, Integers, Rows, inner_kernel, int64, kernel
from .hints import keep_loops_plain
from .ordering import argsort
from .sorting import SHORT
from .sums import on_grid, two_sum
from .views import part

EACH, FIRST, BALANCED = range(3)  # which of the listed partitions to move
LANES = 5  # rows of length n in each worker's scratch, of floats and of row numbers
BLOCK = 64  # ranks; a block in which none has moved is skipped at the cost of a few instructions


class Scratch(NamedTuple):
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
    sources: Rows
    targets: Rows
    work: Floats


class Starts(NamedTuple):
    """The state of some independent starts."""

    matrices: Floats  # (starts, d, n)
    rounder: float  # of the grid, or 0 for doubled sums
    stirring: Flags  # (starts,): whether rows with tied sums are exchanged
    changed: Flags  # (starts,): set when a row moves


class Balance(NamedTuple):
    """For the balanced choice of a partition, with a row for each worker."""

    unit: float  # about the columns' range, so that products stay finite
    shares: Floats  # (workers, d): each column's covariance with the row sum
    partitions: Flags  # (workers, d)


@inner_kernel
def move_of(scratch: Scratch, worker: int) -> Move:
    floats = scratch.floats[worker]
    rows = scratch.rows[worker]
    return Move(
        floats[0],
        floats[1],
        floats[2],
        floats[3],
        floats[4],
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        scratch.work[worker],
    )


@inner_kernel
def _add_doubled(column: Floats, high: Floats, low: Floats) -> None:
    for i in range(column.size):
        high[i], error = two_sum(high[i], column[i])
        low[i] += error


@inner_kernel(inline=True)
def sum_blocks(columns: Floats, partition: Flags, move: Move) -> None:
    """Fill ``inside`` and ``outside``, rounding each sum only once."""
    keep_loops_plain()
    inside, outside, inside_low, outside_low = move[:4]
    for i in range(inside.size):
        inside[i] = outside[i] = inside_low[i] = outside_low[i] = 0.0
    for j in range(columns.shape[0]):
        is_inside = partition[j]
        _add_doubled(
            columns[j], inside if is_inside else outside, inside_low if is_inside else outside_low
        )
    for i in range(inside.size):
        inside[i] += inside_low[i]
        outside[i] += outside_low[i]


@inner_kernel
def _sum_on_grid(
    columns: Floats, partition: Flags, side: bool, rounder: float, out: Floats
) -> None:
    """Sum the columns whose flag is ``side``."""
    for i in range(out.size):
        out[i] = 0.0
    for j in range(columns.shape[0]):
        if partition[j] == side:
            column = columns[j]
            for i in range(out.size):
                out[i] += on_grid(column[i], rounder)


@inner_kernel
def _subtract(totals: Floats, part: Floats, out: Floats) -> None:
    for i in range(out.size):
        out[i] = totals[i] - part[i]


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
    keep_loops_plain()
    for m in range(sources.size):
        spare[m] = column[sources[m]]
    for m in range(sources.size):
        column[targets[m]] = spare[m]


@inner_kernel(inline=True)
def _move_few_rows(columns: Floats, partition: Flags, move: Move) -> None:
    """Rewrite every column, the rest in place: with few rows, branches cost more than that."""
    keep_loops_plain()
    staying, moving = move.sources, move.targets  # the row that each row takes its value from
    n = columns.shape[1]
    for k in range(n):
        staying[k] = k
        moving[move.order[move.pairing[k]]] = move.order[k]
    for j in range(columns.shape[0]):
        source = moving if partition[j] else staying
        for k in range(n):
            move.spare[k] = columns[j, source[k]]
        for k in range(n):
            columns[j, k] = move.spare[k]


@inner_kernel(inline=True)
def move_rows(columns: Floats, partition: Flags, move: Move) -> None:
    """Carry out a pairing, on just the rows that move in whichever block has fewer columns."""
    keep_loops_plain()
    if columns.shape[1] <= SHORT:
        _move_few_rows(columns, partition, move)
        return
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
def _changes_a_sum(inside: Floats, pairing: Rows) -> bool:
    keep_loops_plain()
    for first in range(0, pairing.size, BLOCK):
        last = min(first + BLOCK, pairing.size)
        for k in range(first, last if _count_moved(pairing, first, last) else first):
            if inside[k] != inside[pairing[k]]:
                return True
    return False


@inner_kernel
def _has_ties(ascending: Floats) -> bool:
    ties = 0
    for k in range(ascending.size - 1):
        ties += int(ascending[k] == ascending[k + 1])
    return ties > 0


@inner_kernel
def _stir_ties(inside: Floats, keys: Floats, pairing: Rows) -> bool:
    """Exchange neighbours that tie in either block: no row sum changes, but other splits do."""
    keep_loops_plain()
    if not (_has_ties(inside) or _has_ties(keys)):
        return False
    k = 1
    while k < pairing.size:
        if inside[k] == inside[k - 1] or keys[k] == keys[k - 1]:
            pairing[k], pairing[k - 1] = pairing[k - 1], pairing[k]
            k += 1
        k += 1
    return True


@inner_kernel
def _balance(columns: Floats, unit: float, shares: Floats, partition: Flags, move: Move) -> None:
    """Split the columns greedily, so that the blocks' covariances with the row sum are alike."""
    keep_loops_plain()
    d, n = columns.shape
    for j in range(d):
        partition[j] = True
    sum_blocks(columns, partition, move)
    totals = move.inside
    mean = 0.0
    for i in range(n):
        mean += (totals[i] - totals[0]) / n
    for i in range(n):
        move.spare[i] = (totals[i] - totals[0] - mean) / unit
    for j in range(d):
        shares[j] = 0.0
        for i in range(n):
            shares[j] += (columns[j, i] - columns[j, 0]) / unit * move.spare[i]
    lead = 0.0  # of the true block over the other
    for _ in range(d):
        largest = 0
        for j in range(d):
            if abs(shares[j]) > abs(shares[largest]):
                largest = j
        if shares[largest] != 0:
            partition[largest] = lead * shares[largest] <= 0
            lead += shares[largest] if partition[largest] else -shares[largest]
            shares[largest] = 0.0


@kernel
def move_listed(
    item: int,
    worker: int,
    active: Integers,
    partitions: Flags,
    select: int,
    state: Starts,
    balance: Balance,
    scratch: Scratch,
) -> None:
    """Move each of ``partitions[item]``, or the first that helps, or else balanced ones."""
    keep_loops_plain()
    start = active[item]
    columns = state.matrices[start]
    move = move_of(scratch, worker)
    totals = move.totals
    balanced = balance.partitions[worker]
    if state.rounder:
        for j in range(balanced.size):
            balanced[j] = True
        _sum_on_grid(columns, balanced, balanced[0], state.rounder, totals)
    turn = 0
    tries_balanced = select == BALANCED
    while turn < partitions.shape[1]:
        partition = balanced if tries_balanced else partitions[item, turn]
        if tries_balanced:
            _balance(columns, balance.unit, balance.shares[worker], partition, move)
        side = smaller_side(partition)
        if state.rounder:
            smaller = move.inside if side else move.outside
            _sum_on_grid(columns, partition, side, state.rounder, smaller)
            _subtract(totals, smaller, move.outside if side else move.inside)
        else:
            sum_blocks(columns, partition, move)
        pair_rows(move)
        helps = _changes_a_sum(move.inside, move.pairing)
        is_stirred = state.stirring[start] and _stir_ties(move.inside, move.keys, move.pairing)
        if helps or is_stirred:
            move_rows(columns, partition, move)
            state.changed[start] = True
        if helps and select == FIRST:
            return
        # A balanced partition that does not help costs no turn: the listed one is tried instead.
        turn += int(helps or not tries_balanced)
        tries_balanced = helps and select == BALANCED


@kernel
def sum_both_blocks(columns: Floats, partition: Flags, scratch: Scratch) -> None:
    """Leave the two blocks' sums in the first two rows of the first worker's floats."""
    sum_blocks(columns, partition, move_of(scratch, int64(0)))
