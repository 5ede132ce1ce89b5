"""The copula of a uniform direction times a radius, and the law of one of its coordinates.

In d dimensions, the square of one coordinate of a direction is Beta(1/2, (d - 1)/2). The chance
that a coordinate exceeds x is therefore a mean of Beta tails, over the radii above x. That is
integrated at some *knots*, and interpolated between them.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.types import Law
from .._storage import public
from ..marginals.base import Marginal
from ..marginals.equally_likely import cell_middles
from ..marginals.interpolant import USUAL_SCORES, Map, score_map
from ..marginals.profile import Quadrature, density, gauss_rule, probabilities
from ..marginals.reading import as_marginal, restored_marginal
from ..marginals.tails.precision import SCORE_LIMIT
from .base import Coefficients
from .mixture import Mixture

# A radius is checked to be positive at one far probability, and in the middle of some cells:
FAR_PROBABILITY = 1e-12
CHECKED_CELLS = 16
KNOTS = 1000
MAX_SUMMED_ATOMS = 2000  # a radius with more is integrated as if it were smooth
RADII_FOR_A_KNOT = 200  # about so many are evaluated
SEARCH_POINTS = 50_000  # scores among which each knot's lowest radius is looked for
PANELS = 8  # of the quadrature above each knot
LEAST_RADIUS = 1e-300  # so that none is divided by
LEAST_TAIL = 1e-17  # a probability whose score is beyond SCORE_LIMIT


@public
@dataclass(frozen=True, eq=False)
class Elliptical(Mixture):
    """The copula of a uniform direction times an independent radius.

    Parameters
    ----------
    radius : marginal
        The law of a row's length in uncorrelated space: a SciPy distribution, a quantile function
        or data, all positive. With d columns, ``scipy.stats.chi(d)`` gives the Gaussian copula.

    See Also
    --------
    StudentT, Laplace

    References
    ----------
    S. J. Mildenhall (2006), "Correlation and aggregate loss distributions with an emphasis on the
    Iman-Conover method".

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> x = nd.discretize([stats.expon()] * 3, 1000)
    >>> nd.iman_conover(x, 0.3, copula=nd.Elliptical(stats.uniform(1, 1)), rng=1).shape
    (1000, 3)
    """

    radius: Law
    _law: Marginal = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_law", as_marginal(self.radius, "radius"))
        below = np.append(FAR_PROBABILITY, cell_middles(CHECKED_CELLS))
        least, first_middle, *_ = self._law.ascending(below, 1 - below)
        if least < 0 or first_middle == 0:
            raise ValueError(f"radius must be positive, but takes the value {least:g}.")

    def __getstate__(self) -> dict[str, Any]:
        return {"radius": self.radius}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _law=restored_marginal(state["radius"], "radius"))

    def _tail_coefficients(self, latent: Floats, first: Integers, second: Integers) -> Coefficients:
        raise ValueError(
            "The tail dependence of an Elliptical is set by the far end of its radius, which no "
            "finite search can see. If that falls off as a power, pass StudentT(its index). If it "
            "falls faster, pass the Gaussian copula."
        )

    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        to_radii = score_map(self._law, scores.size)
        radii = to_radii(scores)
        lengths = np.sqrt(np.einsum("ij,ij->j", independent, independent))
        return radii / np.where(lengths > 0, lengths, 1)

    def _to_scores(self, d: int, calls: int) -> Map:
        return _coordinate_scores(self._law, d)

    def _planar_radii(self, d: int, count: int) -> Floats:
        radii = self._law.midpoints(count)
        if d <= 2:
            return radii
        # The squared share of two coordinates in a direction is Beta(1, d/2 - 1).
        shares = np.sqrt(special.betaincinv(1, d / 2 - 1, cell_middles(count)))
        return product_midpoints(radii, shares)


def product_midpoints(first: Floats, second: Floats) -> Floats:
    """Return the midpoint quantiles of a product of independent factors, from theirs."""
    return np.sort(np.outer(first, second), axis=None)[second.size // 2 :: second.size]


def _share_above(probability: Floats, d: int) -> Floats:
    """Return the size that one coordinate of a direction exceeds with this probability."""
    return np.sqrt(special.betainccinv(0.5, (d - 1) / 2, probability))


def _knots(radius: Marginal, radius_at: Map, d: int) -> Floats:
    """Return the coordinate's own quantiles, and products that reach the end of its range."""
    below = cell_middles(KNOTS // 2)
    inner = product_midpoints(radius.midpoints(below.size), _share_above(below, d))
    scores = np.linspace(-USUAL_SCORES, SCORE_LIMIT, KNOTS)
    outer = radius_at(scores) * _share_above(special.ndtr(-scores), d)
    return np.unique(np.concatenate([[0], inner, outer]))


def _radii_beyond(knots: Floats, radius: Marginal, radius_at: Map) -> Quadrature:
    """Return, for each knot, a quadrature rule that covers the radii above it."""
    steps = radius.steps
    if steps is not None and steps.values.size <= MAX_SUMMED_ATOMS:
        return Quadrature(steps.values, probabilities(steps.edges[:-1], steps.edges[1:]))
    grid = np.linspace(-SCORE_LIMIT, SCORE_LIMIT, SEARCH_POINTS)
    last_below = (radius_at(grid).searchsorted(knots) - 1).clip(0)
    start = grid[last_below, np.newaxis]
    nodes, weights = gauss_rule(np.linspace(0, 1, PANELS + 1))
    length = SCORE_LIMIT + 1 - start
    scores = start + length * nodes**2  # squared, as the integrand begins like a square root
    weights = 2 * length * nodes * weights * density(scores)
    return Quadrature(radius_at(scores.ravel()).reshape(scores.shape), weights)


def _tails_at(knots: Floats, radius: Marginal, radius_at: Map, d: int) -> Floats:
    """Return the probability that a coordinate exceeds each knot."""
    radii, weights = _radii_beyond(knots, radius, radius_at)
    sizes = knots[:, np.newaxis]
    shares = sizes / np.maximum(radii, LEAST_RADIUS).clip(sizes)
    on_either_side = special.betainc((d - 1) / 2, 0.5, 1 - np.square(shares))
    return (weights * on_either_side).sum(axis=1) / 2


@functools.lru_cache(maxsize=16)
def _coordinate_scores(radius: Marginal, d: int) -> Map:
    """Return the map from a coordinate to its normal score."""
    from scipy.interpolate import PchipInterpolator

    radius_at = score_map(radius, RADII_FOR_A_KNOT * KNOTS)
    knots = _knots(radius, radius_at, d)
    tails = _tails_at(knots, radius, radius_at, d)
    (median_radius,) = radius_at(np.zeros(1))
    unit = median_radius / np.sqrt(d)
    places, kept = np.unique(np.arcsinh(knots / unit), return_index=True)  # tames a heavy tail
    curve = PchipInterpolator(places, np.abs(special.ndtri(tails[kept].clip(LEAST_TAIL))))

    def to_scores(values: Floats) -> Floats:
        own_places = np.arcsinh(np.abs(values) / unit).clip(0, places[-1])
        return np.copysign(curve(own_places), values)

    return to_scores
