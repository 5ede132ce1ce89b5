"""A worst VaR among the couplings with a given Pearson matrix, or a limit on the sum's deviation.

- **Ceiling.** Cantelli's inequality, or the free bound if that is lower. The bound under a variance
  limit is due to Bernard, Rüschendorf and Vanduffel (2017).
- **Floor.** A whole sample of cells. Let each risk be independent of the others within its cell.
  The covariances of that coupling are those of the cells' means, and its VaR is at least that of
  their safe ends.

For a limit on the deviation, a *window* of rows is flattened to make the tail, and the other rows
are flattened among themselves. The window slides down from the top until the deviation is met. For
a matrix, swaps then restore the correlations, but may not take a row of the tail below a *cap*. The
cap comes down until they succeed.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import CorrelationError, warn
from ..._input.labels import NO_LABELS
from ..._input.options import as_number
from ..._kernels.compiler import Floats, Rows
from ..._kernels.swaps import Guard
from ..._runtime.columns import scatter_columns
from ..._runtime.linalg import standardize
from ...correlation.attainable import ascending_range, marginal_range, refuse_unattainable
from ...correlation.matrix import factor, factor_or_none, read_correlation
from ...marginals.base import Marginal
from ...marginals.moments import TooHeavy, scaled_profile
from ...marginals.risks import Marginals
from ...sampling.adjustment import Adjustment, Trial
from ...sampling.orders import match_orders
from ...sampling.reference import Reference
from ...sampling.swaps import Swapper
from ...sampling.target import Target
from ..measures import check_tail_rows
from .arranger import Arranger
from .convolution import Ceiling
from .grids import Grids
from .maximin import surely_reached, tail_mass, tail_rows
from .problem import Problem
from .quadrature import QUADRATURE_ERROR, mean_of
from .result import Coupling, Extreme

# The rows beyond the level, and in all, at the least. A worst case needs them for an interval that
# is under 1% wide. A best case gains little from them, and its swaps take longer.
TAIL_ROWS = {1: 300, -1: 50}
MIN_ROWS = {1: 20_000, -1: 10_000}
MAX_SAMPLE_CELLS = 4_000_000
ROUGH_TOL = 1e-3  # of a sweep, in flattening the rows
MATCH_TOL = 1e-6  # in every entry of the matrix
FINEST_SWAP = 12.0  # over n squared: about what swapping neighbours can change in a small sample
NEARLY_SINGULAR = 0.01  # a smallest eigenvalue
STALLED = 0.9  # a round of swaps that leaves more than this share of the loss has stalled
MAX_ROUNDS = 100
SLIGHT = 1e-3  # the grid's error in a matrix on the edge of what the marginals allow
# Shares of the way from the flattened window down to the Gaussian copula's VaR, at which the cap is
# tried. Between the last failure and the first success it is then bisected.
CAP_LADDER = (0.002, 0.005, 0.015, 0.04, 0.1, 0.18, 0.3, 0.5, 0.75)
CAP_PRECISION = 0.02  # as a share of that way
FAR_BELOW = -1e150  # stands for a safe end of minus infinity, with which sums would give NaN


@dataclass(frozen=True)
class _Cells:
    """The whole of ``side`` times each risk, in ``(d, n)`` ascending cells."""

    means: Floats
    safe_ends: Floats
    stds: Floats  # (d,): the laws' own, which are above those of the means
    count: int  # of the rows that must reach the VaR

    def sums(self, values: Floats, orders: Rows) -> Floats:
        return scatter_columns(values, orders).sum(axis=0)

    def var(self, values: Floats, orders: Rows) -> float:
        sums = self.sums(values, orders)
        return float(np.partition(sums, -self.count)[-self.count])

    def floor(self, orders: Rows) -> float:
        return self.var(self.safe_ends, orders)

    def std(self, orders: Rows) -> float:
        """Return the standard deviation of the sum, with what the risks vary within their cells."""
        within_cells = (self.stds**2 - self.means.var(axis=1)).clip(0).sum()
        return math.sqrt(self.sums(self.means, orders).var() + within_cells)


def _cells_of(problem: Problem, side: int, level: float, stds: Floats) -> _Cells:
    risks = problem.risks
    wanted = max(MIN_ROWS[side], round(TAIL_ROWS[side] / min(level, 1 - level)))
    n = problem.n or min(wanted, max(MAX_SAMPLE_CELLS // risks.d, 2 * risks.d))
    check_tail_rows(n, level, "The sample for corr or max_std")
    grids = Grids(risks, side, 1.0, is_pooled=False)
    return _Cells(
        grids.means(n), grids.safe_ends(n).clip(FAR_BELOW), stds, tail_rows(side, level, n)
    )


def _flattened(ascending: Floats, goal: str, rng: np.random.Generator) -> Rows:
    return Arranger(goal, ROUGH_TOL, rng)(np.ascontiguousarray(ascending)).orders


def _with_window(cells: _Cells, first: int, rng: np.random.Generator) -> Rows:
    """Flatten the cells of the ranks from ``first`` on as the tail, and all others as the rest."""
    is_in_window = np.zeros(cells.means.shape[1], dtype=bool)
    is_in_window[first : first + cells.count] = True
    orders = np.empty(cells.means.shape, dtype=np.uint32)
    orders[:, is_in_window] = _flattened(cells.safe_ends[:, is_in_window], "maximin", rng)
    if not is_in_window.all():
        orders[:, ~is_in_window] = cells.count + _flattened(
            cells.means[:, ~is_in_window], "variance", rng
        )
    return orders


def _highest_window(cells: _Cells, max_std: float, rng: np.random.Generator) -> Rows | None:
    """Return the highest window under which the sum's deviation is at most ``max_std``, if any."""
    n = cells.means.shape[1]
    # The gap between the window's mean and the others' alone gives this deviation, at the least.
    comonotone = cells.means.sum(axis=0)
    running = np.append(0, np.cumsum(comonotone - comonotone.mean()))
    lifts = (running[cells.count :] - running[: -cells.count]) / cells.count
    least_stds = lifts * math.sqrt(cells.count / max(n - cells.count, 1))
    lowest = max(int(lifts.searchsorted(0)), 1)  # the first cell may have no safe end
    low, high = lowest - 1, int(least_stds.searchsorted(max_std, "right")) - 1
    best = None
    drop = 0  # the answer is mostly just below that limit, so step down from it by doubling
    while low < high:
        first = max(high - drop, (low + high + 1) // 2)
        orders = _with_window(cells, first, rng)
        if cells.std(orders) <= max_std:
            low, best = first, orders
        else:
            high = first - 1
            drop = 2 * drop + 1
    return best


def _under_a_limit(cells: _Cells, max_std: float, rng: np.random.Generator) -> Rows:
    windowed = _highest_window(cells, max_std, rng)
    if windowed is not None:
        return windowed
    flattest = Arranger("variance", ROUGH_TOL**2, rng)(cells.means).orders
    if cells.std(flattest) > max_std:
        raise ValueError(
            f"No coupling of these marginals was found with max_std={max_std:g}. The least "
            f"standard deviation of their sum that was found is {cells.std(flattest):.6g}."
        )
    return flattest


class _Matcher:
    """Gives the cells' means the covariances that ``corr`` gives the laws."""

    def __init__(self, cells: _Cells, corr: Floats, problem: Problem) -> None:
        self._cells = cells
        self._rng = problem.rng
        d, n = cells.means.shape
        self._ascending = standardize(cells.means.copy())
        self._ends = ascending_range(self._ascending)
        # Between atoms, no swap can be finer than the product of two steps.
        gaps = np.diff(self._ascending)
        finest = np.median(gaps[gaps > 0]) if problem.has_atoms else 0.0
        tol = max(MATCH_TOL, FINEST_SWAP / n**2, finest * gaps.max() / n)
        self.target = Target(corr, 1 - np.eye(d), "max", tol)
        # Near a singular matrix, a small miss buys much VaR. So the swaps may miss by less there.
        closeness = max(np.linalg.eigvalsh(corr)[0], 0) / NEARLY_SINGULAR
        self._swaps_target = replace(self.target, tol=tol * min(closeness, 1))

    def gaussian(self, progress: bool | None) -> Trial[Rows]:
        """Return the sample under a Gaussian copula, which is matched as well as it can be."""
        d, n = self._ascending.shape
        reference = Reference.from_scores("normal", (d, n), NO_LABELS, None, self._rng)
        adjustment = Adjustment("safeguarded", max_iter=50, progress=progress)
        return match_orders(
            self._ascending, self._ends, reference, self.target, adjustment, True, self._rng
        ).best

    def _under_cap(self, orders: Rows, cap: float) -> tuple[Rows, bool]:
        """Swap toward the matrix with the tail held at the cap, and tell whether that succeeded."""
        cells = self._cells
        sums = cells.sums(cells.safe_ends, orders)
        room = np.full(sums.size, np.inf)
        tail = np.argpartition(sums, -cells.count)[-cells.count :]
        room[tail] = sums[tail] - cap
        guard = Guard(cells.safe_ends, room)
        swapper = Swapper(self._swaps_target, self._ascending, orders, guard)
        for _ in range(MAX_ROUNDS):
            before = swapper.loss
            if swapper.swap_at_random(swapper.tries_per_round, 0.0, self._rng):
                return swapper.orders, True
            if swapper.loss > STALLED * before:
                break
        return swapper.orders, False

    def highest(self, start: Rows, gaussian: Rows) -> Rows:
        """Lower the cap from the floor of ``start``. The sample of a failure starts the next."""
        top, bottom = self._cells.floor(start), self._cells.floor(gaussian)
        best = gaussian
        too_high, met = top, bottom
        ladder = [top - share * (top - bottom) for share in CAP_LADDER]
        while too_high - met > CAP_PRECISION * (top - bottom) > 0:
            cap = ladder.pop(0) if ladder and best is gaussian else (too_high + met) / 2
            orders, is_matched = self._under_cap(start, cap)
            if is_matched:
                best, met = orders, cap
            else:
                start, too_high = orders, cap
        return best


def _with_matrix(problem: Problem, cells: _Cells, corr: Floats, std: float) -> tuple[Rows, bool]:
    """Return the orders, and whether their coupling has the matrix, or only their sample does."""
    shrinkage = cells.means.std(axis=1) / cells.stds
    of_means = corr / np.outer(shrinkage, shrinkage)
    np.fill_diagonal(of_means, 1)
    for wanted in (of_means, corr):
        if factor_or_none(wanted) is None:
            continue
        matcher = _Matcher(cells, wanted, problem)
        gaussian = matcher.gaussian(problem.progress)
        miss = matcher.target.error(gaussian.achieved)
        if miss <= matcher.target.tol:
            start = _highest_window(cells, std, problem.rng)
            orders = gaussian.state if start is None else matcher.highest(start, gaussian.state)
            return orders, np.abs(wanted - of_means).max() <= SLIGHT
    raise CorrelationError(
        "corr is within each pair's range, but no coupling of these marginals was found that has "
        f"all of it: the nearest, on {cells.means.shape[1]:,} rows, missed by {miss:.3g}. Use "
        f"max_std for the sum that it implies, which is {std:.6g}."
    )


def _stds_of(risks: Marginals) -> Floats:
    def std_of(marginal: Marginal) -> Floats:
        try:
            profile, _, unit = scaled_profile(marginal, power=2)
        except TooHeavy as error:
            raise ValueError(f"{error.fault} Leave out corr and max_std.") from None
        return np.array(unit * profile.moments().std)

    return risks.columns(std_of)


def _read_matrix(risks: Marginals, corr: Any) -> Floats:
    matrix, labels = read_correlation(corr, risks.d, risks.labels)
    refuse_unattainable(matrix, marginal_range(risks, "pearson"), labels)
    factor(matrix)
    return matrix


def constrained_minimum(
    problem: Problem, side: int, level: float, corr: Any, max_std: Any
) -> Extreme:
    """Return the worst VaR (``side`` 1), or minus the best (-1), under the constraints."""
    risks = problem.risks
    limit = math.inf if max_std is None else as_number(max_std, "max_std")
    stds = _stds_of(risks)
    matrix = None if corr is None else _read_matrix(risks, corr)
    std = limit if matrix is None else math.sqrt(max(float(stds @ matrix @ stds), 0))
    if std > limit * (1 + QUADRATURE_ERROR):
        raise ValueError(
            f"corr gives the sum a standard deviation of {std:.6g}, above max_std={limit:g}."
        )
    cells = _cells_of(problem, side, level, stds)
    if matrix is None:
        orders, is_proven = _under_a_limit(cells, std, problem.rng), True
    else:
        orders, is_proven = _with_matrix(problem, cells, matrix, std)

    mass = tail_mass(side, level)
    means = side * risks.columns(lambda marginal: np.array(mean_of(marginal)))
    lift = std * math.sqrt((1 - mass) / mass)
    by_cantelli = means.sum() + lift + QUADRATURE_ERROR * (np.abs(means).sum() + lift)
    ceiling = min(by_cantelli, Ceiling(risks, side, mass, problem.rtol).tighten())
    floor = surely_reached(cells.floor(orders), cells.means)
    if floor < FAR_BELOW / 2:
        floor = -math.inf
    coupling = Coupling.arranged(lambda: cells.means, orders)
    found = Extreme(cells.var(cells.means, orders), floor, ceiling, coupling, is_settled=True)
    if is_proven:
        return found
    warn(
        "The result's matrix has corr, but its cells leave out too much of the marginals' variance "
        "to prove that the marginals themselves reach its value. So the interval spans all that is "
        "not ruled out. A larger n leaves out less."
    )
    any_coupling = -Ceiling(risks, -side, 1 - mass, problem.rtol).tighten()
    return replace(found, floor=any_coupling, is_settled=False)
