"""Which searches and limits suit a problem, and in what order they run."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from .proof.cells import AtomCells, Cells, has_few_atoms
from .proof.evidence import Findings, Known, Proposal
from .proof.figures import Quantile
from .proof.limits.dual import PossibleSums
from .proof.limits.monotone import OnlyCoupling
from .proof.limits.variance import Variance
from .proof.problem import Problem
from .proof.programme import Programme, count_equations
from .searches.adaptive_ra import grid_search
from .searches.linear_programming import LinearSearch, cells_for_a_programme
from .searches.multipliers import best_multipliers
from .searches.own_table import own_table
from .searches.swaps import by_swaps, under_the_free_tail

EXACT = 0.0  # a width
# Work is counted in steps, which are rough nanoseconds.
# A search for a programme's best rows. A cheap one is run however narrow the interval is.
CHEAP_SEARCH = 3e5
DEAR_SEARCH = 4e7
BUDGET = 6e9  # of one programme
MAX_EQUATIONS = 2500
SPARE_MASS = 1e-3  # a worst VaR needs more than its tail's mass, so this share more is listed

MAX_CUT_RISKS = 2  # in one programme; more are left to the swaps
CELL_COUNTS = (120, 360)  # of each, the second only if the first is not enough


class Stage(NamedTuple):
    """It is skipped, or cut short, once the interval is within this width."""

    run: Callable[[Known], Findings]
    width: float


def stages(problem: Problem) -> Iterator[Stage]:
    return _free_stages(problem) if problem.constraints is None else _constrained_stages(problem)


def _free_stages(problem: Problem) -> Iterator[Stage]:
    search = grid_search(problem)
    figure = problem.figure
    if problem.n is not None:
        yield Stage(search.first, EXACT)
        return
    if not problem.is_discrete:
        yield Stage(search.first, problem.aim)
    elif isinstance(figure, Quantile):  # a grid often finds it, and only the tails matter
        mass = min(figure.ample_mass * (1 + SPARE_MASS * (figure.side > 0)), 1.0)
        yield Stage(search.first, EXACT)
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
        yield PossibleSums(search.dual)
        if search.is_sure:
            yield from search(known)

    yield Stage(partial(solve, most_steps=CHEAP_SEARCH), EXACT)
    yield Stage(partial(solve, most_steps=DEAR_SEARCH), width)


def _limits(known: Known) -> Findings:
    """Yield the evidence that needs no programme."""
    yield from grid_search(known.problem).limits()
    yield Variance()
    constraints = known.problem.constraints
    if constraints is not None and constraints.has_corr:
        yield from best_multipliers(known)


LIMITS_ALONE = (Stage(_limits, EXACT),)


def _constrained_stages(problem: Problem) -> Iterator[Stage]:
    is_cut = [not has_few_atoms(problem.tails[law]) for law in problem.law_of]
    yield Stage(own_table, EXACT)
    if not any(is_cut):
        yield from _exact_stages(problem, cells_for_a_programme(problem, 0), EXACT)
    yield Stage(_limits, problem.aim)
    only = OnlyCoupling(problem)
    monotone = only.coupling(problem)
    if monotone is not None:
        yield Stage(lambda known: iter([only, Proposal(monotone)]), problem.aim)
        return
    is_a_book = all(has_few_atoms(tail) and AtomCells(tail).count == 2 for tail in problem.tails)
    if is_a_book:  # of loans, on whose rare atoms swaps would take four times as long
        yield Stage(partial(_by_generated_rows, otherwise=by_swaps), problem.aim)
        return
    yield Stage(under_the_free_tail, problem.aim)
    yield Stage(by_swaps, problem.aim)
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
