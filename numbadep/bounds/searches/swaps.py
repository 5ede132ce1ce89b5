"""Whole samples of cells with a high score, for many risks or smooth ones.

The start has the highest score that the sum's deviation allows. Swaps then restore the
correlations, under a guard that keeps the score at an *aim*. The aim comes down until they succeed.
"""

import math
from dataclasses import replace

import numpy as np

from ..._arrays import Floats, Rows
from ..._input.labels import NO_LABELS
from ..._kernels.dependence.swaps import Guard
from ..._runtime.columns import scatter_columns
from ..._runtime.linalg import mean_products, standardize
from ..._runtime.memory import check_size
from ...correlation.attainable import ascending_range
from ...correlation.copulas.gaussian import GAUSSIAN
from ...sampling.adjustment import Adjustment
from ...sampling.orders import match_orders
from ...sampling.reference import reference_of
from ...sampling.swaps import NO_GUARD, Swapper
from ...sampling.target import COARSE_SWAPS, Target, swap_steps
from ..findings import Findings, Known, Proposal
from ..problem import NO_CHANCE
from .extended_ra import Sample
from .guards import Aims, aims_for
from .partial_swaps import PartialSwaps

# The rows beyond the level, and in all, at the least, by side. A worst case needs them for an
# interval that is under 1% wide. A best case gains little from them, and its swaps take longer.
TAIL_ROWS = {1: 300, -1: 50}
MIN_ROWS = {1: 20_000, -1: 10_000}
MAX_SAMPLE_CELLS = 4_000_000
MAX_DATA_CELLS = 1_000_000  # more data are averaged into fewer rows, lest the swaps take minutes

# Partial swaps are tried at these misses, in units of one swap. A tight guard needs the second.
NEAR_ENOUGH = (0.3, 0.003)
STALLED = 0.9  # a round of swaps that leaves more than this share of the loss has stalled
MIN_TRIES = 500_000  # in a round: under a tight guard, few swaps are allowed
MAX_ROUNDS = 100  # for one aim
BUDGET = 4e8  # tries, after which no further aim is taken up
ADJUSTMENTS = 2  # of the Gaussian copula
# Shares of the way from the start's score down to the Gaussian copula's, at which the aim is set.
# Between the last failure and the first success it is then bisected.
LADDER = (0.001, 0.002, 0.005, 0.015, 0.04, 0.1, 0.18, 0.3, 0.5, 0.75)
PRECISION = 0.005  # as a share of that way


def _count_rows(known: Known) -> int:
    problem = known.problem
    figure = problem.figure
    allowed = max(MAX_SAMPLE_CELLS // problem.risks.d, 2)
    rarest = min(known.mass, 1 - known.mass)
    if rarest <= 2 * NO_CHANCE:  # an exceedance that is as good as settled needs no rows of its own
        rarest = 1.0
    wanted = max(round(TAIL_ROWS[figure.side] / rarest), MIN_ROWS[figure.side])
    sample = problem.risks.sample()
    if sample is not None and sample.size <= MAX_DATA_CELLS:
        # With a whole number of cells for each row, no value is averaged with another.
        rows = sample.shape[1]
        wanted = rows * max(round(wanted / rows), 1)
    return min(wanted, allowed)


class _Matcher:
    """Gives the cells' means the covariances that the constraints give the laws."""

    def __init__(self, known: Known, sample: Sample, aims: Aims) -> None:
        assert known.problem.constraints is not None
        self._constraints = known.problem.constraints
        self._rng = known.problem.rng
        self.tries = 0
        self._aims = aims
        self._grid = sample.grid
        self._features = sample.grid.ascending(
            lambda cells: self._constraints.features[cells.tail.marginal].means(cells)
        )
        self._ascending = standardize(self._features.copy())
        self._corr = self._constraints.matrix()
        self._steps = swap_steps(self._ascending.round(9))
        self._finest_step = float(self._steps.min() ** 2)
        # The means vary less than the laws, so the same covariances need higher correlations.
        shrinkage = self._features.std(axis=1).clip(min=np.finfo(float).eps)
        self._target = self._target_of(self._corr / np.outer(shrinkage, shrinkage))

    def _target_of(self, corr: Floats) -> Target:
        """Misses count in units of one swap, so that the coarse pairs do not hide the others."""
        steps = np.outer(self._steps, self._steps)
        weights = np.where(np.isnan(corr), 0, self._finest_step / steps)
        np.fill_diagonal(weights, 0)
        matrix = np.nan_to_num(corr).clip(-1, 1)
        np.fill_diagonal(matrix, 1)
        return Target(matrix, weights, norm="max", tol=NEAR_ENOUGH[-1] * self._finest_step)

    def gaussian(self) -> Rows:
        """Return a sample under a Gaussian copula, with roughly the matrix."""
        ends = ascending_range(self._ascending)
        shape = self._ascending.shape
        reference = reference_of("normal", shape, NO_LABELS, GAUSSIAN, self._rng)
        adjustment = Adjustment("safeguarded", ADJUSTMENTS)
        outcome = match_orders(
            self._ascending, ends, reference, self._target, adjustment, self._rng, swaps=False
        )
        return outcome.best.state

    def _swap(self, swapper: Swapper, near_enough: float) -> float:
        """Swap toward the matrix, and return the largest miss, in units of one swap's effect."""
        tries = max(swapper.tries_per_round, MIN_TRIES)
        for _ in range(MAX_ROUNDS):
            before = swapper.loss
            swapper.swap_at_random(tries, allowance=0.0, rng=self._rng)
            self.tries += tries
            miss = swapper.largest_weighted_miss / self._finest_step
            if miss <= near_enough or swapper.loss > STALLED * before:
                break
        return miss

    def matched(self, orders: Rows, guard: Guard) -> tuple[Rows, Proposal | None]:
        """Return the swapped sample, and its coupling if that has the matrix."""
        swapper = Swapper(self._target, self._ascending, orders, guard)
        proposal = None
        for near_enough in NEAR_ENOUGH:
            miss = self._swap(swapper, near_enough)
            if miss <= COARSE_SWAPS:
                proposal = self._finished(swapper.orders, guard)
            if proposal is not None or miss > near_enough:
                break
        return swapper.orders, proposal

    def as_a_sample(self, orders: Rows) -> Proposal:
        """Give the means ``corr`` itself, though the laws then do not have it."""
        swapper = Swapper(self._target_of(self._corr), self._ascending, orders)
        self._swap(swapper, NEAR_ENOUGH[-1])
        return Proposal(self._grid.coupling(swapper.orders))

    def _finished(self, orders: Rows, guard: Guard) -> Proposal | None:
        """Return the coupling that partial swaps make of a sample, if they meet the matrix."""
        sample = self._grid.coupling(orders)
        misses = mean_products(scatter_columns(self._features, orders)) - self._corr
        guards = [guard, self._aims.last_guard(orders)]
        swaps = PartialSwaps(self._features, orders, sample.rows, guards)
        coarsest_first = np.argsort(-self._steps, kind="stable")
        if not swaps.meet(misses, coarsest_first, self._rng):
            return None
        coupling = replace(sample, rows=swaps.rows, probabilities=swaps.probabilities)
        return Proposal(coupling, sample)


def by_swaps(known: Known, max_std: float) -> Findings:
    """``max_std`` is the most that the constraints let the sum's deviation be."""
    problem = known.problem
    constraints = problem.constraints
    assert constraints is not None
    n = problem.n or _count_rows(known)
    check_size(n, problem.risks.d, copies=12)
    sample = Sample(problem, n, max_std)
    aims = aims_for(sample, problem.figure, known.ceiling)
    matcher = _Matcher(known, sample, aims) if constraints.has_corr else None

    def attempt(orders: Rows, guard: Guard) -> tuple[Rows, Proposal | None]:
        if matcher is None:
            return orders, Proposal(sample.grid.coupling(orders))
        return matcher.matched(orders, guard)

    ordinary = sample.flattest() if matcher is None else matcher.gaussian()
    if matcher is None:
        yield Proposal(sample.grid.coupling(ordinary))
    bottom = aims.score(ordinary)
    too_high = min(aims.top, known.ceiling)
    way = too_high - bottom
    ladder = [too_high - share * way for share in LADDER] if 0 < way < math.inf else []
    met = max(bottom, known.floor)
    last_failure = None
    while 0 < PRECISION * way < too_high - met and (matcher is None or matcher.tries < BUDGET):
        aim = ladder.pop(0) if ladder and ladder[0] > met else (too_high + met) / 2
        start = aims.start(aim, last_failure)
        orders, proposal = (last_failure, None) if start is None else attempt(*start)
        yield proposal
        if proposal is not None and known.best is proposal:
            met = max(aim, known.floor)
            ladder.clear()
        else:
            last_failure = orders
            too_high = aim
    if matcher is not None and known.floor < bottom:
        _, proposal = attempt(ordinary, NO_GUARD)
        yield proposal
    if matcher is not None and known.best is None:
        yield matcher.as_a_sample(ordinary)
