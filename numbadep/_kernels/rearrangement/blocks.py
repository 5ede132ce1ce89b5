"""Block moves, and sweeps of them: one block of columns is ordered opposite to the rest.

A *partition* is a row of d flags, true for the columns of one block. A move sums each block, pairs
the smallest sums of one with the largest of the other, and carries whole rows of a block to their
partners. ``sums.py`` explains how the sums are kept exact.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Integers, Rows
from ..columns.ordering import argsort
from ..columns.ties import has_ties
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part
from .sums import on_grid, two_sum

LANES = 5  # rows of length n in each worker's scratch, of floats and of row numbers
EACH, FIRST, BALANCED = range(3)  # which of the listed partitions to move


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
def _list_moved_ranks(pairing: Rows, ranks: Rows) -> int:
    """List the ranks whose rows move, and count them."""
    keep_loops_plain()
    count = np.uint32(0)
    for k in range(np.uint64(pairing.size)):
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
def _changes_a_sum(inside: Floats, pairing: Rows) -> bool:
    """Tell whether a pairing does more than exchange rows whose inside sums are equal."""
    changes = 0
    for k in range(pairing.size):
        changes += int(inside[k] != inside[pairing[k]])
    return changes > 0


class BlockStarts(NamedTuple):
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


@inner_kernel(inline=True)
def _sum_blocks_on_grid(columns: Floats, partition: Flags, rounder: float, move: Move) -> None:
    """Sum the block with fewer columns, and take the other from the row sums."""
    side = smaller_side(partition)
    smaller = move.inside if side else move.outside
    larger = move.outside if side else move.inside
    _sum_on_grid(columns, partition, side, rounder, smaller)
    _subtract(move.totals, smaller, larger)


@inner_kernel
def _stir_ties(inside: Floats, keys: Floats, pairing: Rows) -> bool:
    """Exchange neighbours that tie in either block: no row sum changes, but other splits do."""
    keep_loops_plain()
    if not (has_ties(inside) or has_ties(keys)):
        return False
    k = 1
    while k < pairing.size:
        if inside[k] == inside[k - 1] or keys[k] == keys[k - 1]:
            pairing[k], pairing[k - 1] = pairing[k - 1], pairing[k]
            k += 1
        k += 1
    return True


@inner_kernel
def _take_all(partition: Flags) -> None:
    keep_loops_plain()
    for j in range(partition.size):
        partition[j] = True


@inner_kernel
def _covariances_with_total(columns: Floats, unit: float, move: Move, shares: Floats) -> None:
    """Fill ``shares``, up to a common factor. The row sums are in ``move.inside``."""
    keep_loops_plain()
    d, n = columns.shape
    totals = move.inside
    deviations = move.spare
    mean = 0.0  # counted from the first row, which keeps small gaps between large sums
    for i in range(n):
        mean += (totals[i] - totals[0]) / n
    for i in range(n):
        deviations[i] = (totals[i] - totals[0] - mean) / unit
    for j in range(d):
        shares[j] = 0.0
        for i in range(n):
            shares[j] += (columns[j, i] - columns[j, 0]) / unit * deviations[i]


@inner_kernel
def _balance(columns: Floats, unit: float, shares: Floats, partition: Flags, move: Move) -> None:
    """Split the columns greedily, so that the blocks' covariances with the row sum are alike."""
    keep_loops_plain()
    _take_all(partition)
    sum_blocks(columns, partition, move)
    _covariances_with_total(columns, unit, move, shares)
    lead = 0.0  # of the true block over the other
    for _ in range(shares.size):
        largest = 0
        for j in range(shares.size):
            if abs(shares[j]) > abs(shares[largest]):
                largest = j
        if shares[largest] != 0:
            partition[largest] = lead * shares[largest] <= 0
            lead += shares[largest] if partition[largest] else -shares[largest]
            shares[largest] = 0.0


@inner_kernel(inline=True)
def move_partition(
    columns: Floats, partition: Flags, rounder: float, stirs: bool, move: Move
) -> tuple[bool, bool]:
    """Make one move. Tell whether it changed a row sum, and whether it moved any row."""
    if rounder:
        _sum_blocks_on_grid(columns, partition, rounder, move)
    else:
        sum_blocks(columns, partition, move)
    pair_rows(move)
    helps = _changes_a_sum(move.inside, move.pairing)
    is_stirred = stirs and _stir_ties(move.inside, move.keys, move.pairing)
    if helps or is_stirred:
        move_rows(columns, partition, move)
    return helps, helps or is_stirred


@kernel
def move_listed(
    item: int,
    worker: int,
    active: Integers,
    partitions: Flags,
    select: int,
    state: BlockStarts,
    balance: Balance,
    scratch: BlockScratch,
) -> None:
    """Work through ``partitions[item]``, which is ``(count, d)``, on the start ``active[item]``.

    ``select`` says whether to move ``EACH`` of them, or only the ``FIRST`` that helps, or
    ``BALANCED`` partitions in their place for as long as those help.
    """
    keep_loops_plain()
    start = active[item]
    columns = state.matrices[start]
    move = move_of(scratch, worker)
    balanced = balance.partitions[worker]
    if state.rounder:
        _take_all(balanced)
        _sum_on_grid(columns, balanced, balanced[0], state.rounder, move.totals)
    turn = 0
    tries_balanced = select == BALANCED
    while turn < partitions.shape[1]:
        partition = balanced if tries_balanced else partitions[item, turn]
        if tries_balanced:
            _balance(columns, balance.unit, balance.shares[worker], partition, move)
        stirs = state.stirring[start]
        helps, has_moved = move_partition(columns, partition, state.rounder, stirs, move)
        if has_moved:
            state.changed[start] = True
        if helps and select == FIRST:
            return
        # A balanced partition that does not help costs no turn: the listed one is tried instead.
        if helps or not tries_balanced:
            turn += 1
        tries_balanced = helps and select == BALANCED
