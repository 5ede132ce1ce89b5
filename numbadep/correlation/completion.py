"""Filling in a correlation matrix of which only some entries are known.

Of all valid completions, the one with the largest determinant assumes the least. Its inverse is
zero at every unknown pair, so under a Gaussian copula such a pair is independent given the other
risks. For one risk, with all else fixed, that is a regression on the risks it is known with.
The problem is exercise 4.47 in Boyd and Vandenberghe (2004).
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import overload

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats
from .._errors import CorrelationError, warn
from .._input.labels import Labels
from .._input.matrices import as_label_list, embedded, read_matrix, read_rectangle
from .._input.types import (
    Frame,
    FrameT,
    Matrix,
    NamedMatrix,
    OnlyFrameT,
    PandasFrame,
    Unnamed,
)
from .._runtime.memory import check_size
from .._runtime.progress import progress_bar, shows_progress
from .conflict import conflict_in
from .matrix import factor_or_none, tidied
from .repair import REPAIR_COPIES, repair_matrix

ROUGH_SWEEPS = 10  # for a start, which only needs to be well inside the valid matrices
MAX_SWEEPS = 2000
SETTLED = 1e-12  # the largest change in a sweep
WORTH_A_WARNING = 1e-7  # as a change in an entry
COLLINEAR = 1e-10  # a pivot or singular value below this is taken for zero


def _slopes(matrix: Floats, regressors: Flags, j: int) -> NDArray[np.floating]:
    """Return the coefficients of the regression of risk ``j``."""
    among = matrix[np.ix_(regressors, regressors)]
    with_j = matrix[regressors, j]
    try:
        pivots = np.linalg.cholesky(among).diagonal() ** 2
        is_regular = pivots.min(initial=1) > COLLINEAR
    except np.linalg.LinAlgError:
        is_regular = False
    if is_regular:
        return np.linalg.solve(among, with_j)
    slopes, *_ = np.linalg.lstsq(among, with_j, rcond=COLLINEAR)
    return slopes


def _regress(matrix: Floats, j: int, regressors: Flags, unknown: Flags) -> float:
    """Make risk ``j`` independent of the ``unknown`` risks, given the ``regressors``.

    ``matrix`` is changed in place, and the largest change is returned.
    """
    entries = matrix[np.ix_(unknown, regressors)] @ _slopes(matrix, regressors, j)
    change = np.abs(entries - matrix[unknown, j]).max(initial=0)
    matrix[unknown, j] = matrix[j, unknown] = entries
    return float(change)


def _sweep(matrix: Floats, free: Flags) -> float:
    """Raise the determinant through each risk's free entries, and return the largest change."""
    change = 0.0
    for j in np.flatnonzero(free.any(axis=1)).tolist():
        regressors = ~free[j]
        regressors[j] = False
        change = max(change, _regress(matrix, j, regressors, free[j]))
    return change


def roughly_completed(valid: Floats, free: Flags) -> Floats:
    """Move the free entries of a valid matrix most of the way to the largest determinant."""
    matrix = valid.copy()
    for _ in range(ROUGH_SWEEPS):
        _sweep(matrix, free)
    return matrix


def _built_up(known: Floats, free: Flags) -> Floats:
    """Add one risk at a time, always the one that is known with most of those already in.

    This is exact unless the known pairs form a ring of four or more without a shortcut.
    """
    matrix = np.nan_to_num(known)
    is_in = np.zeros(len(known), dtype=bool)
    for _ in range(len(known)):
        links = (~free & is_in).sum(axis=1)
        links[is_in] = -1
        j = int(links.argmax())
        _regress(matrix, j, is_in & ~free[j], is_in & free[j])
        is_in[j] = True
    return matrix


def valid_completion(known: Floats, labels: Labels) -> Floats:
    """Return a valid matrix with the entries that are not NaN, or refuse those."""
    free = np.isnan(known)
    matrix = _built_up(known, free)
    if factor_or_none(matrix) is not None:
        return matrix
    ones = np.ones_like(known)
    try:
        on_the_boundary = repair_matrix(matrix.clip(-1, 1), ones, fixed=~free).matrix
    except CorrelationError:
        conflict = conflict_in(known, ~free, 0, labels)
        raise CorrelationError(
            f"No valid correlation matrix has all the known entries at once. {conflict} "
            "nearest_correlation(known) changes them as little as it can."
        ) from None
    inside = roughly_completed(on_the_boundary, free)
    return on_the_boundary if factor_or_none(inside) is None else inside


def _completed(known: Floats, labels: Labels) -> Floats:
    free = np.isnan(known)
    start = valid_completion(known, labels)
    matrix = start.copy()
    change = 0.0
    with progress_bar("completing") as bar:
        for _ in range(MAX_SWEEPS):
            change = _sweep(matrix, free)
            if change <= SETTLED:
                break
            bar.advance()
    if factor_or_none(matrix) is None:  # rounding, where the known entries leave no room
        matrix = start
    if change > WORTH_A_WARNING:
        warn(f"The completion is valid, but its entries were still moving by {change:.1e}.")
    moved = np.abs(matrix - known)[~free].max()
    if moved > WORTH_A_WARNING:
        warn(f"The known entries leave no room, and have moved by up to {moved:.1e}.")
    return matrix.clip(-1, 1)


@overload
def complete_correlation(
    known: NamedMatrix, labels: None = None, *, progress: bool | None = None
) -> PandasFrame: ...
@overload
def complete_correlation(
    known: FrameT | Unnamed, labels: None = None, *, progress: bool | None = None
) -> FrameT: ...
@overload
def complete_correlation(
    known: Matrix, labels: OnlyFrameT, *, progress: bool | None = None
) -> OnlyFrameT: ...
@overload
def complete_correlation(
    known: Matrix, labels: Iterable[Hashable], *, progress: bool | None = None
) -> PandasFrame: ...
@shows_progress
def complete_correlation(
    known: Matrix, labels: Frame | Iterable[Hashable] | None = None, *, progress: bool | None = None
) -> Frame | Floats:
    """Return the full correlation matrix that keeps the known entries, and assumes the least.

    An unknown pair is not set to zero. It gets the correlation that its common links imply, by
    the completion with the largest determinant.

    Parameters
    ----------
    known : dict, DataFrame or (d, d) array_like
        ``{(a, b): value}``, a labelled part of the matrix, or a matrix with NaN where a pair is
        unknown.
    labels : sequence or DataFrame, optional
        The names of all the risks, in the order wanted, or a sample that has them. By default,
        the risks that ``known`` mentions.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    (d, d) DataFrame or ndarray
        Labelled if there are labels. A risk with no known pair is uncorrelated with the rest.

    Raises
    ------
    CorrelationError
        If no valid matrix has all the known entries. It names a few that conflict.

    See Also
    --------
    nearest_correlation, check_correlation

    References
    ----------
    S. Boyd and L. Vandenberghe (2004), "Convex Optimization", exercise 4.47.

    Examples
    --------
    >>> import numbadep as nd
    >>> known = {("motor", "fire"): 0.5, ("fire", "storm"): 0.6}
    >>> nd.complete_correlation(known, ["motor", "fire", "storm", "cyber"])
           motor  fire  storm  cyber
    motor    1.0   0.5    0.3    0.0
    fire     0.5   1.0    0.6    0.0
    storm    0.3   0.6    1.0    0.0
    cyber    0.0   0.0    0.0    1.0
    """
    if labels is None:
        matrix, names = read_matrix(known, "known", REPAIR_COPIES)
    else:
        names = as_label_list(labels, "labels")
        d = len(names.names or ())
        check_size(d, d, REPAIR_COPIES)
        matrix = embedded(read_rectangle(known, "known"), "known", names)
    matrix = tidied(matrix, names, free=True, name="known")
    return names.on_matrix(_completed(matrix, names))
