"""The data of a fit: their ranks, and what each row counts for.

Weighted rows tell less than as many equal ones. Their weights are scaled so that they add up to
the *effective* number of rows, which makes the likelihood as sharp as the data warrant.

A value that is only a lower limit stands for all the probability above its Kaplan-Meier estimate,
and a gap for all that there is. The likelihood in ``censored.py`` takes both as it takes a tie.
"""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._arrays import Flags, Floats, Integers
from ..._kernels.dependence.densities import rank_in_rows
from ..._runtime.columns import orders_of, scatter_columns, sorted_copy
from ..._runtime.memory import check_size
from ...correlation.matrix import factor
from ...weighted import RowWeights
from ..base import Copula
from ..likelihood import Ranks

FIT_COPIES = 12  # the memory that a fit takes, in samples
EQUAL_WEIGHTS = 1e-12  # relative
LEAST_SQUARE = 1e-300  # so that a constant column has correlations of 0
CLOSEST = 1 - 1e-15  # a search cannot start at a correlation of 1


def effective_weights(weights: Floats) -> Floats:
    """Scale the last axis so that its sum is that of its squares."""
    shares = weights / weights.sum(axis=-1, keepdims=True)
    return shares / np.square(shares).sum(axis=-1, keepdims=True)


def _single_rows(row_weights: RowWeights, d: int) -> tuple[Integers, Floats | None]:
    """A row that stands for several draws is repeated, and one that is impossible left out."""
    repeats = np.where(row_weights.probabilities > 0, row_weights.draws.round().clip(min=1), 0)
    check_size(int(repeats.sum()), d, FIT_COPIES)
    rows = np.repeat(np.arange(repeats.size), repeats.astype(np.int64))
    weights = row_weights.probabilities[rows] / repeats[rows]
    if not row_weights.are_counts and repeats[-1] > 1:
        # The rows that were left out would have had weights like those that are listed.
        is_left_out = rows == repeats.size - 1
        like = np.resize(weights[~is_left_out], is_left_out.sum())
        weights[is_left_out] = like * (row_weights.probabilities[-1] / like.sum())
    are_equal = np.ptp(weights) <= EQUAL_WEIGHTS * weights.max()
    return rows, None if are_equal else effective_weights(weights)


def _in_known_order(columns: Floats, is_gap: Flags, is_limit: Flags) -> tuple[Floats, Flags]:
    """Return numbers to rank, and the limits that are left.

    A limit comes after the values that equal it. Those beyond all values are simply one tie.
    """
    keys = 2.0 * np.array([np.unique_inverse(column).inverse_indices for column in columns])
    keys += is_limit
    keys[is_gap] = -2
    top = np.where(is_limit, -2, keys).max(axis=1, keepdims=True) + 1
    return np.minimum(keys, top), is_limit & (keys < top)


def kaplan_meier(ending: NDArray[Any], reaching: NDArray[Any]) -> Floats:
    """Return the probability up to each step, from the rows that end at it and that last reach it.

    The steps run along the last axis.
    """
    at_risk = np.cumsum(reaching[..., ::-1], axis=-1)[..., ::-1]
    hazards = np.divide(ending, at_risk, out=np.ones(at_risk.shape), where=at_risk > 0)
    return 1 - np.cumprod(1 - hazards, axis=-1)


@dataclass
class RankedRows:
    mid_ranks: Floats  # (d, n), as if the rows were equally likely
    weights: Floats | None = None  # (n,), effective; None if they are equal
    is_gap: Flags | None = None  # (d, n); the gaps of a column tie. None if there is none
    is_limit: Flags | None = None  # likewise, for values that are only lower limits
    has_ties: bool = True  # or may have

    def __post_init__(self) -> None:
        self.d, self.n = self.mid_ranks.shape
        self.size = self.n if self.weights is None else float(self.weights.sum())  # effective
        self.is_complete = self.is_gap is None and self.is_limit is None

    @classmethod
    def ranked(cls, columns: Floats, weights: Floats | None = None) -> "RankedRows":
        columns = np.ascontiguousarray(columns)
        orders = orders_of(columns)
        mid_ranks = np.empty(columns.shape)
        work = np.empty((2, columns.shape[1]))
        has_ties = rank_in_rows(columns, orders, work, mid_ranks)
        return cls(mid_ranks, weights, has_ties=has_ties)

    @classmethod
    def of(
        cls, columns: Floats, row_weights: RowWeights | None, is_gap: Flags, is_limit: Flags | None
    ) -> "RankedRows":
        weights = None
        if row_weights is not None:
            rows, weights = _single_rows(row_weights, len(columns))
            columns, is_gap = columns[:, rows], is_gap[:, rows]
            is_limit = None if is_limit is None else is_limit[:, rows]
        if is_limit is None and not np.count_nonzero(is_gap):
            return cls.ranked(columns, weights)
        is_limit = np.zeros_like(is_gap) if is_limit is None else is_limit
        keys, is_limit = _in_known_order(columns, is_gap, is_limit)
        gaps, limits = (each if each.any() else None for each in (is_gap, is_limit))
        return replace(cls.ranked(keys, weights), is_gap=gaps, is_limit=limits)

    @property
    def halves(self) -> Integers:
        """Twice the mid-ranks, which are whole."""
        return (2 * self.mid_ranks).astype(np.int64)

    @functools.cached_property
    def ranks(self) -> Ranks:
        """The mid-ranks over n + 1, or their like among weighted rows."""
        if self.weights is None and not self.has_ties:
            levels = np.arange(1.0, self.n + 1) / (self.n + 1)
            return Ranks(levels, (self.mid_ranks - 1).astype(np.int64))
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

    def flags_of(self, j: int) -> tuple[Flags, Flags]:
        """Return a column's gaps and its limits."""
        none = np.zeros(self.n, dtype=bool)
        return (
            none if self.is_gap is None else self.is_gap[j],
            none if self.is_limit is None else self.is_limit[j],
        )

    def law_of(self, j: int) -> tuple[Integers, Integers, Floats]:
        """Return a column's ``halves``, those of exact values, and the probability up to each."""
        halves = (2 * self.mid_ranks[j]).astype(np.int64)
        if self.is_complete:
            counts = np.bincount(halves, self.weights)
            taken = np.flatnonzero(counts)
            return halves, taken, np.cumsum(counts[taken]) / counts.sum()
        is_gap, is_limit = self.flags_of(j)
        weights = ~is_gap * (1.0 if self.weights is None else self.weights)
        exact = np.bincount(halves, weights * ~is_limit)
        taken = np.flatnonzero(exact)
        return halves, taken, kaplan_meier(exact, np.bincount(halves, weights))[taken]

    def _rough_matrix_of_shared_rows(self) -> Floats:
        """Each value stands at the middle of its interval. The matrix may be indefinite."""
        scores = np.empty(self.mid_ranks.shape)
        for j in range(self.d):
            halves, taken, levels = self.law_of(j)
            is_gap, is_limit = self.flags_of(j)
            edges = np.append(0, levels)
            places = taken.searchsorted(halves).clip(max=taken.size - 1)
            middles = (edges[places] + np.where(is_limit, 1, edges[places + 1])) / 2
            scores[j] = special.ndtri(np.where(is_gap, 0.5, middles.clip(1 - CLOSEST, CLOSEST)))
        if self.weights is not None:
            scores *= np.sqrt(self.weights)
        present = np.ones(scores.shape) if self.is_gap is None else 1.0 * ~self.is_gap
        lengths = np.sqrt(np.square(scores) @ present.T)
        matrix = scores @ scores.T / (lengths * lengths.T).clip(np.finfo(float).tiny)
        return np.where(np.eye(self.d), 1, matrix.clip(-CLOSEST, CLOSEST))

    @functools.cached_property
    def rough_matrix(self) -> Floats:
        """The correlations of the normal scores."""
        if not self.is_complete:
            return self._rough_matrix_of_shared_rows()
        products = self.ranks.score_products
        if self.weights is None and not self.has_ties:  # all have the same scores, with a mean of 0
            return products / products[0, 0]
        scores = special.ndtri(self.ranks.levels).take(self.ranks.places)
        means = np.average(scores, axis=1, weights=self.weights)
        products = products / self.n - np.outer(means, means)
        squares = products.diagonal()
        return products / np.sqrt(squares * squares[:, np.newaxis] + LEAST_SQUARE)

    @functools.cached_property
    def with_others(self) -> list[float]:
        """Each column's sum of those correlations with the others."""
        return [total - 1 for total in np.add.reduce(self.rough_matrix).tolist()]

    @property
    def mean_correlation(self) -> float:
        return sum(self.with_others) / (self.d * (self.d - 1))

    def mirrored(self, columns: list[int]) -> "RankedRows":
        """The columns must have no limits, which would become upper ones."""
        mid_ranks = self.mid_ranks.copy()
        mid_ranks[columns] = self.n + 1 - mid_ranks[columns]
        return replace(self, mid_ranks=mid_ranks)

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
        return replace(self, mid_ranks=scatter_columns(self._ascending, orders_of(drawn)))
