"""A marginal as a piecewise polynomial in its normal score, for integrals of high accuracy."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev, legendre
from scipy import special

from .._errors import warn
from .._kernels.compiler import Floats
from .._kernels.piecewise import chebyshev_panels
from .base import FAILURES, Marginal, Steps
from .continuous import Curve, Polynomial
from .discrete import Counts

DEGREE = 16
NODES = -np.cos(np.linspace(0, np.pi, DEGREE + 1))
FIT = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
SLOPES = chebyshev.chebder(np.eye(DEGREE + 1))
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


def _no_wider(edges: Floats, width: float) -> Floats:
    if (edges[1:] - edges[:-1]).max() <= width:
        return edges
    return np.union1d(edges, np.arange(edges[0], edges[-1], width))


def normal_rule(edges: Floats, flat: bool) -> tuple[Floats, Floats]:
    """Return a rule for normal expectations of what is smooth, or flat, on each panel."""
    if flat:
        return edges[:-1] / 2 + edges[1:] / 2, probabilities(edges[:-1], edges[1:])
    nodes, weights = gauss_rule(_no_wider(edges, 1))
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
        values, panels = np.empty(scores.size), self.edges[1:-1].searchsorted(scores)
        chebyshev_panels(self.edges, self.coefficients, panels, scores, values)
        return values

    def jumps(self, width: float) -> tuple[Floats, Floats]:
        """Return its rise as jumps at ascending scores: a quadrature on panels this narrow."""
        if self.is_flat:
            return self.edges[1:-1], np.diff(self.coefficients[:, 0])
        scores, weights = gauss_rule(_no_wider(self.edges, width))
        slopes = (
            np.einsum("kp,cp->ck", SLOPES, self.coefficients)
            * (2 / np.diff(self.edges))[:, np.newaxis]
        )
        at_left = (self.coefficients[1:] * (-1) ** np.arange(DEGREE + 1)).sum(axis=1)
        scores, jumps = (
            np.append(scores, self.edges[1:-1]),
            np.append(
                weights * Profile(self.edges, slopes)(scores),
                at_left - self.coefficients[:-1].sum(axis=1),
            ),
        )
        order = np.argsort(scores, kind="stable")
        return scores[order], jumps[order]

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
    coefficients = np.einsum("kp,cp->ck", FIT, values - values[:, :1])
    coefficients[:, 0] += values[:, 0]
    return coefficients


def profile_of(marginal: Marginal) -> Profile:
    """Return a marginal's standardised profile, or refuse one that has no Pearson correlation."""
    return raw_profile(marginal, power=2)[0].standardized()[0]


def raw_profile(marginal: Marginal, power: int) -> tuple[Profile, float, float]:
    """Return the profile of ``(X - centre) / unit``, and those two. That moment must be finite."""
    steps = marginal.steps
    if steps is not None:
        return _step_profile(marginal, steps, power)
    if isinstance(marginal, Polynomial):
        polynomial, edges = marginal.of_scores, np.arange(-16.0, 17.0)
        centre = polynomial(0.0)
        unit = np.abs((polynomial(edges) - centre) * np.sqrt(density(edges))).max()
        profile = refined(lambda z: (polynomial(z) - centre) / unit, edges, marginal.name, power)
        return profile, centre, unit
    return _adaptive_profile(marginal, power)


def _too_heavy(marginal: Marginal, power: int) -> ValueError:
    moment, way_out = {
        1: ("mean", "Use from_percentiles."),
        2: ("variance", "It has no Pearson correlation; use kind='spearman'."),
    }[power]
    return ValueError(
        f"{marginal.name} has infinite {moment}, or a tail too heavy to integrate. {way_out}"
    )


def _step_profile(marginal: Marginal, steps: Steps, power: int) -> tuple[Profile, float, float]:
    marginal.refuse_constant(steps.values)
    centre = steps.values[steps.edges[1:-1].searchsorted(0)]
    unit = steps.values[-1] / 2 - steps.values[0] / 2
    profile = Profile(steps.edges.clip(-FAR, FAR), ((steps.values - centre) / unit)[:, np.newaxis])
    has_unlisted_atoms = np.isfinite(steps.edges[[0, -1]]).any()
    if isinstance(marginal, Counts) and has_unlisted_atoms:
        with np.errstate(all="ignore"):
            std = marginal.moments.std()
        if not abs(unit * profile.standardized()[1] / std - 1) < 1e-6:
            raise _too_heavy(marginal, power)
    return profile, centre, unit


def _adaptive_profile(marginal: Marginal, power: int) -> tuple[Profile, float, float]:
    edges = np.arange(-8.0, 9.0)
    values = marginal.ascending(special.ndtr(edges), special.ndtr(-edges))
    marginal.refuse_constant(values)
    centre, unit = values[8], values[-1] / 2 - values[0] / 2

    def curve(scores: Floats) -> Floats:
        return (marginal.extended(special.ndtr(scores), special.ndtr(-scores)) - centre) / unit

    total = _moment_density((values - centre) / unit, edges, power).sum()
    lowest, total, is_low_heavy = reach_out(curve, edges[0], total, power)
    highest, total, is_high_heavy = reach_out(curve, edges[-1], total, power)
    if is_low_heavy or is_high_heavy:
        raise _too_heavy(marginal, power)
    spread, edges = total ** (1 / power), np.arange(lowest, highest + 1)
    return refined(lambda z: curve(z) / spread, edges, marginal.name, power), centre, unit * spread


def _moment_density(values: Any, scores: Any, power: int) -> Any:
    return np.abs(values * density(scores) ** (1 / power)) ** power


def reach_out(curve: Curve, score: float, total: float, power: int) -> tuple[float, float, bool]:
    """Step outward from a score until the tail adds nothing to the ``total`` of a moment.

    Return the last score, the new total, and whether the tail ran out of float64 before that.
    """
    step = np.sign(score)
    with np.errstate(all="ignore"):
        values = _outward(curve, score, step)
        value = next(values, np.nan)
        last = _moment_density(value, score, power)
        while last > 1e-20 * total:
            before, value = value, next(values, np.nan)
            gain = _moment_density(value, score + step, power)
            # SciPy's far quantiles can leap, or stick at a limit. No true tail changes so fast,
            # or revives once it is negligible.
            least, most = last * 1e-6 * (last > 1e-8 * total), last * 1e6 ** (last > 1e-10 * total)
            if not (least <= gain < most and step * (value - before) >= 0):
                return score, total, bool(last > 1e-8 * total)
            score, last, total = score + step, gain, total + gain
    return score, total, False


def _outward(curve: Curve, score: float, step: float) -> Iterator[float]:
    """Yield the curve at unit steps from a score, for as long as it can be had."""
    scores = step * np.arange(abs(score), max(FAR, abs(score)) + 0.5)
    size = 4  # several at a time, since calls are dear
    while scores.size and size:
        try:
            yield from curve(scores[:size])
            scores = scores[size:]
        except (*FAILURES, ValueError):
            size //= 4


def refined(curve: Curve, edges: Floats, name: str, power: int) -> Profile:
    """Halve panels until each is accurate, which also homes in on kinks and jumps."""
    left, right, inherited = edges[:-1], edges[1:], np.full(edges.size - 1, np.inf)
    lefts: list[Floats] = []
    coefficients, unresolved = [], 0.0
    while left.size:
        values = curve(panel_nodes(left, right))
        fitted = fit_panels(values)
        errors, size = np.abs(fitted[:, -3:]).max(axis=1), 1 + np.abs(values).max(axis=1)
        harm = errors * probabilities(left, right) * size ** (power - 1)
        is_noise = (errors < 1e-7 * size) & (errors > 0.7 * inherited)
        split = (harm > TOLERANCE) & ~is_noise & (right - left > 1e-13)
        if sum(map(len, lefts)) + left.size + split.sum() > MAX_PANELS:
            unresolved, split = harm[split].sum(), np.zeros_like(split)
        fitted[right - left < 1e-8, 1:] = 0  # too narrow for a slope: a jump moves to its edges
        lefts.append(left[~split])
        coefficients.append(fitted[~split])
        middle = (left[split] + right[split]) / 2
        left, right = np.append(left[split], middle), np.append(middle, right[split])
        inherited = np.tile(errors[split], 2)
    order = np.argsort(np.concatenate(lefts))
    edges = np.append(np.concatenate(lefts)[order], edges[-1])
    if unresolved > 1e-6:
        warn(
            f"{name} is too irregular to integrate to better than about {unresolved:.0e}. If it "
            "describes data, pass the data themselves."
        )
    return Profile(edges, np.concatenate(coefficients)[order])
