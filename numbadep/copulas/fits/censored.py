"""The likelihood of data with ties, gaps or lower limits. Each stands for a range of probability.

Each column is cut into intervals, never within a tie, so each pair of columns is a table of counts.
The likelihood of a table is the copula's mass on its cells. With more than two columns, those of
all pairs are added up. The work then hardly grows with the rows.

A lower limit stands for all the intervals from the nearest edge up, and a gap for all of them.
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
from .pseudo_likelihood import GROUPS, Model, PseudoLikelihood, shuffled_rows, variance_of
from .ranked_rows import RankedRows, kaplan_meier

ALL_CELLS = 30_000  # the tables have about so many together, within the next two limits
FEWEST_INTERVALS = 8  # of a column; so few lose a twentieth of what it tells of a correlation
MOST_INTERVALS = 64
EDGE_SPREAD = math.sqrt(3)  # edges at this law's quantiles lose least of a standard normal
LEAST_MASS = 1e-12  # added to every cell's, which is a difference and so holds rounding
FARTHEST_Z = 7.0  # Fisher's z of a pair's correlation
LEAST_LEVEL = 1e-15  # stands for the edge of an interval that a replicate leaves empty


def intervals_of(rows: RankedRows, most: int) -> Integers:
    """Return each row's interval in each column. ``most + k`` means interval k or any above."""
    return np.array([_intervals_of_column(rows, j, most) for j in range(rows.d)])


def _intervals_of_column(rows: RankedRows, j: int, most: int) -> Integers:
    halves, taken, levels = rows.law_of(j)
    edges = levels[:-1]  # edge k lies above the value taken[k]
    chosen = np.arange(edges.size)
    if edges.size >= most:
        spread = special.ndtr(special.ndtri(edges.clip(max=1)) / EDGE_SPREAD)
        aims = np.linspace(0, 1, most + 1)[1:-1]
        nearest = np.rint(np.interp(aims, spread, chosen))
        chosen = np.unique(nearest).astype(np.int64)
    intervals = np.bincount(taken[chosen] + 1, minlength=2 * rows.n + 1).cumsum()[halves]
    if not rows.is_complete:
        is_gap, is_limit = rows.flags_of(j)
        limits = np.append(0, levels)[taken.searchsorted(halves[is_limit])]
        lower_edges = np.append(0, edges[chosen])
        intervals[is_limit] = most + ((lower_edges[:-1] + lower_edges[1:]) / 2).searchsorted(limits)
        intervals[is_gap] = most
    return intervals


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
        super().__init__(rows)
        d = rows.d
        self._pairs = upper_pairs(d)
        self._count = math.comb(d, 2)
        self.is_pairwise = d > 2
        size = int(np.clip(math.sqrt(ALL_CELLS / self._count), FEWEST_INTERVALS, MOST_INTERVALS))
        self._size = size
        ranges = size if rows.is_complete else 2 * size
        self._tables = _tabulate(intervals_of(rows, size), rows.weights, ranges)
        self._pair_of_cell = self._tables.cells[0]
        self._first_cells = self._pair_of_cell.searchsorted(np.arange(self._count))
        # Edge k of column j has the number j * (size + 1) + k.
        bottoms = self._pairs[:, self._pair_of_cell] * (size + 1)
        intervals = self._tables.cells[1:]
        lower, upper = bottoms + intervals % size, bottoms + np.minimum(intervals + 1, size)
        self._sides = lower, upper
        self._edge_count = d * (size + 1)
        at_corners = [a[0] * self._edge_count + b[1] for a in self._sides for b in self._sides]
        corners, self._corners_of_cell = np.unique_inverse(at_corners)
        self._corners = np.divmod(corners, self._edge_count)
        self._pair_of_corner = np.empty(corners.size, dtype=np.int64)
        self._pair_of_corner[self._corners_of_cell] = self._pair_of_cell

    @functools.cached_property
    def _all_counts(self) -> tuple[Integers, Integers]:
        return self._tables.of_intervals.sum(axis=0), self._tables.of_cells.sum(axis=0)

    def _edges(self, in_intervals: Integers) -> Floats:
        """Return the probability below each edge of each column."""
        exact, limits = in_intervals[:, : self._size], in_intervals[:, self._size :]
        edges = np.zeros((self._d, self._size + 1))
        if limits.size:
            reaching = exact.copy()
            reaching[:, :-1] += limits[:, 1:]
            edges[:, 1:] = kaplan_meier(exact, reaching)
        else:
            edges[:, 1:] = np.cumsum(exact, axis=1)
        return edges / edges[:, -1:]

    def _of_pairs(
        self, copula: Copula, in_intervals: Integers, in_cells: Integers
    ) -> Callable[[float | Floats], Floats]:
        """Return the map from the pairs' latent values to their log-likelihoods."""
        edges = self._edges(in_intervals).ravel()
        first, second = self._corners
        is_inner = (edges[first] % 1 > 0) & (edges[second] % 1 > 0)
        levels = edges.clip(LEAST_LEVEL, 1 - LEAST_LEVEL)
        inner = Corners(levels, first[is_inner], second[is_inner], self._pair_of_corner[is_inner])
        cdf = copula._pair_cdf(inner)
        at_corners = np.minimum(edges[first], edges[second])  # as on the square's sides
        lower, upper = self._sides
        width, height = edges[upper] - edges[lower]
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
        weights = from_upper(np.sqrt(_information(logliks, z)) / (1 - entries**2), self._d)
        valid = repair_matrix(matrix, weights, floor=FLOOR).matrix
        return Model(model.copula, valid, float(logliks(valid[*self._pairs]).sum()))

    def _without_each_group(self, copula: Copula, latents: list[Floats]) -> Floats:
        """Return the replicates' log-likelihoods, as ``(groups, latents, pairs)``."""
        all_intervals, all_cells = self._all_counts
        found = []
        groups = zip(self._tables.of_intervals, self._tables.of_cells, strict=True)
        for in_intervals, in_cells in groups:
            logliks = self._of_pairs(copula, all_intervals - in_intervals, all_cells - in_cells)
            share_kept = 1 - in_intervals.sum() / all_intervals.sum()
            found.append([logliks(latent) / share_kept for latent in latents])
        return np.array(found)

    def replicates(self, model: Model) -> Floats:
        entries = np.broadcast_to(model.latent, (self._d, self._d))[*self._pairs]
        return self._without_each_group(model.copula, [entries]).sum(axis=(1, 2))

    def matrix_errors(self, model: Model) -> Floats:
        """Divide the deviation of each pair's slope by its bend.

        The slope's variance is at least the bend. A jackknife misses that if rare events never met.
        """
        entries = np.asarray(model.latent)[*self._pairs]
        z = np.arctanh(entries)
        sides = self._without_each_group(model.copula, [np.tanh(z - STEP), np.tanh(z + STEP)])
        slopes = (sides[:, 1] - sides[:, 0]) / (2 * STEP)
        bends = _information(self._of_pairs(model.copula, *self._all_counts), z)
        errors = np.sqrt(np.maximum(variance_of(slopes), bends)) / bends * (1 - entries**2)
        return from_upper(errors, self._d) - np.eye(self._d)


def _information(logliks: Callable[[Floats], Floats], z: Floats) -> Floats:
    before, middle, after = (_with_prior(logliks, z + side * STEP) for side in (-1, 0, 1))
    return np.maximum((2 * middle - before - after) / STEP**2, 1)


def _log_prior(latent: Floats) -> Floats:
    """Rare events that never met would be likeliest at -1. A flat prior keeps them near 0.

    It is flat in the correlation, and the searches are in Fisher's z.
    """
    return np.log1p(-np.square(latent))


def _with_prior(logliks: Callable[[Floats], Floats], z: Floats) -> Floats:
    return logliks(np.tanh(z)) + _log_prior(np.tanh(z))
