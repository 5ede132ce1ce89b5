"""The law of correlated normal scores whose rows have been rescaled."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ...marginals.interpolant import Map
from ...marginals.tails.precision import SCORE_LIMIT
from .base import ScoreLaw
from .normal import NormalLaw

FARTHEST = 350.0  # the arcsinh of a value whose square is still a float
HALVINGS = 60
STILL = 1e-6  # a scale that changes by less has stopped growing
RADIUS_SCORES = 2**17  # among which a radius finds its own


class Rescaling(NamedTuple):
    scale: Callable[[Floats, Floats], Floats]  # of the shared normal, and the uncorrelated ones
    drift: Floats | None  # (d,): what each column gains for each unit of squared scale
    to_scores: list[Map]  # from each rescaled column


class MixtureLaw(ScoreLaw):
    is_mixture = True

    def __init__(self, name: str, normal: NormalLaw, rescaling: Rescaling) -> None:
        super().__init__(name, normal.d, shared=1)
        self.normal = normal
        self.rescaling = rescaling

    def scores(self, normals: Floats) -> Floats:
        own = normals[: self.d]
        scale = self.rescaling.scale(normals[self.d], own)
        self.normal.scores(own)
        if self.rescaling.drift is not None:
            own += np.outer(self.rescaling.drift, scale)
        own *= scale
        for column, to_scores in zip(own, self.rescaling.to_scores, strict=True):
            column[:] = to_scores(column)
        return own

    def values_at(self, columns: Integers, scores: Floats) -> Floats:
        """Return the rescaled value at which each of these columns has its score."""
        maps = [self.rescaling.to_scores[j] for j in columns]
        squeezed = np.zeros(scores.size)
        for to_scores in set(maps):
            own = np.array([each is to_scores for each in maps])
            for step in FARTHEST / 2.0 ** np.arange(1, HALVINGS):
                squeezed[own] += step * np.sign(scores[own] - to_scores(np.sinh(squeezed[own])))
        return np.sinh(squeezed)

    @functools.cached_property
    def radii(self) -> tuple[Floats, Floats] | None:
        """Return a row's lengths and their scores, if the scale undoes the normals' own length."""
        short, long = self.rescaling.scale(np.zeros(2), np.array([[1.0, 2.0]])).T
        if np.allclose(short, long, atol=0):
            return None
        scores = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, RADIUS_SCORES)
        return self.rescaling.scale(scores, np.ones((1, scores.size))), scores

    @functools.cached_property
    def unseen(self) -> float:  # type: ignore[override]
        """Some scales are cut off at the farthest score, though they are still growing there."""
        shared = np.outer([-1, 1], SCORE_LIMIT + np.array([-1, 0, 1])).ravel()
        scales = self.rescaling.scale(shared, np.ones((1, shared.size)))
        before, at, beyond = scales.reshape(-1, 3).T
        is_cut = (at > (1 + STILL) * before) & (np.abs(beyond - at) < STILL * at)
        return float(is_cut.any() * special.ndtr(-SCORE_LIMIT))
