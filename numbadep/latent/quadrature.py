"""Pearson's or Spearman's correlation of laws under a copula that is not Gaussian.

Each is the mean product of two profiles. A rule for the law of a pair of scores serves all pairs
of risks, and gives their correlations on a ladder of angles, whose sines are latent values.
"""

import functools
from typing import cast

import numpy as np
from scipy import special

from .._arrays import Flags, Floats, Integers
from .._runtime.draws import sobol_columns
from .._runtime.memory import check_size
from .._runtime.progress import tracked
from ..copulas.base import Copula, gammas_at
from ..copulas.laws.mixture import MixtureLaw
from ..correlation.matrix import factor
from ..marginals.base import Marginal
from ..marginals.profile import Profile, Quadrature, density, normal_rule, probabilities
from .attainable import profile_range
from .curves import Ladder

STEPS = 256  # in half a turn
ANGLES = np.linspace(-np.pi / 2, np.pi / 2, STEPS + 1)
CELL = 0.005  # of normal scores, over which a profile is averaged
REACHES = range(6, 15)  # the scores at which a rule may end
UNSEEN = 1e-6  # the share of a variance that may lie beyond it
MOST_UNSEEN = 1e-3  # beyond the farthest
EXCESS_VARIANCE = 5e-4  # by which a rule shows that it has failed
ATOM_DEPTH = 3  # scores, within which nearly all of a last atom lies
CELLS_IN_A_NODE = 10  # of the grid for a copula with one parameter
STEPS_AT_A_TIME = 4  # that grid is made for every fourth angle, and a spline gives the others
RADII = 2**18  # that are merged into circles
WIDENING = 3  # of the normals that give them, so that they reach far into the tail
CIRCLE_GAP = 1.382 * CELL  # in their highest scores; out of step with the cells, lest errors add up
CIRCLES_AT_ONCE = 32
ARCS = 384  # in half a circle
NODE_GAP = 0.15  # of each normal, where circles cannot be merged
SPREAD = 1e-6  # of the scores on any circle, so that no mean over an arc is 0 / 0


def needed_reach(profile: Profile, marginal: Marginal) -> int:
    """Return the score beyond which a marginal's profile does not matter."""
    nodes, weights = normal_rule(profile.edges, profile.is_flat)
    shares = np.square(profile(nodes) * np.sqrt(weights))
    if profile.is_flat:  # an atom's middle may be far out, so go by where it begins
        nodes = np.minimum(np.abs(profile.edges[:-1]), np.abs(profile.edges[1:])) + ATOM_DEPTH
    unseen = np.array([shares[np.abs(nodes) > reach].sum() for reach in REACHES])
    if unseen[-1] > MOST_UNSEEN:
        raise ValueError(
            f"{marginal.name} has a tail too heavy for a Pearson correlation under this copula. "
            "Use kind='spearman', or the Gaussian copula."
        )
    return REACHES[np.count_nonzero(unseen[:-1] > UNSEEN)]


def _cell_means(profile: Profile, edges: Floats) -> Floats:
    cuts = np.union1d(edges, profile.edges.clip(edges[0], edges[-1]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    areas = np.diff(cuts) * profile(middles.clip(profile.edges[0], profile.edges[-1]))
    return np.add.reduceat(areas, cuts.searchsorted(edges[:-1])) / CELL


def _by_conditionals(means: Floats, edges: Floats, copula: Copula, angles: Floats) -> Floats:
    """Sum over a grid: nodes of the first score, and given each, the cells of the second."""
    from scipy.interpolate import CubicSpline
    from scipy.ndimage import convolve1d

    nodes = edges[:-1:CELLS_IN_A_NODE]
    gap = CELL * CELLS_IN_A_NODE
    # Each node takes a triangle of cells, so that a jump between nodes keeps its place.
    slope = (np.arange(CELLS_IN_A_NODE) + 0.5) / CELLS_IN_A_NODE**2
    triangle = np.append(slope, slope[::-1])
    blurred = convolve1d(means, triangle, mode="nearest", origin=-1)[:, ::CELLS_IN_A_NODE]
    # These undo the blur of the triangle, and for the second score that of its cells too.
    bends = convolve1d(blurred, [1, -2, 1], mode="nearest")
    first = (blurred - bends / 12) * gap * density(nodes)
    second = blurred - bends / 8
    grid = np.reshape(np.meshgrid(nodes, nodes[1:] - gap / 2, indexing="ij"), (2, -1))
    taken = angles[::STEPS_AT_A_TIME]
    heights = np.zeros((taken.size, len(means), len(means)))
    for k in tracked(range(taken.size), "quadrature"):
        latent = np.where(np.eye(2), 1, np.sin(taken[k]))
        if abs(latent[0, 1]) == 1:
            heights[k] = first @ second[:, :: int(latent[0, 1])].T
        elif latent[0, 1] != 0:
            normals = copula._score_law(latent, factor(latent)).to_normal(grid)[1]
            cuts = np.pad(
                normals.reshape(nodes.size, -1), [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf)
            )
            heights[k] = first @ probabilities(cuts[:, :-1], cuts[:, 1:]) @ second.T
    return CubicSpline(taken, heights)(angles)


def _lengths(scores: Floats) -> Floats:
    """Return the lengths of a pair of independent normals that have these normal scores."""
    return np.sqrt(-2 * special.log_ndtr(-scores))


@functools.lru_cache(maxsize=16)
def _circles(copula: Copula, d: int, reach: int) -> tuple[Floats, Quadrature]:
    """Return each column's centres and radii, as ``(d, circles)``, with the circles' chances."""
    rescaling = cast(MixtureLaw, copula._score_law(np.eye(d), np.eye(d))).rescaling
    if not copula._is_even:
        nodes = np.arange(-reach, reach, NODE_GAP)
        grid = np.reshape(np.meshgrid(nodes, nodes), (2, -1))
        shared, own = grid.compress(np.hypot(*grid) < reach, axis=1)
        scales = rescaling.scale(shared, own[np.newaxis]) * np.ones((d, 1))
        drift = np.zeros(d) if rescaling.drift is None else rescaling.drift
        weights = density(shared) * density(own) * NODE_GAP**2
        return drift[:, np.newaxis] * scales**2, Quadrature(scales * _lengths(own), weights)
    points = sobol_columns(3, RADII, np.random.default_rng(0))  # fixed, as any rule is
    shared, own = WIDENING * points[:2]
    weights = np.prod(density(WIDENING * points[:2]) / density(points[:2]), axis=0)
    # Some scales depend on the length of the other columns' normals.
    of_others = np.sqrt(2 * gammas_at(points[2], d / 2 - 1)) if d > 2 else np.zeros(RADII)
    lengths = _lengths(own)
    radii = lengths * rescaling.scale(shared, np.array([lengths, of_others]))
    _, circle = np.unique_inverse(rescaling.to_scores[0](radii).clip(max=reach) // CIRCLE_GAP)
    chances = np.bincount(circle, weights)
    merged = np.sqrt(np.bincount(circle, weights * radii**2) / chances) * np.ones((d, 1))
    return np.zeros_like(merged), Quadrature(merged, chances / chances.sum())


def _by_circles(
    means: Floats, edges: Floats, copula: Copula, law: MixtureLaw, columns: Integers
) -> Floats:
    """On a circle a pair is cos(a) and cos(a - t), so a cosine series in a serves every t."""
    from scipy.fft import dct

    centres, (radii, chances) = _circles(copula, law.d, round(edges[-1]))
    to_scores = law.rescaling.to_scores
    areas = np.pad(means.cumsum(axis=1) * CELL, [(0, 0), (1, 0)])
    sines = np.sin(np.linspace(-np.pi / 2, np.pi / 2, ARCS + 1))
    m = len(means)
    products = np.zeros((STEPS, m, m))
    for start in tracked(range(0, chances.size, CIRCLES_AT_ONCE), "quadrature"):
        part = slice(start, start + CIRCLES_AT_ONCE)
        on_arcs = np.empty((m, chances[part].size, ARCS))
        for row, j in enumerate(columns):
            if row == 0 or not copula._is_even:
                points = centres[j, part, np.newaxis] + np.outer(radii[j, part], sines)
                scores = to_scores[j](points.ravel()).reshape(points.shape)
                scores = scores.clip(edges[1], edges[-2]) + SPREAD * sines
                cells = ((scores - edges[0]) / CELL).astype(np.int64)
                into_cells = scores - edges[cells]
                arcs = np.diff(scores)
            within = np.diff(means[row].take(cells) * into_cells)
            on_arcs[row] = (np.diff(areas[row].take(cells)) + within) / arcs
        on_arcs *= np.sqrt(chances[part, np.newaxis] / ARCS)
        series = np.ascontiguousarray(dct(on_arcs, norm="ortho")[..., :STEPS].transpose(2, 0, 1))
        products += series @ series.swapaxes(1, 2)
    return np.tensordot(np.cos(np.outer(np.pi / 2 - ANGLES, np.arange(STEPS))), products, 1)


class QuadratureCurves(Ladder):
    """Risk j has ``profiles[index[j]]``. The risks are the copula's columns that are ``used``."""

    def __init__(
        self,
        profiles: list[Profile],
        index: list[int],
        copula: Copula,
        used: Flags,
        reach: int = REACHES[0],
    ) -> None:
        d = used.size
        traits = index if copula._is_even else range(len(index))
        _, leaders, like, _ = np.unique_all(np.array(traits))
        check_size(ANGLES.size * leaders.size, leaders.size, copies=4)
        edges = np.arange(-reach, reach + 1.5 * CELL, CELL, dtype=np.float64)
        profiles = [profiles[index[j]] for j in leaders]
        means = np.array([_cell_means(profile, edges) for profile in profiles])
        angles = ANGLES
        law = copula._score_law(np.eye(d), np.eye(d))
        if law.is_mixture:
            mixture = cast(MixtureLaw, law)
            heights = _by_circles(means, edges, copula, mixture, np.flatnonzero(used)[leaders])
        else:
            angles = ANGLES[np.sin(ANGLES) >= copula._least_latent(d)]
            heights = _by_conditionals(means, edges, copula, angles)
        heights = (heights + heights.swapaxes(1, 2)) / 2
        if heights[-1].diagonal().max() > 1 + EXCESS_VARIANCE:  # as when a radius has a last atom
            raise ValueError(
                f"The correlation of these marginals cannot be integrated under {copula!r}. Use "
                "a radius without atoms, kind='latent', or sample_matched."
            )
        if copula._is_even:
            lower, upper = profile_range(profiles)
            heights[0] = lower if angles[0] < 0 else 0
            heights[-1] = upper
            heights = heights.clip(heights[0], upper)
        super().__init__(angles, heights.clip(-1, 1), like)
