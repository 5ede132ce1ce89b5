"""The kernels that users call from their own. Unlike nearly all others, they allocate.

None of them raises, since an exception inside ``prange`` can vanish. Bad input gives NaN.
"""

import math
from typing import Any

import numpy as np

from .._arrays import Floats
from .columns.streams import advanced
from .columns.upper_tail import var_and_es_at
from .compiling.decorators import int64, kernel_for_users
from .constants import MAX_ROWS
from .dependence import whole_reordering
from .rearrangement.losses import VARIANCE
from .rearrangement.whole import FLAT, MAX_SWEEPS, PARTITIONS, REFUSED, TOL, Rules, work_size
from .rearrangement.whole_sweeps import CODED_COLUMNS, rest_by_blocks, rest_by_columns

NEWTON_STEPS = 5  # from one normal score to the next
STREAM = 1 << 48  # draws, which each column has to itself
FLOAT32_DIGITS = 6  # that it always keeps


@kernel_for_users
def _as_floats(x: Any) -> Floats:
    """Return a C-ordered copy of a matrix of any layout and type."""
    n, d = x.shape
    floats = np.empty((n, d))
    for i in range(n):
        for j in range(d):
            floats[i, j] = x[i, j]
    return floats


@kernel_for_users
def _as_seed(whole_number: int) -> np.uint64:
    """The shift does not compile for a fraction, which a cast would cut off in silence."""
    return np.uint64(np.int64(whole_number >> 0))


@kernel_for_users
def _rows_or_nan(columns: Floats, is_done: bool, out: Floats) -> Floats:
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = columns[j, i] if is_done else np.nan
    return out


@kernel_for_users
def _set_up(x: Any, most_partitions: int) -> tuple[Floats, Rules, Floats, Floats]:
    """Return a rearrangement's matrix, its default rules, and room for its result and its work."""
    given = _as_floats(x)
    n, d = given.shape
    partitions = min(((1 << min(d, CODED_COLUMNS)) - 1) // 2, most_partitions)
    shuffle = n >= 0  # True, which as a literal would compile the kernels once more
    rules = Rules(int64(VARIANCE), TOL, int64(MAX_SWEEPS), shuffle, partitions, FLAT)
    return given, rules, np.empty((d, n)), np.empty(work_size(n, d, partitions))


@kernel_for_users
def rearrange(x: Any, seed: int) -> Floats:
    """Do as ``numbadep.rearrange`` does by default, and return the new ``(n, d)`` matrix.

    Parameters
    ----------
    x : (n, d) ndarray
        Of any layout and real type. It is only read.
    seed : int
        Of the shuffles. Seeds 0, 1, 2 and so on give unrelated results.

    Returns
    -------
    (n, d) ndarray of float64
        All NaN if a value is not finite, the row sums overflow, or 1,000 sweeps are not enough.

    See Also
    --------
    rearrange, jit.block_rearrange

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> nd.jit.rearrange(np.array([[1, 1], [2, 2], [3, 3]]), 0).sum(axis=1)
    array([4., 4., 4.])
    """
    given, rules, columns, work = _set_up(x, int64(0))
    sweeps = rest_by_columns(given, _as_seed(seed), rules, columns, work[:0], work)
    return _rows_or_nan(columns, sweeps > REFUSED, given)


@kernel_for_users
def block_rearrange(x: Any, seed: int) -> Floats:
    """Do as ``numbadep.block_rearrange`` does by default, and return the new ``(n, d)`` matrix.

    Parameters
    ----------
    x : (n, d) ndarray
        Of any layout and real type. It is only read.
    seed : int
        Of the shuffles, and of the order of the moves.

    Returns
    -------
    (n, d) ndarray of float64
        All NaN if a value is not finite, the row sums overflow, or 1,000 sweeps are not enough.

    See Also
    --------
    block_rearrange, jit.rearrange

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> nd.jit.block_rearrange(np.array([[1, 1, 0], [2, 2, 0], [3, 3, 0]]), 0).sum(axis=1)
    array([4., 4., 4.])
    """
    given, rules, columns, work = _set_up(x, int64(PARTITIONS))
    sweeps = rest_by_blocks(given, _as_seed(seed), rules, columns, work[:0], work)
    return _rows_or_nan(columns, sweeps > REFUSED, given)


@kernel_for_users
def _normal_scores(n: int) -> Floats:
    """Return the standardised quantiles at i / (n + 1). SciPy's would keep a user from caching."""
    scores = np.zeros(n)
    score = squares = 0.0
    for i in range(n // 2, 0, -1):
        for _ in range(NEWTON_STEPS):
            miss = math.erfc(-score / math.sqrt(2)) / 2 - i / (n + 1)
            score -= miss * math.sqrt(2 * math.pi) * math.exp(score * score / 2)
        scores[i - 1] = score
        scores[n - i] = -score
        squares += 2 * score * score
    for i in range(n):
        scores[i] /= math.sqrt(squares / n)
    return scores


@kernel_for_users
def iman_conover(x: Any, corr: Any, seed: int) -> Floats:
    """Do as ``numbadep.iman_conover`` does by default, and return the new ``(n, d)`` sample.

    Parameters
    ----------
    x : (n, d) ndarray
        Of any layout and real type, with n > d. It is only read.
    corr : (d, d) ndarray
        The correlation of the normal scores.
    seed : int
        Of the shuffles. Seeds 0, 1, 2 and so on give unrelated results.

    Returns
    -------
    (n, d) ndarray of float64
        All NaN if a value is not finite, the rows are too few, or ``corr`` is no correlation matrix
        of that size.

    See Also
    --------
    iman_conover

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> x = np.array([[1, 10], [2, 20], [3, 30]])
    >>> y = nd.jit.iman_conover(x, np.ones((2, 2)), 0)
    >>> y[:, 1] / y[:, 0]
    array([10., 10., 10.])
    """
    given = _as_floats(x)
    matrix = _as_floats(corr)
    n, d = given.shape
    if not 0 < d < n <= MAX_ROWS or matrix.shape[0] != d or matrix.shape[1] != d:
        return _rows_or_nan(given, False, given)
    seeds = np.empty((1, d), dtype=np.uint64)
    for j in range(d):
        seeds[0, j] = advanced(_as_seed(seed), j * STREAM)
    problems = whole_reordering.Reorderings(
        given.reshape((1, n, d)),
        matrix.reshape((1, d, d)),
        seeds,
        _normal_scores(n),
        np.empty((1, 0)),
        n < 0,  # False, which as a literal would compile the kernel once more
        0.0,
        0.0,
        int64(whole_reordering.MAX_SHUFFLES),
        np.empty((1, d, n)),
        np.empty(1, dtype=np.int64),
        int64(1),
    )
    scratch = whole_reordering.scratch_for(int64(1), n, d)
    whole_reordering.reorder_batch(int64(0), int64(0), problems, scratch)
    return _rows_or_nan(problems.columns[0], problems.states[0] == whole_reordering.DONE, given)


@kernel_for_users
def _as_written(level: Any) -> float:
    """Widen a level as the plain calls do: float32(0.8) is 0.80000001, which is one row more."""
    wide = np.float64(level)
    if isinstance(level, np.float32) and 0 < wide < 1:
        scale = 10.0 ** (FLOAT32_DIGITS - 1 - math.floor(math.log10(wide)))
        decimal = np.rint(wide * scale) / scale
        if np.float32(decimal) == level:
            return decimal
    return wide


@kernel_for_users
def _var_and_es(totals: Any, level: float) -> tuple[float, float]:
    (n,) = totals.shape
    floats = np.empty(n)
    for i in range(n):
        floats[i] = totals[i]
    return var_and_es_at(floats, level, np.empty(n))


@kernel_for_users
def value_at_risk(totals: Any, level: float) -> float:
    """Return the smallest total that is not exceeded with probability ``level``.

    Parameters
    ----------
    totals : (n,) ndarray
        Of any layout and real type. It is only read.
    level : float
        Between 0 and 1, with at least one row above it.

    Returns
    -------
    float
        NaN if a total is not finite, or the level is not as said.

    See Also
    --------
    value_at_risk, jit.expected_shortfall

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> float(nd.jit.value_at_risk(np.arange(1, 101), 0.95))
    95.0
    """
    return _var_and_es(totals, _as_written(level))[0]


@kernel_for_users
def expected_shortfall(totals: Any, level: float) -> float:
    """Return the mean of the value at risk over all levels above ``level``.

    Parameters
    ----------
    totals : (n,) ndarray
        Of any layout and real type. It is only read.
    level : float
        Between 0 and 1, with at least one row above it.

    Returns
    -------
    float
        NaN if a total is not finite, or the level is not as said.

    See Also
    --------
    expected_shortfall, jit.value_at_risk

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> float(nd.jit.expected_shortfall(np.array([0, 0, 3, 6]), 0.625))
    5.0
    """
    return _var_and_es(totals, _as_written(level))[1]
