"""The likelihood of a copula whose density depends on a point only through its length.

The distribution function of a pair has no formula, but its slope in the correlation has (Plackett,
1954). With the correlation cos(a), that slope in the angle a is minus the chance that the pair's
length is beyond that of the point, over 2 pi. At the angle 0 the pair is comonotone.
"""

import abc
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats
from .._runtime.linalg import divide_lower, mean_products, mix
from ..correlation.matrix import factor
from ..marginals.interpolant import Map
from .laws.normal import squared_lengths
from .likelihood import Corners, Density, Ranks

# The integrand turns quickly near the angle 0, so the nodes are squared to crowd there.
_ROOTS, _ROOT_WEIGHTS = special.roots_sh_legendre(20)
NODES = _ROOTS**2
WEIGHTS = 2 * _ROOTS * _ROOT_WEIGHTS
CHUNK = 2048  # corners, which stay in cache with all their nodes


class RadialDensity(Density):
    def __init__(self, ranks: Ranks, to_quantiles: Map) -> None:
        self._ranks = ranks
        self._to_quantiles = to_quantiles
        self._d = len(ranks.places)

    @abc.abstractmethod
    def _log_shape(self, squares: Any, d: int) -> Any:
        """Return the log density in ``d`` uncorrelated dimensions, from a squared length."""

    def _decay(self, squares: Floats) -> Floats:
        """Return -2 times its derivative."""
        raise NotImplementedError

    @functools.cached_property
    def _quantiles(self) -> Floats:
        return self._to_quantiles(self._ranks.levels)

    @functools.cached_property
    def _points(self) -> Floats:
        return self._quantiles.take(self._ranks.places)

    @functools.cached_property
    def _apart(self) -> Floats:
        """Each row's log density if the columns were independent."""
        return self._ranks.sums(self._log_shape(np.square(self._quantiles), 1))

    @functools.cached_property
    def _squares(self) -> tuple[Floats, Floats]:
        """Each row's squared length along the diagonal, and across it."""
        on_diagonal = np.square(self._points.sum(axis=0)) / self._d
        return on_diagonal, squared_lengths(self._points) - on_diagonal

    def logs(self, latent: float | Floats) -> Floats:
        if isinstance(latent, float | int):
            return self._with_equal_pairs(latent, *self._squares) - self._apart
        lower = factor(latent)
        _, whitened = self._whitened(lower)
        return self._logs_at(squared_lengths(whitened), lower)

    def _with_equal_pairs(self, latent: float, on_diagonal: Any, off_diagonal: Any) -> Any:
        others = self._d - 1
        along = 1 + others * latent  # the variance along the diagonal, and that across it
        across = 1 - latent
        log_volume = (math.log(along) + others * math.log(across)) / 2
        return self._log_shape(on_diagonal / along + off_diagonal / across, self._d) - log_volume

    def _whitened(self, lower: Floats) -> tuple[Floats, Floats]:
        whitening = divide_lower(np.eye(len(lower)), lower)
        return whitening, mix(whitening, self._points, np.empty_like(self._points))

    def _logs_at(self, squares: Floats, lower: Floats) -> Floats:
        return self._log_shape(squares, self._d) - np.log(lower.diagonal()).sum() - self._apart

    def mean_and_slopes(self, lower: Floats) -> tuple[float, Floats]:
        whitening, whitened = self._whitened(lower)
        squares = squared_lengths(whitened)
        weights = self._ranks.weights
        whitened *= np.sqrt(self._decay(squares) * (1 if weights is None else weights))
        excess = mean_products(whitened) - np.eye(len(lower))
        return self._mean_of(self._logs_at(squares, lower)), whitening.T @ excess @ whitening / 2


def radial_cdf(corners: Corners, quantiles: Floats, beyond: Map) -> Callable[[Floats], Floats]:
    """Do as ``Copula._pair_cdf``. ``beyond`` is the chance that a squared length is exceeded."""
    u = corners.levels[corners.first]
    v = corners.levels[corners.second]
    x = quantiles[corners.first]
    y = quantiles[corners.second]

    def cdf(latent: Floats) -> Floats:
        signs = np.where(latent < 0, -1.0, 1.0)[corners.pair]  # -1 mirrors the second column
        angles = np.arccos(np.abs(latent))
        nodes = np.outer(angles, NODES)
        of_gap = np.sin(nodes) ** -2
        of_product = 2 / (1 + np.cos(nodes))
        squared_gaps = np.square(x - signs * y)[:, np.newaxis]
        products = (signs * x * y)[:, np.newaxis]
        means = np.empty(u.size)
        for start in range(0, u.size, CHUNK):
            part = slice(start, start + CHUNK)
            pairs = corners.pair[part]
            squares = squared_gaps[part] * of_gap[pairs] + products[part] * of_product[pairs]
            means[part] = np.einsum("ck,k->c", beyond(squares), WEIGHTS)
        at_the_end = np.where(signs > 0, np.minimum(u, v), np.maximum(u + v - 1, 0))
        return at_the_end - signs * angles[corners.pair] * means / (2 * np.pi)

    return cdf
