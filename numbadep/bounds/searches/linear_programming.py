"""Each figure by linear programmes. They propose couplings, and hand prices to the proof."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats
from ...marginals.tails.safe_quantiles import Tail
from ..proof.cells import AtomCells, Cells, has_few_atoms
from ..proof.evidence import Findings, Known
from ..proof.figures import ExceedanceChance, Quantile, Shortfall
from ..proof.limits import dual
from ..proof.limits.unconstrained import OwnFigures
from ..proof.problem import Problem
from ..proof.programme import Programme
from .column_generation import Generation
from .splits import splits_for_best_es

GRID_STEPS = 256  # between the ends of the interval, where the sums that can occur are not listed
SAME_SHORTFALL = 1e-10  # as a share of the sums' range
SHARE_OF_ACCEPTED = 0.2  # likewise, of the width that passes, where no exact answer is to be had

END_CELLS = 10.0 ** -np.arange(3, 10)  # the probabilities beyond the outer edges, at either end
PLAN = special.expit(np.linspace(7, -12, 2000))  # the probabilities between which cells are planned
TAIL_REACH = 2  # times the figure's own tail: so much counts for as much as the whole law does


def cells_for_a_programme(problem: Problem, count: int, mass: float = 0.5) -> list[Cells]:
    """Return each class's atoms, or about so many cells, which are finest round this top mass."""
    tails = [problem.tails[problem.law_of[members[0]]] for members in problem.classes]
    return [
        AtomCells(tail) if has_few_atoms(tail) else Cells(tail, _edges(tail, count, mass))
        for tail in tails
    ]


def _edges(tail: Tail, count: int, mass: float) -> Floats:
    """A cell loses its width times its weight, and so all cells get the same product of those."""
    plan = PLAN if mass <= 0.5 else 1 - PLAN[::-1]
    reach = min(mass, 1 - mass)
    from_the_end = plan if mass <= 0.5 else 1 - plan
    weights = np.abs(np.diff(from_the_end + np.minimum(from_the_end / (TAIL_REACH * reach), 1)))
    losses = np.sqrt(np.diff(tail.values(plan)) * weights)
    progress = np.append(0, np.cumsum(losses + np.finfo(float).eps * weights))
    inner = np.interp(np.linspace(0, progress[-1], count), progress, plan)
    edges = np.concatenate([[0, mass, 1], END_CELLS, 1 - END_CELLS, inner])
    return np.unique(edges.round(12))[::-1]


class TailRange(NamedTuple):
    """The couplings whose tail ends between two of some places."""

    minus_limit: float  # so that a heap has the highest first
    first: int
    last: int


class LinearSearch:
    """``most_steps`` limits one exact search for rows, and ``budget`` all the work."""

    def __init__(self, programme: Programme, most_steps: float, budget: float) -> None:
        self._programme = programme
        self._budget = budget
        self.dual = dual.Dual(programme, most_steps)
        self._sums = self.dual.sums
        self.is_sure = self.dual.pricer is not None  # to find the optimum, if the budget lasts

    def __call__(self, known: Known) -> Findings:
        figure = known.problem.figure
        self._generation = Generation(self.dual, self._budget)
        solved = yield from self._generation.meet_constraints()
        if known.best is None:
            first = self._generation.proposal()
            yield first and replace(first, start="the first coupling that it found")
        if solved.value < 0:
            yield dual.NoCoupling(self.dual, solved.prices)
        elif isinstance(figure, Quantile):
            yield from self._of_var(known, figure)
        elif isinstance(figure, ExceedanceChance):
            yield from self._of_exceedance(figure)
        elif isinstance(figure, Shortfall):
            yield from self._of_worst_es() if figure.side > 0 else self._of_best_es(known, figure)

    @property
    def is_spent(self) -> bool:
        return self._generation.is_spent

    def _thresholds(self, known: Known) -> Floats:
        """Return the VaRs that are neither reached nor ruled out."""
        programme = self._programme
        if self._sums is None:
            ends = np.clip([known.floor, known.ceiling], programme.lowest, programme.highest)
            return np.linspace(ends[0], ends[1], GRID_STEPS + 1)[1:]
        is_open = self._sums > known.floor + 2 * programme.rounding
        return self._sums[is_open & (self._sums <= known.ceiling + programme.rounding)]

    def _of_var(self, known: Known, figure: Quantile) -> Findings:
        """Bisect on the threshold that the sums can reach with enough probability."""
        programme = self._programme
        needed = figure.needed / programme.mass
        enough = figure.ample_mass / programme.mass
        thresholds = self._thresholds(known)
        is_free = known.problem.constraints is None
        trial = 0 if is_free else thresholds.size // 2  # rearrangement has often found the optimum
        while thresholds.size and not self._generation.is_spent:
            threshold = thresholds[trial]
            payoff = dual.reaching(programme, threshold)
            solved = yield from self._generation.maximize(payoff, enough, hopeless=needed)
            if solved.value >= needed:
                yield self._generation.proposal()
                reached = max(threshold, known.floor + programme.rounding)
                thresholds = thresholds[thresholds > reached]
            else:
                yield dual.ThresholdPrices(self.dual, solved.prices, threshold)
                thresholds = thresholds[:trial]
            trial = (thresholds.size - 1) // 2

    def _of_exceedance(self, figure: ExceedanceChance) -> Findings:
        solved = yield from self._generation.maximize(dual.of_the_event(self._programme, figure))
        yield self._generation.proposal()
        yield dual.ThresholdPrices(self.dual, solved.prices)

    def _of_worst_es(self) -> Findings:
        payoff = dual.in_the_tail(self._programme, -np.inf, np.inf)
        solved = yield from self._generation.maximize(payoff)
        yield self._generation.proposal()
        yield dual.TailPrices(self.dual, (dual.Stretch(-np.inf, np.inf, solved.prices),))

    def _ends_of_the_tail(self, floor: float) -> Floats:
        """Return all that can occur, or else a grid."""
        programme = self._programme
        if self._sums is not None:
            return dual.possible_ends(programme, self._sums, floor)
        lowest = max(floor, programme.lowest)
        highest = np.clip(dual.mean_of_the_rest(programme, floor), lowest, programme.highest)
        return np.append(np.linspace(lowest, highest, GRID_STEPS), np.inf)

    def _of_best_es(self, known: Known, figure: Shortfall) -> Findings:
        """Branch and bound on where the tail ends, since the least ES is no linear programme."""
        programme = self._programme
        if known.ceiling == np.inf:
            yield from (OwnFigures(), *splits_for_best_es(known.problem, figure.level))
        same = SAME_SHORTFALL * (programme.highest - programme.lowest)
        if not (programme.is_exact and self.is_sure):
            same = SHARE_OF_ACCEPTED * known.problem.accepted * abs(known.floor)
        is_proof = programme.gives_limits and self.is_sure
        places = self._ends_of_the_tail(known.floor)
        branches = [TailRange(-np.inf, 0, places.size - 1)]
        stretches = []
        while branches and not self._generation.is_spent:
            minus_limit, first, last = heapq.heappop(branches)
            if min(-minus_limit, known.ceiling) <= known.floor + same:
                return
            payoff = dual.in_the_tail(programme, places[first], places[last])
            solved = yield from self._generation.maximize(payoff)
            yield self._generation.proposal()
            if is_proof:
                stretches.append(dual.Stretch(places[first], places[last], solved.prices))
                yield dual.TailPrices(self.dual, tuple(stretches))
            limit = dual.shortfall_of(programme, payoff, solved.most if is_proof else solved.value)
            minus_limit = max(minus_limit, -limit)
            middle = (first + last) // 2
            next_first = middle if self._sums is None else middle + 1
            if first < next_first <= last:
                heapq.heappush(branches, TailRange(minus_limit, first, middle))
                heapq.heappush(branches, TailRange(minus_limit, next_first, last))
