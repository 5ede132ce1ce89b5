"""The RA and the Block RA on a whole problem, in grains where those are fine enough."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Rows
from ..columns.counting import COUNTED
from ..columns.ordering import number_places
from ..columns.streams import advanced, below, shuffle_few
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import nth, part, viewed_as
from .blocks import Move, move_partition
from .grains import count_in_grains, fill_totals, oppose_block, oppose_column, orders_from_ranks
from .losses import MAXIMIN, MINIMAX, loss_of, scaled_variance
from .opposing import ColumnScratch, RankedColumn, add_to_sums, oppose
from .sums import add_up
from .whole import (
    REFUSED,
    STIRRING_GAIN,
    Problems,
    Rules,
    Space,
    finish,
    goes_on,
    place,
    record,
    space_of,
    start,
)

CODED_COLUMNS = 32  # up to so many, a partition fits the bits of a row number


class BlockLists(NamedTuple):
    codes: Rows  # of the partitions, in the order of one sweep
    partition: Flags  # (d,): the one in hand


@inner_kernel
def _doubled_column(ascending: Floats, j: int, space: Space) -> RankedColumn:
    n = ascending.shape[1]
    sums = part(space.vectors, space.vectors.size - 2 * n, space.vectors.size)
    return RankedColumn(ascending[j], nth(space.orders, j, n), sums, 0.0)


@inner_kernel
def _sum_afresh(ascending: Floats, space: Space) -> None:
    """Make the doubled sums, for each sweep anew, lest a huge value leave a trace in them."""
    keep_loops_plain()
    sums = _doubled_column(ascending, int64(0), space).sums
    for at in range(sums.size):
        sums[at] = 0.0
    for j in range(ascending.shape[0]):
        add_to_sums(_doubled_column(ascending, j, space), 1.0)
    for i in range(space.totals.size):
        space.totals[i] = sums[2 * i] + sums[2 * i + 1]


@inner_kernel
def rest_by_columns(
    given: Floats, seed: np.uint64, rules: Rules, columns: Floats, history: Floats, work: Floats
) -> int:
    """Run the rearrangement algorithm on one problem, and return its count of sweeps."""
    keep_loops_plain()
    n, d = given.shape
    space = space_of(work, n, d)
    unit = start(given, seed, rules.shuffle, columns, space)
    if unit == 0:
        return REFUSED
    grain = count_in_grains(columns, space)
    rows = part(viewed_as(space.vectors, np.uint32), 0, n)
    buffers = ColumnScratch(space.totals, rows, space.sort)
    to_check = d  # columns, before all are known to be opposite to their rests
    before = np.inf
    sweep = 0
    while True:
        if grain > 0:
            fill_totals(columns, rules.goal, grain, space)
        else:
            _sum_afresh(columns, space)
        loss = loss_of(space.totals, rules.goal, unit)
        if sweep > 0:
            record(history, sweep, loss)
        is_at_rest = sweep > 0 and (to_check == 0 or not goes_on(before, loss, rules.tol))
        if is_at_rest or sweep == rules.max_sweeps:
            break
        before = loss
        sweep += 1
        for j in range(d):
            if to_check == 0:
                break
            if grain > 0:
                to_check = d - 1 if oppose_column(j, space) else to_check - 1
            else:  # the sums may have drifted, so a whole further sweep must be still
                has_moved = oppose(_doubled_column(columns, j, space), buffers)
                to_check = 2 * d - 1 - j if has_moved else to_check - 1
    if grain > 0:
        orders_from_ranks(d, space)
    place(columns, space)
    sweeps = sweep if is_at_rest else -sweep
    finish(columns, rules.goal, unit, sweeps, history, space)
    return sweeps


@kernel
def batch_by_columns(
    item: int, worker: int, problems: Problems, rules: Rules, work: Floats
) -> None:
    keep_loops_plain()
    given, seeds, columns, history, sweeps, batch = problems
    for k in range(item * batch, min((item + 1) * batch, seeds.size)):
        sweeps[k] = rest_by_columns(given[k], seeds[k], rules, columns[k], history[k], work[worker])


@inner_kernel(inline=True)
def _narrowest_spread(ascending: Floats) -> float:
    """Return the least interquartile range above 0, or 0."""
    d, n = ascending.shape
    narrowest = np.inf
    for j in range(d):
        spread = ascending[j, round(0.75 * (n - 1))] - ascending[j, round(0.25 * (n - 1))]
        narrowest = min(narrowest, spread) if spread > 0 else narrowest
    return narrowest if narrowest < np.inf else 0.0


@inner_kernel(inline=True)
def _move_in(space: Space, n: int) -> Move:
    rows = viewed_as(part(space.vectors, space.vectors.size - 2 * n, space.vectors.size), np.uint32)
    return Move(
        inside=nth(space.vectors, 0, n),
        outside=nth(space.vectors, 1, n),
        keys=nth(space.vectors, 2, n),
        spare=nth(space.vectors, 3, n),
        totals=nth(space.vectors, 4, n),
        order=nth(rows, 0, n),
        pairing=nth(rows, 1, n),
        sources=nth(rows, 2, n),
        targets=nth(rows, 3, n),
        work=space.sort,
    )


@inner_kernel(inline=True)
def _choose(partition: Flags, turn: int, codes: Rows, are_all: bool, seed: np.uint64) -> None:
    """Of all partitions, take the next in ``codes``. Else take a single column, or a random one."""
    keep_loops_plain()
    d = partition.size
    for j in range(d):
        if are_all:
            partition[j] = ((int64(codes[turn]) + 1) >> j) & 1
        else:
            partition[j] = j == turn if turn < d else below(seed, turn * d + j, int64(2))


@inner_kernel
def _sweep(
    columns: Floats, seed: np.uint64, grain: float, stirs: bool, lists: BlockLists, space: Space
) -> bool:
    """Tell whether a row moved. Without a ``grain``, the columns hold their values by row."""
    keep_loops_plain()
    d, n = columns.shape
    codes, partition = lists
    are_all = d <= CODED_COLUMNS and codes.size == (1 << (d - 1)) - 1
    number_places(codes)
    shuffle_few(codes, seed, codes)
    move = _move_in(space, n)
    has_changed = False
    for turn in range(codes.size if are_all else d + codes.size):
        _choose(partition, turn, codes, are_all, seed)
        if grain > 0:
            salt = int64(below(seed, -1 - turn, int64(COUNTED)))
            has_changed |= oppose_block(partition, salt, stirs, space)
        else:
            _, has_moved = move_partition(columns, partition, 0.0, stirs, move)
            has_changed |= has_moved
    return has_changed


@inner_kernel
def _loss(columns: Floats, goal: int, unit: float, grain: float, space: Space) -> float:
    """It leaves the row sums in ``space.totals``."""
    if grain > 0:
        fill_totals(columns, goal, grain, space)
    else:
        add_up(columns, space.totals)
    return loss_of(space.totals, goal, unit)


@inner_kernel
def rest_by_blocks(
    given: Floats, seed: np.uint64, rules: Rules, columns: Floats, history: Floats, work: Floats
) -> int:
    """Run the Block RA on one problem, and return its count of sweeps."""
    keep_loops_plain()
    n, d = given.shape
    lists_at = work.size - rules.partitions - d
    space = space_of(part(work, 0, lists_at), n, d)
    lists = BlockLists(
        part(viewed_as(part(work, lists_at + d, work.size), np.uint32), 0, rules.partitions),
        part(viewed_as(part(work, lists_at, lists_at + d), np.bool_), 0, d),
    )
    unit = start(given, seed, rules.shuffle, columns, space)
    if unit == 0:
        return REFUSED
    flat = rules.flat * _narrowest_spread(columns)
    grain = count_in_grains(columns, space)
    if grain == 0:
        place(columns, space)
    loss = _loss(columns, rules.goal, unit, grain, space)
    variance = np.inf
    stirs = unit > 0  # true, but no literal, for which the callees would compile again
    sweeps = -rules.max_sweeps
    for sweep in range(1, rules.max_sweeps + 1):
        own_seed = advanced(seed, d * n + sweep * (d + 1) * (d + rules.partitions))
        has_changed = _sweep(columns, own_seed, grain, stirs, lists, space)
        before = loss
        loss = _loss(columns, rules.goal, unit, grain, space)
        record(history, sweep, loss)
        # Stirring ties opens new moves, but never ends by itself: stop once it brings nothing.
        earlier_variance = variance
        variance = scaled_variance(space.totals, unit)
        has_stirred = stirs  # which may have opened a move, though the sweep gained nothing
        stirs &= variance < earlier_variance * (1 - STIRRING_GAIN)
        highest = loss_of(space.totals, int64(MINIMAX), unit)
        lowest = -loss_of(space.totals, int64(MAXIMIN), unit)
        is_flat = flat > 0 and highest - lowest <= flat
        may_gain = goes_on(before, loss, rules.tol) or (has_stirred and not stirs)
        if is_flat or not (has_changed and may_gain):
            sweeps = sweep
            break
    if grain > 0:
        orders_from_ranks(d, space)
        place(columns, space)
    finish(columns, rules.goal, unit, sweeps, history, space)
    return sweeps


@kernel
def batch_by_blocks(item: int, worker: int, problems: Problems, rules: Rules, work: Floats) -> None:
    keep_loops_plain()
    given, seeds, columns, history, sweeps, batch = problems
    for k in range(item * batch, min((item + 1) * batch, seeds.size)):
        sweeps[k] = rest_by_blocks(given[k], seeds[k], rules, columns[k], history[k], work[worker])
