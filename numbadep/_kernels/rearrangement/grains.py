"""Rearranging few rows, whose values are counted in whole *grains*.

Sums of grains are exact. A key is such a sum, with a few low bits that tell ties apart. So all keys
differ, and ``count_ranks`` orders them with no branch.

With the doubled sums and the steps of larger problems instead, a stack of 10 by 4 takes the RA 2.2
times as long, and one of 20 by 4 takes the Block RA 1.45 times as long.
"""

import math

import numpy as np

from ..._arrays import Flags, Floats
from ..columns.counting import COUNTED, count_ranks
from ..compiling.decorators import inner_kernel, int64
from ..compiling.hints import keep_loops_plain
from ..compiling.views import nth, viewed_as
from .blocks import smaller_side
from .losses import VARIANCE
from .whole import Space

TIE_BITS = 7  # which hold any rank below COUNTED
GRAIN_BITS = 55  # in the range of the row sums
FEWEST_GRAINS = 4096  # between two values of a column; else the sums are doubled floats
SUMS, KEYS, RANKS, INSIDE, ORDER, SPARE = range(6)  # among the vectors of a ``Space``


@inner_kernel(inline=True)
def count_in_grains(ascending: Floats, space: Space) -> float:
    """Fill in the grains, ranks and sums. Return the grain, or 0 if it would be too coarse."""
    keep_loops_plain()
    d, n = ascending.shape
    span = 0.0
    for j in range(d):
        span += ascending[j, n - 1] - ascending[j, 0]
    grain = math.ldexp(1.0, math.frexp(span)[1] - GRAIN_BITS)  # so whole numbers stay exact
    per_unit = 1 / grain if grain > 0 else np.inf
    if n > COUNTED or not per_unit < np.inf:
        return 0.0
    sums = viewed_as(nth(space.vectors, SUMS, space.width), np.int64)
    for i in range(np.uint64(n)):
        sums[i] = 0
    is_coarse = False
    for j in range(d):
        values = ascending[j]
        order = nth(space.orders, j, n)
        grains = nth(space.grains, j, n)
        held = nth(space.held, j, n)
        ranks = nth(space.ranks, j, n)
        previous = values[0]
        for k in range(np.uint64(n)):
            gap = values[k] - previous
            previous = values[k]
            is_coarse |= (gap > 0) & (gap < FEWEST_GRAINS * grain)
            grains[k] = np.int64((values[k] - values[0]) * per_unit)
            held[order[k]] = grains[k]
            sums[order[k]] += grains[k]
            ranks[order[k]] = k
    return 0.0 if is_coarse else grain


@inner_kernel(inline=True)
def fill_totals(ascending: Floats, goal: int, grain: float, space: Space) -> None:
    """A variance does without the lowest sum, and so keeps small gaps between large ones."""
    keep_loops_plain()
    sums = viewed_as(nth(space.vectors, SUMS, space.width), np.int64)
    lowest = 0.0
    for j in range(0 if goal == VARIANCE else ascending.shape[0]):
        lowest += ascending[j, 0]
    for i in range(np.uint64(space.totals.size)):
        space.totals[i] = lowest + grain * sums[i]


@inner_kernel(inline=True)
def orders_from_ranks(d: int, space: Space) -> None:
    keep_loops_plain()
    n = space.totals.size
    for j in range(d):
        order = nth(space.orders, j, n)
        ranks = nth(space.ranks, j, n)
        for i in range(np.uint64(n)):
            order[np.uint64(ranks[i])] = i


@inner_kernel(inline=True)
def oppose_column(j: int, space: Space) -> bool:
    """Take the step of ``opposing.py``, and tell whether a value changed. Ties keep their order."""
    keep_loops_plain()
    n = space.totals.size
    sums = viewed_as(nth(space.vectors, SUMS, space.width), np.int64)
    keys = viewed_as(nth(space.vectors, KEYS, space.width), np.int64)
    new_ranks = viewed_as(nth(space.vectors, RANKS, space.width), np.int64)
    grains = nth(space.grains, j, n)
    held = nth(space.held, j, n)
    ranks = nth(space.ranks, j, n)
    for i in range(np.uint64(n)):
        keys[i] = ((held[i] - sums[i]) << TIE_BITS) + ranks[i]
    count_ranks(keys, n, new_ranks)
    changes = int64(0)
    for i in range(np.uint64(n)):
        rank = new_ranks[i]
        value = grains[np.uint64(rank)]
        gain = value - held[i]
        ranks[i] = rank
        held[i] = value
        sums[i] += gain
        changes |= gain
    return bool(changes != 0)


@inner_kernel
def oppose_block(partition: Flags, salt: int, stirs: bool, space: Space) -> bool:
    """Make the move of ``blocks.py``, and tell whether a row moved. ``salt`` reorders the ties."""
    keep_loops_plain()
    n = space.totals.size
    rows = range(np.uint64(n))
    sums = viewed_as(nth(space.vectors, SUMS, space.width), np.int64)
    keys = viewed_as(nth(space.vectors, KEYS, space.width), np.int64)
    ranks = viewed_as(nth(space.vectors, RANKS, space.width), np.int64)
    inside = viewed_as(nth(space.vectors, INSIDE, space.width), np.int64)
    order = viewed_as(nth(space.vectors, ORDER, space.width), np.uint32)
    sources = viewed_as(nth(space.vectors, SPARE, space.width), np.uint32)
    side = smaller_side(partition)
    for i in rows:
        inside[i] = 0
    for j in range(partition.size):
        held = nth(space.held, j, n)
        for i in range(np.uint64(n if partition[j] == side else 0)):
            inside[i] += held[i]
    for i in rows:
        keys[i] = (inside[i] << TIE_BITS) + (int64(i) ^ salt)
    count_ranks(keys, n, ranks)
    for i in rows:
        order[np.uint64(ranks[i])] = i
        among_ties = int64(i) ^ (salt >> 1) if stirs else ranks[i]
        keys[i] = ((inside[i] - sums[i]) << TIE_BITS) + among_ties
    count_ranks(keys, n, ranks)
    changes = moves = int64(0)
    for i in rows:
        sources[i] = order[np.uint64(ranks[i])]
        gain = inside[sources[i]] - inside[i]
        sums[i] += gain
        changes |= gain
        moves |= int64(sources[i]) ^ int64(i)
    has_moved = changes != 0 or (stirs and moves != 0)
    for j in range(partition.size if has_moved else 0):
        if partition[j] == side:
            held = nth(space.held, j, n)
            grains = nth(space.grains, j, n)
            own_ranks = nth(space.ranks, j, n)
            for i in rows:
                ranks[i] = own_ranks[sources[i]]
            for i in rows:
                own_ranks[i] = ranks[i]
                held[i] = grains[np.uint64(ranks[i])]
    return bool(has_moved)
