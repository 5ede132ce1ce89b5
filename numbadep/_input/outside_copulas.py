"""The copulas of pyvinecopulib and OpenTURNS under one set of names. Neither is ever imported."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .libraries import is_instance
from .openturns import is_openturns


class OutsideMethods(NamedTuple):
    """Each takes ``(n, d)`` probabilities."""

    d: int
    inverse_rosenblatt: Callable[[Floats], Floats]
    rosenblatt: Callable[[Floats], Floats]
    pdf: Callable[[Floats], Floats]
    pair_cdf: Callable[[Floats], Floats] | None = None  # where conditioning is slow, and this exact


def is_outside(copula: object) -> bool:
    return is_instance(copula, "pyvinecopulib", "Vinecop", "Bicop") or is_openturns(copula)


def methods_of(copula: Any) -> OutsideMethods:
    if is_openturns(copula):
        if not copula.isCopula():
            raise ValueError(
                f"copula holds OpenTURNS' {copula.getName()}, whose marginals are not uniform. "
                "Pass its .getCopula()."
            )
        if not copula.isContinuous():  # its conditional quantiles are then wrong, or missing
            raise ValueError(
                f"copula holds OpenTURNS' {copula.getName()}, which has no density, and so no "
                "Rosenblatt transform. Use reorder_like(samples, np.array(copula.getSample(n)))."
            )
        return OutsideMethods(
            copula.getDimension(),
            partial(_column_by_column, copula.computeConditionalQuantile, is_inverse=True),
            partial(_column_by_column, copula.computeConditionalCDF, is_inverse=False),
            lambda rows: np.ravel(copula.computePDF(np.ascontiguousarray(rows))),
            lambda rows: np.ravel(copula.computeCDF(np.ascontiguousarray(rows))),
        )
    if "d" in copula.var_types:
        raise ValueError(
            "copula has discrete variables. Set its var_types to "
            "'c' for each: the marginals make the values discrete."
        )
    if is_instance(copula, "pyvinecopulib", "Vinecop"):
        return OutsideMethods(copula.dim, copula.inverse_rosenblatt, copula.rosenblatt, copula.pdf)
    return OutsideMethods(
        2,
        lambda rows: np.column_stack([rows[:, 0], copula.hinv1(rows)]),
        lambda rows: np.column_stack([rows[:, 0], copula.hfunc1(rows)]),
        copula.pdf,
    )


def _column_by_column(conditional: Any, rows: Floats, is_inverse: bool) -> Floats:
    mapped = rows.copy()
    known = mapped if is_inverse else rows
    for j in range(1, rows.shape[1]):
        mapped[:, j] = conditional(rows[:, j].copy(), known[:, :j].copy())
    return mapped
