"""The law of a t copula. Given k coordinates, the next is a t with k more degrees of freedom."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ...marginals.interpolant import USUAL_SCORES, Map
from ...marginals.shifts import ScoreShift
from ...marginals.tabulated import tabulated
from .base import Remainder
from .mixture import MixtureLaw, Rescaling
from .normal import NormalLaw, squared_lengths

LEAST_GAMMA = 1e-300  # stands for a draw that underflows
T_BODY = 3  # a t is interpolated in its arcsinh, this far and then T_TAIL / df further
T_TAIL = 12
LONGEST_T_TAIL = 40


def _squeezed_scores(df: float, squeezed: Floats) -> Floats:
    """Return the normal scores of t values, from their arcsinh."""
    tails = special.stdtr(df, -np.sinh(np.abs(squeezed)))
    return np.copysign(special.ndtri(tails), squeezed)


def squeezed_quantiles(df: float, scores: Floats) -> Floats:
    """Undo ``_squeezed_scores``."""
    return np.arcsinh(np.copysign(special.stdtrit(df, special.ndtr(-np.abs(scores))), scores))


class _Maps(NamedTuple):
    to_scores: Map
    from_scores: Map
    scale: Map  # of a row, from its shared normal


@functools.lru_cache(maxsize=256)
def maps_of(df: float) -> _Maps:
    reach = T_BODY + min(T_TAIL / df, LONGEST_T_TAIL)
    to_scores = tabulated(functools.partial(_squeezed_scores, df), reach)
    from_scores = tabulated(functools.partial(squeezed_quantiles, df), USUAL_SCORES)
    log_gammas = tabulated(functools.partial(_log_gammas, df / 2), USUAL_SCORES)
    return _Maps(
        to_scores=lambda values: to_scores(np.arcsinh(values)),
        from_scores=lambda scores: np.sinh(from_scores(scores)),
        scale=lambda shared: np.exp((math.log(df / 2) - log_gammas(shared)) / 2),
    )


def _log_gammas(shape: float, scores: Floats) -> Floats:
    tails = special.ndtr(-np.abs(scores))
    gammas = np.where(
        scores < 0, special.gammaincinv(shape, tails), special.gammainccinv(shape, tails)
    )
    return np.log(np.maximum(gammas, LEAST_GAMMA))


def log_density(squares: Floats, df: float, d: int = 1) -> Floats:
    constant = math.lgamma((df + d) / 2) - math.lgamma(df / 2) - d / 2 * math.log(df * math.pi)
    return constant - (df + d) / 2 * np.log1p(squares / df)


def _quantile_slopes(scores: Floats, quantiles: Floats, df: float) -> Floats:
    """Return the derivatives of a t's quantiles in their normal scores."""
    log_normal = -(np.square(scores) + math.log(2 * math.pi)) / 2
    return np.exp(log_normal - log_density(np.square(quantiles), df))


class StudentLaw(MixtureLaw):
    def __init__(self, name: str, normal: NormalLaw, df: float) -> None:
        maps = maps_of(df)
        rescaling = Rescaling(
            lambda shared, _: maps.scale(shared), None, [maps.to_scores] * normal.d
        )
        super().__init__(name, normal, rescaling)
        self.df = df

    def values_at(self, columns: Integers, scores: Floats) -> Floats:
        return maps_of(self.df).from_scores(scores)

    def from_normal(self, normals: Floats) -> Floats:
        squares = np.full(normals.shape[1], self.df)
        for k, column in enumerate(normals):
            column[:] = maps_of(self.df + k).from_scores(column) * np.sqrt(squares / (self.df + k))
            squares += np.square(column)
        return maps_of(self.df).to_scores(self.normal.from_normal(normals))

    def jacobians(self, normals: Floats) -> Floats:
        """Each normal moves its own uncorrelated t, and scales all the later ones alike."""
        dfs = self.df + np.arange(self.d)[:, np.newaxis]
        quantiles, rates = np.empty((2, *normals.shape))
        for k, column in enumerate(normals):
            quantiles[k] = maps_of(self.df + k).from_scores(column)
            rates[k] = _quantile_slopes(column, quantiles[k], self.df + k)
        growths = 1 + np.square(quantiles) / dfs
        scales = np.sqrt(self.df * np.cumprod(growths, axis=0) / growths / dfs)
        uncorrelated = scales * quantiles
        stretches = quantiles * rates / (dfs * growths)
        lower = self.normal.lower
        later = np.zeros(normals.shape)  # the part of each point that the later columns make
        slopes = np.zeros((self.d, *normals.shape))
        for k in reversed(range(self.d)):
            column = lower[k:, k, np.newaxis]
            slopes[k, k:] = column * (scales[k] * rates[k]) + later[k:] * stretches[k]
            later[k:] += column * uncorrelated[k]
        slopes /= _quantile_slopes(maps_of(self.df).to_scores(later), later, self.df)
        return slopes.T

    def to_normal(self, scores: Floats) -> Floats:
        points = self.normal.to_normal(maps_of(self.df).from_scores(scores))
        squares = np.full(scores.shape[1], self.df)
        for k, column in enumerate(points):
            standardized = column / np.sqrt(squares / (self.df + k))
            squares += np.square(column)
            column[:] = maps_of(self.df + k).to_scores(standardized)
        return points

    def log_densities(self, scores: Floats) -> Floats:
        points = maps_of(self.df).from_scores(scores)
        joint = log_density(squared_lengths(self.normal.to_normal(points)), self.df, self.d)
        return joint - self.normal.log_volume - log_density(np.square(points), self.df).sum(axis=0)

    def given(self, known: dict[int, float]) -> Remainder:
        points = maps_of(self.df).from_scores(np.array(list(known.values())))
        means, deviations, latent, square = self.normal.regression(
            dict(zip(known, points, strict=True))
        )
        scales = deviations * math.sqrt((self.df + square) / (self.df + len(known)))
        shifts = zip(means.tolist(), scales.tolist(), strict=True)
        return Remainder(latent, [(mean, scale, len(known)) for mean, scale in shifts])


def student_shift(df: float, mean: float, scale: float, known: float) -> ScoreShift:
    old, new = maps_of(df), maps_of(df + known)

    def log_ratio(before: Floats) -> Floats:
        points = old.from_scores(before)
        now = log_density(np.square((points - mean) / scale), df + known) - math.log(scale)
        return now - log_density(np.square(points), df)

    return ScoreShift(
        before=lambda scores: old.to_scores(mean + scale * new.from_scores(scores)),
        after=lambda before: new.to_scores((old.from_scores(before) - mean) / scale),
        log_ratio=log_ratio,
    )
