"""Correlated normal scores. With the marginals' quantiles, their map is the Nataf transform."""

import functools
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats
from ..._runtime.linalg import divide_lower, mix
from ..reference import NEARLY_SINGULAR, copy_to_partners
from .base import SINGULAR_PIVOT, Remainder, ScoreLaw

UNCORRELATED = 1e-12  # a latent value this small is a rounded zero


class Regression(NamedTuple):
    """Of the other coordinates on the known ones."""

    means: Floats
    deviations: Floats
    latent: Floats  # the correlations of what is left
    square: float  # the known point's squared length, in uncorrelated space


def squared_lengths(points: Floats) -> Floats:
    return np.einsum("jn,jn->n", points, points)


class NormalLaw(ScoreLaw):
    def __init__(self, latent: Floats, lower: Floats) -> None:
        super().__init__("Gaussian()", len(lower))
        self.latent = latent
        self.lower = lower  # its Cholesky factor
        self._may_have_partners = lower.diagonal().min() < NEARLY_SINGULAR

    def scores(self, normals: Floats) -> Floats:
        mix(self.lower, normals, normals)
        if self._may_have_partners:
            copy_to_partners(normals, self.latent)  # rounding must not part them
        return normals

    def are_independent(self) -> Flags:
        return (np.abs(self.latent) > UNCORRELATED).sum(axis=1) == 1

    def from_normal(self, normals: Floats) -> Floats:
        return self.scores(normals)

    def jacobians(self, normals: Floats) -> Floats:
        return self.lower[np.newaxis]

    @functools.cached_property
    def _inverse(self) -> Floats:
        if self.lower.diagonal().min() < SINGULAR_PIVOT:
            raise ValueError(
                "The latent matrix is singular, so no unique normals belong to x. Leave out the "
                "risks that the others determine."
            )
        return divide_lower(np.eye(self.d), self.lower)

    def to_normal(self, scores: Floats) -> Floats:
        return mix(self._inverse, scores, np.empty_like(scores))

    @property
    def log_volume(self) -> float:
        return float(np.log(self.lower.diagonal()).sum())

    def log_densities(self, scores: Floats) -> Floats:
        excess = squared_lengths(scores) - squared_lengths(self.to_normal(scores))
        return excess / 2 - self.log_volume

    def regression(self, known: dict[int, float]) -> Regression:
        """The rows of the factor are the scores' coordinates, so a regression is a projection."""
        others = [j for j in range(self.d) if j not in known]
        basis, upper = np.linalg.qr(self.lower[list(known)].T)
        if np.abs(upper.diagonal()).min(initial=1) < SINGULAR_PIVOT:
            raise ValueError(
                "One of the given risks is determined by the others that are given. Leave it out."
            )
        along = self.lower[others] @ basis
        point = np.linalg.solve(upper.T, list(known.values()))
        residuals = self.lower[others] - along @ basis.T
        deviations = np.linalg.norm(residuals, axis=1)
        deviations[deviations < SINGULAR_PIVOT] = 0
        units = residuals / np.where(deviations > 0, deviations, np.inf)[:, np.newaxis]
        latent = (units @ units.T).clip(-1, 1)
        np.fill_diagonal(latent, 1)
        return Regression(along @ point, deviations, latent, float(point @ point))

    def given(self, known: dict[int, float]) -> Remainder:
        means, deviations, latent, _ = self.regression(known)
        return Remainder(latent, list(zip(means.tolist(), deviations.tolist(), strict=True)))
