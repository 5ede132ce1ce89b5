"""The search for many risks or smooth ones: how many rows a sample has, and how many to lift."""

from dataclasses import replace

import numpy as np
from scipy import special

from ..._arrays import Rows
from ..._runtime.memory import check_size
from ...marginals.ties import ties_of
from ..proof.coupling import centres, middles
from ..proof.evidence import Findings, Known, Proposal
from ..proof.figures import NO_CHANCE, AtLevel, ExceedanceChance
from ..proof.limits.inversion import STEP_GROWTH
from ..proof.problem import ACCEPTED, Problem
from .adaptive_ra import grid_search
from .arrangements import LiftedWindows, Matcher, Windows
from .extended_ra import CellSample, row_sums
from .grid import Body, Grid

# The rows beyond the level, and in all, at the least, by side. A worst case needs them for an
# interval that is under 1% wide. A best case gains little from them, and its swaps take longer.
TAIL_ROWS = {1: 300, -1: 50}
MIN_ROWS = {1: 20_000, -1: 10_000}
# A correlation sets how often two rare losses come together, and a best case must have rows for it.
ROW_OF_RAREST = 0.025  # what one such row may add to the correlation of the rarest two
TAIL_CELLS = 10_000  # at the most: many risks gain more from swaps for each cell than from rows
MAX_SAMPLE_CELLS = 4_000_000
MAX_DATA_CELLS = 1_000_000  # more data are averaged into fewer rows, lest the swaps take minutes
GROWTH = 4  # of the rows, while the cells' width takes this share of the interval:
LOST_TO_CELLS = 0.2
THIN_TAIL = 2e-4  # a smaller one is searched by itself, on so many rows of its own:
FREE_TAIL_ROWS = 2048

# Partial swaps let some rows fall a little, and may drop parts of a few out of the tail. If that
# loses the height, so many more rows are lifted, and may fall by so much of the sample's unit:
ALLOWANCES = ((0, 0.001), (1, 0.01), (3, 0.05), (10, 0.3))

# The rows of an exceedance are searched by the logit of their share:
FIRST_STEP = 0.02  # down from the limit
PRECISION = 0.004
LEAST_SHARE = 0.2  # of the range that is still open, which a step takes
TINY = float(np.finfo(float).tiny)
MOST_COUNTS = 9  # that are tried. Only a cliff, beside a rare loss, needs them all


def _rows_for_rare_losses(problem: Problem) -> int:
    """Return a round number, which gives round chances whole rows."""
    chances = problem.risks.columns(lambda law: 1 - ties_of(law).masses.max(initial=0))
    rarest, next_rarest = np.sort(chances)[:2].clip(NO_CHANCE)
    rows = 1 / (ROW_OF_RAREST * np.sqrt(rarest * next_rarest))
    return MIN_ROWS[-1] * round(rows / MIN_ROWS[-1])


def count_rows(known: Known) -> int:
    """Return those of the first sample, unless the user says."""
    problem = known.problem
    figure = problem.figure
    allowed = max(MAX_SAMPLE_CELLS // problem.risks.d, 2)
    rarest = min(known.mass, 1 - known.mass)
    if rarest <= 2 * NO_CHANCE:  # an exceedance that is as good as settled needs no rows of its own
        rarest = 1.0
    tail_rows = min(TAIL_ROWS[figure.side], TAIL_CELLS // problem.risks.d)
    wanted = max(round(tail_rows / rarest), MIN_ROWS[figure.side])
    has_corr = problem.constraints is not None and problem.constraints.has_corr
    if figure.side < 0 and has_corr:
        wanted = max(wanted, _rows_for_rare_losses(problem))
    sample = problem.risks.sample()
    if sample is not None and sample.size <= MAX_DATA_CELLS:
        # With a whole number of cells for each row, no value is averaged with another.
        rows = sample.shape[1]
        wanted = rows * max(round(wanted / rows), 1)
    return min(wanted, allowed)


def _at_a_level(search: Windows, figure: AtLevel) -> Findings:
    """Lift the rows that reach the level. An interval that stays wide is worth a second pass."""
    known = search.known
    n = search.cells.n
    orders = None
    for spare, share in ALLOWANCES:
        count = min(figure.deciding_rows(n) + spare, n)
        slack = share * search.cells.unit
        orders = yield from search.lifted(count, orders)
        if orders is None:
            return
        yield search.proposal(orders, count, slack)
        # The sure ES lies below the sample's in any case, and hardly feels what falls.
        lost = 0.0 if figure.averaged_mass else search.merit(orders) - known.floor
        has_kept_its_height = known.best is not None and lost <= 2 * slack
        is_last = spare > 0 or not search.gains_by_repeating
        if has_kept_its_height and (is_last or known.is_narrow(known.problem.accepted)):
            return


def _above_a_threshold(search: Windows, figure: ExceedanceChance) -> Findings:
    """Find the most rows that can all be lifted past it, by false position in their logit."""
    n = search.cells.n
    passed: dict[int, Rows] = {}
    margins = {int(n * search.known.mass) + 1: -TINY}  # so many are past the limit
    count = int(np.clip(n * special.expit(special.logit(search.known.mass) - FIRST_STEP), 1, n))
    orders = None
    while count > 0 and count not in margins and len(margins) <= MOST_COUNTS:
        orders = yield from search.lifted(count, orders)
        margins[count] = -search.cells.unit
        if orders is not None:
            lowest = np.partition(row_sums(search.cells.values, orders), -count)[-count]
            margins[count] = float(lowest - figure.cap)
            if figure.happens(lowest):
                passed[count] = orders
        count = _next_count(margins, set(passed), n)
    if passed:
        count = max(passed)
        yield search.proposal(passed[count], count, slack=margins[count] / 2)


def _next_count(margins: dict[int, float], passed: set[int], n: int) -> int:
    """``margins`` tell how far the lowest of so many rows came past the threshold."""

    def logit(count: int) -> float:
        return float(special.logit(count / (n + 2)))

    low = max(passed, default=0)
    high = min((count for count in margins if count > low), default=n + 1)
    if high == low + 1 or (low and logit(high) - logit(low) < PRECISION):
        return low
    if low:
        share = margins[low] / (margins[low] + abs(margins.get(high, 0)) + TINY)
        aim = logit(low) + np.clip(share, LEAST_SHARE, 1 - LEAST_SHARE) * (logit(high) - logit(low))
    else:
        aim = logit(high) - FIRST_STEP * STEP_GROWTH ** (len(margins) - 1)
    return int(np.clip(round((n + 2) * special.expit(aim)), low + 1, high - 1))


def _lift(search: Windows) -> Findings:
    figure = search.known.problem.figure
    if isinstance(figure, AtLevel):
        return _at_a_level(search, figure)
    assert isinstance(figure, ExceedanceChance)
    return _above_a_threshold(search, figure)


def _search(known: Known, grid: Grid) -> Windows:
    constraints = known.problem.constraints
    assert constraints is not None
    check_size(grid.n, known.problem.risks.d, copies=12)
    return (Matcher if constraints.has_corr else Windows)(known, CellSample(known.problem, grid))


def by_swaps(known: Known, n: int | None = None) -> Findings:
    """Search a sample of the whole laws, and larger ones while its cells hold the interval open."""
    problem = known.problem
    n = n or problem.n or count_rows(known)
    search = _search(known, Grid(problem, 1.0, n, is_pooled=False))
    yield from _lift(search)
    yield from search.ordinary()
    if known.best is None:
        return
    # A looser constraint should attain as much as a stricter one, so max_std alone tries harder.
    # So does any search whose cells alone take the width that a free bound is allowed.
    has_corr = isinstance(search, Matcher)
    is_fine = problem.is_narrow(known.floor, known.floor + _lost_to_cells(known), ACCEPTED)
    enough = problem.accepted if has_corr and is_fine else min(problem.accepted, ACCEPTED)
    if known.is_narrow(enough):
        return
    more = min(GROWTH * n, MAX_SAMPLE_CELLS // problem.risks.d)
    if has_too_few_rows(known):
        if problem.n is None and more >= 2 * n:
            yield from by_swaps(known, more)
    elif not has_corr:
        yield from _lift(LiftedWindows(known, search.cells, search.start))


def _lost_to_cells(known: Known) -> float:
    """Return the merit that the best coupling loses to the width of equally likely cells."""
    if known.best is None or np.ptp((known.best.sample or known.best.coupling).probabilities):
        return 0.0
    coupling = known.best.coupling
    sums = coupling.sums(centres if coupling.pools[0].cells.mass == 1 else middles).totals
    return known.problem.figure.merit(sums, coupling.probabilities) - known.floor


def has_too_few_rows(known: Known) -> bool:
    return _lost_to_cells(known) > LOST_TO_CELLS * (known.ceiling - known.floor)


def under_the_free_tail(known: Known) -> Findings:
    """Take the free optimum of a tail too thin for a sample, and let the rest make up for it."""
    problem = known.problem
    if problem.n or problem.figure.averaged_mass or not NO_CHANCE < known.mass < THIN_TAIL:
        return
    n = min(MIN_ROWS[1], max(MAX_SAMPLE_CELLS // problem.risks.d, 2))
    free = next(grid_search(replace(problem, n=min(FREE_TAIL_ROWS, n))).first(known))
    assert isinstance(free, Proposal)
    for found in _search(known, Body(free.coupling, n)).ordinary():
        yield Proposal(found.coupling) if isinstance(found, Proposal) else None
