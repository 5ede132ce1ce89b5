"""A law of ``m`` normals that leans into their tails, and whose weights are bounded.

A *score* is the projection on a direction, or the radius. Its *height* is its own normal score,
and a *slice* is the normal law given that a height is above a step. Rows come from a mixture of
slices and of plain rows, so a row's weight needs only its heights. Half-spaces suit a corner badly,
and a sum of many skewed risks too, so the mixture may also hold a few normal *bumps*.

The rows of a replica are stratified over the slices, and are Sobol points within them. So they
are not independent, but the replicas are.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ..._kernels.columns.streams import KEPT_BITS
from ..._kernels.dependence import slices as kernels
from ..._kernels.dependence.slices import CHUNK, DEPTHS, RUN, STEP, Depths
from ..._runtime.draws import draw_seeds
from ..._runtime.threads import Team
from ...marginals.interpolant import Map
from ...marginals.tabulated import tabulated

REPLICAS = 16  # more would weaken the strata, and fewer the standard errors
HEIGHTS: Floats = STEP * np.arange(DEPTHS, dtype=float)  # at which the slices start
CHANCES = special.ndtr(-HEIGHTS)
NORMAL_COST = 6  # nanoseconds
PRODUCT_COST = 0.1
LARGEST_EXPONENT = 300


class Bump(NamedTuple):
    """A normal law with these deviations along some orthonormal axes, and ``spread`` across."""

    mean: Floats  # (m,)
    axes: Floats  # (r, m)
    deviations: Floats  # (r,)
    spread: float = 1.0

    def _along(self, normals: Floats) -> Floats:
        return np.einsum("rm,mn->rn", self.axes, normals)

    def ratios(self, normals: Floats) -> Floats:
        """Return its density over the standard one."""
        r, m = self.axes.shape
        squares = np.einsum("mn,mn->n", normals, normals)
        toward_mean = np.einsum("m,mn->n", self.mean, normals)
        distances = squares - 2 * toward_mean + np.square(self.mean).sum()
        along = np.square(self._along(normals) - self._along(self.mean[:, np.newaxis]))
        excess = np.einsum("r,rn->n", self.deviations**-2 - self.spread**-2, along)
        log_volume = np.log(self.deviations).sum() + (m - r) * math.log(self.spread)
        logs = (squares - distances / self.spread**2 - excess) / 2 - log_volume
        return np.exp(np.minimum(logs, LARGEST_EXPONENT))

    def moved(self, normals: Floats) -> Floats:
        along = (self.deviations - self.spread)[:, np.newaxis] * self._along(normals)
        stretches = np.einsum("rm,rn->mn", self.axes, along)
        return self.spread * normals + self.mean[:, np.newaxis] + stretches


@functools.lru_cache(maxsize=4)
def _sobol_digits(m: int) -> Integers:
    from scipy.stats import qmc

    points = qmc.Sobol(m, rng=np.random.default_rng(0)).random(RUN)  # each replica shifts them
    return np.ascontiguousarray(points.T * 2.0**KEPT_BITS, dtype=np.int64)


@functools.lru_cache(maxsize=4)
def _radii(m: int) -> tuple[Map, Floats]:
    """Return the map from a height to the squared radius, and that at each slice's start."""

    def exact(heights: Floats) -> Floats:
        return special.chdtri(m, special.ndtr(-heights))

    return tabulated(exact, HEIGHTS[-1]), exact(HEIGHTS)


def replica_sizes(n: int) -> Integers:
    return np.diff(np.arange(REPLICAS + 1) * n // REPLICAS)


def _chunks(sizes: Integers) -> Integers:
    """Return the rows that ``draw_chunk`` reads, one replica after the other."""
    counts = -(-sizes // CHUNK)
    replicas = np.repeat(np.arange(sizes.size), counts)
    firsts = CHUNK * (np.arange(replicas.size) - (np.cumsum(counts) - counts)[replicas])
    rows = np.minimum(sizes[replicas] - firsts, CHUNK)
    return np.column_stack([replicas, firsts, rows, np.cumsum(rows) - rows])


def levels_of(shares: Floats) -> Floats:
    """Return what each score adds to the ratio of a row that so many of its slices hold."""
    levels = np.zeros((len(shares), DEPTHS + 1))
    np.cumsum(shares / CHANCES, axis=1, out=levels[:, 1:])
    return levels


@dataclass(frozen=True)
class Slices:
    """The shares of the plain rows, the slices and the bumps add up to 1."""

    directions: Floats  # (k, m), of length 1
    plain: float  # no weight passes its reciprocal
    shares: Floats  # (k + 1, DEPTHS); the last score is the radius
    bumps: tuple[Bump, ...] = ()
    bump_shares: tuple[float, ...] = ()

    def weighed(self, normals: Floats) -> tuple[Floats, Depths]:
        """Return the mixture's density over the normal one, and the slices that hold each row."""
        m, n = normals.shape
        ratios = np.full(n, self.plain)
        depths = np.empty((len(self.shares), n), dtype=np.uint8)
        team = Team(math.ceil(n / CHUNK), CHUNK * len(depths) * (1 + PRODUCT_COST * m))
        _, squared_radii = _radii(m)
        arguments = self.directions, squared_radii, levels_of(self.shares), normals, depths, ratios
        team.run(kernels.weigh_chunk, *arguments, np.empty((team.workers, CHUNK)))
        for bump, share in zip(self.bumps, self.bump_shares, strict=True):
            ratios += share * bump.ratios(normals)
        return ratios, depths

    def ratios(self, normals: Floats) -> Floats:
        ratios, _ = self.weighed(normals)
        return ratios

    def _plan(self, n: int, rng: np.random.Generator) -> kernels.Plan:
        """The plain rows are stratified along the direction that has most rows."""
        k, m = self.directions.shape
        edges = np.column_stack([CHANCES, np.append(CHANCES[1:], 0)])
        of_bands = levels_of(self.shares)[:, 1:] * (edges[:, 0] - edges[:, 1])
        ends = np.cumsum(np.concatenate([[self.plain], of_bands.ravel(), self.bump_shares]))
        main = self.shares[:k].sum(axis=1).argmax(keepdims=True)
        of_slices = np.repeat(np.arange(k + 1), DEPTHS)
        scores = np.concatenate([main, of_slices, k + 1 + np.arange(len(self.bumps))])
        chances = np.vstack([[1, 0], np.tile(edges, (k + 1, 1)), *[[1, 0]] * len(self.bumps)])
        sobol, seeds, sizes = _sobol_digits(m), draw_seeds(rng, REPLICAS), replica_sizes(n)
        return kernels.Plan(self.directions, ends / ends[-1], scores, chances, sobol, seeds, sizes)

    def blocks(self, n: int, block_rows: int, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield ``n`` rows of normals in all, as ``(m, rows)``, one replica after the other."""
        plan = self._plan(n, rng)
        chunks = _chunks(plan.sizes)
        for block in np.array_split(chunks, min(math.ceil(n / block_rows), len(chunks))):
            block[:, kernels.OFFSET] -= block[0, kernels.OFFSET]
            yield self._drawn(plan, block)

    def _drawn(self, plan: kernels.Plan, chunks: Integers) -> Floats:
        k, m = self.directions.shape
        n = chunks[:, kernels.ROWS].sum()
        normals, heights, scores = np.empty((m, n)), np.empty(n), np.empty(n, dtype=np.int64)
        team = Team(len(chunks), NORMAL_COST * m * n / len(chunks))
        scratch = (np.empty((team.workers, CHUNK), dtype=kind) for kind in (float, np.int64))
        team.run(kernels.draw_chunk, plan, chunks, normals, heights, scores, *scratch)
        rows = np.flatnonzero(scores == k)
        to_squared_radii, _ = _radii(m)
        squares = np.square(normals[:, rows]).sum(axis=0)
        normals[:, rows] *= np.sqrt(to_squared_radii(heights[rows]) / squares)
        for score, bump in enumerate(self.bumps, k + 1):
            rows = np.flatnonzero(scores == score)
            normals[:, rows] = bump.moved(normals[:, rows])
        return normals
