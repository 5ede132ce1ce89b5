"""Iman and Conover's method on a whole problem, under the Gaussian copula or a t.

It serves small plain calls, stacks, and users' own compiled code. It takes the very steps that
``reordering/reference.py`` takes for a large sample, so that a seed gives the same result.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Seeds
from ..columns.counting import COUNTED
from ..columns.linalg import (
    GRAM_SIDE,
    MIXED_AT_ONCE,
    NOISE,
    SINGULAR,
    TILE,
    ZERO_PIVOT,
    cholesky,
    divide_lower,
    gram_part,
    mix_tile,
)
from ..columns.ordering import argsort, find_order
from ..columns.sorting import sort_values
from ..columns.streams import advanced, shuffle_few
from ..columns.ties import has_ties
from ..compiling.decorators import compile_kernel, for_both, inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain
from ..compiling.views import part, viewed_as

MAX_SHUFFLES = 200  # with few rows, a shuffle is often singular and has to be redone
APART = 4
LARGEST_SEED = np.uint64(2**64 - 1)
DONE, REFUSED, TIED = range(3)


class Reorderings(NamedTuple):
    """A stack of k. An item of work is a ``batch`` of them."""

    given: Floats  # (k, n, d), only read
    corr: Floats  # (k, d, d), or (1, d, d) for all
    seeds: Seeds  # (k, d)
    scores: Floats  # (n,), standardised
    scales: Floats  # (k, n): a factor for each row of a reference, or (k, 0) for none
    refuses_ties: bool  # in the given columns, since those change what a rank correlation needs
    least_pivot: float  # a factor of corr with a smaller one is refused
    least_gap: float  # likewise, a reference with a smaller one between two of its values
    shuffles: int  # that may be tried
    columns: Floats  # (k, d, n): the results
    states: Integers  # (k,)
    batch: int


class ReorderingScratch(NamedTuple):
    """For each worker. Those at work are ``APART`` places apart, lest they share cache lines."""

    squares: Floats  # (workers, 2, d, d)
    lower: Floats  # (workers, d, d + 3), as ``mix_tile`` takes it
    grams: Floats  # (workers, 1, d + 2, d + 2), as ``gram_part`` does
    sums: Floats  # (workers, 2, min(n, TILE)), for ``mix_tile``
    work: Floats  # (workers, work_size(n))


@for_both
def work_size(n: int) -> int:
    """Return room for a column, its order and the sort."""
    return 7 * n + 64


@for_both
def scratch_for(at_work: int, n: int, d: int) -> ReorderingScratch:
    workers = APART * (at_work - 1) + 1
    return ReorderingScratch(
        np.empty((workers, 2, d, d)),
        np.empty((workers, d, d + MIXED_AT_ONCE - 1)),
        np.empty((workers, 1, d + GRAM_SIDE - 1, d + GRAM_SIDE - 1)),
        np.empty((workers, 2, min(n, TILE))),
        np.empty((workers, work_size(n))),
    )


@inner_kernel
def _clear(matrix: Floats) -> None:
    keep_loops_plain()
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            matrix[i, j] = 0.0


@inner_kernel
def _factor(corr: Floats, least_pivot: float, tidy: Floats, lower: Floats) -> bool:
    """Fill ``lower`` with the factor, and tell whether ``corr`` is valid and has one."""
    keep_loops_plain()
    d = corr.shape[0]
    is_valid = True
    for i in range(d):
        is_valid &= abs(corr[i, i] - 1) <= NOISE
        for j in range(i):
            mean = corr[i, j] / 2 + corr[j, i] / 2
            is_valid &= abs(corr[i, j] - corr[j, i]) <= NOISE and abs(mean) <= 1 + NOISE
            tidy[i, j] = min(max(mean, -1.0), 1.0)
        tidy[i, i] = 1.0
    _clear(lower)
    is_valid &= cholesky(tidy, ZERO_PIVOT, lower) >= 0
    for j in range(d):
        is_valid &= lower[j, j] >= least_pivot
    return is_valid


@inner_kernel
def _own_factor(columns: Floats, grams: Floats, products: Floats, own: Floats) -> bool:
    """Fill ``own`` with the factor of the shuffles' chance correlation, unless that is singular."""
    keep_loops_plain()
    d, n = columns.shape
    _clear(grams[0])
    gram_part(int64(0), int64(0), columns, grams)
    for i in range(d):
        for j in range(i + 1):
            products[i, j] = grams[0, i, j] / n
    _clear(own)
    return cholesky(products, SINGULAR, own) == d


@kernel
def take_the_values(
    given: Floats, reference: Floats, refuses_ties: bool, least_gap: float, work: Floats
) -> int:
    """Overwrite the reference with the given values in its ranks, unless that is refused."""
    keep_loops_plain()
    n, d = given.shape
    values = part(work, 0, n)
    order = part(viewed_as(part(work, n, 2 * n), np.uint32), 0, n)
    sort_work = part(work, 2 * n, work.size)
    for j in range(d):
        not_finite = 0.0
        for i in range(n):
            values[i] = given[i, j]
            not_finite += 0 * values[i] + 0 * reference[j, i]
        if not_finite != 0:
            return REFUSED
        if n > COUNTED:
            sort_values(values, int64(0), sort_work)
        else:
            argsort(values, order, sort_work)
        if refuses_ties and has_ties(values):
            return TIED
        find_order(reference[j], order, sort_work)
        previous = -np.inf
        for k in range(n):
            if reference[j, order[k]] - previous < least_gap:
                return REFUSED
            previous = reference[j, order[k]]
            reference[j, order[k]] = values[k]
    return DONE


@inner_kernel
def _reorder(k: int, worker: int, problems: Reorderings, scratch: ReorderingScratch) -> int:
    keep_loops_plain()
    columns = problems.columns[k]
    d, n = columns.shape
    square = scratch.squares[worker, 0]
    own = scratch.squares[worker, 1]
    lower = scratch.lower[worker]
    corr = problems.corr[min(k, problems.corr.shape[0] - 1)]
    if not _factor(corr, problems.least_pivot, square, lower):
        return REFUSED
    for shuffle in range(problems.shuffles):
        for j in range(d):
            shuffle_few(problems.scores, advanced(problems.seeds[k, j], shuffle * n), columns[j])
        if _own_factor(columns, scratch.grams[worker], square, own):
            divide_lower(lower, own)
            for tile in range((n + TILE - 1) // TILE):
                mix_tile(tile, worker, lower, columns, columns, scratch.sums)
            for j in range(d):
                for i in range(problems.scales.shape[1]):
                    columns[j, i] *= problems.scales[k, i]
            work = scratch.work[worker]
            return take_the_values(
                problems.given[k], columns, problems.refuses_ties, problems.least_gap, work
            )
    return REFUSED


def _draw_in_turn(rng: np.random.Generator, seeds: Seeds, scores: Floats) -> None:
    """Draw each problem's seeds and then its normal scores, as a plain call under a t does."""
    for k in range(seeds.shape[0]):
        own = rng.integers(np.uint64(0), LARGEST_SEED, seeds.shape[1], np.uint64, True)
        for j in range(own.size):
            seeds[k, j] = own[j]
        for i in range(scores.shape[1]):
            scores[k, i] = rng.standard_normal()


draw_in_turn = compile_kernel(_draw_in_turn, allocates=True)  # as Numba's generators do


@kernel
def reorder_batch(
    item: int, worker: int, problems: Reorderings, scratch: ReorderingScratch
) -> None:
    keep_loops_plain()
    for k in range(item * problems.batch, min((item + 1) * problems.batch, problems.states.size)):
        problems.states[k] = _reorder(k, APART * worker, problems, scratch)
