"""What the kernels share that rearrange a whole problem, from its start to its end.

They serve small plain calls, stacks, and users' own compiled code. The rule for stopping is that of
``Descent``, which drives the larger problems sweep by sweep.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows, Seeds
from ..columns.counting import LANES
from ..columns.ordering import find_order, gather, number_places
from ..columns.streams import advanced, shuffle_few
from ..compiling.decorators import for_both, inner_kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import nth, part, viewed_as
from ..constants import MAX_ROWS
from .losses import MAXIMIN, VARIANCE, loss_of
from .sums import add_up

TOL = 1e-9  # the share of the loss that a sweep must gain, unless the user says
MAX_SWEEPS = 1000  # likewise
PARTITIONS = 512  # likewise
FLAT = 1e-5  # of the narrowest column's interquartile range: row sums so near count as equal
STIRRING_GAIN = 1e-9  # the least share that a sweep must gain for ties to be stirred again
LOWEST_EXPONENT = -1000  # of the unit, so that its inverse is finite
REFUSED = 0  # in place of a count of sweeps, which is negative if they ran out
# Vectors of padded length, in one worker's scratch:
FOR_A_COLUMN = 4
VECTORS = 8
FOR_THE_SORT = 7


class Rules(NamedTuple):
    goal: int  # one of the built-in ones
    tol: float
    max_sweeps: int
    shuffle: bool
    partitions: int = 0  # how many a sweep of blocks may use
    flat: float = 0.0  # FLAT, or 0 to go on however flat the sums are


class Problems(NamedTuple):
    """A stack of k. An item of work is a ``batch`` of them."""

    given: Floats  # (k, n, d), only read
    seeds: Seeds  # (k,)
    columns: Floats  # (k, d, n): the results
    history: Floats  # (k, any): the objective after each sweep, and then the last one repeated
    sweeps: Integers  # (k,)
    batch: int


class Space(NamedTuple):
    """One worker's scratch. All but ``sort`` are cut from vectors of one padded length."""

    orders: Rows  # for each column in turn: the row of each of its ascending values
    grains: Integers  # likewise: those values, in grains
    held: Integers  # likewise: the grains in each row
    ranks: Integers  # likewise: the rank of each row's value
    totals: Floats  # (n,), for any short use
    vectors: Floats  # seven more, of this ``width``, which is n and some padding
    width: int
    sort: Floats


@for_both
def work_size(n: int, d: int, partitions: int) -> int:
    """Return the length of one worker's scratch."""
    return (n + 2 * LANES) * (FOR_A_COLUMN * d + VECTORS + FOR_THE_SORT) + partitions + d


@inner_kernel(inline=True)
def space_of(work: Floats, n: int, d: int) -> Space:
    width = n + 2 * LANES
    size = width * d
    sort_at = FOR_A_COLUMN * size + VECTORS * width
    return Space(
        viewed_as(part(work, 0, size), np.uint32),
        viewed_as(part(work, size, 2 * size), np.int64),
        viewed_as(part(work, 2 * size, 3 * size), np.int64),
        viewed_as(part(work, 3 * size, 4 * size), np.int64),
        part(work, 4 * size, 4 * size + n),
        part(work, 4 * size + width, sort_at),
        width,
        part(work, sort_at, work.size),
    )


@inner_kernel(inline=True)
def start(given: Floats, seed: np.uint64, shuffle: bool, columns: Floats, space: Space) -> float:
    """Sort the columns, and set their orders. Return a unit for the losses, or 0 to refuse."""
    keep_loops_plain()
    n, d = given.shape
    if given.size == 0 or n > MAX_ROWS:
        return 0.0
    keys = space.totals
    largest_sum = widest = 0.0
    for j in range(d):
        not_finite = 0.0
        for i in range(n):
            keys[i] = given[i, j]
            not_finite += 0 * keys[i]
        if not_finite != 0:
            return 0.0
        order = nth(space.orders, j, n)
        find_order(keys, order, space.sort)
        gather(keys, order, columns[j])
        if shuffle:
            number_places(order)
            shuffle_few(order, advanced(seed, j * n), order)
        largest_sum += abs(columns[j, 0]) + abs(columns[j, n - 1])
        widest = max(widest, columns[j, n - 1] - columns[j, 0])
    if largest_sum == np.inf:
        return 0.0
    return math.ldexp(0.5, max(math.frexp(widest)[1], LOWEST_EXPONENT))


@inner_kernel(inline=True)
def place(columns: Floats, space: Space) -> None:
    """Move the ascending values to the rows of their orders."""
    keep_loops_plain()
    d, n = columns.shape
    values = space.totals
    for j in range(d):
        order = nth(space.orders, j, n)
        for k in range(n):
            values[k] = columns[j, k]
        for k in range(n):
            columns[j, order[k]] = values[k]


@inner_kernel(inline=True)
def goes_on(before: float, after: float, tol: float) -> bool:
    return tol == 0 or before - after > tol * abs(before)


@inner_kernel(inline=True)
def record(history: Floats, sweep: int, loss: float) -> None:
    if sweep <= history.size:
        history[sweep - 1] = loss


@inner_kernel(inline=True)
def finish(
    columns: Floats, goal: int, unit: float, sweeps: int, history: Floats, space: Space
) -> None:
    """Take the last loss from the columns themselves, and turn all into what users know."""
    keep_loops_plain()
    sums = space.totals
    add_up(columns, sums)
    last_loss = loss_of(sums, goal, unit)
    sign = -1.0 if goal == MAXIMIN else 1.0
    for k in range(history.size):
        loss = history[k] if k < abs(sweeps) - 1 else last_loss
        history[k] = loss * unit * unit if goal == VARIANCE else loss * sign
