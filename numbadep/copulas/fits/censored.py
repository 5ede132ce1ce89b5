"""The likelihood of data with ties. A tied value stands for an interval of probability.

Each column is cut into intervals, never within a tie, so each pair of columns is a table of counts.
The likelihood of a table is the copula's mass on its cells. With more than two columns, those of
all pairs are added up. The work then hardly grows with the rows.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ...correlation.matrix import factor_or_none, from_upper, upper_pairs
from ...correlation.repair import FLOOR, repair_matrix
from ..base import Copula
from ..likelihood import Corners
from .newton import STEP, climb
from .pseudo_likelihood import GROUPS, Model, PseudoLikelihood, shuffled_rows
from .ranked_rows import RankedRows

ALL_CELLS = 30_000  # the tables have about so many together, within the next two limits
FEWEST_INTERVALS = 8  # of a column; so few lose a twentieth of what it tells of a correlation
MOST_INTERVALS = 64
EDGE_SPREAD = math.sqrt(3)  # edges at this law's quantiles lose least of a standard normal
LEAST_MASS = 1e-12  # added to every cell's, which is a difference and so holds rounding
FARTHEST_Z = 7.0  # Fisher's z of a pair's correlation
LEAST_LEVEL = 1e-15  # stands for the edge of an interval that a replicate leaves empty


def intervals_of(rows: RankedRows, most: int) -> Integers:
    """Return each row's interval in each column."""
    return np.array([_intervals_of_column(halves, rows.weights, most) for halves in rows.halves])


def _intervals_of_column(halves: Integers, weights: Floats | None, most: int) -> Integers:
    counts = np.bincount(halves, weights)
    taken = np.flatnonzero(counts)
    edges = np.cumsum(counts[taken])[:-1] / counts.sum()  # edge k lies above the value taken[k]
    chosen = np.arange(edges.size)
    if edges.size >= most:
        spread = special.ndtr(special.ndtri(edges.clip(max=1)) / EDGE_SPREAD)
        aims = np.linspace(0, 1, most + 1)[1:-1]
        nearest = np.rint(np.interp(aims, spread, chosen))
        chosen = np.unique(nearest).astype(np.int64)
    interval_of_halves = np.bincount(taken[chosen] + 1, minlength=counts.size).cumsum()
    return interval_of_halves[halves]


class _Tables(NamedTuple):
    """Counts or sums of weights, with a row for each group of the data's rows."""

    of_intervals: Integers  # (groups, d, size): in each column's intervals
    of_cells: Integers  # (groups, cells): in the cells that any row falls in
    cells: Integers  # (3, cells): the pair, its first column's interval, and its second's


def _tabulate(intervals: Integers, weights: Floats | None, size: int) -> _Tables:
    n = intervals.shape[1]
    groups = min(GROUPS, n)
    with_group = (shuffled_rows(n) % groups) * size + intervals
    of_intervals = [np.bincount(column, weights, groups * size) for column in with_group]
    with_group *= size
    of_cells = []
    cells = []
    for pair, (i, j) in enumerate(itertools.combinations(range(len(intervals)), 2)):
        counts = np.bincount(with_group[i] + intervals[j], weights, groups * size**2)
        counts = counts.reshape(groups, size, size)
        first, second = np.nonzero(counts.any(axis=0))
        of_cells.append(counts[:, first, second])
        cells.append([np.full(first.size, pair), first, second])
    by_column = np.reshape(of_intervals, (-1, groups, size))
    return _Tables(by_column.swapaxes(0, 1), np.hstack(of_cells), np.hstack(cells))


class Censored(PseudoLikelihood):
    def __init__(self, rows: RankedRows) -> None:
        self._d = d = rows.d
        self._pairs = upper_pairs(d)
        self._count = math.comb(d, 2)
        self.is_pairwise = d > 2
        size = int(np.clip(math.sqrt(ALL_CELLS / self._count), FEWEST_INTERVALS, MOST_INTERVALS))
        self._tables = _tabulate(intervals_of(rows, size), rows.weights, size)
        # Edge k of column j has the number j * (size + 1) + k.
        self._pair_of_cell, *lower_edges = self._tables.cells
        self._first_cells = self._pair_of_cell.searchsorted(np.arange(self._count))
        first, second = self._pairs[:, self._pair_of_cell] * (size + 1) + lower_edges
        self._lower_edges = first, second
        self._edge_count = d * (size + 1)
        at_corners = [(first + i) * self._edge_count + second + j for i in (0, 1) for j in (0, 1)]
        corners, self._corners_of_cell = np.unique_inverse(at_corners)
        self._corners = np.divmod(corners, self._edge_count)
        self._pair_of_corner = np.empty(corners.size, dtype=np.int64)
        self._pair_of_corner[self._corners_of_cell] = self._pair_of_cell

    @functools.cached_property
    def _all_counts(self) -> tuple[Integers, Integers]:
        return self._tables.of_intervals.sum(axis=0), self._tables.of_cells.sum(axis=0)

    def _of_pairs(
        self, copula: Copula, in_intervals: Integers, in_cells: Integers
    ) -> Callable[[float | Floats], Floats]:
        """Return the map from the pairs' latent values to their log-likelihoods."""
        below = np.pad(np.cumsum(in_intervals, axis=1), [(0, 0), (1, 0)])
        edges = (below / below[:, -1:]).ravel()
        first, second = self._corners
        is_inner = (edges[first] % 1 > 0) & (edges[second] % 1 > 0)
        levels = edges.clip(LEAST_LEVEL, 1 - LEAST_LEVEL)
        inner = Corners(levels, first[is_inner], second[is_inner], self._pair_of_corner[is_inner])
        cdf = copula._pair_cdf(inner)
        at_corners = np.minimum(edges[first], edges[second])  # as on the square's sides
        width, height = (edges[lower + 1] - edges[lower] for lower in self._lower_edges)
        areas = width * height + LEAST_MASS

        def logliks(latent: float | Floats) -> Floats:
            at_corners[is_inner] = cdf(np.broadcast_to(latent, self._count))
            low_low, low_high, high_low, high_high = at_corners[self._corners_of_cell]
            masses = (high_high - high_low - low_high + low_low).clip(0) + LEAST_MASS
            return np.add.reduceat(in_cells * np.log(masses / areas), self._first_cells)

        return logliks

    def likelihood(self, copula: Copula) -> Callable[[float], float]:
        logliks = self._of_pairs(copula, *self._all_counts)
        return lambda latent: float(logliks(latent).sum())

    def log_prior(self, latent: float) -> float:
        return float(_log_prior(np.array(latent)))

    def best_matrix(self, copula: Copula, start: Floats) -> Model:
        """Fit each pair by itself. The matrix may be indefinite."""
        logliks = self._of_pairs(copula, *self._all_counts)
        z = climb(
            lambda z: _with_prior(logliks, z),
            np.arctanh(start[*self._pairs]),
            -FARTHEST_Z,
            FARTHEST_Z,
        )
        entries = np.tanh(z)
        return Model(copula, from_upper(entries, self._d), float(logliks(entries).sum()))

    def made_valid(self, model: Model) -> Model:
        """Take most from the pairs of which the data tell least."""
        matrix = np.asarray(model.latent)
        if factor_or_none(matrix) is not None:
            return model
        logliks = self._of_pairs(model.copula, *self._all_counts)
        entries = matrix[*self._pairs]
        z = np.arctanh(entries)
        before, middle, after = (_with_prior(logliks, z + side * STEP) for side in (-1, 0, 1))
        information = np.maximum((2 * middle - before - after) / STEP**2, 1)
        weights = from_upper(np.sqrt(information) / (1 - entries**2), self._d)
        valid = repair_matrix(matrix, weights, floor=FLOOR).matrix
        return Model(model.copula, valid, float(logliks(valid[*self._pairs]).sum()))

    def replicates(self, model: Model) -> Floats:
        latent = model.latent
        entries = np.broadcast_to(latent, (self._d, self._d))[*self._pairs]
        all_intervals, all_cells = self._all_counts
        totals = []
        groups = zip(self._tables.of_intervals, self._tables.of_cells, strict=True)
        for in_intervals, in_cells in groups:
            logliks = self._of_pairs(
                model.copula, all_intervals - in_intervals, all_cells - in_cells
            )
            share_kept = 1 - in_intervals.sum() / all_intervals.sum()
            totals.append(logliks(entries).sum() / share_kept)
        return np.array(totals)


def _log_prior(latent: Floats) -> Floats:
    """Rare events that never met would be likeliest at -1. A flat prior keeps them near 0.

    It is flat in the correlation, and the searches are in Fisher's z.
    """
    return np.log1p(-np.square(latent))


def _with_prior(logliks: Callable[[Floats], Floats], z: Floats) -> Floats:
    return logliks(np.tanh(z)) + _log_prior(np.tanh(z))
