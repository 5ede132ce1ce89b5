"""Swaps that trade the height of some rows' sums against the misses of a correlation matrix."""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..columns.streams import below
from ..compiling.decorators import inner_kernel, kernel
from ..dependence.swaps import SwappedSample, growth_of, swap

DRAWS_PER_TRY = 2


class Heights(NamedTuple):
    """A row's loss grows with the square of its depth below its mark, but evenly past ``bend``."""

    values: Floats  # (d, n), by rank
    sums: Floats  # (n,)
    marks: Floats  # (n,); minus infinity for a row that does not count
    bend: float
    weight: float


class Spread(NamedTuple):
    """The loss of a variance above its limit. All are empty where there is no limit."""

    deviations: Floats  # (d, n), by rank, in units whose squared sums add up to 1 at the limit
    sums: Floats  # (n,)
    excess: Floats  # (1,): of those squares over the limit
    weight: float


class Offers(NamedTuple):
    """What the two rows of a swap are drawn from."""

    rows: Rows  # the first, and at times the second
    ranks: Integers  # (d, m): of a second row, in the column that swaps
    gaps: Integers  # (m,): between the two rows' ranks there


@inner_kernel(inline=True)
def _depth_loss(depth: float, bend: float) -> float:
    depth = max(depth, 0.0)
    curved = min(depth, bend)
    return curved * (2 * depth - curved)


@inner_kernel(inline=True)
def _growth_of_row(depth: float, rise: float, bend: float) -> float:
    return _depth_loss(depth - rise, bend) - _depth_loss(depth, bend)


@inner_kernel(inline=True)
def _partner(
    sample: SwappedSample, offers: Offers, j: int, a: np.uint32, choice: np.uint32
) -> np.uint32:
    """A quarter are rows like the first, a quarter lie far out, and half are near it in rank."""
    place = choice >> 2
    if choice & 3 == 0:
        return offers.rows[place]
    place &= offers.gaps.size - 1
    rank = offers.ranks[j, place] if choice & 3 == 1 else sample.ranks[j, a] + offers.gaps[place]
    return sample.orders[j, min(max(rank, 0), sample.orders.shape[1] - 1)]


@kernel
def lift_column(
    sample: SwappedSample,
    heights: Heights,
    spread: Spread,
    offers: Offers,
    j: int,
    seed: np.uint64,
    tries: int,
) -> None:
    """Keep each random swap in column ``j`` that lowers the sum of the losses."""
    rows = sample.rows
    ranks = sample.ranks
    n = rows.shape[0]
    for attempt in range(tries):
        draw = DRAWS_PER_TRY * attempt
        a = offers.rows[below(seed, draw, offers.rows.size)]
        b = _partner(sample, offers, j, a, below(seed, draw + 1, 4 * offers.rows.size))
        rise = heights.values[j, ranks[j, b]] - heights.values[j, ranks[j, a]]
        step = (rows[b, j] - rows[a, j]) / n
        if step == 0:
            continue
        of_a = _growth_of_row(heights.marks[a] - heights.sums[a], rise, heights.bend)
        of_b = _growth_of_row(heights.marks[b] - heights.sums[b], -rise, heights.bend)
        growth = heights.weight * (of_a + of_b)
        growth += growth_of(step, rows[a], rows[b], sample.misses[j], sample.weights[j])
        move = 0.0
        excess = 0.0
        if spread.sums.size:
            move = spread.deviations[j, ranks[j, b]] - spread.deviations[j, ranks[j, a]]
            excess = spread.excess[0] + 2 * move * (spread.sums[a] - spread.sums[b] + move)
            growth += spread.weight * (max(excess, 0.0) ** 2 - max(spread.excess[0], 0.0) ** 2)
        if growth >= 0:
            continue
        swap(sample, j, a, b)
        heights.sums[a] += rise
        heights.sums[b] -= rise
        if spread.sums.size:
            spread.sums[a] += move
            spread.sums[b] -= move
            spread.excess[0] = excess
