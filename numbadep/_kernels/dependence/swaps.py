"""Swaps of two values within a column, which change one row of the correlation matrix.

Swapping the rows a and b of column j, in a standardised sample x, changes its correlation with
column k by ``step * (x[a, k] - x[b, k])``, where ``step = (x[b, j] - x[a, j]) / n``. Both searches
here lower the loss ``sum(weights * misses**2)``, and price a swap in O(d).
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Rows
from ..columns.streams import below, uniform
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain

DRAWS_PER_TRY = 4
OWN_GUIDE = 4  # in all but one of so many tries, partners are neighbours in their own column
ENDS_SHAKING = 0.3  # the chance that an uphill swap is the last
ENTRIES_FOR_A_SWAP = 32  # checking so many entries for the goal costs about as much as one swap
LOWER_END = 8  # one partner in so many is drawn toward the lower end: losses have long upper tails
COLUMNS_PER_SWAP = 6  # so that the search for one swap costs O(d), not O(d**2)


class SwappedSample(NamedTuple):
    """A sample under swaps. All but ``weights`` change together."""

    rows: Floats  # (n, d), standardised
    orders: Rows  # (d, n): the row of each rank
    ranks: Rows  # (d, n): the rank of each row
    misses: Floats  # (d, d): achieved less target
    weights: Floats  # (d, d), zero on the diagonal and for free entries


class Tolerance(NamedTuple):
    """When the misses are small enough."""

    tol: float
    by_largest: bool  # else by the Frobenius norm


class Shortlist(NamedTuple):
    """The entries that move, and scratch for their m candidate partners."""

    columns: Rows  # with ``ranks``, where the sample's most extreme values stand
    ranks: Rows
    partners: Rows  # (m,): their row numbers
    values: Floats  # (d, m): the partners' rows
    prices: Floats  # (m,): what a swap with each would add to the loss


@kernel
def invert_order(j: int, worker: int, orders: Rows, ranks: Rows) -> None:
    for k in range(orders.shape[1]):
        ranks[j, orders[j, k]] = k


@inner_kernel
def _is_met(sample: SwappedSample, goal: Tolerance) -> bool:
    keep_loops_plain()
    size = 0.0
    for j in range(sample.misses.shape[0]):
        for k in range(sample.misses.shape[0]):
            square = sample.misses[j, k] ** 2 if sample.weights[j, k] > 0 else 0.0
            size = max(size, square) if goal.by_largest else size + square
    return size <= goal.tol * goal.tol


@inner_kernel(reassociate=True)
def growth_of(step: float, a: Floats, b: Floats, misses: Floats, weights: Floats) -> float:
    """Return what a swap between the rows ``a`` and ``b`` adds to one column's loss."""
    growth = 0.0
    for k in range(a.size):
        change = step * (a[k] - b[k])
        growth += weights[k] * change * (2 * misses[k] + change)
    return growth


@inner_kernel
def swap(sample: SwappedSample, j: int, a: np.uint32, b: np.uint32) -> None:
    """Swap the rows ``a`` and ``b`` of column ``j``, and bring the misses up to date."""
    rows, orders, ranks, misses, _ = sample
    n, d = rows.shape
    step = (rows[b, j] - rows[a, j]) / n
    for k in range(d):
        if k != j:
            misses[j, k] += step * (rows[a, k] - rows[b, k])
            misses[k, j] = misses[j, k]
    rows[a, j], rows[b, j] = rows[b, j], rows[a, j]
    ranks[j, a], ranks[j, b] = ranks[j, b], ranks[j, a]
    orders[j, ranks[j, a]] = a
    orders[j, ranks[j, b]] = b


@inner_kernel(inline=True)
def _draw_rows(
    orders: Rows, j: int, log_n: float, seed: np.uint64, draw: int
) -> tuple[np.uint32, np.uint32]:
    """Choose two rows to swap in column ``j``, from three draws."""
    d, n = orders.shape
    # Neighbours in another column serve where this one has ties.
    guide = below(seed, draw, OWN_GUIDE * d)
    if guide >= d:
        guide = np.uint32(j)
    # Partners near in rank make fine steps and distant ones coarse steps, so try all scales.
    gap = min(int(math.exp(log_n * uniform(seed, draw + 1))), n - 1)
    rank = below(seed, draw + 2, n - gap)
    return orders[guide, rank], orders[guide, rank + gap]


@kernel
def swap_at_random(
    sample: SwappedSample, goal: Tolerance, allowance: float, seed: np.uint64, tries: int
) -> bool:
    """Keep each random swap that lowers the loss, and tell whether the goal was met.

    Swaps may raise the loss by ``allowance`` in all, which shakes it out of a local minimum.
    """
    rows = sample.rows
    n, d = rows.shape
    log_n = math.log(n)
    check_every = 1 + d * d // ENTRIES_FOR_A_SWAP
    kept = 0
    for attempt in range(tries):
        j = attempt % d
        draw = DRAWS_PER_TRY * attempt
        a, b = _draw_rows(sample.orders, j, log_n, seed, draw)
        step = (rows[b, j] - rows[a, j]) / n
        if step == 0:
            continue
        growth = growth_of(step, rows[a], rows[b], sample.misses[j], sample.weights[j])
        if growth >= allowance or growth == 0:
            continue
        if growth > 0:
            is_last = uniform(seed, draw + 3) < ENDS_SHAKING
            allowance = 0.0 if is_last else allowance - growth
        swap(sample, j, a, b)
        kept += 1
        if kept % check_every == 0 and _is_met(sample, goal):
            return True
    return _is_met(sample, goal)


@inner_kernel
def _draw_partners(
    sample: SwappedSample, j: int, shortlist: Shortlist, seed: np.uint64, draw: int
) -> None:
    """Draw rows from all over column ``j``: half evenly by rank, and half toward its ends."""
    keep_loops_plain()
    n, d = sample.rows.shape
    log_n = math.log(n)
    for p in range(shortlist.partners.size):
        chance = uniform(seed, draw + p)
        if p % 2 == 0:
            rank = int(chance * n)
        else:
            from_end = int(math.exp(log_n * chance)) - 1
            rank = from_end if p % LOWER_END == 1 else n - 1 - from_end
        row = sample.orders[j, rank]
        shortlist.partners[p] = row
        for k in range(d):
            shortlist.values[k, p] = sample.rows[row, k]


@inner_kernel
def _price_partners(sample: SwappedSample, j: int, a: np.uint32, shortlist: Shortlist) -> None:
    """Do as ``growth_of`` does, for all the partners of row ``a`` at once."""
    n, d = sample.rows.shape
    prices = shortlist.prices
    own = sample.rows[a, j]
    offered = shortlist.values[j]
    for p in range(prices.size):
        prices[p] = 0.0
    for k in range(d):
        weight = sample.weights[j, k]
        twice_miss = 2 * sample.misses[j, k]
        here = sample.rows[a, k]
        there = shortlist.values[k]
        for p in range(prices.size):
            change = (offered[p] - own) * (here - there[p]) * (1 / n)
            prices[p] += weight * change * (twice_miss + change)


@kernel
def swap_extremes(
    sample: SwappedSample, goal: Tolerance, shortlist: Shortlist, seed: np.uint64, searches: int
) -> bool:
    """Make only the best swap of each search, among those that touch a row with an extreme value.

    Under heavy tails those few rows decide a Pearson matrix. Tell whether the goal was met.
    """
    keep_loops_plain()
    d = sample.rows.shape[1]
    width = min(d, COLUMNS_PER_SWAP)
    for search in range(searches):
        best_price = 0.0
        best_column = int64(0)
        best_a = best_b = np.uint32(0)
        for turn in range(search * width, (search + 1) * width):
            j = turn % d
            _draw_partners(sample, j, shortlist, seed, turn * shortlist.partners.size)
            for entry in range(shortlist.columns.size):
                a = sample.orders[shortlist.columns[entry], shortlist.ranks[entry]]
                _price_partners(sample, j, a, shortlist)
                for p in range(shortlist.prices.size):
                    if shortlist.prices[p] < best_price:
                        best_price = shortlist.prices[p]
                        best_column = j
                        best_a = a
                        best_b = shortlist.partners[p]
        if best_price < 0:
            swap(sample, best_column, best_a, best_b)
            if _is_met(sample, goal):
                return True
    return False
