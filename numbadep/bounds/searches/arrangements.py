"""Arranging a whole sample of cells so that some rows are high, and the constraints hold.

Under a matrix, swaps lift those rows of a Gaussian sample, and partial swaps then meet the matrix
exactly. Under ``max_std`` alone, they lift the highest window, if that falls short. From a
shuffled start in place of the Gaussian one, five gammas at 0.75 were 1.7% wide, not 1.3%.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..._arrays import Floats, Rows
from ..._input.labels import NO_LABELS
from ..._runtime.columns import scatter_columns
from ..._runtime.linalg import mean_products, standardize
from ...copulas.gaussian import GAUSSIAN
from ...latent.attainable import ascending_range
from ...matching.adjustment import Adjustment
from ...matching.orders import match_orders
from ...matching.target import AIM, Target
from ...reordering.reference import reference_of, swap_steps
from ..proof.constraints import MISS_FOR_CLEARANCE
from ..proof.coupling import Coupling
from ..proof.evidence import Findings, Known, Proposal
from ..proof.figures import AtLevel, Figure
from ..proof.problem import Problem
from .extended_ra import CellSample, row_sums
from .grid import Grid
from .lifting import Lifter, TopRows
from .partial_swaps import CHEAP, DEAR, Floors, PartialSwaps

ADJUSTMENTS = 2  # of the Gaussian copula
QUICK_ROUNDS = 55  # from a window, these gain as much as twice as many from a shuffle
FEWEST_LOW = 0.005  # of the counted rows share the weight, or a round would lift too few

Arranging = Generator[None, None, Rows | None]


def _goal_for(figure: Figure, count: int, n: int) -> TopRows:
    """``count`` rows reach the VaR or the threshold."""
    if figure.averaged_mass == 0:
        return TopRows(count, total=max(min(count, n - count), FEWEST_LOW * count), steepest=np.inf)
    if figure.side > 0:
        return TopRows(count, total=count, steepest=1.0)
    return TopRows(n, total=figure.averaged_mass * n, steepest=1.0)  # its tail is the lowest sums


class Windows:
    """Arranges a sample under ``max_std`` alone."""

    gains_by_repeating = False

    def __init__(self, known: Known, cells: CellSample, start: Rows | None = None) -> None:
        self.known = known
        self.cells = cells
        self.start = start  # for swaps

    def merit(self, orders: Rows) -> float:
        n = self.cells.n
        sums = row_sums(self.cells.values, orders)
        return self.known.problem.figure.merit(sums, np.full(n, 1 / n))

    def lifted(self, count: int, earlier: Rows | None) -> Arranging:
        """Return orders whose ``count`` highest rows are high. ``earlier`` did so for another."""
        yield None
        figure = self.known.problem.figure
        needs_only_the_flattest = figure.averaged_mass > 0 and figure.side < 0
        return None if needs_only_the_flattest else self.cells.highest_window(count)

    def proposal(self, orders: Rows, count: int, slack: float) -> Proposal | None:
        """Return the coupling of lifted orders, if it has the constraints."""
        self.start = orders
        return Proposal(self.cells.grid.coupling(orders))

    def ordinary(self) -> Findings:
        """Propose whatever is likeliest to have the constraints, whatever its merit."""
        flattest = self.cells.flattest()
        self.start = flattest if self.start is None else self.start
        yield Proposal(self.cells.grid.coupling(flattest))


class LiftedWindows(Windows):
    """Goes on by swaps from what ``Windows`` found."""

    gains_by_repeating = True

    def lifted(self, count: int, earlier: Rows | None) -> Arranging:
        cells = self.cells
        figure = self.known.problem.figure
        goal = _goal_for(figure, count, cells.n)
        start = self.start if earlier is None else earlier
        assert start is not None
        no_corr = np.full((len(start),) * 2, np.nan)
        lifter = Lifter(cells, standardize(cells.means.copy()), no_corr, start, goal)
        if earlier is None:
            yield from lifter.rounds(QUICK_ROUNDS)
        else:  # an exceedance tries many counts, and a level has only this one more pass
            yield from lifter.rounds(is_late=not isinstance(figure, AtLevel))
        return lifter.orders


class Matcher(Windows):
    """Gives the cells' means the covariances that ``corr`` gives the laws."""

    gains_by_repeating = True

    def __init__(self, known: Known, cells: CellSample) -> None:
        super().__init__(known, cells)
        constraints = known.problem.constraints
        assert constraints is not None
        self._features = cells.grid.ascending(constraints.feature_means)
        fixed = cells.grid.completed(np.empty((len(self._features), 0), np.uint32), np.empty(0))
        tails = fixed.columns(constraints.feature_means)  # a body makes up for these rows
        of_tails = np.einsum("jm,km->jk", tails * fixed.probabilities, tails)
        self._corr = (constraints.matrix() - of_tails) / (1 - fixed.probabilities.sum())
        self._leeway = MISS_FOR_CLEARANCE * constraints.clearance / 2
        ascending = standardize(self._features.copy())
        self._coarsest_first = np.argsort(-swap_steps(ascending.round(9)), kind="stable")
        self._gaussian = self._under_a_gaussian(ascending)

    def _under_a_gaussian(self, ascending: Floats) -> Rows:
        """Return a sample with roughly the matrix."""
        # The means vary less than the laws, so the same covariances need higher correlations.
        shrinkage = self._features.std(axis=1).clip(min=np.finfo(float).eps)
        matrix = np.nan_to_num(self._corr / np.outer(shrinkage, shrinkage)).clip(-1, 1)
        np.fill_diagonal(matrix, 1)
        weights = np.isfinite(self._corr) - np.eye(len(matrix))
        rng = self.cells.rng
        target = Target(matrix, weights, norm="max", tol=AIM)
        ends = ascending_range(ascending)
        reference = reference_of("normal", ascending.shape, NO_LABELS, GAUSSIAN, rng)
        adjustment = Adjustment("safeguarded", ADJUSTMENTS)
        found = match_orders(ascending, ends, reference, target, adjustment, rng, swaps=False)
        return found.best.state

    def lifted(self, count: int, earlier: Rows | None) -> Arranging:
        goal = _goal_for(self.known.problem.figure, count, self.cells.n)
        start = self._gaussian if earlier is None else earlier
        lifter = Lifter(self.cells, self._features, self._corr, start, goal)
        yield from lifter.rounds(is_late=earlier is not None)
        return lifter.orders

    def _floors(self, orders: Rows, count: int, slack: float) -> list[Floors]:
        """The value that is shown comes from the means, so those have a floor too."""
        cells = self.cells
        goal = _goal_for(self.known.problem.figure, count, cells.n)
        surplus = goal.surplus(row_sums(cells.values, orders))
        return [
            Floors(cells.values, surplus, CHEAP),
            Floors(cells.values, surplus + slack, DEAR),
            Floors(cells.means, goal.surplus(row_sums(cells.means, orders)), CHEAP),
        ]

    def _met_exactly(self, orders: Rows, floors: list[Floors]) -> Proposal | None:
        sample = self.cells.grid.coupling(orders)
        rows = sample.rows[:, : self.cells.n]
        misses = mean_products(scatter_columns(self._features, orders)) - self._corr
        swaps = PartialSwaps(self._features, orders, rows, floors, self._leeway, self.cells.rng)
        if not swaps.meet(misses, self._coarsest_first):
            return None
        return Proposal(self.cells.grid.completed(swaps.rows, swaps.probabilities), sample)

    def proposal(self, orders: Rows, count: int, slack: float) -> Proposal | None:
        return self._met_exactly(orders, self._floors(orders, count, slack))

    def ordinary(self) -> Findings:
        if self.known.floor < self.merit(self._gaussian) or self.known.best is None:
            lifter = Lifter(self.cells, self._features, self._corr, self._gaussian, None)
            yield from lifter.rounds()
            proposal = self._met_exactly(lifter.orders, [])
            yield proposal and replace(proposal, start="a Gaussian copula")
        if self.known.best is None:  # give the means corr itself, though the laws then lack it
            features = standardize(self._features.copy())
            lifter = Lifter(self.cells, features, self._corr, self._gaussian, None)
            yield from lifter.rounds()
            yield Proposal(self.cells.grid.coupling(lifter.orders))


def with_corr_itself(problem: Problem, sample: Coupling, merit: float) -> Coupling:
    """Lift equally likely rows again, toward ``corr`` itself in place of the laws' covariances."""
    assert problem.constraints is not None
    figure = problem.figure
    n = sample.probabilities.size
    cells = CellSample(problem, Grid(problem, 1.0, n, is_pooled=False))
    features = standardize(cells.grid.ascending(problem.constraints.feature_means))
    count = max(round(n * figure.deciding_mass(merit)), 1)
    goal = _goal_for(figure, figure.deciding_rows(n) if isinstance(figure, AtLevel) else count, n)
    start = np.argsort(sample.rows).astype(np.uint32)
    lifter = Lifter(cells, features, problem.constraints.matrix(), start, goal)
    for _ in lifter.rounds():
        pass
    return cells.grid.coupling(lifter.orders)
