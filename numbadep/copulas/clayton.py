"""The Clayton copula, in the terms of ``archimedean.py``."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._arrays import Floats
from .._kernels.dependence.densities import clayton_logs
from .._storage import public
from ..marginals.tails.precision import SCORE_LIMIT
from .archimedean import Archimedean, quick_map
from .base import Coefficients, gammas_at
from .likelihood import WIDEST_SPAN, Ranks
from .logarithms import log_expm1, softplus

HIGHEST_HAZARD = 23.0  # that of the lowest of ten billion ranks


@public
@dataclass(frozen=True)
class Clayton(Archimedean):
    """The Clayton copula, under which small values come together. For losses, flip it.

    It takes one positive ``corr`` for all pairs. Kendall's tau is ``theta / (theta + 2)``.

    Parameters
    ----------
    flip : bool
        Give the survival copula, under which large values come together.

    See Also
    --------
    Gumbel, Frank, convert_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> x = nd.discretize([stats.norm()] * 2, 10_000)
    >>> y = nd.iman_conover(x, 0.5, kind="kendall", copula=nd.Clayton(flip=True), rng=1)
    >>> bool((y > 2).all(axis=1).sum() > 5 * (y < -2).all(axis=1).sum())
    True
    """

    flip: bool = False
    _least_theta = 0.0

    def _theta(self, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _tau(self, theta: float) -> float:
        return theta / (theta + 2)

    def _tails(self, thetas: Floats) -> Coefficients:
        return Coefficients(2 ** (-1 / thetas), np.zeros_like(thetas))

    def _log_frailty(self, shared: Floats, theta: float) -> Floats:
        """V is gamma(1 / theta), which underflows. So take one more of shape, times U**theta."""
        gammas = gammas_at(shared[0], shape=1 / theta + 1)
        is_far = shared[0] > SCORE_LIMIT  # never drawn, but a tiny probability may lie there
        gammas[is_far] = special.gammainccinv(1 / theta + 1, special.ndtr(-shared[0, is_far]))
        is_far = shared[0] < -SCORE_LIMIT
        gammas[is_far] = special.gammaincinv(1 / theta + 1, special.ndtr(shared[0, is_far]))
        to_log_uniforms = quick_map(special.log_ndtr, shared.shape[1])
        return np.log(gammas) + theta * to_log_uniforms(shared[1])

    def _log_phi(self, hazards: Floats, theta: float) -> Floats:
        return log_expm1(theta * hazards)

    def _log_psi(self, log_s: Floats, theta: float) -> Floats:
        return -softplus(log_s) / theta

    def _log_psi_derivative(self, log_s: Floats, theta: float, d: int) -> Floats:
        rising_factorial = sum(math.log(1 / theta + k) for k in range(d))
        return rising_factorial - (1 / theta + d) * softplus(log_s)

    def _log_density(self, ranks: Ranks, theta: float) -> Floats:
        if theta * HIGHEST_HAZARD > WIDEST_SPAN:
            return super()._log_density(ranks, theta)
        logs = np.empty(ranks.places.shape[1])
        clayton_logs(ranks.hazards, ranks.places, theta, np.empty(ranks.levels.size), logs)
        return logs

    def _hazards(self, log_t: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        return (1 / theta + k) * softplus(log_t - softplus(log_s))

    def _log_terms(self, hazards: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        return softplus(log_s) + log_expm1(hazards / (1 / theta + k))
