"""The Frank copula, in the terms of ``archimedean.py``."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._kernels.dependence.densities import frank_logs, frank_tau, frank_theta
from .._kernels.dependence.hazards import Hazard, move_to_hazards, to_hazards
from .._storage import public
from .archimedean import Archimedean, gumbel_map
from .base import Coefficients
from .likelihood import WIDEST_SPAN, Ranks
from .logarithms import log_add, log_coefficients, log_expm1, log_polynomial, softplus

FIRST_ORDER = 36.0  # for x below exp(-36), log1p(x) and expm1(x) are x itself


def _log_one_less_exp(x: Floats | float) -> Floats:
    """Return log(1 - exp(-x)) for positive x."""
    near_zero = np.log(-np.expm1(-x))
    far_out = np.log1p(-np.exp(-np.maximum(x, 1)))
    return np.where(x < 1, near_zero, far_out)


def _log_of_log1p(log_x: Floats) -> Floats:
    """Return log(log(1 + x)) from log x."""
    plain = np.log(softplus(np.maximum(log_x, -FIRST_ORDER)))
    return np.where(log_x < -FIRST_ORDER, log_x, plain)


@public
@dataclass(frozen=True)
class Frank(Archimedean):
    """The Frank copula, under which extremes come together less than under the Gaussian.

    It takes one ``corr`` for all pairs, which may be negative if there are two columns.

    Parameters
    ----------
    flip : bool
        Give the survival copula. For two columns that is the same.

    See Also
    --------
    Gumbel, Clayton, convert_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> round(nd.convert_correlation(0.5, "kendall", "parameter", copula=nd.Frank()), 4)
    5.7363
    """

    flip: bool = False
    _least_theta = 0.0
    _has_negative_pairs = True

    def _theta(self, tau: float) -> float:
        return frank_theta(tau)

    def _tau(self, theta: float) -> float:
        return frank_tau(theta)

    def _tails(self, thetas: Floats) -> Coefficients:
        return Coefficients(np.zeros_like(thetas), np.zeros_like(thetas))

    def _log_frailty(self, shared: Floats, theta: float) -> Floats:
        """V has the logarithmic series law: it is geometric, with a random mean (Kemp)."""
        power = theta * special.ndtr(shared[0])
        log_rate = _log_of_log1p(-power - _log_one_less_exp(power))
        to_gumbels = gumbel_map(power.size)
        log_wait = -to_gumbels(shared[1]) - log_rate
        whole = np.floor(1 + np.exp(np.minimum(log_wait, FIRST_ORDER)))
        return np.where(log_wait > FIRST_ORDER, log_wait, np.log(whole))

    def _log_phi(self, hazards: Floats, theta: float) -> Floats:
        below, above = theta * np.exp(-hazards), -theta * np.expm1(-hazards)
        return _log_of_log1p(_log_one_less_exp(above) - _log_one_less_exp(below) - below)

    def _log_odds(self, log_s: Floats, theta: float) -> Floats:
        """Return log(z / (1 - z)) for z = (1 - exp(-theta)) exp(-s). Its log1p is theta psi."""
        s = np.exp(log_s)
        log_rest = log_add(-theta - s, self._log_decayed(log_s))
        return _log_one_less_exp(theta) - s - log_rest

    def _log_decayed(self, log_s: Floats) -> Floats:
        """Return log(1 - exp(-s)), also for an s that underflows."""
        plain = _log_one_less_exp(np.exp(np.maximum(log_s, -FIRST_ORDER)))
        return np.where(log_s < -FIRST_ORDER, log_s, plain)

    def _log_psi(self, log_s: Floats, theta: float) -> Floats:
        """Use one formula for a psi below a half, and another for its distance from 1."""
        from_below = _log_of_log1p(self._log_odds(log_s, theta)) - np.log(theta)
        log_growth = theta + _log_one_less_exp(theta) + self._log_decayed(log_s)
        short_of_one = softplus(log_growth) / theta
        return np.where(short_of_one < 0.5, np.log1p(-short_of_one.clip(max=0.5)), from_below)

    def _log_psi_derivative(self, log_s: Floats, theta: float, d: int) -> Floats:
        return log_polynomial(self._log_odds(log_s, theta), d - 1, _factors) - np.log(theta)

    def _log_density(self, ranks: Ranks, theta: float) -> Floats:
        """With z as in ``_log_odds``, an Eulerian polynomial in z over ``(1 - z)**d`` is left."""
        if theta > WIDEST_SPAN:
            return super()._log_density(ranks, theta)
        d, n = ranks.places.shape
        logs = np.empty(n)
        frank_logs(ranks.levels, ranks.places, theta, np.empty(ranks.levels.size), logs)
        if d > 2:
            log_factors = np.log(-np.expm1(-theta * ranks.levels))
            log_z = ranks.sums(log_factors) - (d - 1) * math.log(-math.expm1(-theta))
            logs += log_polynomial(log_z, d - 2, _eulerian_factors) - log_z
        return logs

    def _hazards(self, log_t: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        log_odds = self._log_odds(log_s, theta)
        falls = softplus(softplus(log_odds) + np.exp(log_t) + self._log_decayed(log_t))
        to_hazards(_by_fall(log_odds, k), falls)
        return falls

    def _log_terms(self, hazards: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        log_odds = self._log_odds(log_s, theta)
        falls = hazards / k  # at least
        move_to_hazards(_by_fall(log_odds, k), hazards, falls)
        return _log_of_log1p(log_expm1(falls) - softplus(log_odds))


def _factors(step: int, powers: Integers) -> tuple[Integers, Integers]:
    return powers, powers


def _eulerian_factors(step: int, powers: Integers) -> tuple[Integers, Integers]:
    return powers, step + 1 - powers


def _by_fall(log_odds: Floats, k: int) -> Hazard:
    """Return the hazard as a function of how much the log odds fall."""
    no_roots = np.zeros(log_odds.size)
    return Hazard(no_roots, 1.0, log_odds, log_coefficients(k - 1, _factors), np.empty((2, k)))
