"""Xiao's two ways to fit a polynomial normal model, each solved in orthogonal bases."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, hermite_e, legendre, polynomial
from scipy import special

from .._input.arrays import as_floats
from .._input.options import as_number
from .._kernels.compiler import Floats
from .base import Marginal
from .discrete import Empirical
from .moments import scaled_profile
from .profile import normal_rule

POOR = 0.01
MAX_PWM_DEGREE = 15
MAX_DEGREE = 40
PWM_SPAN = (0.001, 0.999)
PANELS = np.arange(-14, 14.1, 0.25)  # fine enough for the weights of the highest moment


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    marginal: Marginal
    span: tuple[float, float]  # the probabilities between which it is meant to hold

    def error(self) -> float:
        """Return the largest relative error. For data, only what sampling error cannot explain."""
        scores = np.linspace(special.ndtri(self.span[0]), special.ndtri(self.span[1]), 2001)
        fitted, true = (
            polynomial.polyval(scores, self.coefficients),
            self.marginal.at_scores(scores),
        )
        first, median, third = self.marginal.at_scores(np.array([-0.6745, 0, 0.6745]))
        sizes = np.maximum(np.abs(true - median), third - first)
        if isinstance(self.marginal, Empirical):
            true = fitted.clip(*_confidence_band(self.marginal.values, special.ndtr(scores)))
        elif true[0] > 0 or true[-1] < 0:
            sizes = np.minimum(sizes, np.abs(true))
        return float((np.abs(fitted - true) / np.where(sizes > 0, sizes, true[-1] - true[0])).max())


def _confidence_band(ascending: Floats, below: Floats) -> tuple[Floats, Floats]:
    """Return the order statistics that enclose each true quantile but for a chance of 1e-4."""
    n, padded = ascending.size, np.concatenate([[-np.inf], ascending, [np.inf]])
    reach = 4 * np.sqrt(n * below * (1 - below)) + 2
    low, high = ((n * below + side * reach).clip(0, n + 1).round().astype(int) for side in (-1, 1))
    return padded[low], padded[high]


def moment_matrix(degree: int) -> Floats:
    """Return the L-moments 1 to ``degree + 1`` (rows) of the Hermite polynomials (columns)."""
    scores, weights = normal_rule(PANELS, flat=False)
    shifted = legendre.legvander(special.erf(scores / np.sqrt(2)), degree)
    return np.einsum("i,ir,ik->rk", weights, shifted, hermite_e.hermevander(scores, degree))


def _sample_l_moments(ascending: Floats, degree: int) -> Floats:
    """Return the unbiased estimates, by the recurrence of the discrete Legendre polynomials."""
    n = ascending.size
    places = 2 * np.arange(n) - (n - 1.0)
    before, now, moments = np.zeros(n), np.ones(n), [ascending.mean()]
    for r in range(degree):
        before, now = (
            now,
            ((2 * r + 1) * places * now - r * (n + r) * before) / ((r + 1) * (n - r - 1)),
        )
        moments.append((now * (ascending - moments[0])).mean())
    return np.array(moments)


def match_moments(marginal: Marginal, degree: int) -> Fit:
    """Match L-moments, which are the probability weighted moments in an orthogonal basis."""
    if degree > MAX_PWM_DEGREE:
        raise ValueError(
            f"degree must be at most {MAX_PWM_DEGREE}, beyond which rounding swamps the moments; "
            f"got {degree}. from_percentiles goes higher."
        )
    if isinstance(marginal, Empirical):
        if marginal.values.size <= degree:
            raise ValueError(
                f"degree={degree} needs more than {degree} data; got {marginal.values.size}."
            )
        marginal.refuse_constant(marginal.values)
        moments = _sample_l_moments(marginal.values, degree)
    else:
        profile, centre, unit = scaled_profile(marginal, power=1)
        edges = np.union1d(profile.edges, PANELS.clip(profile.edges[0], profile.edges[-1]))
        scores, weights = normal_rule(edges, flat=False)
        shifted = legendre.legvander(special.erf(scores / np.sqrt(2)), degree)
        moments = unit * np.einsum("i,ir->r", weights * profile(scores), shifted)
        moments[0] += centre
    coefficients = hermite_e.herme2poly(np.linalg.solve(moment_matrix(degree), moments))
    return Fit(np.pad(coefficients, (0, degree + 1 - coefficients.size)), marginal, PWM_SPAN)


def percentiles(alpha: float, probabilities: Any) -> Floats:
    """Return the ascending probabilities to fit: those given, or the paper's 45."""
    if probabilities is not None:
        below = np.sort(as_floats(probabilities, "probabilities"), axis=None)
        if not (below.size and 0 < below[0] <= below[-1] < 1):
            raise ValueError("probabilities must lie strictly between 0 and 1.")
        return below
    if as_number(alpha, "alpha", 1e-15) >= 0.01:
        raise ValueError(f"alpha must be below 0.01; got {alpha:g}. Or pass probabilities.")
    parts = (alpha, 0.01, 14, False), (0.01, 0.99, 16, False), (0.99, 1 - alpha, 15, True)
    return np.concatenate([np.linspace(*part) for part in parts])


def match_percentiles(marginal: Marginal, degree: int, below: Floats) -> Fit:
    limit = min(np.unique(below).size - 1, MAX_DEGREE)
    if degree > limit:
        raise ValueError(f"degree must be at most {limit} for these probabilities; got {degree}.")
    values = marginal.ascending(below, 1 - below)
    marginal.refuse_constant(values)
    # full=True keeps NumPy from warning of the rank: the fit reports its own error.
    fitted, _ = Chebyshev.fit(special.ndtri(below), values, degree, full=True)
    coefficients = fitted.convert(kind=Polynomial).coef
    span = float(below[0]), float(below[-1])
    return Fit(np.pad(coefficients, (0, degree + 1 - coefficients.size)), marginal, span)
