"""The nearest valid correlation matrix to one that a user gives. ``repair.py`` finds it.

Correlations that were set pair by pair are often impossible together. The problem is to minimise
the norm of ``weights * (X - given)`` over positive semidefinite X with a unit diagonal.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, overload

import numpy as np

from .._arrays import Flags, Floats
from .._errors import CorrelationError, warn
from .._input.arrays import first_place
from .._input.labels import NO_LABELS, LabelMismatch, Labels
from .._input.matrices import embedded, read_matrix, read_rectangle
from .._input.non_data import HoldsData
from .._input.options import as_number
from .._input.types import FrameT, HeldT, Matrix, NamedMatrix, PandasFrame, Unnamed
from .._runtime.progress import shows_progress
from .._storage import public
from .conflict import conflict_in
from .matrix import check_diagonal, refuse_totals, symmetrize
from .repair import REPAIR_COPIES, repair_matrix

LARGEST_ENTRY = 1e4  # beside a larger one, rounding would swamp the true correlations
DIAGONAL_NOISE = 1e-3  # a diagonal further from 1 is not that of correlations
BEYOND_AN_ESTIMATE = 2.0  # estimates of a correlation stray past 1, but seldom this far
TYPED_DECIMALS = 2  # a number with no more was probably typed, not estimated


@public
@dataclass(frozen=True, eq=False)
class NearestCorrelation(HoldsData, Generic[HeldT]):
    """A repaired correlation matrix.

    Attributes
    ----------
    matrix : (d, d) ndarray or DataFrame
        Always a valid correlation matrix.
    distance : float
        The Frobenius norm of the changes times their weights. Free entries do not count.
    converged : bool
        False if a closer matrix may exist, or the fixed entries were kept only nearly.

    See Also
    --------
    nearest_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.nearest_correlation([[1, 1.5], [1.5, 1]])
    NearestCorrelation(distance=0.7071..., converged=True)
    """

    matrix: HeldT = field(repr=False)
    distance: float
    converged: bool

    _pass_instead: ClassVar[str] = "its .matrix"


def read_weights(weights: Any, target: Floats, labels: Labels, name: str = "weights") -> Floats:
    """Return symmetric weights for the entries of ``target``, which are zero where that is NaN."""
    if weights is None:
        return np.where(np.isnan(target), 0.0, 1.0)
    wanted = NO_LABELS if labels.are_positions else labels
    given = read_matrix(weights, name, wanted=wanted).matched(name, len(target), labels)
    matrix = symmetrize(given.values, name, labels)
    np.fill_diagonal(matrix, np.nan_to_num(matrix.diagonal()))
    matrix[np.isnan(target)] = 0
    is_bad = ~((matrix >= 0) & (matrix < np.inf))
    if is_bad.any():
        i, j = first_place(is_bad)
        raise ValueError(
            f"{name}[{labels.of_pair(i, j)}] is {matrix[i, j]:g}, and must be finite and not "
            "negative."
        )
    return matrix


@overload
def nearest_correlation(
    matrix: NamedMatrix,
    *,
    weights: Matrix | None = None,
    fixed: Matrix | None = None,
    min_eigenvalue: float = 0.0,
    progress: bool | None = None,
) -> NearestCorrelation[PandasFrame]: ...
@overload
def nearest_correlation(
    matrix: FrameT | Unnamed,
    *,
    weights: Matrix | None = None,
    fixed: Matrix | None = None,
    min_eigenvalue: float = 0.0,
    progress: bool | None = None,
) -> NearestCorrelation[FrameT]: ...
@shows_progress
def nearest_correlation(
    matrix: Matrix,
    *,
    weights: Matrix | None = None,
    fixed: Matrix | None = None,
    min_eigenvalue: float = 0.0,
    progress: bool | None = None,
) -> NearestCorrelation:
    """Return the valid correlation matrix that is closest to a symmetric matrix.

    Parameters
    ----------
    matrix : (d, d) array_like or DataFrame
        Symmetric, or one triangle. An entry that is NaN on both sides is free.
    weights : (d, d) array_like or DataFrame, optional
        The norm of ``weights * (result - matrix)`` is minimised. Zero leaves an entry free.
    fixed : (d, d) array_like or DataFrame of bool, or dict, optional
        Entries that must not move. Marking one side is enough. For a labelled matrix, so is a
        labelled part, such as ``{("fire", "storm"): True}``.
    min_eigenvalue : float
        A floor for the result's eigenvalues, from 0 up to but not including 1.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    NearestCorrelation
        A valid input comes back unchanged.

    Raises
    ------
    CorrelationError
        If no valid matrix keeps the fixed entries. It names a few that conflict. Also for
        covariances or percentages: a diagonal off 1 by over 0.001, or round entries beyond 2.

    See Also
    --------
    check_correlation, complete_correlation

    References
    ----------
    The method of Qi and Sun (2006) and of Borsdorf and Higham (2010), as NAG's manual describes it
    under G02AA.

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.nearest_correlation([[1, 1, 0], [1, 1, 1], [0, 1, 1]]).matrix.round(4)
    array([[1.    , 0.7607, 0.1573],
           [0.7607, 1.    , 0.7607],
           [0.1573, 0.7607, 1.    ]])
    """
    given, labels = read_matrix(matrix, "matrix", REPAIR_COPIES)
    refuse_totals(given, labels, "matrix")
    check_diagonal(given, labels, "matrix", DIAGONAL_NOISE)
    given = symmetrize(given, "matrix", labels)
    _refuse_percentages(given, labels)
    floor = as_number(min_eigenvalue, "min_eigenvalue")
    if floor >= 1:
        raise ValueError(f"min_eigenvalue must be below 1, the eigenvalues' mean; got {floor:g}.")
    weights = read_weights(weights, given, labels)
    target = np.nan_to_num(given)
    np.fill_diagonal(target, 1)
    is_fixed = _read_fixed(fixed, given, labels)
    try:
        repaired, converged = repair_matrix(target, weights, is_fixed, floor)
    except CorrelationError as error:
        if is_fixed is None:
            raise
        raise CorrelationError(
            f"{error} {conflict_in(target, is_fixed, floor, labels)} Fix fewer of them, or give "
            "them large weights instead."
        ) from None
    if not converged:
        warn(
            "nearest_correlation stopped short. Its result is valid, but a closer one may exist, "
            "and fixed entries that leave no room may have moved by up to 1e-4."
        )
    changes = np.abs(weights * (repaired - np.nan_to_num(given)))
    largest = changes.max() or 1.0  # divided out, so that squares cannot overflow
    distance = float(largest * np.sqrt(np.square(changes / largest).sum()))
    return NearestCorrelation(labels.on_matrix(repaired), distance, bool(converged))


def _refuse_percentages(given: Floats, labels: Labels) -> None:
    """Clipping an entry that is on another scale would give a valid matrix, and a wrong one."""
    sizes = np.nan_to_num(np.abs(np.triu(given, 1))).clip(max=LARGEST_ENTRY)
    mostly_exceed_one = 2 * np.count_nonzero(sizes > 1) > np.count_nonzero(sizes)
    looks_typed = sizes == sizes.round(TYPED_DECIMALS)  # as LARGEST_ENTRY does
    is_too_large = (sizes > BEYOND_AN_ESTIMATE) & (mostly_exceed_one | looks_typed)
    if is_too_large.any():
        i, j = first_place(is_too_large)
        raise CorrelationError(
            f"matrix[{labels.of_pair(i, j)}] is {given[i, j]:g}, which is no correlation. If the "
            "entries off the diagonal are percentages, divide them by 100. If they are wild "
            "estimates, clip them to [-1, 1]."
        )


def _read_marks(fixed: Any, d: int, labels: Labels) -> Floats:
    """Return the marks for all the risks. Labelled ones may leave some risks out."""
    try:
        return read_matrix(fixed, "fixed").matched("fixed", d, labels).values
    except LabelMismatch:
        return embedded(read_rectangle(fixed, "fixed"), "fixed", labels)


def _read_fixed(fixed: Any, given: Floats, labels: Labels) -> Flags | None:
    if fixed is None:
        return None
    marks = np.nan_to_num(_read_marks(fixed, len(given), labels))
    if not np.isin(marks, (0, 1)).all():
        raise ValueError("fixed must hold True or 1 for an entry that stays, and else False or 0.")
    mask = (marks + marks.T > 0) & ~np.eye(len(given), dtype=bool)
    is_bad = mask & ~(np.abs(given) <= 1)
    if is_bad.any():
        i, j = first_place(is_bad)
        raise CorrelationError(
            f"matrix[{labels.of_pair(i, j)}] is fixed at {given[i, j]:g}, which is no correlation."
        )
    return mask
