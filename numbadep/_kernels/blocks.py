"""Block moves: the rows of one block of columns, ordered opposite to the sum of the rest.

A partition is a row of flags, true for the columns of one block. ``sums`` and ``places`` are
scratch arrays with a few rows of length n.
"""

from .compiler import Flags, Floats, Integers, Rows, kernel
from .hints import keep_loops_plain
from .sorting import SHORT, argsort
from .sweeps import two_sum

EACH, FIRST, BALANCED = range(3)


@kernel
def block_sums(columns: Floats, partition: Flags, sums: Floats) -> None:
    """Fill ``sums[0]`` for the block and ``sums[1]`` for the rest, rounding only once.

    Equal sums then compare equal, whatever the order of their terms, so moves cannot cycle.
    """
    n = columns.shape[1]
    for side in range(4):
        for i in range(n):
            sums[side, i] = 0.0
    for j in range(columns.shape[0]):
        side = 1 - int(partition[j])
        column, high, low = columns[j], sums[side], sums[2 + side]
        for i in range(n):
            high[i], error = two_sum(high[i], column[i])
            low[i] += error
    for side in range(2):
        for i in range(n):
            sums[side, i] += sums[2 + side, i]


@kernel
def pair_rows(sums: Floats, places: Rows, work: Floats) -> None:
    """Sort the block's sums, and pair them with descending ``sums[1]``.

    The block's part of row ``places[0, k]`` is then meant for row ``places[0, places[1, k]]``.
    """
    keep_loops_plain()
    argsort(sums[0], places[0], work)
    for k in range(sums.shape[1]):  # nearly sorted, once the row sums are nearly flat
        sums[2, k] = -sums[1, places[0, k]]
    argsort(sums[2], places[1], work)


@kernel
def _move_few_rows(columns: Floats, partition: Flags, sums: Floats, places: Rows) -> None:
    """Rewrite every column, the rest in place: with few rows, branches cost more than that."""
    keep_loops_plain()
    n = columns.shape[1]
    for k in range(n):
        places[2, k], places[3, places[0, places[1, k]]] = k, places[0, k]
    for j in range(columns.shape[0]):
        source = places[2 + int(partition[j])]
        for k in range(n):
            sums[2, k] = columns[j, source[k]]
        for k in range(n):
            columns[j, k] = sums[2, k]


@kernel
def move_rows(columns: Floats, partition: Flags, sums: Floats, places: Rows) -> None:
    """Carry out a pairing, on just the rows that move in whichever block has fewer columns."""
    d, n = columns.shape
    if n <= SHORT:
        _move_few_rows(columns, partition, sums, places)
        return
    size = count = 0
    for j in range(d):
        size += int(partition[j])
    moving = 2 * size <= d
    source, target = places[3 - int(moving)], places[2 + int(moving)]
    for k in range(n):
        places[2, count], places[3, count] = places[0, k], places[0, places[1, k]]
        count += int(places[1, k] != k)
    for j in range(d):
        if partition[j] == moving:
            for k in range(count):
                sums[2, k] = columns[j, source[k]]
            for k in range(count):
                columns[j, target[k]] = sums[2, k]


@kernel
def _stir_ties(sums: Floats, pairing: Rows) -> bool:
    """Exchange neighbours that tie in either block: no row sum changes, but other splits do."""
    k, stirred = 1, False
    while k < pairing.size:
        if sums[0, k] == sums[0, k - 1] or sums[2, k] == sums[2, k - 1]:
            pairing[k], pairing[k - 1] = pairing[k - 1], pairing[k]
            k, stirred = k + 1, True
        k += 1
    return stirred


@kernel
def _oppose_block(
    columns: Floats, partition: Flags, stir: bool, sums: Floats, places: Rows, work: Floats
) -> tuple[bool, bool]:
    """Make one block move, and tell whether it changed a row sum, and whether it moved a row."""
    block_sums(columns, partition, sums)
    pair_rows(sums, places, work)
    differs = False
    for k in range(columns.shape[1]):
        differs |= sums[0, k] != sums[0, places[1, k]]
    moves = (stir and _stir_ties(sums, places[1])) or differs
    if moves:
        move_rows(columns, partition, sums, places)
    return differs, moves


@kernel
def _balance(columns: Floats, unit: float, sums: Floats, shares: Floats, partition: Flags) -> None:
    """Split the columns greedily, so that the blocks' covariances with the row sum are alike."""
    d, n = columns.shape
    for j in range(d):
        partition[j] = True
    block_sums(columns, partition, sums)
    mean = 0.0
    for i in range(n):
        mean += (sums[0, i] - sums[0, 0]) / n
    for j in range(d):
        shares[j] = 0.0
        for i in range(n):
            shares[j] += (
                (columns[j, i] - columns[j, 0]) / unit * ((sums[0, i] - sums[0, 0] - mean) / unit)
            )
    lead = 0.0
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
    starts: Integers,
    partitions: Flags,
    select: int,
    unit: float,
    matrices: Floats,
    stirring: Flags,
    changed: Flags,
    shares: Floats,
    balanced: Flags,
    sums: Floats,
    places: Rows,
    work: Floats,
) -> None:
    """Move each listed partition, or the first that helps, or the balanced one while that helps."""
    start, helped = starts[item], True
    columns, scratch = matrices[start], (sums[worker], places[worker], work[worker])
    for listed in partitions[item]:
        for attempt in range(0 if select == BALANCED and helped else 1, 2):
            partition = listed if attempt else balanced[worker]
            if not attempt:
                _balance(columns, unit, sums[worker], shares[worker], partition)
            helped, moved = _oppose_block(columns, partition, stirring[start], *scratch)
            changed[start] |= moved
            if helped:
                break
        if helped and select == FIRST:
            return
