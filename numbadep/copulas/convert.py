"""Between latent, Spearman and Kendall correlations, for continuous marginals.

A latent value r gives Kendall's tau of ``2 / pi * arcsin(r)`` under every copula here. Under the
Gaussian it gives Spearman's rho of ``6 / pi * arcsin(r / 2)``. Another copula's rho has no formula,
and is read off a table against the Gaussian's.
"""

from __future__ import annotations

from typing import Any, NamedTuple, get_args, overload

import numpy as np

from .._arrays import Floats
from .._input.arrays import as_floats
from .._input.matrices import is_matrix, is_one_number
from .._input.non_data import is_fit
from .._input.options import CopulaKindOrTheta, check_choice
from .._input.outside_copulas import is_outside
from .._input.readers import table_in
from .._input.types import (
    Frame,
    FrameT,
    HasCopula,
    Matrix,
    NamedMatrix,
    Numbers,
    PandasFrame,
    Unnamed,
)
from ..correlation.matrix import check_range, read_own_correlation
from .base import Copula, Task
from .families import as_copula


class Stated(NamedTuple):
    """A dependence, as the three arguments that state it."""

    corr: Any
    kind: Any
    copula: Copula


def as_stated(corr: Any, kind: Any, copula: object, name: str = "kind") -> Stated:
    """Take a fit apart. An outside copula, which needs no ``corr``, gets a latent value of 0."""
    is_latent = isinstance(kind, str) and kind == "latent"
    if is_fit(corr):
        if not is_latent:
            raise ValueError(
                f"corr is a CopulaFit, whose correlation is latent, but {name} is {kind!r}. "
                f"Pass {name}='latent'."
            )
        if copula is not None and as_copula(copula) != corr.copula:
            raise ValueError(
                f"corr is a CopulaFit, which brings {corr.copula!r}, but copula is another. Leave "
                "out copula, or pass fit.corr to give that one the fit's strength."
            )
        return Stated(corr.corr, kind, corr.copula)
    if is_outside(corr):
        raise TypeError("corr is another library's copula. Pass it as copula, with None as corr.")
    checked = as_copula(copula)
    if checked._can(Task.LATENT):
        return Stated(corr, kind, checked)
    if corr is not None or not is_latent:
        raise ValueError(
            f"{checked!r} holds its own strength, so pass None as corr, and leave out {name}."
        )
    return Stated(0.0, kind, checked)


def read_dependence(corr: Any, kind: Any, copula: object) -> Stated:
    """Do as ``as_stated``, and make a theta its latent value. All that draw or reorder call it."""
    stated = as_stated(corr, kind, copula)
    if not (isinstance(kind, str) and kind == "parameter"):
        return stated
    _check_can_convert(kind, "kind", stated.copula, of_a_matrix=False)
    if corr is None or not is_one_number(corr):
        raise ValueError("With kind='parameter', corr must be one number: the copula's theta.")
    latent = _convert_numbers(as_floats(corr, "corr"), kind, "latent", stated.copula)
    return Stated(float(latent), "latent", stated.copula)


def check_kind(kind: str, copula: Copula, name: str = "kind") -> None:
    """Refuse a kind of correlation that does not follow from the copula alone."""
    if isinstance(kind, str) and kind == "pearson":
        raise ValueError(
            f"{name}='pearson' cannot be delivered here, since it depends on the marginals. Use "
            "match_correlation for a sample, and sample_matched for distributions. "
            "JointDistribution gives the law itself."
        )
    check_choice(kind, name, get_args(CopulaKindOrTheta))
    if kind != "latent":
        copula._check_can(Task.RANK_TARGET)


def convert(values: Floats, source: str, target: str, copula: Copula, d: int) -> Floats:
    """Convert checked correlations entry by entry."""
    if source == target:
        return values
    size = np.abs(values)
    if source == "spearman":
        table = copula._rho_table(d)
        size = 2 * np.sin(np.pi / 6 * np.interp(size, table.actual, table.gaussian))
    elif source == "kendall":
        size = np.sin(np.pi / 2 * size)
    if target == "spearman":
        table = copula._rho_table(d)
        size = np.interp(6 / np.pi * np.arcsin(size / 2), table.gaussian, table.actual)
    elif target == "kendall":
        size = 2 / np.pi * np.arcsin(size)
    converted = np.copysign(np.minimum(size, 1), values)
    return np.where(np.abs(values) == 1, values, converted)  # rounding must not move the ends


def _convert_numbers(values: Floats, source: str, target: str, copula: Copula) -> Floats:
    """Convert the correlations of single pairs. A parameter goes by way of Kendall's tau."""
    if source == "parameter":
        values = np.vectorize(copula._tau_of, otypes=[float])(values)
        source = "kendall"
    copula._check_not_parameter(values)
    values = check_range(values)
    copula._check_sign(values.min(initial=0), 2)
    if target == "parameter":
        taus = convert(values, source, "kendall", copula, 2)
        return np.vectorize(copula._parameter_of, otypes=[float])(taus)
    return convert(values, source, target, copula, 2)


def _check_can_convert(kind: str, name: str, copula: Copula, of_a_matrix: bool) -> None:
    if not (isinstance(kind, str) and kind == "parameter"):
        check_kind(kind, copula, name)
    elif of_a_matrix or not copula._has_one_parameter:
        raise ValueError(
            f"{name}='parameter' is the theta of copula=Gumbel(), Clayton() or Frank(). It needs "
            "one of those, and numbers rather than a matrix."
        )
    copula._check_can(Task.FORMULA)


@overload
def convert_correlation(
    corr: float,
    source: CopulaKindOrTheta,
    target: CopulaKindOrTheta,
    *,
    copula: Copula | None = None,
) -> float: ...
@overload
def convert_correlation(
    corr: NamedMatrix,
    source: CopulaKindOrTheta,
    target: CopulaKindOrTheta,
    *,
    copula: Copula | None = None,
) -> PandasFrame: ...
@overload
def convert_correlation(
    corr: FrameT | Unnamed,
    source: CopulaKindOrTheta,
    target: CopulaKindOrTheta,
    *,
    copula: Copula | None = None,
) -> FrameT: ...
@overload
def convert_correlation(
    corr: HasCopula,
    source: CopulaKindOrTheta,
    target: CopulaKindOrTheta,
    *,
    copula: Copula | None = None,
) -> Numbers: ...
def convert_correlation(
    corr: Matrix | HasCopula,
    source: CopulaKindOrTheta,
    target: CopulaKindOrTheta,
    *,
    copula: Copula | None = None,
) -> float | Frame | Floats:
    """Convert between latent, Spearman and Kendall correlations, entry by entry.

    Parameters
    ----------
    corr : float, 1-D array_like, or (d, d) array_like or DataFrame, or CopulaFit
        One correlation, several, or a matrix. A fit is latent, and brings its copula.
    source : {"latent", "spearman", "kendall", "parameter"}
        What ``corr`` is. "parameter" is the theta of ``Gumbel``, ``Clayton`` or ``Frank``.
    target : {"latent", "spearman", "kendall", "parameter"}
        What is wanted.
    copula : copula, optional
        Gaussian by default. Kendall's tau is the same under all; Spearman's rho is not, and is
        computed to about 1e-5. An ``Elliptical`` radius is taken to be in the matrix's dimension,
        or in two if ``corr`` is no matrix.

    Returns
    -------
    float, ndarray or DataFrame
        Shaped and labelled like ``corr``. A valid matrix can come out indefinite, and is returned
        all the same so that it can be repaired. ``check_correlation`` tells.

    See Also
    --------
    latent_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> round(nd.convert_correlation(0.5, "kendall", "latent"), 4)
    0.7071
    """
    as_copula(copula)._check_can(Task.LATENT)
    strength, _, copula = as_stated(corr, source, copula, "source")
    given = table_in(strength, "corr") or strength
    of_a_matrix = is_matrix(given, "corr")
    _check_can_convert(source, "source", copula, of_a_matrix)
    _check_can_convert(target, "target", copula, of_a_matrix)
    if not of_a_matrix:
        values = _convert_numbers(as_floats(strength, "corr"), source, target, copula)
        return values if values.ndim else float(values)
    matrix, labels = read_own_correlation(given)
    copula._check_sign(matrix.min(), 2)
    return labels.on_matrix(convert(matrix, source, target, copula, len(matrix)))
