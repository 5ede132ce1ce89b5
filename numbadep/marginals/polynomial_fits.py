"""Two ways to fit a polynomial in a normal score to a marginal (Xiao 2015, sections 2.1 and 2.2).

One matches probability weighted moments, and the other fits quantiles by least squares. In powers
of the score both problems lose most of their digits, so each is solved in orthogonal bases.
"""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, hermite_e, legendre, polynomial
from numpy.typing import NDArray
from scipy import special

from .._arrays import Floats
from .._input.arrays import as_floats
from .._input.options import as_number
from .base import Marginal
from .discrete import Empirical
from .moments import scaled_profile
from .profile import normal_rule

POOR = 0.01  # a relative error that is worth a warning
MAX_PWM_DEGREE = 15  # beyond this, rounding swamps the moments
MAX_DEGREE = 40
PWM_SPAN = (0.001, 0.999)  # the probabilities between which a fit of moments is checked
PANELS = np.arange(-14, 14.1, 0.25)  # fine enough for the weights of the highest moment
CHECKED_SCORES = 2001
QUARTILE_SCORES = np.array([-0.6745, 0, 0.6745])
BAND_DEVIATIONS = 4  # of a rank, which enclose the true one but for a chance of 1e-4
BAND_RANKS = 2  # are added to that, for the few rows in a tail

# The paper's probabilities lie evenly in three parts, with so many in each:
LOWER_TAIL_POINTS = 14
BODY_POINTS = 16
UPPER_TAIL_POINTS = 15
TAIL = 0.01  # the probability in each of the outer parts
LEAST_ALPHA = 1e-15  # one less a smaller one rounds to 1


@dataclass(frozen=True)
class Fit:
    coefficients: Floats
    marginal: Marginal
    span: tuple[float, float]  # the probabilities between which it is meant to hold

    def error(self) -> float:
        """Return the largest relative error. For data, only what sampling error cannot explain.

        An error is relative to the distance from the median, or to the interquartile range if that
        is larger. For a law of one sign, it is relative to the value itself if that is smaller.
        """
        lowest, highest = special.ndtri(self.span)
        scores = np.linspace(lowest, highest, CHECKED_SCORES)
        fitted = polynomial.polyval(scores, self.coefficients)
        true = self.marginal.at_scores(scores)
        first, median, third = self.marginal.at_scores(QUARTILE_SCORES)
        sizes = np.maximum(np.abs(true - median), third - first)
        if isinstance(self.marginal, Empirical):
            low, high = _confidence_band(self.marginal.values, special.ndtr(scores))
            true = fitted.clip(low, high)
        elif true[0] > 0 or true[-1] < 0:
            sizes = np.minimum(sizes, np.abs(true))
        sizes = np.where(sizes > 0, sizes, true[-1] - true[0])  # on an atom, take the whole range
        return float((np.abs(fitted - true) / sizes).max())


def _confidence_band(ascending: Floats, below: Floats) -> tuple[Floats, Floats]:
    """Return the order statistics that all but surely enclose each true quantile."""
    n = ascending.size
    padded = np.concatenate([[-np.inf], ascending, [np.inf]])
    reach = BAND_DEVIATIONS * np.sqrt(n * below * (1 - below)) + BAND_RANKS

    def at(ranks: Floats) -> Floats:
        return padded[ranks.clip(0, n + 1).round().astype(int)]

    return at(n * below - reach), at(n * below + reach)


def _l_moment_weights(scores: Floats, degree: int) -> Floats:
    """Return the shifted Legendre polynomials of each score's probability, in a row for each."""
    return legendre.legvander(special.erf(scores / np.sqrt(2)), degree)


def _padded(coefficients: NDArray[Any], degree: int) -> Floats:
    """Put back the leading zeros that NumPy's conversions drop."""
    return np.pad(coefficients, (0, degree + 1 - coefficients.size))


@functools.cache
def moment_matrix(degree: int) -> Floats:
    """Return the L-moments 1 to ``degree + 1`` (rows) of the Hermite polynomials (columns)."""
    scores, weights = normal_rule(PANELS, flat=False)
    shifted = _l_moment_weights(scores, degree)
    return np.einsum("i,ir,ik->rk", weights, shifted, hermite_e.hermevander(scores, degree))


def _sample_l_moments(ascending: Floats, degree: int) -> Floats:
    """Return the unbiased estimates, by the recurrence of the discrete Legendre polynomials."""
    n = ascending.size
    places = 2 * np.arange(n) - (n - 1.0)
    mean = ascending.mean()
    moments = [mean]
    before = np.zeros(n)
    now = np.ones(n)
    for r in range(degree):
        following = ((2 * r + 1) * places * now - r * (n + r) * before) / ((r + 1) * (n - r - 1))
        before = now
        now = following
        moments.append((now * (ascending - mean)).mean())
    return np.array(moments)


def _law_l_moments(marginal: Marginal, degree: int) -> Floats:
    profile, centre, unit = scaled_profile(marginal, power=1)
    edges = np.union1d(profile.edges, PANELS.clip(profile.edges[0], profile.edges[-1]))
    scores, weights = normal_rule(edges, flat=False)
    shifted = _l_moment_weights(scores, degree)
    moments = unit * np.einsum("i,ir->r", weights * profile(scores), shifted)
    moments[0] += centre
    return moments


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
        moments = _law_l_moments(marginal, degree)
    in_hermite_basis = np.linalg.solve(moment_matrix(degree), moments)
    coefficients = hermite_e.herme2poly(in_hermite_basis)
    return Fit(_padded(coefficients, degree), marginal, PWM_SPAN)


def percentiles(alpha: float, probabilities: Any) -> Floats:
    """Return the ascending probabilities to fit: those given, or the paper's 45."""
    if probabilities is not None:
        below = np.sort(as_floats(probabilities, "probabilities"), axis=None)
        if not (below.size and 0 < below[0] <= below[-1] < 1):
            raise ValueError("probabilities must lie strictly between 0 and 1.")
        return below
    if as_number(alpha, "alpha", LEAST_ALPHA) >= TAIL:
        raise ValueError(f"alpha must be below {TAIL}; got {alpha:g}. Or pass probabilities.")
    lower_tail = np.linspace(alpha, TAIL, LOWER_TAIL_POINTS, endpoint=False)
    body = np.linspace(TAIL, 1 - TAIL, BODY_POINTS, endpoint=False)
    upper_tail = np.linspace(1 - TAIL, 1 - alpha, UPPER_TAIL_POINTS)
    return np.concatenate([lower_tail, body, upper_tail])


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
    return Fit(_padded(coefficients, degree), marginal, span)
