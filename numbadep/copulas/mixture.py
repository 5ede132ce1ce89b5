"""What the copulas share that are a Gaussian sample with its rows rescaled.

A row that is scaled up is large in all its columns at once, which makes extremes come together.
Mildenhall (2006, "Multivariate Reference Distributions") uses such samples as references.
"""

import abc
import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._arrays import Floats
from .._runtime.columns import ranks_of
from .._runtime.linalg import divide_lower, mix
from ..marginals.interpolant import Map
from ..marginals.tabulated import MANY_CALLS
from .base import Copula, PairSampler, RhoTable, Task
from .gaussian import second_score
from .laws.base import ScoreLaw
from .laws.mixture import MixtureLaw, Rescaling
from .laws.normal import NormalLaw
from .reference import Reference, Shuffled, independent_scores

# The grid on which Spearman's rho is tabulated, to about 1e-5:
RADII = 1024
ANGLES = 512  # in a quarter turn


class Mixture(Copula):
    """A copula whose rows are correlated normal scores times a random factor."""

    @abc.abstractmethod
    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        """Return a factor for each row of ``(d, n)`` uncorrelated scores, from one more score."""

    @abc.abstractmethod
    def _to_scores(self, d: int, calls: int) -> Map:
        """Return the map from one of ``d`` coordinates to its normal score."""

    @abc.abstractmethod
    def _planar_radii(self, d: int, count: int) -> Floats:
        """Return ``count`` equally likely lengths of two of the ``d`` uncorrelated coordinates."""

    def _drift(self) -> Floats | None:
        """Return what each column gains for each unit of the squared scale."""
        return None

    def _of_column(self, j: int) -> "Mixture":
        """Return the copula that has the law of column ``j`` in every column."""
        return self

    @property
    def _refusals(self) -> Mapping[Task, str]:
        return {
            Task.SLOPES: f"There are no slopes under {type(self).__name__}. Use the Gaussian "
            "copula, StudentT(df), or a family with one parameter."
        }

    def _rho_table(self, d: int) -> RhoTable:
        return _tabulated_rho(self, d)

    def _shuffled_reference(
        self, shape: tuple[int, int], shuffle: Callable[[], Shuffled], rng: np.random.Generator
    ) -> Reference:
        d, n = shape
        independent, own_factor = shuffle()
        whitening = divide_lower(np.eye(d), own_factor)
        mix(whitening, independent, out=independent)
        scale = self._scale(rng.standard_normal(n), independent)
        return Reference(independent, scale=scale, drift=self._drift())

    def _drawn_reference(self, d: int, n: int, sampler: str, rng: np.random.Generator) -> Reference:
        scores = independent_scores(sampler, d + 1, n, rng)
        scale = self._scale(scores[0], scores[1:])
        to_scores = None if sampler == "lhs" else self._maps_to_scores(d, n)
        return Reference(scores[1:], None, scale, self._drift(), to_scores)

    def _maps_to_scores(self, d: int, n: int) -> list[Map]:
        """Columns with one law share their map."""
        own = [self._of_column(j) for j in range(d)]
        maps = {each: each._to_scores(d, n * own.count(each)) for each in set(own)}
        return [maps[each] for each in own]

    def _score_law(
        self, latent: Floats, lower: Floats, condition: tuple[Any, ...] = ()
    ) -> ScoreLaw:
        maps = self._maps_to_scores(len(lower), MANY_CALLS)
        rescaling = Rescaling(self._scale, self._drift(), maps)
        return MixtureLaw(repr(self), NormalLaw(latent, lower), rescaling)

    def _pair_sampler(self, scores: Floats, d: int, rng: np.random.Generator) -> PairSampler:
        length_of_others = np.sqrt(2 * rng.standard_gamma((d - 2) / 2, scores.shape[1]))
        scale = self._scale(scores[2], np.vstack([scores[:2], length_of_others]))
        if scale.ndim == 2:
            _, one_of_each = np.unique(self._variants(d), return_index=True)
            scale = scale[one_of_each]
        first = scale * scores[:1]
        return lambda latent: (first, scale * second_score(scores, latent))


@functools.lru_cache(maxsize=16)
def _tabulated_rho(copula: Mixture, d: int) -> RhoTable:
    """Tabulate Spearman's rho of an elliptical copula against that of the Gaussian.

    A pair is R cos(a) and R cos(a - t), with the angle a uniform and cos(t) the latent value.
    On a grid of radii and angles, rho is therefore the ranks' autocorrelation along the angle.
    """
    cosines = np.cos((np.arange(ANGLES) + 0.5) * np.pi / (2 * ANGLES))
    points = np.outer(copula._planar_radii(d, RADII), cosines).reshape(1, -1)
    ranks = ranks_of(points) - 0.5
    quarter_turn = ranks.reshape(RADII, ANGLES)
    half_turn = np.hstack([quarter_turn, -quarter_turn[:, ::-1]])
    whole_turn = np.hstack([half_turn, -half_turn])
    power = (np.abs(np.fft.rfft(whole_turn)) ** 2).sum(axis=0)
    autocovariance = np.fft.irfft(power)[ANGLES::-1]
    autocovariance[0] = 0  # at a right angle
    latent = np.sin(np.linspace(0, np.pi / 2, ANGLES + 1))
    return RhoTable(6 / np.pi * np.arcsin(latent / 2), autocovariance / autocovariance[-1])
