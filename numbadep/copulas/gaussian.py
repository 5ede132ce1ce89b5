"""The Gaussian copula, which is that of correlated normal scores."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._runtime.linalg import divide_lower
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
        return _NormalDensity(ranks)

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

    def __init__(self, ranks: Ranks) -> None:
        super().__init__(ranks, special.ndtri)
        self._products = ranks.score_products / ranks.places.shape[1]
        self._mean_square = sum(self._products.diagonal().tolist())
        self._on_diagonal = float(np.add.reduce(self._products, None)) / self._d

    def _log_shape(self, squares: Any, d: int) -> Any:
        return -squares / 2

    def mean(self, latent: float) -> float:
        off_diagonal = self._mean_square - self._on_diagonal
        joint = self._with_equal_pairs(latent, self._on_diagonal, off_diagonal)
        return joint + self._mean_square / 2

    def mean_and_slopes(self, lower: Floats) -> tuple[float, Floats]:
        identity = np.eye(len(lower))
        whitening = divide_lower(identity, lower)
        whitened = whitening @ self._products @ whitening.T
        mean = np.trace(self._products - whitened) / 2 - np.log(lower.diagonal()).sum()
        return float(mean), whitening.T @ (whitened - identity) @ whitening / 2


GAUSSIAN = Gaussian()
