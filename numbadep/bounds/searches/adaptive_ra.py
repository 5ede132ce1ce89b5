"""Rearranged grids, for the bounds without a constraint.

For a VaR, the safe ends of the tail's cells are rearranged to make the smallest row sum large, as
Embrechts, Puccetti and Rüschendorf (2013) do. For an exceedance, the same is done with the largest
tail that stays above the threshold. For a best ES, the whole laws' cell means are flattened.
"""

import abc
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...rearrangement.objectives import Goal
from ...risk.outcomes import Outcomes
from ..proof.coupling import centres, lows, middles
from ..proof.evidence import Findings, Known, Proposal, Shown
from ..proof.figures import ExceedanceChance, Quantile, Shortfall
from ..proof.limits.convolution import Split
from ..proof.limits.inversion import SHARE_OF_AIM, crossing, in_range
from ..proof.limits.unconstrained import OwnFigures
from ..proof.problem import Problem
from .arranger import Arranged, Arranger
from .grid import Grid
from .splits import splits_for_best_es, splits_of_a_tail

MAX_CELLS = 2**26  # with the next limit, this keeps a grid's work under 2 GB
MAX_ROWS = 2**22
# Up to so many cells, a grid is refined though the interval is accepted, or hardly closes:
CHEAP_CELLS = 2**18
MAX_CELLS_WITH_ATOMS = 2**22  # their interval may never close, so this keeps the wait to seconds
SLOW = 0.25  # a doubling should halve the gap; one that closes less than this share is slow
SLOW_DOUBLINGS = 4  # in a row, after which the gap is taken to stay
SWEEP_TOL = 1e-5
AIM_OVER_SWEEP_TOL = 100  # at the least

FIRST_ROWS = 512
FIRST_ROWS_FOR_ATOMS = 360  # divides evenly into most round probabilities
TAIL_CELLS = 4  # of each risk, within its own share of the tail of an ES, on the first grid
ROUGH_ROWS = 256  # for the first guess at an exceedance. The limit is a far slower one
FIRST_STEP = 4  # times the precision of an exceedance, from a good guess


@dataclass(frozen=True, kw_only=True)
class Rearranged(Proposal):
    """A proposal that can also give the customary range, and a better estimate."""

    grid: Grid
    arranged: Arranged
    arrange: Arranger

    def shown(self, known: Known) -> Shown:
        orders = self.arranged.orders
        left, right = self.grid.customary_ends()
        is_var = isinstance(known.problem.figure, Quantile)
        has_left_ends = is_var and len(self.grid.pools) == known.problem.risks.d
        on_left = self.arranged if has_left_ends else self.arrange(left, orders)
        grid_range = on_left.merit, self.arrange(right, orders).merit
        del left, right  # lowers the peak of memory
        if is_var and not known.problem.has_atoms:  # the middles are then nearer the truth
            on_middles = self.arrange(self.grid.ascending(middles), orders)
            if known.floor <= on_middles.merit <= known.ceiling:
                return Shown(self.grid.coupling(on_middles.orders), middles, grid_range=grid_range)
        return Shown(self.coupling, lows if is_var else centres, grid_range=grid_range)


class GridSearch(abc.ABC):
    """Each grid starts from the arrangement of the last."""

    _first_rows = FIRST_ROWS
    _has_an_early_value = False  # which is near the truth long before the interval is narrow

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self._problem = problem
        self._arrange = Arranger(
            goal, min(problem.aim / AIM_OVER_SWEEP_TOL, SWEEP_TOL), problem.rng
        )
        self._last: Arranged | None = None
        self._rows = 0  # of the last of the doubling grids

    @abc.abstractmethod
    def _proposal(self, n: int) -> Proposal | None: ...

    @abc.abstractmethod
    def limits(self) -> Findings:
        """Yield the evidence for the free bound, without rearranging anything."""

    def _tighter_limit(self) -> Split | None:
        """Return new evidence, if the last grid has shown where to look for it."""
        return None

    def _grid_of_data(self, n: int) -> Grid | None:
        """Return the one that holds n rows of data as they are, if that is a search of its own."""
        return None

    def first(self, known: Known) -> Findings:
        problem = self._problem
        sample = None if problem.n else problem.risks.sample()
        grid = None if sample is None else self._grid_of_data(sample.shape[1])
        if grid is not None:
            yield Proposal(self._rearranged(grid).coupling)
            self._last = None
        else:
            self._rows = problem.n or min(self._first_rows, self._most_rows())
            if problem.n is None and problem.is_discrete:  # a programme follows
                self._rows = min(self._rows, 2 * FIRST_ROWS)
            yield self._proposal(self._rows)
        yield from self.limits()  # last, so that no more are sought once the interval is narrow

    def _most_rows(self) -> int:
        cells = MAX_CELLS_WITH_ATOMS if self._problem.has_atoms else MAX_CELLS
        return max(min(MAX_ROWS, cells // self._problem.risks.d), 2)

    def finer(self, known: Known) -> Findings:
        """Double the grid, for as long as that is worth its cost."""
        slow_doublings = 0
        n = max(2 * self._rows, min(self._first_rows, self._most_rows()))
        while n <= self._most_rows() and slow_doublings < SLOW_DOUBLINGS:
            before = known.floor
            yield self._proposal(n)
            is_slow = known.floor - before < SLOW * (known.ceiling - known.floor)
            if is_slow:  # either the limit is slack, or the grid waits on an atom
                yield self._tighter_limit()
            slow_doublings = slow_doublings + 1 if is_slow else 0
            is_dear = n * self._problem.risks.d >= CHEAP_CELLS
            gains_little = is_slow or self._has_an_early_value
            if is_dear and gains_little and known.is_narrow(self._problem.accepted):
                return
            n *= 2
        yield self._tighter_limit()

    def _rearranged(self, grid: Grid) -> Rearranged:
        ascending = grid.ascending(self._problem.figure.inner_values)
        self._last = self._arrange.refined(ascending, self._last)
        coupling = grid.coupling(self._last.orders)
        return Rearranged(coupling, grid=grid, arranged=self._last, arrange=self._arrange)


class VarSearch(GridSearch):
    def __init__(self, problem: Problem, figure: Quantile) -> None:
        super().__init__(problem, "maximin")
        self._figure = figure
        self._first_rows = FIRST_ROWS_FOR_ATOMS if problem.has_atoms else FIRST_ROWS

    def limits(self) -> Findings:
        yield OwnFigures()
        yield from splits_of_a_tail(self._problem, self._figure.mass)

    def _proposal(self, n: int) -> Proposal:
        return self._rearranged(Grid(self._problem, self._figure.ample_mass, n, is_pooled=True))

    def _grid_of_data(self, n: int) -> Grid:
        count = self._figure.deciding_rows(n)
        return Grid(self._problem, count / n, count, is_pooled=False)


class ShortfallSearch(GridSearch):
    _has_an_early_value = True  # going on to the aim would take nearly three times as long

    def __init__(self, problem: Problem, figure: Shortfall) -> None:
        super().__init__(problem, lambda sums: Outcomes(-sums).es(figure.level))
        self._figure = figure
        smallest_pool = np.bincount(problem.law_of).min()
        rows = TAIL_CELLS * problem.risks.d / smallest_pool / (1 - figure.level)
        self._first_rows = 2 ** int(np.ceil(np.log2(max(2 * FIRST_ROWS, rows))))

    def limits(self) -> Findings:
        yield OwnFigures()
        if self._figure.side < 0:
            yield from splits_for_best_es(self._problem, self._figure.level)

    def _proposal(self, n: int) -> Proposal:
        return self._rearranged(Grid(self._problem, 1.0, n, is_pooled=True))

    def _grid_of_data(self, n: int) -> Grid:
        return Grid(self._problem, 1.0, n, is_pooled=False)


class ExceedanceSearch(GridSearch):
    def __init__(self, problem: Problem, figure: ExceedanceChance) -> None:
        super().__init__(problem, "maximin")
        self._figure = figure
        self._precision = SHARE_OF_AIM * problem.aim
        self._guess: float | None = None  # at the logit of the largest tail

    def _grid(self, logit: float, n: int) -> Grid:
        return Grid(self._problem, float(special.expit(logit)), n, is_pooled=True)

    def _tightest_split(self, logit: float) -> Split | None:
        splits = list(splits_of_a_tail(self._problem, float(special.expit(in_range(logit)))))
        return splits[-1] if splits else None

    def limits(self) -> Findings:
        def total_at(logit: float) -> float:
            split = self._tightest_split(logit)
            if split is None:
                return np.inf
            return split.reached_at_most(self._problem, self._problem.aim / 2, split.mass)

        if self._guess is not None:
            yield self._tighter_limit()
        else:  # at the edge of an atom, only the split from beyond it rules anything out
            yield from map(self._tightest_split, crossing(self._figure, total_at))

    def _tighter_limit(self) -> Split | None:
        """Past the edge of an atom, another split is best. So search just beyond the guess."""
        if self._guess is None:
            return None
        return self._tightest_split(self._guess + FIRST_STEP * self._precision)

    def _rough_total(self, logit: float) -> float:
        ascending = self._grid(logit, ROUGH_ROWS).ascending(middles)
        self._last = self._arrange.quickly(ascending, self._last)
        return self._last.merit

    def _proposal(self, n: int) -> Proposal:
        kept: tuple[float, Grid, Arranged] | None = None

        def smallest_sum(logit: float) -> float:
            nonlocal kept
            grid = self._grid(logit, n)
            self._last = self._arrange.refined(grid.ascending(lows), self._last)
            passes = self._figure.happens(np.array(self._last.merit))
            if kept is None or (passes and logit > kept[0]):
                kept = (logit if passes else -np.inf), grid, self._last
            return self._last.merit

        if self._guess is None:
            self._guess = crossing(self._figure, self._rough_total).passes
            self._last = None
        step = FIRST_STEP * self._precision
        found = crossing(self._figure, smallest_sum, self._guess, step, self._precision)
        self._guess = in_range(found.passes)
        assert kept is not None
        _, grid, arranged = kept
        return Proposal(grid.coupling(arranged.orders))


def grid_search(problem: Problem) -> GridSearch:
    figure = problem.figure
    if isinstance(figure, Quantile):
        return VarSearch(problem, figure)
    if isinstance(figure, Shortfall):
        return ShortfallSearch(problem, figure)
    assert isinstance(figure, ExceedanceChance)
    return ExceedanceSearch(problem, figure)
