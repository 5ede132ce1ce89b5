"""A correlation matrix that a sample is to have, and how far a sample is from it."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, get_args

import numpy as np

from .._arrays import Flags, Floats, Integers, Rows
from .._input.labels import Labels
from .._input.options import Norm, as_number, check_choice
from ..correlation.completion import roughly_completed
from ..correlation.matrix import factor, factor_or_none, read_correlation
from ..correlation.nearest import read_weights
from ..correlation.repair import FLOOR, repair_matrix
from ..latent.attainable import BOUNDARY, Range, refuse_unattainable
from ..reordering.reference import swap_steps

AIM = 1e-6  # the error to reach, unless the user gives one
COARSE_SWAPS = 3  # a miss that so many swaps could cause is as near as the sample allows
LARGEST_ACCEPTED = 1e-3  # in any entry, however small or coarse the sample


class Partners(NamedTuple):
    """Column j has a correlation of ``signs[j]`` with ``leaders[j]``, which may be itself."""

    leaders: Integers
    signs: Integers

    def align(self, orders: Rows) -> Rows:
        """Give each column its leader's order, or the reverse of it, in place."""
        for j, (leader, sign) in enumerate(zip(self.leaders, self.signs, strict=True)):
            if leader != j:
                orders[j] = orders[leader, ::sign]
        return orders


@dataclass(frozen=True)
class Target:
    """A correlation matrix to hit. Free entries have weight zero."""

    matrix: Floats
    weights: Floats  # at most 1, and zero on the diagonal
    norm: str
    tol: float
    is_strict: bool = True  # else tol is only aimed at

    @classmethod
    def checked(
        cls, corr: Any, d: int, labels: Labels, weights: Any, norm: str, tol: float | None
    ) -> Self:
        check_choice(norm, "norm", get_args(Norm))
        matrix, _ = read_correlation(corr, d, labels, free=True)
        weights = read_weights(weights, matrix, labels)
        np.fill_diagonal(weights, 0)
        weights /= weights.max() or 1
        if tol is None:
            return cls(np.nan_to_num(matrix), weights, norm, AIM, is_strict=False)
        return cls(np.nan_to_num(matrix), weights, norm, as_number(tol, "tol"))

    @property
    def _is_free(self) -> Flags:
        return (self.weights == 0) & ~np.eye(len(self.matrix), dtype=bool)

    def is_within(self, ends: Range) -> bool:
        """Tell whether each pair's range comes within ``tol`` of its target."""
        nearest = self.matrix.clip(ends.lower, ends.upper)
        return self.error(nearest) <= max(self.tol, BOUNDARY)

    def refuse_unattainable(self, ends: Range, labels: Labels) -> None:
        wanted = np.where(self.weights > 0, self.matrix, np.nan)
        refuse_unattainable(wanted, ends, labels)

    def refuse_indefinite(self) -> None:
        if not self._is_free.any():
            factor(self.matrix)

    def valid_start(self, latent: Floats) -> Floats:
        """Return a valid matrix near ``latent``, with natural values in the free entries."""
        if self._is_free.any():
            latent = roughly_completed(self.made_valid(latent), self._is_free)
        return self.made_valid(latent)

    def made_valid(self, latent: Floats) -> Floats:
        if factor_or_none(latent) is not None:
            return latent
        return repair_matrix(latent, self.weights, floor=FLOOR).matrix

    def partners(self) -> Partners:
        """Find the columns that are to be copies of an earlier one, in all their correlations."""
        d = len(self.matrix)
        partners = Partners(np.arange(d), np.ones(d, dtype=np.int64))
        known = np.where(self._is_free, np.nan, self.matrix)
        for j, leader in np.argwhere(np.tril(np.abs(known) == 1, -1)):
            sign = known[j, leader]
            is_copy = np.allclose(
                known[j], sign * known[leader], rtol=0, atol=BOUNDARY, equal_nan=True
            )
            if is_copy and partners.leaders[j] == j:
                partners.leaders[j] = leader
                partners.signs[j] = sign
        return partners

    def among(self, columns: Integers, copies: int) -> Self:
        """Return the target for some columns, each of which has up to so many ``copies``."""
        cells = np.ix_(columns, columns)
        tol = self.tol / copies if self.norm == "frobenius" else self.tol
        return replace(self, matrix=self.matrix[cells], weights=self.weights[cells], tol=tol)

    def accepts(self, achieved: Floats, ascending: Floats) -> bool:
        """Tell whether ``(d, n)`` columns that miss the default ``tol`` could do little better."""
        if self.is_strict:
            return False
        steps = swap_steps(ascending)
        limits = np.minimum(COARSE_SWAPS * np.outer(steps, steps), LARGEST_ACCEPTED)
        return bool((np.abs(self.misses(achieved)) <= limits).all())

    def misses(self, achieved: Floats) -> Floats:
        return np.where(self.weights > 0, achieved - self.matrix, 0)

    def error(self, achieved: Floats) -> float:
        """Return what is compared with ``tol``. Weights count only where they are zero."""
        misses = np.abs(self.misses(achieved))
        return float(misses.max() if self.norm == "max" else np.sqrt(np.square(misses).sum()))

    def loss(self, achieved: Floats) -> float:
        """Return what decides between two samples, which is where the weights count."""
        return float(np.sqrt(np.square(self.weights * self.misses(achieved)).sum()))
