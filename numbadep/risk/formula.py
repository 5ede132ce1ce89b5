"""The square-root formula, under one matrix or up a tree of them."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .._errors import CorrelationError, warn
from .._input.types import ForEachRisk, Frame, Matrix
from .._input.vector import Vector
from ..copulas.hierarchy import Hierarchy, Leaf, Node, placed
from ..correlation.matrix import factor_or_none, read_correlation, smallest_eigenvalue

ZERO_TOTAL = 1e-12  # rounding, relative to the square of the summed charges


def standard_formula(charges: ForEachRisk | Frame, corr: Matrix | Hierarchy) -> float:
    """Aggregate capital charges by the square root of ``charges @ corr @ charges``.

    Parameters
    ----------
    charges : sequence, dict or Series
        Not negative. Labelled charges are matched to a labelled matrix by name. A risk that only
        the matrix names has no charge.
    corr : float, or (d, d) array_like, DataFrame or Hierarchy
        For instance a matrix of ``solvency2``. The law prescribes some that are indefinite, so
        such a matrix is used as it stands, with a warning. Only a negative total is refused.
        Under a ``Hierarchy``, each group's aggregate is a charge in the group above. Its matrices
        are taken as they stand, whatever their kinds and copulas.

    Returns
    -------
    float

    See Also
    --------
    solvency2, Hierarchy, scr

    Examples
    --------
    >>> import numbadep as nd
    >>> charges = {"market": 100, "default": 20, "life": 50, "health": 10, "non_life": 80}
    >>> round(nd.standard_formula(charges, nd.solvency2.bscr), 4)
    172.7715
    """
    vector = Vector.of(charges, "charges")
    values = np.array(vector.values)
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"charges must hold a number for each risk; got {charges!r}.")
    if values.min() < 0:
        j = int(values.argmin())
        raise ValueError(
            f"charges[{vector.labels.of(j)}] is {values[j]:g}, and must not be negative."
        )
    if isinstance(corr, Hierarchy):
        return _up_the_tree(placed(corr, "corr", values.size, vector.labels, "charges"), values)
    matrix, _ = read_correlation(corr, values.size, vector.labels, owner="charges")
    return _aggregate(values, matrix, "corr")


def _up_the_tree(part: Node | Leaf, charges: Floats) -> float:
    if isinstance(part, Leaf):
        return float(charges[part.column])
    if part.matrix is None:
        state = "is kept as it stands" if part.is_kept else "is joined by a copula without one"
        raise ValueError(
            f"The formula needs a correlation in {part.title}, which {state}. Give it "
            "one, or put the capital of its total in its place, as one charge."
        )
    of_parts = np.array([_up_the_tree(each, charges) for each in part.parts])
    return _aggregate(of_parts, part.matrix, f"The matrix of {part.title}")


def _aggregate(charges: Floats, matrix: Floats, name: str) -> float:
    lower = factor_or_none(matrix)
    if lower is None:
        return _under_indefinite_matrix(charges, matrix, name)
    independent_parts = np.einsum("i,ij->j", charges, lower)
    return float(np.hypot.reduce(independent_parts, initial=0))  # which cannot overflow


def _under_indefinite_matrix(charges: Floats, matrix: Floats, name: str) -> float:
    unit = float(charges.max()) or 1.0  # so that squares cannot overflow
    shares = charges / unit
    square = float(shares @ matrix @ shares)
    least = smallest_eigenvalue(matrix)
    fault = f"{name} is not positive semidefinite (smallest eigenvalue {least:.3g})"
    if square < -ZERO_TOTAL * shares.sum() ** 2:
        raise CorrelationError(
            f"{fault}, and gives these charges a negative total under the square root. Correct "
            "it; nearest_correlation finds the closest valid matrix."
        )
    warn(
        f"{fault}, so no risks can have all its correlations. The formula was applied to it as it "
        "stands, as the law does with its own tables.",
        UserWarning,
    )
    return unit * math.sqrt(max(square, 0))
