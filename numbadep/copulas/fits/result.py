"""The result of a fit."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..._input.types import ArrayOrFrame
from ..._printing import aligned
from ..._runtime.one_core import one_thread_of
from ..._storage import public
from ...correlation.matrix import upper_pairs
from ..base import Copula
from ..tail_dependence import tail_dependence


class _WhenAsked:
    """A field that may be given as a function, which is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, fit: object, value: Any) -> None:
        vars(fit)[self._name] = value

    def __get__(self, fit: object, owner: type | None = None) -> Any:
        value = None if fit is None else vars(fit).get(self._name)
        if callable(value):
            with one_thread_of("blas"):
                value = vars(fit)[self._name] = value()
        return value


@public
@dataclass(frozen=True, eq=False, repr=False)
class CopulaFit:
    """A fitted copula. It goes wherever ``corr`` does, and brings its copula.

    It prints as a table, whose coefficients of tail dependence are, for a matrix, means over pairs.

    Attributes
    ----------
    family : str
        Its name, such as "t" or "gumbel".
    copula : copula
        Such as ``Gaussian()`` or ``StudentT(4.2)``.
    corr : float, ndarray or DataFrame
        The latent correlation: a matrix for "gaussian" and "t", and else one number.
    parameter : float or None
        Theta, or the degrees of freedom. The Gaussian has none.
    standard_error : float or None
        Of ``parameter``. It allows for the ranks being estimated, and assumes independent rows.
    corr_standard_error : float, ndarray or DataFrame
        Likewise of ``corr``, and shaped like it. Both are worked out when they are first read.
    loglik, aic : float
        The log pseudo-likelihood, and Akaike's criterion, of which less is better.
    is_pairwise : bool
        Whether those two add up the pairs of columns, as they do for more than two with ties,
        gaps or censored values.
    is_censored : bool
        Whether some values were only lower limits, and others in their column lay above them.
    candidates : dict
        The fit of each family that was tried, best first.
    rivals : tuple of str
        The other families that fit so nearly as well that the data cannot tell.
    converged : bool
        False if the search for a matrix ran out of steps. There is then a warning.

    See Also
    --------
    fit_copula, plot.joint_tails

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> data = nd.sample_copula([stats.expon()] * 2, 0.7, 1000, copula=nd.Gumbel(), rng=1)
    >>> fit = nd.fit_copula(data)
    >>> nd.iman_conover(data, fit, rng=1).shape
    (1000, 2)
    """

    family: str
    copula: Copula
    corr: ArrayOrFrame
    parameter: float | None
    loglik: float
    aic: float = _WhenAsked()  # type: ignore[assignment]
    candidates: dict[str, CopulaFit] = field(default_factory=dict)
    standard_error: float | None = _WhenAsked()  # type: ignore[assignment]
    is_pairwise: bool = False
    rivals: tuple[str, ...] = ()
    converged: bool = True
    corr_standard_error: ArrayOrFrame = _WhenAsked()
    is_censored: bool = False

    def __getstate__(self) -> dict[str, Any]:
        """Store the errors, and not the data that they come from."""
        return vars(self) | {
            "aic": self.aic,
            "standard_error": self.standard_error,
            "corr_standard_error": self.corr_standard_error,
        }

    def __repr__(self) -> str:
        cells = [
            ["family", "corr", "parameter", "error", "loglik", "AIC", "lower tail", "upper tail"]
        ]
        cells += [fit._cells() for fit in self.candidates.values()] or [self._cells()]
        lines = aligned(cells)
        if self.is_pairwise:
            lines.append(
                "Because of ties or gaps, loglik and AIC are pairwise: sums over pairs of columns."
            )
        if self.rivals:
            lines.append(f"Too close to tell from {self.family}: {', '.join(self.rivals)}.")
        return "\n".join(lines)

    def _cells(self) -> list[str]:
        matrix = np.asarray(self.corr)
        is_one_number = matrix.shape in ((), (2, 2))
        corr = f"{matrix.min():z.3f}" if is_one_number else "matrix"
        parameter = "" if self.parameter is None else f"{self.parameter:z.3f}"
        error = "" if self.standard_error is None else f"{self.standard_error:.3f}"
        return [
            self.family,
            corr,
            parameter,
            error,
            f"{self.loglik:z.1f}",
            f"{self.aic:z.1f}",
            *self._tail_cells(),
        ]

    def _tail_cells(self) -> list[str]:
        """Under a matrix, these are the means over the pairs."""
        matrix = np.asarray(self.corr)
        entries = matrix[*upper_pairs(len(matrix))] if matrix.ndim else matrix
        try:
            both = tail_dependence(entries, copula=self.copula)
        except ValueError:  # a family without a formula
            return ["", ""]
        return [f"{np.mean(each):.3f}" for each in both]
