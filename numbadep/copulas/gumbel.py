"""The Gumbel copula, in the terms of ``archimedean.py``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._storage import public
from .archimedean import Archimedean, gumbel_map, log_polynomial, quick_map
from .base import Coefficients


@public
@dataclass(frozen=True)
class Gumbel(Archimedean):
    """The Gumbel copula, under which large values come together.

    It takes one positive ``corr`` for all pairs. Kendall's tau is ``1 - 1 / theta``.

    Parameters
    ----------
    flip : bool
        Give the survival copula, under which small values come together.

    See Also
    --------
    Clayton, Frank, convert_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> round(nd.convert_correlation(0.5, "kendall", "parameter", copula=nd.Gumbel()), 6)
    2.0
    """

    flip: bool = False
    _least_theta = 1.0

    def _theta(self, tau: float) -> float:
        return 1 / (1 - tau)

    def _tau(self, theta: float) -> float:
        return 1 - 1 / theta

    def _tails(self, thetas: Floats) -> Coefficients:
        return Coefficients(np.zeros_like(thetas), 2 - 2 ** (1 / thetas))

    def _log_frailty(self, shared: Floats, theta: float) -> Floats:
        """V is positive stable, which Kanter's formula makes of an angle and an exponential."""

        def of_angle(scores: Floats) -> Floats:
            angle = np.pi * special.ndtr(scores)
            sine = np.sin(np.pi * special.ndtr(-np.abs(scores)))  # accurate near pi, too
            own_part = np.log(np.sin(angle / theta) / sine)
            return own_part + (theta - 1) * np.log(np.sin(angle * (1 - 1 / theta)) / sine)

        n = shared.shape[1]
        from_angle = quick_map(of_angle, n)
        to_gumbels = gumbel_map(n)
        return from_angle(shared[0]) + (theta - 1) * to_gumbels(shared[1])

    def _log_phi(self, u: Floats, theta: float) -> Floats:
        return theta * np.log(-np.log(u))

    def _log_phi_slope(self, u: Floats, theta: float) -> Floats:
        return np.log(theta / u) + (theta - 1) * np.log(-np.log(u))

    def _log_psi(self, log_s: Floats, theta: float) -> Floats:
        return -np.exp(log_s / theta)

    def _log_psi_derivative(self, log_s: Floats, theta: float, d: int) -> Floats:
        def factors(step: int, powers: Integers) -> tuple[Floats, Floats]:
            return step - powers / theta, np.full(powers.size, 1 / theta)

        polynomial = log_polynomial(log_s / theta, d - 1, factors) - np.log(theta)
        return self._log_psi(log_s, theta) - d * log_s + polynomial
