"""A function of a normal score as a piecewise polynomial, for integrals of high accuracy.

Moments and correlations of a marginal are integrals of its quantile function against the normal
density. That function may be slow and may have kinks and jumps. So it is fitted once, by Chebyshev
polynomials on panels that are halved until each is accurate, and the fit is integrated.
The equal cells of an ``Interpolant`` cannot serve: they leave each kink and jump to the function.
With NumPy's ``chebval`` in place of its kernel, ``best_es`` takes a fifth longer.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from .._arrays import Floats
from .._errors import warn
from .._kernels.dependence.piecewise import chebyshev_panels
from .continuous import Curve
from .tails.precision import LAST_BELOW_ONE

DEGREE = 16
NODES = -np.cos(np.linspace(0, np.pi, DEGREE + 1))
FIT = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))  # from values at NODES to coefficients
SLOPES = chebyshev.chebder(np.eye(DEGREE + 1))  # from coefficients to those of the derivative
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(DEGREE)

TOLERANCE = 1e-13  # a panel's error times its probability, relative to the spread
TELLING_TERMS = 3  # a panel's last coefficients, whose size stands for its error
NOISE = 1e-7  # a relative error below this, which halving does not lessen, is the function's own
LESSENED = 0.7  # of the parent panel's error
NARROWEST = 1e-13  # a panel that is not halved again
TOO_NARROW_FOR_A_SLOPE = 1e-8  # such a panel holds a jump, which moves to its edges
MAX_PANELS = 1 << 16  # reached only by a function with thousands of jumps
WORTH_A_WARNING = 1e-6  # as the error that is then left


def density(scores: Floats) -> Floats:
    return np.exp(-scores * scores / 2) / np.sqrt(2 * np.pi)


def probabilities(left: Floats, right: Floats) -> Floats:
    """Return the normal probability between scores, accurately in both tails."""
    side = np.where(left > 0, -1, 1)
    return np.abs(special.ndtr(side * right) - special.ndtr(side * left))


def normals_between(low: Floats, high: Floats, uniforms: Floats | float) -> tuple[Floats, Floats]:
    """Return the probabilities of intervals that may be empty, and a normal within each."""
    side = np.where(low > -high, -1, 1)  # work in the tail whose probabilities are small
    start = special.ndtr(side * low)
    stop = special.ndtr(side * high)
    below = (start + (stop - start) * uniforms).clip(np.finfo(float).tiny, LAST_BELOW_ONE)
    draws = side * special.ndtri(below)
    return (side * (stop - start)).clip(0), draws.clip(low, high)


class Quadrature(NamedTuple):
    """A quadrature rule: an integral is the weighted sum of the values at the nodes."""

    nodes: Floats
    weights: Floats


def gauss_rule(edges: Floats) -> Quadrature:
    """Return a Gauss-Legendre rule on each panel."""
    half_widths = np.diff(edges)[:, np.newaxis] / 2
    nodes = edges[:-1, np.newaxis] + half_widths * (1 + GAUSS_NODES)
    return Quadrature(nodes.ravel(), (half_widths * GAUSS_WEIGHTS).ravel())


def _no_wider(edges: Floats, width: float) -> Floats:
    if np.diff(edges).max() <= width:
        return edges
    return np.union1d(edges, np.arange(edges[0], edges[-1], width))


def normal_rule(edges: Floats, flat: bool) -> Quadrature:
    """Return a rule for normal expectations of what is smooth, or flat, on each panel."""
    if flat:
        return Quadrature(edges[:-1] / 2 + edges[1:] / 2, probabilities(edges[:-1], edges[1:]))
    nodes, weights = gauss_rule(_no_wider(edges, 1))
    return Quadrature(nodes, weights * density(nodes))


class Jumps(NamedTuple):
    scores: Floats  # ascending
    sizes: Floats


class MeanAndStd(NamedTuple):
    mean: float
    std: float


@dataclass(frozen=True)
class Profile:
    """Chebyshev ``coefficients[k]`` hold between the scores ``edges[k]`` and ``edges[k + 1]``."""

    edges: Floats
    coefficients: Floats

    @property
    def is_flat(self) -> bool:
        return self.coefficients.shape[1] == 1

    def __call__(self, scores: Floats) -> Floats:
        values = np.empty(scores.size)
        panels = self.edges[1:-1].searchsorted(scores)
        chebyshev_panels(self.edges, self.coefficients, panels, scores, values)
        return values

    def jumps(self, width: float) -> Jumps:
        """Return its rise as many small jumps: a quadrature of its slope, on panels this narrow."""
        inner_edges = self.edges[1:-1]
        if self.is_flat:
            return Jumps(inner_edges, np.diff(self.coefficients[:, 0]))
        nodes, weights = gauss_rule(_no_wider(self.edges, width))
        stretch = (2 / np.diff(self.edges))[:, np.newaxis]
        derivatives = np.einsum("kp,cp->ck", SLOPES, self.coefficients)
        slope = Profile(self.edges, derivatives * stretch)
        at_left_ends = (self.coefficients * (-1) ** np.arange(DEGREE + 1)).sum(axis=1)
        at_right_ends = self.coefficients.sum(axis=1)
        scores = np.append(nodes, inner_edges)
        sizes = np.append(weights * slope(nodes), at_left_ends[1:] - at_right_ends[:-1])
        order = np.argsort(scores, kind="stable")
        return Jumps(scores[order], sizes[order])

    def moments(self) -> MeanAndStd:
        nodes, weights = normal_rule(self.edges, self.is_flat)
        values = self(nodes)
        mean = (weights * values).sum() / weights.sum()
        deviations = np.abs(values - mean) * np.sqrt(weights)
        largest = deviations.max()  # divided out, so that squares neither overflow nor vanish
        std = largest * np.sqrt(np.square(deviations / largest).sum())
        return MeanAndStd(float(mean), float(std))

    def standardized(self) -> Self:
        """Return the profile with mean 0 and variance 1."""
        mean, std = self.moments()
        coefficients = self.coefficients.copy()
        coefficients[:, 0] -= mean
        return replace(self, coefficients=coefficients / std)


def panel_nodes(left: Floats, right: Floats) -> Floats:
    """Return the scores at which panels are fitted, with a row for each."""
    return np.outer(left, (1 - NODES) / 2) + np.outer(right, (1 + NODES) / 2)


def fit_panels(values: Floats) -> Floats:
    """Interpolate each panel's values at its nodes. Equal values give an exact constant."""
    coefficients = np.einsum("kp,cp->ck", FIT, values - values[:, :1])
    coefficients[:, 0] += values[:, 0]
    return coefficients


def fit_profile(curve: Curve, edges: Floats, name: str, power: int) -> Profile:
    """Halve panels until each is accurate enough for the moment of this ``power``.

    That also homes in on kinks and jumps. ``curve`` must have a spread of about one.
    """
    left = edges[:-1]
    right = edges[1:]
    parent_errors = np.full(left.size, np.inf)
    settled_lefts: list[Floats] = []
    settled_coefficients = []
    unresolved = 0.0
    while left.size:
        values = curve(panel_nodes(left, right))
        coefficients = fit_panels(values)
        errors = np.abs(coefficients[:, -TELLING_TERMS:]).max(axis=1)
        sizes = 1 + np.abs(values).max(axis=1)
        harm = errors * probabilities(left, right) * sizes ** (power - 1)
        is_noise = (errors < NOISE * sizes) & (errors > LESSENED * parent_errors)
        splits = (harm > TOLERANCE) & ~is_noise & (right - left > NARROWEST)
        panels = sum(map(len, settled_lefts)) + left.size + splits.sum()
        if panels > MAX_PANELS:
            unresolved = harm[splits].sum()
            splits[:] = False
        coefficients[right - left < TOO_NARROW_FOR_A_SLOPE, 1:] = 0
        settled_lefts.append(left[~splits])
        settled_coefficients.append(coefficients[~splits])
        middle = (left[splits] + right[splits]) / 2
        left = np.append(left[splits], middle)
        right = np.append(middle, right[splits])
        parent_errors = np.tile(errors[splits], 2)
    if unresolved > WORTH_A_WARNING:
        warn(
            f"{name} is too irregular to integrate to better than about {unresolved:.0e}. If it "
            "describes data, pass the data themselves."
        )
    lefts = np.concatenate(settled_lefts)
    order = np.argsort(lefts)
    coefficients = np.concatenate(settled_coefficients)
    return Profile(np.append(lefts[order], edges[-1]), coefficients[order])
