"""The Gumbel copula, in the terms of ``archimedean.py``."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .._storage import public
from .archimedean import Archimedean, gumbel_map, quick_map
from .base import Coefficients
from .logarithms import (
    Factors,
    WithSlope,
    decay_of,
    log_expm1,
    log_monomials,
    log_polynomial,
    softplus,
    solved,
)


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

    def _log_phi(self, hazards: Floats, theta: float) -> Floats:
        return theta * np.log(hazards)

    def _log_psi(self, log_s: Floats, theta: float) -> Floats:
        return -np.exp(log_s / theta)

    def _log_psi_derivative(self, log_s: Floats, theta: float, d: int) -> Floats:
        polynomial = log_polynomial(log_s / theta, d - 1, _factors(theta)) - np.log(theta)
        return self._log_psi(log_s, theta) - d * log_s + polynomial

    def _hazards(self, log_t: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        hazards, _ = _by_growth(log_s, theta, k)(softplus(log_t - log_s) / theta)
        return hazards

    def _log_terms(self, hazards: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        roots = np.exp(log_s / theta)
        at_most = np.minimum(np.log1p(hazards / roots), hazards / (roots + k * theta - k))
        growths = solved(_by_growth(log_s, theta, k), hazards, at_most)
        return log_s + log_expm1(theta * growths)


def _factors(theta: float) -> Factors:
    return lambda step, powers: (step - powers / theta, np.full(powers.size, 1 / theta))


def _by_growth(log_s: Floats, theta: float, k: int) -> WithSlope:
    """Return the hazard as a function of how much log(s) / theta grows."""
    roots = np.exp(log_s / theta)
    rate = k * theta - k
    decay = None if k == 1 else decay_of(log_monomials(log_s / theta, k - 1, _factors(theta))[::-1])

    def hazards(growths: Floats) -> tuple[Floats, Floats]:
        rises = roots * np.expm1(growths)
        falls, slopes = (0.0, 0.0) if decay is None else decay(growths)
        return rises + rate * growths + falls, rises + roots + (rate + slopes)

    return hazards
