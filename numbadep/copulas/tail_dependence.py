"""How often two risks are extreme together, in the limit. Each family has its own formula."""

from __future__ import annotations

from typing import NamedTuple, get_args

import numpy as np

from .._input.arrays import as_floats
from .._input.labels import NO_LABELS
from .._input.matrices import is_matrix
from .._input.options import CopulaKindOrTheta, check_choice
from .._input.readers import table_in
from .._input.types import HasCopula, Matrix, Numbers
from .._storage import public
from ..correlation.matrix import check_range, read_own_correlation
from .base import Copula, Task
from .convert import as_stated, convert_correlation
from .families import as_copula


@public
class TailDependence(NamedTuple):
    """The chance that one risk is extreme, given that another is, ever further out.

    Attributes
    ----------
    lower, upper : float, ndarray or DataFrame
        For small values and for large ones.

    See Also
    --------
    tail_dependence

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.tail_dependence(2, kind="parameter", copula=nd.Clayton())
    TailDependence(lower=0.707..., upper=0.0)
    """

    lower: Numbers
    upper: Numbers


def tail_dependence(
    corr: Matrix | HasCopula, *, kind: CopulaKindOrTheta = "latent", copula: Copula | None = None
) -> TailDependence:
    """Return a copula's coefficients of lower and upper tail dependence.

    Parameters
    ----------
    corr : float, 1-D array_like, or (d, d) array_like or DataFrame, or CopulaFit
        One correlation, several, or a matrix. A fit brings its copula.
    kind : {"latent", "spearman", "kendall", "parameter"}
        What ``corr`` is. "parameter" is the theta of ``Gumbel``, ``Clayton`` or ``Frank``.
    copula : copula, optional
        Gaussian by default. One with a parameter for each column needs a latent matrix, or a pair.

    Returns
    -------
    TailDependence
        Its ``lower`` and ``upper`` are shaped and labelled like ``corr``. They are limits, and at a
        level such as 99.5% the chance is higher: ``plot.joint_tails`` shows it.

    See Also
    --------
    fit_copula, convert_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> lower, upper = nd.tail_dependence(0.5, copula=nd.StudentT(4))
    >>> round(upper, 3)
    0.253
    """
    as_copula(copula)._check_can(Task.LATENT)
    given, kind, copula = as_stated(corr, kind, copula)
    check_choice(kind, "kind", get_args(CopulaKindOrTheta))
    if kind != "latent":
        given = convert_correlation(given, kind, "latent", copula=copula)
    given = table_in(given, "corr") or given
    if is_matrix(given, "corr"):
        latent, labels = read_own_correlation(given)
        copula = copula._for_columns(len(latent), labels)
        copula._check_sign(latent.min(), 2)
        both = copula._tail_coefficients(latent, *np.indices(latent.shape))
        return TailDependence(*(labels.on_matrix(np.array(each)) for each in both))
    copula._check_not_parameter(given)
    latent = check_range(as_floats(given, "corr"))
    copula = copula._for_columns(2, NO_LABELS)
    copula._check_sign(latent.min(initial=0), 2)
    both = copula._tail_coefficients(latent, np.array(0), np.array(1))
    return TailDependence(*(np.array(each) if latent.ndim else float(each) for each in both))
