"""Which searches and limits suit a problem, and in what order they run."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from .cells import AtomCells, Cells, has_few_atoms
from .figures import ValueAtRisk
from .findings import Findings, Known
from .limits import monotone, unconstrained, variance
from .problem import Problem
from .programme import Programme, count_equations
from .searches.adaptive_ra import grid_search
from .searches.discretization import cells_for_a_programme
from .searches.linear_programming import LinearSearch
from .searches.own_table import own_table
from .searches.swaps import by_swaps

EXACT = 0.0  # a width
# Work is counted in steps, which are rough nanoseconds.
# A search for a programme's best rows. A cheap one is run however narrow the interval is.
CHEAP_SEARCH = 3e5
DEAR_SEARCH = 4e7
BUDGET = 6e9  # of one programme
MAX_EQUATIONS = 2500

MAX_CUT_RISKS = 2  # in one programme; more are left to the swaps
CELL_COUNTS = (120, 360)  # of each, the second only if the first is not enough
SPARE_MASS = 1e-3  # a worst VaR needs more than its tail's mass, so this share more is listed


class Stage(NamedTuple):
    """It is skipped, or cut short, once the interval is within this width."""

    run: Callable[[Known], Findings]
    width: float


def stages(problem: Problem) -> Iterator[Stage]:
    return _free_stages(problem) if problem.constraints is None else _constrained_stages(problem)


def _free_stages(problem: Problem) -> Iterator[Stage]:
    figure = problem.figure
    search = grid_search(problem)
    if problem.n is not None:
        yield Stage(search.first, EXACT)
        return
    if not problem.is_discrete:
        yield Stage(search.first, problem.aim)
    elif isinstance(figure, ValueAtRisk):  # a grid often finds it, and only the tails matter
        yield Stage(search.first, EXACT)
        mass = min(figure.ample_mass * (1 + SPARE_MASS * (figure.side > 0)), 1.0)
        cells: list[Cells] = [AtomCells(tail, mass) for tail in problem.tails]
        yield from _exact_stages(problem, cells, problem.aim)
    else:
        cheap, dear = _exact_stages(problem, list(map(AtomCells, problem.tails)), problem.aim)
        yield from (cheap, Stage(search.first, problem.aim), dear)
    yield Stage(search.finer, problem.aim)


def _exact_stages(problem: Problem, cells: list[Cells], width: float) -> Iterator[Stage]:
    """A cheap programme is always solved, and a dear one while the interval is wider than this."""
    was_cheap = False

    def solve(known: Known, most_steps: float) -> Findings:
        nonlocal was_cheap
        if was_cheap or count_equations(problem, cells) > MAX_EQUATIONS:
            return
        search = LinearSearch(Programme(problem, cells), most_steps, BUDGET)
        was_cheap = search.is_sure
        yield search.rounded_limit(known)
        if search.is_sure:
            yield from search(known)

    yield Stage(partial(solve, most_steps=CHEAP_SEARCH), EXACT)
    yield Stage(partial(solve, most_steps=DEAR_SEARCH), width)


class _Limits:
    """The limits that need no search."""

    def __init__(self, problem: Problem) -> None:
        assert problem.constraints is not None
        self._covariances = variance.covariances_of(problem.constraints)
        self.largest_std = self._covariances.largest_std if self._covariances else math.inf

    def __call__(self, known: Known) -> Findings:
        yield unconstrained.limit(known.problem)
        if self._covariances is not None:
            yield from variance.limits(known.problem, self._covariances, known.ceiling)


def limit_stages(problem: Problem) -> Iterator[Stage]:
    yield Stage(_Limits(problem), EXACT)


def _constrained_stages(problem: Problem) -> Iterator[Stage]:
    assert problem.constraints is not None
    limits = _Limits(problem)
    is_cut = [not has_few_atoms(problem.tails[law]) for law in problem.law_of]
    yield Stage(own_table, EXACT)
    if not any(is_cut):
        yield from _exact_stages(problem, cells_for_a_programme(problem, 0), EXACT)
    yield Stage(limits, problem.aim)
    signs = monotone.directions(problem.constraints)
    if signs is not None:
        yield Stage(lambda known: monotone.the_only_coupling(problem, signs), problem.aim)
        return
    swaps = partial(by_swaps, max_std=limits.largest_std)
    is_a_book = all(has_few_atoms(tail) and AtomCells(tail).count == 2 for tail in problem.tails)
    if is_a_book:  # of loans, on whose rare atoms swaps would take four times as long
        yield Stage(partial(_by_generated_rows, otherwise=swaps), problem.aim)
        return
    yield Stage(swaps, problem.aim)
    if not any(is_cut):
        yield Stage(_by_generated_rows, problem.accepted)
    elif sum(is_cut) <= MAX_CUT_RISKS:
        for count, width in zip(CELL_COUNTS, (problem.aim, problem.accepted), strict=True):
            yield Stage(partial(_on_cells, count=count), width)


def _by_generated_rows(
    known: Known, otherwise: Callable[[Known], Findings] | None = None
) -> Findings:
    """Search a programme that has too many rows to try them all, unless that too takes too long."""
    cells = cells_for_a_programme(known.problem, 0)
    if count_equations(known.problem, cells) <= MAX_EQUATIONS / 2:  # these are far denser
        search = LinearSearch(Programme(known.problem, cells), DEAR_SEARCH, BUDGET)
        if not search.is_sure:
            yield from search(known)
            if known.best is not None and not search.is_spent:
                return
    if otherwise is not None:
        yield from otherwise(known)


def _on_cells(known: Known, count: int) -> Findings:
    cells = cells_for_a_programme(known.problem, count, known.mass)
    if 2 * count_equations(known.problem, cells) > MAX_EQUATIONS:
        return
    for is_outer in (False, True):
        search = LinearSearch(Programme(known.problem, cells, is_outer), DEAR_SEARCH, BUDGET / 2)
        if search.is_sure or not is_outer:
            yield from search(known)
