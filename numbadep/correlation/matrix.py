"""Reading, checking and factoring correlation matrices."""

from __future__ import annotations

from typing import Any, overload

import numpy as np

from .._arrays import Floats, Integers
from .._errors import CorrelationError
from .._input.arrays import as_numbers, first_place, rounding_of
from .._input.labels import NO_LABELS, LabelMismatch, Labels
from .._input.matrices import LabelledMatrix, NotSquare, as_square, is_one_number, read_rectangle
from .._input.types import Frame, FrameT, Matrix, NamedMatrix, PandasFrame, Unnamed
from .._kernels.columns.linalg import NOISE, ZERO_PIVOT
from .._runtime.linalg import cholesky
from .._runtime.memory import check_size

ZERO_EIGENVALUE = 1e-10  # relative to the largest
TOTAL_ROUNDING = 1e-3  # relative, of a total that a sheet shows
MATRIX_COPIES = 6  # the memory that checking and factoring take
COMPLETE_IT = (
    "If only some pairs are known, complete_correlation(corr, labels) fills in the rest, from a "
    "labelled part or from a matrix with NaN."
)


def upper_pairs(d: int) -> Integers:
    """Return the rows and the columns of the entries above the diagonal."""
    return np.array(np.triu_indices(d, 1))


def from_upper(entries: Floats, d: int) -> Floats:
    """Return the symmetric matrix with a unit diagonal and these entries above it."""
    matrix = np.eye(d)
    rows, columns = upper_pairs(d)
    matrix[rows, columns] = matrix[columns, rows] = entries
    return matrix


def symmetrize(matrix: Floats, name: str, labels: Labels) -> Floats:
    """Fill each NaN from its mirror image, and average away rounding noise."""
    if not np.count_nonzero(matrix != matrix.T):
        return matrix
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    with np.errstate(invalid="ignore"):
        is_uneven = np.abs(matrix - matrix.T) > NOISE * np.maximum(1, np.abs(matrix))
    if is_uneven.any():
        i, j = first_place(is_uneven)
        raise CorrelationError(
            f"{name} is not symmetric: {name}[{labels.of_pair(i, j)}] is {matrix[i, j]:g} but "
            f"{name}[{labels.of_pair(j, i)}] is {matrix[j, i]:g}. Correct one, or give one "
            "triangle and leave the other NaN."
        )
    return np.ascontiguousarray(matrix / 2 + matrix.T / 2)


def check_range(
    values: Floats, labels: Labels = NO_LABELS, *, free: bool = False, name: str = "corr"
) -> Floats:
    """Return correlations of any shape clipped to [-1, 1]. ``free`` allows NaN."""
    size = np.abs(values)
    if size.max(initial=0) <= 1:
        return values
    is_bad = size > 1 + NOISE
    if not free:
        is_bad |= np.isnan(size)
    if not is_bad.any():
        return np.clip(values, -1, 1)
    place = first_place(is_bad)
    cell = f"{name}[{labels.of_pair(*place)}]" if len(place) == 2 else f"{name}{place or ''}"
    value = values[tuple(place)]
    if np.isnan(value):
        advice = COMPLETE_IT if len(place) == 2 else "Give a number."
        raise CorrelationError(f"{cell} is missing (NaN). {advice}")
    raise CorrelationError(
        f"{cell} is {value:g}, outside [-1, 1]. If these are percentages, divide them by 100"
        f"{', all but the ones on the diagonal' if len(place) == 2 else ''}."
    )


def refuse_totals(matrix: Floats, labels: Labels, name: str) -> None:
    """Refuse a last row that adds up the others, and is too large to hold correlations."""
    if len(matrix) < 3 or not (np.abs(matrix[-1]) > 1 + NOISE).any():
        return
    if np.allclose(matrix[-1, :-1], np.nansum(matrix[:-1, :-1], axis=0), rtol=TOTAL_ROUNDING):
        raise CorrelationError(
            f"The row {labels.of(len(matrix) - 1)} of {name} is the sum of the others, and no "
            "risk. Drop it, and the column of totals too."
        )


def check_diagonal(matrix: Floats, labels: Labels, name: str, noise: float = NOISE) -> None:
    diagonal = matrix.diagonal()
    is_off = np.abs(diagonal - 1) > noise
    if is_off.any():
        j = int(is_off.argmax())
        if np.allclose(diagonal, 100):
            advice = "If these are percentages, divide them by 100."
        elif diagonal[j] <= 0:
            advice = "Put them there."
        else:
            advice = (
                "If this is a covariance matrix, divide it by the standard deviations of its row "
                "and its column. If it holds correlations, put ones there."
            )
        raise CorrelationError(
            f"{name}[{labels.of_pair(j, j)}] is {diagonal[j]:g}, but a correlation matrix has ones "
            f"on its diagonal. {advice}"
        )


def tidied(matrix: Floats, labels: Labels, *, free: bool = False, name: str = "corr") -> Floats:
    """Check a fresh square matrix in all but definiteness, and make it exactly symmetric."""
    if np.count_nonzero(matrix.diagonal() != 1):
        refuse_totals(matrix, labels, name)
        check_diagonal(matrix, labels, name)
        np.fill_diagonal(matrix, 1)
    matrix = symmetrize(matrix, name, labels)
    return check_range(matrix, labels, free=free, name=name)


def _without_rounding(matrix: Floats, rounding: float) -> Floats:
    """Make a matrix valid, if it is singular but for the rounding of a type such as float32."""
    if not rounding or np.isnan(matrix).any() or factor_or_none(matrix) is not None:
        return matrix
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -rounding * eigenvalues[-1]:
        return matrix
    root = vectors * np.sqrt(eigenvalues.clip(0))
    root /= np.linalg.norm(root, axis=1, keepdims=True)
    # Risks that move as one must do so exactly.
    mended = np.where(np.abs(matrix) == 1, matrix, root @ root.T)
    return tidied(mended, NO_LABELS)


def _read_corr(corr: Any, wanted: Labels = NO_LABELS) -> tuple[LabelledMatrix, float]:
    """Return the matrix, and the relative error of its entries' type."""
    sheet = read_rectangle(corr, "corr", MATRIX_COPIES)
    try:
        return as_square(sheet, "corr", wanted), sheet.rounding
    except NotSquare as error:
        raise ValueError(f"{error} {COMPLETE_IT}") from None


def read_own_correlation(corr: Any, *, free: bool = False) -> LabelledMatrix:
    """Return a matrix that stands alone, checked in all but definiteness."""
    (matrix, labels), rounding = _read_corr(corr)
    matrix = tidied(matrix, labels, free=free)
    return LabelledMatrix(_without_rounding(matrix, rounding), labels)


def read_correlation(
    corr: Any,
    d: int,
    labels: Labels,
    *,
    free: bool = False,
    owner: str = "the columns",
    positions_are_names: bool = False,
) -> LabelledMatrix:
    """Return ``corr`` as a full matrix for ``d`` risks, checked in all but definiteness.

    Of a matrix that names more risks, their part is taken. Labels 0, 1, 2 are no names by default.
    """
    check_size(d, d, MATRIX_COPIES)
    if is_one_number(corr):
        number = as_numbers(corr, "corr")
        matrix = np.full((d, d), check_range(number.astype(float)))
        np.fill_diagonal(matrix, 1)
        return LabelledMatrix(_without_rounding(matrix, rounding_of(number)), labels)
    has_names = positions_are_names or not labels.are_positions
    given, rounding = _read_corr(corr, labels if has_names else NO_LABELS)
    try:
        matrix, labels = given.matched("corr", d, labels, owner)
    except ValueError as error:
        is_part = not error.extra if isinstance(error, LabelMismatch) else len(given.values) < d
        if is_part:
            raise ValueError(f"{error} {COMPLETE_IT}") from None
        raise
    matrix = tidied(matrix, labels, free=free)
    return LabelledMatrix(_without_rounding(matrix, rounding), labels)


def factor_or_none(matrix: Floats) -> Floats | None:
    """Return a lower triangular L with ``L @ L.T == matrix``, or None if it is indefinite."""
    lower, rank = cholesky(matrix, ZERO_PIVOT)
    if rank >= 0:
        return lower
    # Near a singular matrix the recursion amplifies rounding, so the eigenvalues decide.
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -ZERO_EIGENVALUE * eigenvalues[-1]:
        return None
    root = vectors * np.sqrt(eigenvalues.clip(0))
    upper = np.linalg.qr(root.T).R
    signs = np.where(upper.diagonal() < 0, -1, 1)
    return np.ascontiguousarray(upper.T * signs)


def smallest_eigenvalue(matrix: Floats) -> float:
    return float(np.linalg.eigvalsh(matrix).min())


def indefinite(matrix: Floats, way_out: str) -> CorrelationError:
    d = len(matrix)
    if np.ptp(matrix[np.triu_indices(d, 1)]) == 0:
        way_out = (
            f"One correlation for all pairs of {d} risks must be at least -1/{d - 1}, which is "
            "also what nearest_correlation makes of such a matrix."
        )
    return CorrelationError(
        "corr is not positive semidefinite: its smallest eigenvalue is "
        f"{smallest_eigenvalue(matrix):.6g}. No variables can have all these correlations at "
        f"once. {way_out}"
    )


def factor(matrix: Floats) -> Floats:
    """Return the lower factor of a matrix that the user gave, or refuse the matrix."""
    lower = factor_or_none(matrix)
    if lower is None:
        raise indefinite(matrix, "nearest_correlation(corr).matrix is the closest valid matrix.")
    return lower


@overload
def check_correlation(corr: NamedMatrix) -> PandasFrame: ...
@overload
def check_correlation(corr: FrameT | Unnamed) -> FrameT: ...
def check_correlation(corr: Matrix) -> Frame | Floats:
    """Return ``corr`` as a clean correlation matrix, or say what is wrong with it.

    Parameters
    ----------
    corr : (d, d) array_like or DataFrame
        A full matrix, or one triangle with NaN in the other. Asymmetry, and a diagonal off 1,
        are forgiven up to 1e-6. Singular matrices are valid.

    Returns
    -------
    (d, d) ndarray or DataFrame
        Exactly symmetric with a unit diagonal, and labelled if ``corr`` is.

    Raises
    ------
    CorrelationError
        If it is not symmetric, not positive semidefinite, or not on the scale of correlations.

    See Also
    --------
    nearest_correlation, complete_correlation

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> nd.check_correlation([[1, np.nan], [0.5, 1]])
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    matrix, labels = read_own_correlation(corr)
    factor(matrix)
    return labels.on_matrix(matrix)
