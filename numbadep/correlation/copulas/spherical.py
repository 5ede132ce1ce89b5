"""The law of one coordinate of a uniform direction times a radius."""

import numpy as np
from scipy import special

from ..._kernels.compiler import Floats
from ...marginals.base import Marginal
from ...marginals.equally_likely import cell_middles
from ...marginals.interpolant import SCORE_LIMIT, Map, score_map
from ...marginals.profile import density, gauss_rule, probabilities

KNOTS = 1000
MAX_SUMMED_ATOMS = 2000


def product_midpoints(first: Floats, second: Floats) -> Floats:
    """Return the midpoint quantiles of a product of independent factors, from theirs."""
    return np.sort(np.outer(first, second), axis=None)[second.size // 2 :: second.size]


def _share_above(probability: Floats, d: int) -> Floats:
    """Return the size that one coordinate of a direction exceeds with this probability."""
    return np.sqrt(special.betainccinv(0.5, (d - 1) / 2, probability))


def coordinate_scores(radius: Marginal, d: int) -> Map:
    """Return the map from a coordinate to its normal score, interpolated between quadratures."""
    from scipy.interpolate import PchipInterpolator

    radius_at = score_map(radius, 200 * KNOTS)
    scores = np.linspace(-5, SCORE_LIMIT, KNOTS)
    below = cell_middles(KNOTS // 2)
    # Knots at the coordinate's own quantiles, and at products that reach the end of its range.
    inner = product_midpoints(radius.midpoints(below.size), _share_above(below, d))
    outer = radius_at(scores) * _share_above(special.ndtr(-scores), d)
    knots = np.unique(np.concatenate([[0], inner, outer]))
    radii, weights = _radii_beyond(knots, radius, radius_at)
    squares = np.square(knots[:, np.newaxis] / np.maximum(radii, 1e-300).clip(knots[:, np.newaxis]))
    tails = (weights * special.betainc((d - 1) / 2, 0.5, 1 - squares)).sum(axis=1) / 2
    unit = radius_at(np.zeros(1))[0] / np.sqrt(d)
    places, first = np.unique(np.arcsinh(knots / unit), return_index=True)
    curve = PchipInterpolator(places, np.abs(special.ndtri(tails[first].clip(1e-17))))
    return lambda values: np.copysign(
        curve(np.arcsinh(np.abs(values) / unit).clip(0, places[-1])), values
    )


def _radii_beyond(knots: Floats, radius: Marginal, radius_at: Map) -> tuple[Floats, Floats]:
    """Return, for each knot, a quadrature rule that covers the radii above it."""
    steps = radius.steps
    if steps is not None and steps.values.size <= MAX_SUMMED_ATOMS:
        return steps.values, probabilities(steps.edges[:-1], steps.edges[1:])
    grid = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, 50_000)
    start = grid[(radius_at(grid).searchsorted(knots) - 1).clip(0), np.newaxis]
    nodes, weights = gauss_rule(np.linspace(0, 1, 9))
    length = SCORE_LIMIT + 1 - start
    scores = start + length * nodes**2  # squared, as the integrand begins like a square root
    weights = 2 * length * nodes * weights * density(scores)
    return radius_at(scores.ravel()).reshape(scores.shape), weights
