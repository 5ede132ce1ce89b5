"""The search for many risks or smooth ones: how many rows a sample has, and how many to lift."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..._arrays import Rows
from ..._runtime.memory import check_size
from ..proof.evidence import Findings
from ..proof.figures import NO_CHANCE, AtLevel, ExceedanceChance, Quantile, Shortfall
from ..proof.known import Known
from ..proof.limits.inversion import STEP_GROWTH
from .arrangements import Matcher, Windows
from .extended_ra import CellSample, row_sums

# The rows beyond the level, and in all, at the least, by side. A worst case needs them for an
# interval that is under 1% wide. A best case gains little from them, and its swaps take longer.
TAIL_ROWS = {1: 300, -1: 50}
MIN_ROWS = {1: 20_000, -1: 10_000}
MAX_SAMPLE_CELLS = 4_000_000
MAX_DATA_CELLS = 1_000_000  # more data are averaged into fewer rows, lest the swaps take minutes

# Partial swaps let some rows fall a little, and may drop parts of a few out of the tail. If that
# loses the height, so many more rows are lifted, and may fall by so much of the sample's unit:
ALLOWANCES = ((0, 0.001), (1, 0.01), (3, 0.05), (10, 0.3))


# The rows of an exceedance are searched by the logit of their share:
FIRST_STEP = 0.02  # down from the limit
PRECISION = 0.004
LEAST_SHARE = 0.2  # of the range that is still open, which a step takes
TINY = float(np.finfo(float).tiny)
MOST_COUNTS = 7  # that are tried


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
        if has_kept_its_height and (spare > 0 or known.is_narrow(known.problem.accepted)):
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


SEARCHES: dict[type, Callable[[Windows, Any], Findings]] = {
    Quantile: _at_a_level,
    Shortfall: _at_a_level,
    ExceedanceChance: _above_a_threshold,
}


def by_swaps(known: Known) -> Findings:
    problem = known.problem
    constraints = problem.constraints
    assert constraints is not None
    n = problem.n or _count_rows(known)
    check_size(n, problem.risks.d, copies=12)
    cells = CellSample(problem, n, constraints.max_std)
    search = Matcher(known, cells, constraints) if constraints.has_corr else Windows(known, cells)
    yield from SEARCHES[type(problem.figure)](search, problem.figure)
    yield from search.ordinary()
