"""The Frank copula, in the terms of ``archimedean.py``."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._storage import public
from .archimedean import Archimedean, gumbel_map
from .base import Coefficients
from .likelihood import WIDEST_SPAN, Ranks
from .logarithms import (
    WithSlope,
    decay_of,
    log_add,
    log_expm1,
    log_monomials,
    log_polynomial,
    softplus,
    solved,
)

FIRST_ORDER = 36.0  # for x below exp(-36), log1p(x) and expm1(x) are x itself
SMALL_THETA = 0.1  # below this, Frank's closed form for tau cancels, and its series is exact
THETA_PRECISION = 1e-15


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
        from scipy.optimize import brentq

        too_large = 8 / (1 - tau)  # since tau is above 1 - 4 / theta
        theta = brentq(lambda theta: self._tau(theta) - tau, 0, too_large, xtol=THETA_PRECISION)
        return float(theta)

    def _tau(self, theta: float) -> float:
        if theta < SMALL_THETA:
            return theta / 9 - theta**3 / 900 + theta**5 / 52920
        debye_integral = special.spence(np.exp(-theta)) if theta < FIRST_ORDER else np.pi**2 / 6
        return float(1 - 4 / theta + 4 * debye_integral / theta**2)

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
        """The generator's slopes nearly cancel, which makes this five times as quick.

        With z as in ``_log_odds``, an Eulerian polynomial in z over ``(1 - z)**d`` is left.
        """
        d = len(ranks.places)
        powers = -theta * ranks.levels
        log_factors = np.log(-np.expm1(powers)) if theta < 1 else np.log1p(-np.exp(powers))
        log_scale = math.log(-math.expm1(-theta)) if theta < 1 else math.log1p(-math.exp(-theta))
        log_z = ranks.sums(log_factors) - (d - 1) * log_scale
        log_rest = np.log(-np.expm1(np.minimum(log_z, -math.exp(-WIDEST_SPAN))))
        if theta > WIDEST_SPAN:  # 1 - z may underflow, and is then its terms of the first order
            log_sums = ranks.log_sums(powers)
            first_order = log_sums + np.log1p((1 - d) * np.exp(-theta - log_sums))
            log_rest = np.where(log_sums < -FIRST_ORDER, first_order, log_rest)
        logs = ranks.sums(powers) - d * log_rest + (d - 1) * (math.log(theta) - log_scale)
        return logs + (log_polynomial(log_z, d - 2, _eulerian_factors) - log_z)

    def _hazards(self, log_t: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        log_odds = self._log_odds(log_s, theta)
        falls = softplus(softplus(log_odds) + np.exp(log_t) + self._log_decayed(log_t))
        return falls if k == 1 else _by_fall(log_odds, k)(falls)[0]

    def _log_terms(self, hazards: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        log_odds = self._log_odds(log_s, theta)
        falls = hazards if k == 1 else solved(_by_fall(log_odds, k), hazards, hazards / k)
        return _log_of_log1p(log_expm1(falls) - softplus(log_odds))


def _factors(step: int, powers: Integers) -> tuple[Floats, Floats]:
    return powers.astype(float), powers.astype(float)


def _eulerian_factors(step: int, powers: Integers) -> tuple[Floats, Floats]:
    return powers.astype(float), (step + 1 - powers).astype(float)


def _by_fall(log_odds: Floats, k: int) -> WithSlope:
    """Return the hazard as a function of how much the log odds fall."""
    decay = decay_of(log_monomials(log_odds, k - 1, _factors))

    def hazards(falls: Floats) -> tuple[Floats, Floats]:
        more, slopes = decay(falls)
        return falls + more, 1 + slopes

    return hazards
