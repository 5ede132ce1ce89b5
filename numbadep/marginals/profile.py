"""A marginal as a piecewise polynomial in its normal score, for integrals of high accuracy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from .._kernels.compiler import Floats
from .._support.errors import warn
from .marginal import Marginal
from .steps import Steps, steps_of

DEGREE = 16
NODES = -np.cos(np.linspace(0, np.pi, DEGREE + 1))
GAUSS_NODES, GAUSS_WEIGHTS = legendre.leggauss(DEGREE)
FAR = 37.0  # the normal score of the smallest probabilities that float64 holds
TOLERANCE = 1e-13  # a panel's error times its probability, relative to the spread
MAX_PANELS = 1 << 16


def density(scores: Floats) -> Floats:
    return np.exp(-scores * scores / 2) / np.sqrt(2 * np.pi)


def probabilities(left: Floats, right: Floats) -> Floats:
    """Return the normal probability between scores, accurately in both tails."""
    side = np.where(left > 0, -1, 1)
    return np.abs(special.ndtr(side * right) - special.ndtr(side * left))


def gauss_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Return the nodes and weights of a Gauss-Legendre rule on each panel."""
    half = np.diff(edges)[:, np.newaxis] / 2
    return (edges[:-1, np.newaxis] + half * (1 + GAUSS_NODES)).ravel(), (
        half * GAUSS_WEIGHTS
    ).ravel()


def normal_rule(edges: Floats, flat: bool) -> tuple[Floats, Floats]:
    """Return a rule for normal expectations of what is smooth, or flat, on each panel."""
    if flat:
        return edges[:-1] / 2 + edges[1:] / 2, probabilities(edges[:-1], edges[1:])
    nodes, weights = gauss_rule(np.union1d(edges, np.arange(np.ceil(edges[0]), edges[-1])))
    return nodes, weights * density(nodes)


@dataclass(frozen=True)
class Profile:
    """Chebyshev ``coefficients[k]`` hold between the scores ``edges[k]`` and ``edges[k + 1]``."""

    edges: Floats
    coefficients: Floats

    @property
    def is_flat(self) -> bool:
        return self.coefficients.shape[1] == 1

    def __call__(self, scores: Floats) -> Floats:
        panel = self.edges[1:-1].searchsorted(scores)
        if self.is_flat:
            return self.coefficients[panel, 0]
        left, right = self.edges[panel], self.edges[panel + 1]
        t = ((2 * scores - left - right) / (right - left)).clip(-1, 1)
        value = later = np.zeros(scores.shape)
        for column in self.coefficients.T[:0:-1]:  # Clenshaw's recurrence
            value, later = column[panel] + 2 * t * value - later, value
        return self.coefficients[panel, 0] + t * value - later

    def standardized(self) -> tuple[Self, float]:
        """Return the profile with mean 0 and variance 1, and its former standard deviation."""
        nodes, weights = normal_rule(self.edges, self.is_flat)
        values = self(nodes)
        mean = (weights * values).sum() / weights.sum()
        deviations = np.abs(values - mean) * np.sqrt(weights)
        std = deviations.max() * np.sqrt(np.square(deviations / deviations.max()).sum())
        coefficients = self.coefficients.copy()
        coefficients[:, 0] -= mean
        return replace(self, coefficients=coefficients / std), float(std)


def panel_nodes(left: Floats, right: Floats) -> Floats:
    return np.outer(left, (1 - NODES) / 2) + np.outer(right, (1 + NODES) / 2)


def fit_panels(values: Floats) -> Floats:
    """Interpolate each panel's values at its nodes. Equal values give an exact constant."""
    fit = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
    coefficients = np.einsum("kp,cp->ck", fit, values - values[:, :1])
    coefficients[:, 0] += values[:, 0]
    return coefficients


def profile_of(marginal: Marginal) -> Profile:
    """Return a marginal's standardised profile, or refuse one that has no Pearson correlation."""
    steps = steps_of(marginal)
    return _adaptive_profile(marginal) if steps is None else _step_profile(marginal, steps)


def _constant(marginal: Marginal) -> ValueError:
    return ValueError(f"{marginal.name} is constant, so it has no correlation. Leave it out.")


def _too_heavy(marginal: Marginal) -> ValueError:
    return ValueError(
        f"{marginal.name} has infinite variance, or a tail too heavy to integrate, so it has no "
        "Pearson correlation. Use a rank correlation, such as kind='spearman'."
    )


def _step_profile(marginal: Marginal, steps: Steps) -> Profile:
    if steps.values.size == 1:
        raise _constant(marginal)
    values = steps.values / 2 - steps.values[steps.values.size // 2] / 2  # halved: no overflow
    profile, half_std = Profile(steps.edges.clip(-FAR, FAR), values[:, np.newaxis]).standardized()
    if np.isfinite(steps.edges[[0, -1]]).any():  # some atoms are not listed
        law = marginal.source
        std = law.std() if hasattr(law, "std") else law.standard_deviation()
        if not abs(2 * half_std / std - 1) < 1e-6:
            raise _too_heavy(marginal)
    return profile


def _adaptive_profile(marginal: Marginal) -> Profile:
    edges = np.arange(-8.0, 9.0)
    values = marginal.ascending(special.ndtr(edges), special.ndtr(-edges))
    centre, unit = values[8], values[-1] / 2 - values[0] / 2
    if unit == 0:
        raise _constant(marginal)

    def curve(scores: Floats) -> Floats:
        return (marginal.extended(special.ndtr(scores), special.ndtr(-scores)) - centre) / unit

    edges, spread = _widened(curve, edges, (values - centre) / unit)
    if spread == np.inf:
        raise _too_heavy(marginal)
    profile, error = _refined(lambda scores: curve(scores) / spread, edges)
    if error > 1e-6:
        warn(
            f"{marginal.name} is too irregular to integrate to better than about {error:.0e}. "
            "If it describes data, pass the data themselves."
        )
    return profile.standardized()[0]


def _widened(
    curve: Callable[[Floats], Floats], edges: Floats, values: Floats
) -> tuple[Floats, float]:
    """Add panels until the tails hold no more variance; return the edges and a rough spread."""
    total = float((np.square(values) * density(edges)).sum())
    for score, value in ((edges[0], values[0]), (edges[-1], values[-1])):
        step, energy = np.sign(score), value**2 * density(score)
        while energy > 1e-20 * total:
            score, before = score + step, value
            with np.errstate(all="ignore"):
                value = curve(np.array([score]))[0]
                gain = np.square(value * np.sqrt(density(score)))
            if abs(score) > FAR or not (gain < np.inf and step * (value - before) >= 0):
                if energy > 1e-8 * total:
                    return edges, np.inf
                break
            edges, energy, total = np.union1d(edges, score), gain, total + gain
    return edges, np.sqrt(total)


def _refined(curve: Callable[[Floats], Floats], edges: Floats) -> tuple[Profile, float]:
    """Halve panels until each is accurate, which also homes in on kinks and jumps."""
    left, right, inherited = edges[:-1], edges[1:], np.full(edges.size - 1, np.inf)
    lefts: list[Floats] = []
    coefficients, unresolved = [], 0.0
    while left.size:
        values = curve(panel_nodes(left, right))
        fitted = fit_panels(values)
        errors, size = np.abs(fitted[:, -3:]).max(axis=1), 1 + np.abs(values).max(axis=1)
        harm = errors * probabilities(left, right) * size
        is_noise = (errors < 1e-7 * size) & (errors > 0.7 * inherited)
        split = (harm > TOLERANCE) & ~is_noise & (right - left > 1e-13)
        if sum(map(len, lefts)) + left.size + split.sum() > MAX_PANELS:
            unresolved, split = harm[split].sum(), np.zeros_like(split)
        lefts.append(left[~split])
        coefficients.append(fitted[~split])
        middle = (left[split] + right[split]) / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
        inherited = np.tile(errors[split], 2)
    order = np.argsort(np.concatenate(lefts))
    edges = np.append(np.concatenate(lefts)[order], edges[-1])
    return Profile(edges, np.concatenate(coefficients)[order]), unresolved
