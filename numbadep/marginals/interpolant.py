"""Fast stand-ins for slow increasing functions, checked cell by cell.

A quantile function can take microseconds for each value. So its range is cut into equal cells, and
it is fitted by a polynomial on each. A cell whose fit fails its check is left to the function.
One ``Interpolant`` serves draws, transforms and the copulas' own maps.
"""

import contextlib
import functools
import math
from collections.abc import Callable

import numpy as np

from .._arrays import Floats, Integers
from .._kernels.dependence.piecewise import CELL_SIZE, CHUNK, DEGREE, interpolate_columns
from .._runtime.progress import tracked
from .._runtime.threads import Team
from .base import Marginal
from .continuous import Continuous, Polynomial
from .discrete import Empirical
from .guide_table import GuideTable, even_guide_table
from .risks import Marginals
from .tails.far_quantiles import sure_values_at, values_at
from .tails.precision import FAILURES, SCORE_LIMIT

Map = Callable[[Floats], Floats]

TOLERANCE = 1e-10  # at the check points: a tenth of what is promised between them
SHARE_OF_RISE = 1e-5  # a cell's error must be this small too, so that tiny values stay in order
USUAL_SCORES = 5  # fewer than one normal score in a million lies beyond this
# The even points fix a cell's polynomial, and the odd ones check it.
POINTS = -np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))
FIT = np.linalg.inv(np.vander(POINTS[::2]))  # from values at the even points to coefficients
POWERS = np.vander(POINTS, DEGREE + 1)  # from coefficients to values at all the points
FIRST_CELLS = 8  # for each unit of the limit
REFINEMENTS = 2  # at most, each of which cuts every cell into FINER
FINER = 4
POINT_COST = 4  # nanoseconds
TABLE_SCORES = 16  # the limit of a ScoreTable
TABLE_CELLS = 256
TABLE_TOLERANCE = 1e-12  # tight, since an optimiser may take differences
QUARTILE_GRID = 66  # two of so many midpoints are the quartiles, and the rest check the order


class Interpolant:
    """Functions on ``count`` cells of ``[-limit, limit]``, which are fitted as they are needed.

    A cell is fitted from its own points alone, so earlier calls change no result. Its error is
    relative to the value or to ``spread``, whichever is larger. None stands for the cell's rise.
    """

    def __init__(
        self, functions: list[Map], limit: float, count: int, spread: float | None, tolerance: float
    ) -> None:
        self._functions = functions
        self._limit = float(limit)
        self._width = 2 * limit / count
        self._spread = spread
        self._tolerance = tolerance
        self.cells = np.full((len(functions), count, CELL_SIZE), np.nan)  # until they pass
        self._is_untried = np.ones((len(functions), count), dtype=bool)

    def fit(self, k: int, chosen: Integers) -> None:
        """Fit some cells of function ``k``."""
        self._is_untried[k, chosen] = False
        points = (chosen[:, np.newaxis] + (POINTS + 1) / 2) * self._width - self._limit
        values = self._functions[k](points.ravel()).reshape(points.shape)
        with np.errstate(all="ignore"):
            rises = values - values[:, :1]
            coefficients = np.einsum("kp,cp->ck", FIT, rises[:, ::2])
            errors = np.abs(np.einsum("pk,ck->cp", POWERS, coefficients) - rises).max(axis=1)
            spread = rises[:, -1] if self._spread is None else self._spread
            sizes = np.maximum(np.abs(values).min(axis=1), spread)
            passes = errors <= np.minimum(self._tolerance * sizes, SHARE_OF_RISE * rises[:, -1])
        is_whole = (values == np.round(values)).all(axis=1)
        passes &= ~is_whole | (rises[:, -1] == 0)  # a polynomial would not keep counts whole
        cells = np.column_stack([values[:, 0], values[:, -1], coefficients])
        self.cells[k, chosen[passes]] = cells[passes]

    def looked_up(self, index: Integers, points: Floats) -> Floats:
        """Do as ``at``, but give NaN where no cell has been fitted."""
        values = np.empty(points.shape)
        team = Team(math.ceil(points.shape[1] / CHUNK), POINT_COST * CHUNK * len(points))
        scratch = np.empty((team.workers, CHUNK), dtype=np.uint32)
        team.run(interpolate_columns, self.cells, index, self._limit, points, values, scratch)
        return values

    def at(self, index: Integers, points: Floats) -> Floats:
        """Return function ``index[j]`` at each row j of ``(d, n)`` points."""
        values = self.looked_up(index, points)
        is_missed = np.isnan(values)
        if is_missed.any():
            # A function's rows go together, or the later ones would pass over its new cells.
            for k in set(index[is_missed.any(axis=1)].tolist()):
                rows = np.flatnonzero(index == k)
                places, columns = np.nonzero(is_missed[rows])
                missed = rows[places], columns
                values[missed] = self._at_missed(k, points[missed])
        return values

    def of_law(self, k: int, points: Floats) -> Floats:
        """Return function ``k`` at a vector of points."""
        return self.at(np.array([k]), points[np.newaxis])[0]

    def _at_missed(self, k: int, points: Floats) -> Floats:
        """Fit the points' cells if that is yet to be tried, and else ask the function."""
        if not self._is_untried[k].any():
            return self._exact(k, points)
        places = (points[np.abs(points) < self._limit] + self._limit) / self._width
        is_needed = np.isin(np.arange(self.cells.shape[1]), places.astype(np.int64))
        untried = np.flatnonzero(is_needed & self._is_untried[k])
        if untried.size == 0:
            return self._exact(k, points)
        with contextlib.suppress(*FAILURES, ValueError):  # at a point that may not be needed
            self.fit(k, untried)
        return self.of_law(k, points)

    def _exact(self, k: int, points: Floats) -> Floats:
        return self._functions[k](points)


class ScoreTable(Interpolant):
    """Several risks' values at any normal scores, even one point at a time or far in a tail.

    Without it, ``from_normal`` takes 13 times as long for one point, and 20 times for many.
    """

    def __init__(self, risks: Marginals) -> None:
        functions: list[Map] = [functools.partial(sure_values_at, each) for each in risks.distinct]
        super().__init__(functions, TABLE_SCORES, TABLE_CELLS, None, TABLE_TOLERANCE)
        self._distinct = risks.distinct
        self._index = np.array(risks.index)

    def values(self, scores: Floats) -> Floats:
        """Return the risks at ``(d, n)`` scores, as ``values_at`` would."""
        return self.at(self._index, scores)

    def _exact(self, k: int, points: Floats) -> Floats:
        return values_at(self._distinct[k], points)


def _is_worth_fitting(count: int, calls: float) -> bool:
    """Tell whether so many cells take at most half as many calls as they would save."""
    return calls >= 2 * count * POINTS.size


def interpolated(
    function: Map, limit: float, calls: int, spread: float, tolerance: float = TOLERANCE
) -> Map:
    """Return a quick version of ``function``, for about ``calls`` points in ``[-limit, limit]``.

    Its error is relative to the value or to ``spread``, whichever is larger. Outside that range,
    and in cells that fail their check, it calls ``function``.
    """
    count = FIRST_CELLS * math.ceil(limit)
    if not _is_worth_fitting(count, calls):
        return function
    for _ in range(1 + REFINEMENTS):
        quick = Interpolant([function], limit, count, spread, tolerance)
        quick.fit(0, np.arange(count))
        middle_half = quick.cells[0, count // 4 : -count // 4]  # where most points fall
        failing_share = np.isnan(middle_half[:, 0]).mean()
        count *= FINER
        if not _is_worth_fitting(count, failing_share * calls):
            break
    return functools.partial(quick.of_law, 0)


def score_map(marginal: Marginal, draws: int, limit: float = USUAL_SCORES) -> Map:
    """Return a quick, accurate map from about ``draws`` normal scores to a marginal's values.

    It is slower for scores beyond ``limit``.
    """

    def exact(scores: Floats) -> Floats:
        return marginal.at_scores(scores.clip(-SCORE_LIMIT, SCORE_LIMIT))

    if isinstance(marginal, Polynomial):
        return exact
    is_surely_smooth = isinstance(marginal, Continuous) and marginal.is_atomless
    if is_surely_smooth and not _is_worth_fitting(FIRST_CELLS * math.ceil(limit), draws):
        return exact  # and needs no look at its grid, to see that it rises
    if isinstance(marginal, Empirical):
        count = marginal.values.size
        if draws < count / 4:  # too few to pay for the guide table
            return exact
        return functools.partial(even_guide_table(count).look_up, marginal.values)
    steps = marginal.steps
    if steps is None:
        grid = marginal.midpoints(QUARTILE_GRID)
        spread = grid[3 * QUARTILE_GRID // 4] - grid[QUARTILE_GRID // 4]
        return interpolated(exact, limit, draws, spread)
    guide_table = GuideTable(steps.edges[1:-1])

    def look_up(scores: Floats) -> Floats:
        values = guide_table.look_up(steps.values, scores)
        beyond = (scores < steps.edges[0]) | (scores > steps.edges[-1])
        values[beyond] = exact(scores[beyond])
        return values

    return look_up


def score_maps(risks: Marginals, n: int) -> list[Map]:
    """Return the ``score_map`` of each distinct law, for a sample of ``n`` rows."""
    laws = enumerate(tracked(risks.distinct, "marginals"))
    return [score_map(law, draws=n * risks.index.count(k)) for k, law in laws]
