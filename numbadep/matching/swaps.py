"""Closing the last gap to a target by swapping pairs of values.

Random swaps that each gain a little are quick, and harmless while the gap is small. Under heavy
tails they would close a large one by undoing the dependence of the bulk, to make up for a few
extreme rows. So a large gap is first narrowed by moving just those rows.
"""

import math

import numpy as np

from .._arrays import Floats, Rows
from .._kernels.dependence import swaps as kernels
from .._runtime.columns import SCATTER_COST, mid_ranks, scatter_columns
from .._runtime.draws import draw_seeds
from .._runtime.linalg import mean_products, standardize
from .._runtime.progress import progress_bar
from .._runtime.threads import SLICE, Team
from .target import Target

MAX_ROUNDS = 300  # of either kind

# Rounds of random swaps:
MIN_TRIES = 20_000  # in a round
TRIES_FOR_EACH_ENTRY = 100  # of the matrix, in a round
STALLED = 0.99  # a round that leaves more than this share of the loss has stalled
SPARE_TRIES = 5_000_000  # spent in stalled rounds before giving up
ROUNDS_FOR_A_RESTART = 20  # with fewer left, a fresh start could not catch up
TRY_COST = 100  # nanoseconds, and one more for each column
TOL_MARGIN = 0.99  # for the rounding in the running misses
FINE = 0.01  # a loss below this over n is held up only by the coarseness of the steps
SHAKE = 30  # how far a shake may raise the loss, as a multiple of the best

# Rounds on the extreme rows:
EXTREME_ENTRIES = 24  # or two for each column
PARTNERS = 64  # drawn afresh for each search
MIN_SEARCHES = 16  # in a round, which has one for each pair of columns within these limits
MAX_SEARCHES = 500
SMALL_ERROR = 0.1  # over n; fine swaps do the rest sooner
EXTREMES_STALLED = 0.97  # as STALLED

HARMLESS_DRIFT = 0.01  # in a rank correlation
NORMAL_QUARTILE_GAP = 1.349  # in standard deviations


def harmless_miss(ascending: Floats) -> float:
    """Return the miss that random swaps can close without bending a pair's bulk dependence."""
    n = ascending.shape[1]
    quartile_gaps = ascending[:, 3 * n // 4] - ascending[:, n // 4]
    bulk_variance = min(float(quartile_gaps.min()) / NORMAL_QUARTILE_GAP, 1.0) ** 2
    return HARMLESS_DRIFT * bulk_variance


def sample_for_swaps(
    ascending: Floats, orders: Rows, matrix: Floats, weights: Floats
) -> kernels.SwappedSample:
    """The loss is the sum of the weights times the squared misses of the mean products."""
    d, n = ascending.shape
    columns = scatter_columns(ascending, orders)
    ranks = np.empty_like(orders)
    Team(d, SCATTER_COST * n).run(kernels.invert_order, orders, ranks)
    misses = np.where(weights > 0, mean_products(columns) - matrix, 0)
    return kernels.SwappedSample(columns.T.copy(), orders.copy(), ranks, misses, weights)


class Swapper:
    """A sample under swaps, with its running misses.

    It starts with no more of a gap than random swaps may close, if that can be had.
    """

    def __init__(
        self, target: Target, ascending: Floats, orders: Rows, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self._target = target
        self._sample = sample_for_swaps(ascending, orders, target.matrix, np.square(target.weights))
        self.orders = self._sample.orders
        exceeds_one_swap = self.error > 1 / ascending.shape[1]
        if exceeds_one_swap and np.abs(self._sample.misses).max() > harmless_miss(ascending):
            self._swap_extremes(_shortlist(ascending))

    @property
    def achieved(self) -> Floats:
        return self._target.matrix + self._sample.misses

    @property
    def loss(self) -> float:
        return self._target.loss(self.achieved)

    @property
    def error(self) -> float:
        return self._target.error(self.achieved)

    def _goal(self, tol: float) -> kernels.Tolerance:
        return kernels.Tolerance(TOL_MARGIN * tol, by_largest=self._target.norm == "max")

    def swap_at_random(self, tries: int, allowance: float) -> bool:
        """Try so many swaps, and tell whether the target was met.

        The first of them may add ``allowance`` to the square of the loss, which is a *shake*.
        """
        per_slice = SLICE // (TRY_COST + len(self.orders))
        goal = self._goal(self._target.tol)
        at_once = min(tries, per_slice)
        for seed in draw_seeds(self._rng, math.ceil(tries / per_slice)):
            is_met = kernels.swap_at_random(self._sample, goal, allowance, seed, at_once)
            if is_met:
                return True
            allowance = 0.0
        return False

    def _swap_extremes(self, shortlist: kernels.Shortlist) -> None:
        """Move the extreme rows for as long as that gains, or until little is left to do."""
        d, n = self.orders.shape
        goal = self._goal(max(self._target.tol, SMALL_ERROR / n))
        searches = min(max(MIN_SEARCHES, d * d // 2), MAX_SEARCHES)
        for seed in draw_seeds(self._rng, MAX_ROUNDS):
            before = self.loss
            is_met = kernels.swap_extremes(self._sample, goal, shortlist, seed, searches)
            if is_met or self.loss > EXTREMES_STALLED * before:
                return


def _shortlist(ascending: Floats) -> kernels.Shortlist:
    """List the entries that lie furthest from their column's mean."""
    d, n = ascending.shape
    depth = min(EXTREME_ENTRIES, n // 2)
    outer_ranks = np.concatenate([np.arange(depth), np.arange(n - depth, n)])
    sizes = np.abs(ascending[:, outer_ranks])
    count = max(EXTREME_ENTRIES, 2 * d)
    largest = np.argsort(sizes, axis=None, kind="stable")[-count:]
    columns, places = np.unravel_index(largest, sizes.shape)
    return kernels.Shortlist(
        columns=columns.astype(np.uint32),
        ranks=outer_ranks[places].astype(np.uint32),
        partners=np.empty(PARTNERS, dtype=np.uint32),
        values=np.empty((d, PARTNERS)),
        prices=np.empty(PARTNERS),
    )


def swap_toward(target: Target, ascending: Floats, orders: Rows, rng: np.random.Generator) -> Rows:
    """Return the best orders that swaps reach, for standardised columns.

    After a round that stalls, a small loss is shaken. A large one is started afresh, unless it is
    as small as a coarse sample allows.
    """
    d, n = ascending.shape
    swapper = Swapper(target, ascending, orders, rng)
    if swapper.error <= TOL_MARGIN * target.tol:
        return swapper.orders
    best = swapper.orders.copy()
    best_loss = swapper.loss
    tries = max(MIN_TRIES, n * d, TRIES_FOR_EACH_ENTRY * d * d)
    spare = SPARE_TRIES
    allowance = 0.0
    with progress_bar("swapping") as bar:
        for _ in range(MAX_ROUNDS):
            before = swapper.loss
            is_met = swapper.swap_at_random(tries, allowance)
            if is_met:
                return swapper.orders
            bar.advance()
            loss = swapper.loss
            if loss > STALLED * best_loss:
                spare -= tries
            if loss < best_loss:
                best = swapper.orders.copy()
                best_loss = loss
            if spare <= 0:
                break
            has_stalled = loss > STALLED * before
            is_fine = loss < FINE / n
            allowance = (SHAKE * best_loss) ** 2 if has_stalled and is_fine else 0.0
            is_stuck = has_stalled and not is_fine
            if is_stuck and loss == best_loss and target.accepts(swapper.achieved, ascending):
                break
            if is_stuck and spare > ROUNDS_FOR_A_RESTART * tries:
                swapper = Swapper(target, ascending, orders, rng)  # the extremes are badly placed
    return best


def rank_drift(ascending: Floats, before: Rows, after: Rows) -> float:
    """Return the largest change in a Spearman correlation, from just the rows that were moved."""
    n = ascending.shape[1]
    moved = np.unique(before[before != after])
    if moved.size == 0:
        return 0.0
    ranks = standardize(mid_ranks(ascending))
    old = np.ascontiguousarray(scatter_columns(ranks, before)[:, moved])
    new = np.ascontiguousarray(scatter_columns(ranks, after)[:, moved])
    changes = mean_products(new) - mean_products(old)
    return float(np.abs(changes).max() * moved.size / n)
