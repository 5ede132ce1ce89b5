"""Reading, checking and factoring correlation matrices."""

from typing import Any

import numpy as np

from .._kernels.compiler import Floats
from .._support.checks import check_size
from .._support.errors import CorrelationError
from .._support.labels import (
    Labels,
    are_positions,
    is_pandas,
    labelled,
    match_labels,
    pair_of,
)
from .._support.linalg import cholesky
from .._support.table import as_numbers

NOISE = 1e-6  # forgiven in symmetry, on the diagonal and beyond 1; covers float32
ZERO_PIVOT = 1e-13
ZERO_EIGENVALUE = 1e-10  # relative to the largest


def read_square(
    values: Any,
    name: str,
    d: int | None = None,
    labels: Labels = None,
    owner: str = "the columns",
    copies: int = 6,
) -> tuple[Floats, Labels]:
    """Return a fresh square matrix and its labels, matched to ``d`` columns if those are given."""
    matrix = as_numbers(values, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(f"{name} must be a square matrix; got shape {matrix.shape}.")
    check_size(len(matrix), len(matrix), copies)
    matrix, own = np.array(matrix, dtype=float, order="C"), getattr(values, "labels", None)
    if is_pandas(values):
        rows, own = tuple(values.index), tuple(values.columns)
        if (places := match_labels(rows, f"{name}'s rows", own, "its columns")) is not None:
            matrix = matrix[places]
        elif are_positions(own):
            own = rows
    if (places := match_labels(own, name, labels, owner)) is not None:
        matrix = matrix[np.ix_(places, places)]
    if d is not None and len(matrix) != d:
        raise ValueError(
            f"{name} has shape {matrix.shape}, but there are {d} {owner.removeprefix('the ')}."
        )
    return matrix, own if labels is None else labels


def symmetrize(matrix: Floats, name: str, labels: Labels, noise: float = NOISE) -> Floats:
    """Fill each NaN from its mirror image, and average away rounding noise."""
    if (matrix == matrix.T).all():
        return matrix
    matrix = np.where(np.isnan(matrix), matrix.T, matrix)
    with np.errstate(invalid="ignore"):
        uneven = np.abs(matrix - matrix.T) > noise * np.maximum(1, np.abs(matrix))
    for i, j in np.argwhere(uneven)[:1]:
        raise CorrelationError(
            f"{name} is not symmetric: {name}[{pair_of(labels, i, j)}] is {matrix[i, j]:g} but "
            f"{name}[{pair_of(labels, j, i)}] is {matrix[j, i]:g}. Correct one, or give one "
            "triangle and leave the other NaN."
        )
    return np.ascontiguousarray(matrix / 2 + matrix.T / 2)


def check_range(values: Floats, labels: Labels = None, *, free: bool = False) -> Floats:
    """Return correlations of any shape clipped to [-1, 1]. ``free`` allows NaN."""
    size = np.abs(values)
    if size.max(initial=0) <= 1:
        return values
    for place in np.argwhere(size > 1 + NOISE if free else ~(size <= 1 + NOISE))[:1]:
        cell = f"[{pair_of(labels, *place)}]" if len(place) == 2 else place.tolist() or ""
        value = values[tuple(place)]
        if np.isnan(value):
            raise CorrelationError(f"corr{cell} is missing (NaN). Give a value for every pair.")
        raise CorrelationError(
            f"corr{cell} is {value:g}, outside [-1, 1]. If these are percentages, divide them "
            "by 100."
        )
    return np.clip(values, -1, 1)


def read_correlation(
    corr: Any,
    d: int | None = None,
    labels: Labels = None,
    *,
    free: bool = False,
    owner: str = "the columns",
) -> tuple[Floats, Labels]:
    """Return ``corr`` as a full matrix with its labels, checked in all but definiteness."""
    if d is not None:
        check_size(d, d, 6)
        if not isinstance(corr, list | tuple) and np.ndim(corr) == 0:
            matrix = np.full((d, d), check_range(as_numbers(corr, "corr").astype(float)))
            matrix.flat[:: d + 1] = 1
            return matrix, labels
    matrix, labels = read_square(corr, "corr", d, labels, owner)
    diagonal = matrix.diagonal()
    for j in (np.abs(diagonal - 1) > NOISE).nonzero()[0][:1]:
        advice = (
            "If these are percentages, divide them by 100."
            if np.allclose(diagonal, 100)
            else "If this is a covariance matrix, divide it by the standard deviations."
        )
        raise CorrelationError(
            f"corr[{pair_of(labels, j, j)}] is {diagonal[j]:g}, but a correlation matrix has ones "
            f"on its diagonal. {advice}"
        )
    matrix.flat[:: len(matrix) + 1] = 1
    return check_range(symmetrize(matrix, "corr", labels), labels, free=free), labels


def factor_or_none(matrix: Floats) -> Floats | None:
    """Return a lower triangular L with ``L @ L.T == matrix``, or None if it is indefinite."""
    lower, rank = cholesky(matrix, ZERO_PIVOT)
    if rank >= 0:
        return lower
    # Near a singular matrix the recursion amplifies rounding, so the eigenvalues decide.
    eigenvalues, vectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < -ZERO_EIGENVALUE * eigenvalues[-1]:
        return None
    upper = np.linalg.qr((vectors * np.sqrt(eigenvalues.clip(0))).T).R
    return np.ascontiguousarray(upper.T * np.where(upper.diagonal() < 0, -1, 1))


def indefinite(matrix: Floats, subject: str = "corr") -> CorrelationError:
    return CorrelationError(
        f"{subject} is not positive semidefinite: its smallest eigenvalue is "
        f"{np.linalg.eigvalsh(matrix)[0]:.6g}. No variables can have all these correlations at "
        "once; nearest_correlation finds the closest valid matrix."
    )


def factor(matrix: Floats) -> Floats:
    """Return the lower factor of a matrix that the user gave, or refuse the matrix."""
    lower = factor_or_none(matrix)
    if lower is None:
        raise indefinite(matrix)
    return lower


def check_correlation(corr: Any) -> Any:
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

    Examples
    --------
    >>> nd.check_correlation([[1, np.nan], [0.5, 1]])
    array([[1. , 0.5],
           [0.5, 1. ]])
    """
    matrix, labels = read_correlation(corr)
    factor(matrix)
    return labelled(matrix, labels, square=True)
