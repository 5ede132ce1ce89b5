"""Fast stand-ins for slow increasing functions, checked cell by cell.

A quantile function can take microseconds for each value. So its range is cut into equal cells, and
it is fitted by a polynomial on each. A cell whose fit fails its check is left to the function.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from .._arrays import Floats, Integers
from .._kernels.dependence.piecewise import CHUNK, DEGREE, interpolate_chunk
from .._runtime.threads import Team
from .base import Marginal
from .continuous import Continuous, Polynomial
from .discrete import Empirical
from .guide_table import GuideTable, even_guide_table
from .tails.precision import SCORE_LIMIT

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
QUARTILE_GRID = 66  # two of so many midpoints are the quartiles, and the rest check the order


def fit_cells(
    function: Map,
    limit: float,
    count: int,
    spread: float | None,
    tolerance: float,
    chosen: Integers | None = None,
) -> Floats:
    """Return the cells that ``interpolate_chunk`` reads, with NaN where the check fails.

    Only the ``chosen`` ones are fitted, if any are. A ``spread`` of None is each cell's own rise.
    """
    numbers = np.arange(count) if chosen is None else chosen
    places = numbers[:, np.newaxis] + (POINTS + 1) / 2  # in cells, from the left end
    points = places * (2 * limit / count) - limit
    values = function(points.ravel()).reshape(points.shape)
    with np.errstate(all="ignore"):
        rises = values - values[:, :1]
        coefficients = np.einsum("kp,cp->ck", FIT, rises[:, ::2])
        fitted = np.einsum("pk,ck->cp", POWERS, coefficients)
        errors = np.abs(fitted - rises).max(axis=1)
        sizes = np.maximum(np.abs(values).min(axis=1), rises[:, -1] if spread is None else spread)
        is_accurate = errors <= np.minimum(tolerance * sizes, SHARE_OF_RISE * rises[:, -1])
    is_whole = (values == np.round(values)).all(axis=1)
    holds_counts = is_whole & (rises[:, -1] != 0)  # which a polynomial would not keep whole
    cells = np.column_stack([values[:, 0], values[:, -1], coefficients])
    cells[~is_accurate | holds_counts] = np.nan
    return cells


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
    cells = fit_cells(function, limit, count, spread, tolerance)
    for _ in range(REFINEMENTS):
        middle_half = cells[count // 4 : -count // 4]  # where most points fall
        failing_share = np.isnan(middle_half[:, 0]).mean()
        count *= FINER
        if not _is_worth_fitting(count, failing_share * calls):
            break
        cells = fit_cells(function, limit, count, spread, tolerance)

    def evaluate(points: Floats) -> Floats:
        values = np.empty(points.size)
        team = Team(math.ceil(points.size / CHUNK), POINT_COST * CHUNK)
        scratch = np.empty((team.workers, CHUNK), dtype=np.uint32)
        team.run(interpolate_chunk, cells, float(limit), points, values, scratch)
        missed = np.flatnonzero(np.isnan(values))
        if missed.size:
            values[missed] = function(points[missed])
        return values

    return evaluate


def score_map(marginal: Marginal, draws: int) -> Map:
    """Return a quick, accurate map from about ``draws`` normal scores to a marginal's values."""

    def exact(scores: Floats) -> Floats:
        return marginal.at_scores(scores.clip(-SCORE_LIMIT, SCORE_LIMIT))

    if isinstance(marginal, Polynomial):
        return exact
    is_surely_smooth = isinstance(marginal, Continuous) and marginal.is_atomless
    if is_surely_smooth and not _is_worth_fitting(FIRST_CELLS * math.ceil(USUAL_SCORES), draws):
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
        return interpolated(exact, USUAL_SCORES, draws, spread)
    guide_table = GuideTable(steps.edges[1:-1])

    def look_up(scores: Floats) -> Floats:
        values = guide_table.look_up(steps.values, scores)
        beyond = (scores < steps.edges[0]) | (scores > steps.edges[-1])
        values[beyond] = exact(scores[beyond])
        return values

    return look_up
