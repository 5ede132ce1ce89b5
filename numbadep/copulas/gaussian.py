"""The Gaussian copula, which is that of correlated normal scores."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._runtime.linalg import divide_lower, mean_products
from .._storage import public
from .base import Coefficients, Copula, PairSampler, RhoTable
from .laws.base import ScoreLaw
from .laws.normal import NormalLaw
from .likelihood import Corners, Density, Ranks
from .radial import RadialDensity, radial_cdf
from .reference import Reference, Shuffled, independent_scores


@public
@dataclass(frozen=True)
class Gaussian(Copula):
    """The Gaussian copula, under which extremes seldom come together. ``copula=None`` means it.

    See Also
    --------
    StudentT, Norta

    Examples
    --------
    >>> import numbadep as nd
    >>> round(nd.convert_correlation(0.5, "latent", "spearman", copula=nd.Gaussian()), 4)
    0.4826
    """

    _has_normal_scores = True

    def _rho_table(self, d: int) -> RhoTable:
        return RhoTable(np.array([0.0, 1.0]), np.array([0.0, 1.0]))

    def _tail_coefficients(self, latent: Floats, first: Integers, second: Integers) -> Coefficients:
        is_one_risk = 1.0 * (latent == 1)
        return Coefficients(is_one_risk, is_one_risk)

    def _shuffled_reference(
        self, shape: tuple[int, int], shuffle: Callable[[], Shuffled], rng: np.random.Generator
    ) -> Reference:
        return Reference(*shuffle())

    def _drawn_reference(self, d: int, n: int, sampler: str, rng: np.random.Generator) -> Reference:
        return Reference(independent_scores(sampler, d, n, rng))

    def _pair_sampler(self, scores: Floats, d: int, rng: np.random.Generator) -> PairSampler:
        first = scores[:1]
        return lambda latent: (first, second_score(scores, latent))

    def _condition_on(
        self, scores: Floats, own: Floats, independent: Floats, rng: np.random.Generator
    ) -> None:
        """Uncorrelated normal scores are independent already."""

    def _score_law(
        self, latent: Floats, lower: Floats, condition: tuple[Any, ...] = ()
    ) -> ScoreLaw:
        return NormalLaw(latent, lower)

    def _density(self, ranks: Ranks) -> Density:
        return _NormalDensity(special.ndtri(ranks.levels).take(ranks.places), ranks.weights)

    def _pair_cdf(self, corners: Corners) -> Callable[[Floats], Floats]:
        quantiles = special.ndtri(corners.levels)
        return radial_cdf(corners, quantiles, lambda squares: np.exp(-squares / 2))


def second_score(scores: Floats, latent: float) -> Floats:
    """Return a row that has this correlation with the first of some independent ones."""
    second = latent * scores[:1]
    second += np.sqrt(1 - latent**2) * scores[1]
    return second


class _NormalDensity(RadialDensity):
    """The scores' products say all that a search for the matrix needs."""

    def __init__(self, scores: Floats, weights: Floats | None) -> None:
        apart = -np.einsum("jn,jn->n", scores, scores) / 2
        super().__init__(scores, apart, lambda squares: -squares / 2, np.ones_like, weights)

    @functools.cached_property
    def _mean_squares(self) -> tuple[float, float]:
        return self._mean_of(self._on_diagonal), self._mean_of(self._off_diagonal)

    def mean(self, latent: float) -> float:
        return self._with_equal_pairs(latent, *self._mean_squares) + sum(self._mean_squares) / 2

    @functools.cached_property
    def _products(self) -> Floats:
        weights = self._weights
        return mean_products(self._points if weights is None else self._points * np.sqrt(weights))

    def mean_and_slopes(self, lower: Floats) -> tuple[float, Floats]:
        identity = np.eye(len(lower))
        whitening = divide_lower(identity, lower)
        whitened = whitening @ self._products @ whitening.T
        mean = np.trace(self._products - whitened) / 2 - np.log(lower.diagonal()).sum()
        return float(mean), whitening.T @ (whitened - identity) @ whitening / 2


GAUSSIAN = Gaussian()
