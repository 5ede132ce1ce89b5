"""The Gumbel copula, in the terms of ``archimedean.py``."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .._kernels.dependence.hazards import Hazard, move_to_hazards, to_hazards
from .._storage import public
from ..marginals.interpolant import Map
from .archimedean import Archimedean, gumbel_map, quick_map
from .base import Coefficients
from .logarithms import Factors, log_coefficients, log_expm1, log_polynomial, softplus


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
        n = shared.shape[1]
        from_angle = _angle_map(theta, n)
        to_gumbels = gumbel_map(n)
        return from_angle(shared[0]) + (theta - 1) * to_gumbels(shared[1])

    def _log_phi(self, hazards: Floats, theta: float) -> Floats:
        return theta * np.log(hazards)

    def _log_psi(self, log_s: Floats, theta: float) -> Floats:
        return -np.exp(log_s / theta)

    def _log_psi_derivative(self, log_s: Floats, theta: float, d: int) -> Floats:
        log_roots = log_s / theta
        polynomial = log_polynomial(log_roots, d - 1, _factors(theta))
        return polynomial - np.exp(log_roots) - d * log_s - math.log(theta)

    def _hazards(self, log_t: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        growths = softplus(log_t - log_s) / theta
        to_hazards(_by_growth(log_s, theta, k), growths)
        return growths

    def _log_terms(self, hazards: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        hazard = _by_growth(log_s, theta, k)
        roots = hazard.roots
        # Two starts that are too high: with the exponential alone, and with a parabola for it.
        slopes = roots + hazard.rate
        by_parabola = 2 * hazards / (slopes + np.sqrt(slopes**2 + 2 * roots * hazards))
        growths = np.minimum(np.log1p(hazards / roots), by_parabola)
        move_to_hazards(hazard, hazards, growths)
        return log_s + log_expm1(theta * growths)


@functools.lru_cache(maxsize=64)  # every pilot asks for the same 31 thetas
def _angle_map(theta: float, calls: int) -> Map:
    """Return the angle's part in the logarithm of the frailty, as a map of its normal score."""

    def exact(scores: Floats) -> Floats:
        angle = np.pi * special.ndtr(scores)
        sine = np.sin(np.pi * special.ndtr(-np.abs(scores)))  # accurate near pi, too
        own_part = np.log(np.sin(angle / theta) / sine)
        return own_part + (theta - 1) * np.log(np.sin(angle * (1 - 1 / theta)) / sine)

    return quick_map(exact, calls)


def _factors(theta: float) -> Factors:
    return lambda step, powers: (step - powers / theta, 1 / theta)


def _by_growth(log_s: Floats, theta: float, k: int) -> Hazard:
    """Return the hazard as a function of how much log(s) / theta grows."""
    log_roots = log_s / theta
    highest_first = log_coefficients(k - 1, _factors(theta))[::-1].copy()
    return Hazard(np.exp(log_roots), k * theta - k, -log_roots, highest_first, np.empty((2, k)))
