"""The data of a fit: their ranks, and what each row counts for.

Weighted rows tell less than as many equal ones. Their weights are scaled so that they add up to
the *effective* number of rows, which makes the likelihood as sharp as the data warrant.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ..._runtime.columns import orders_of, ranks_of, scatter_columns, sorted_copy
from ..._runtime.linalg import mean_products, standardize
from ..._runtime.memory import check_size
from ...correlation.matrix import factor
from ...weighted import RowWeights
from ..base import Copula
from ..likelihood import Ranks

FIT_COPIES = 12  # the memory that a fit takes, in samples
EQUAL_WEIGHTS = 1e-12  # relative


def effective_weights(weights: Floats) -> Floats:
    """Scale the last axis so that its sum is that of its squares."""
    shares = weights / weights.sum(axis=-1, keepdims=True)
    return shares / np.square(shares).sum(axis=-1, keepdims=True)


@dataclass(frozen=True)
class RankedRows:
    mid_ranks: Floats  # (d, n), as if the rows were equally likely
    weights: Floats | None = None  # (n,), effective; None if they are equal

    @classmethod
    def of(cls, columns: Floats, row_weights: RowWeights | None) -> "RankedRows":
        """A row that stands for several draws is repeated, and one that is impossible left out."""
        if row_weights is None:
            return cls(ranks_of(columns))
        repeats = np.where(row_weights.probabilities > 0, row_weights.draws.round().clip(min=1), 0)
        check_size(int(repeats.sum()), len(columns), FIT_COPIES)
        rows = np.repeat(np.arange(repeats.size), repeats.astype(np.int64))
        weights = row_weights.probabilities[rows] / repeats[rows]
        if not row_weights.are_counts and repeats[-1] > 1:
            # The rows that were left out would have had weights like those that are listed.
            is_left_out = rows == repeats.size - 1
            like = np.resize(weights[~is_left_out], is_left_out.sum())
            weights[is_left_out] = like * (row_weights.probabilities[-1] / like.sum())
        are_equal = np.ptp(weights) <= EQUAL_WEIGHTS * weights.max()
        return cls(ranks_of(columns[:, rows]), None if are_equal else effective_weights(weights))

    @property
    def d(self) -> int:
        return self.mid_ranks.shape[0]

    @property
    def n(self) -> int:
        return self.mid_ranks.shape[1]

    @property
    def size(self) -> float:
        """The effective number of rows."""
        return self.n if self.weights is None else float(self.weights.sum())

    @property
    def halves(self) -> Integers:
        """Twice the mid-ranks, which are whole."""
        return (2 * self.mid_ranks).astype(np.int64)

    @functools.cached_property
    def ranks(self) -> Ranks:
        """The mid-ranks over n + 1, or their like among weighted rows."""
        if self.weights is None:
            halves = self.halves
            is_taken = np.bincount(halves.ravel()) > 0
            places = np.cumsum(is_taken) - 1
            return Ranks(np.flatnonzero(is_taken) / (2 * (self.n + 1)), places[halves])
        levels = np.empty(self.mid_ranks.shape)
        for own_levels, halves in zip(levels, self.halves, strict=True):
            masses = np.bincount(halves, self.weights)
            middles = np.cumsum(masses) - masses / 2
            own_levels[:] = (middles[halves] + 0.5) / (self.size + 1)
        places = np.arange(levels.size).reshape(levels.shape)
        return Ranks(levels.ravel(), places, self.weights / self.weights.mean())

    def scores(self) -> Floats:
        return special.ndtri(self.ranks.levels)[self.ranks.places]

    @functools.cached_property
    def rough_matrix(self) -> Floats:
        """The correlations of the normal scores."""
        scores = self.scores()
        if self.weights is None:
            return mean_products(standardize(scores))
        scores -= np.average(scores, axis=1, weights=self.weights, keepdims=True)
        products = mean_products(scores * np.sqrt(self.weights))
        return products / np.sqrt(np.outer(products.diagonal(), products.diagonal()))

    def mirrored(self, columns: list[int]) -> "RankedRows":
        mid_ranks = self.mid_ranks.copy()
        mid_ranks[columns] = self.n + 1 - mid_ranks[columns]
        return RankedRows(mid_ranks, self.weights)

    @functools.cached_property
    def _ascending(self) -> Floats:
        return sorted_copy(self.mid_ranks)

    def redrawn(
        self, copula: Copula, latent: float | Floats, rng: np.random.Generator
    ) -> "RankedRows":
        """Return as many independent rows of a copula, with these ties and these weights."""
        matrix = np.where(np.eye(self.d), 1, latent)
        reference = copula._drawn_reference(self.d, self.n, "lhs", rng)  # only its ranks are needed
        drawn = reference.correlated(matrix, factor(matrix), out=reference.independent)
        return RankedRows(scatter_columns(self._ascending, orders_of(drawn)), self.weights)
