"""The profile of a marginal, reaching as far into its tails as one of its moments needs."""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats
from .._storage import PrivateError
from .base import Marginal, Steps
from .continuous import Polynomial
from .discrete import Counts
from .profile import Profile, density, fit_profile
from .tails.integrals import moment_density, reach_out
from .tails.precision import FAR, SCORE_LIMIT

INNER_SCORES = np.arange(-SCORE_LIMIT, SCORE_LIMIT + 1)
POLYNOMIAL_SCORES = np.arange(-16.0, 17.0)  # far enough for the highest degree
SAME_STD = 1e-6  # where the listed atoms give the law's deviation this nearly, they are enough


class ScaledProfile(NamedTuple):
    """The marginal is ``centre + unit * profile``."""

    profile: Profile
    centre: float
    unit: float


def profile_of(marginal: Marginal) -> Profile:
    """Return a marginal's standardised profile, or refuse one that has no Pearson correlation."""
    scaled = scaled_profile(marginal, power=2)
    return scaled.profile.standardized()


def scaled_profile(marginal: Marginal, power: int) -> ScaledProfile:
    """Return a profile that is accurate for the moment of this power, which must be finite."""
    steps = marginal.steps
    if steps is not None:
        return _of_steps(marginal, steps, power)
    if isinstance(marginal, Polynomial):
        return _of_polynomial(marginal, power)
    return _of_quantiles(marginal, power)


class TooHeavy(PrivateError):
    """A marginal lacks a moment that is needed."""

    fault: str  # the message without its advice


def _too_heavy(marginal: Marginal, power: int) -> TooHeavy:
    if power == 1:
        moment = "mean"
        way_out = "Use from_percentiles, with probabilities short of that tail."
    else:
        moment = "variance"
        way_out = "It has no Pearson correlation; use kind='spearman'."
    fault = f"{marginal.name} has infinite {moment}, or a tail too heavy to integrate."
    error = TooHeavy(f"{fault} {way_out}")
    error.fault = fault
    return error


def _of_steps(marginal: Marginal, steps: Steps, power: int) -> ScaledProfile:
    marginal.refuse_constant(steps.values)
    median = steps.values[steps.edges[1:-1].searchsorted(0)]
    unit = steps.values[-1] / 2 - steps.values[0] / 2
    heights = (steps.values - median) / unit
    profile = Profile(steps.edges.clip(-FAR, FAR), heights[:, np.newaxis])
    has_unlisted_atoms = np.isfinite(steps.edges[[0, -1]]).any()
    if isinstance(marginal, Counts) and has_unlisted_atoms:
        listed_std = unit * profile.moments().std
        with np.errstate(all="ignore"):
            true_std = marginal.moments.std()
        if not abs(listed_std / true_std - 1) < SAME_STD:
            raise _too_heavy(marginal, power)
    return ScaledProfile(profile, median, unit)


def _of_polynomial(marginal: Polynomial, power: int) -> ScaledProfile:
    median = marginal.of_scores(0.0)
    deviations = marginal.of_scores(POLYNOMIAL_SCORES) - median
    unit = np.abs(deviations * np.sqrt(density(POLYNOMIAL_SCORES))).max()

    def curve(scores: Floats) -> Floats:
        return (marginal.of_scores(scores) - median) / unit

    return ScaledProfile(fit_profile(curve, POLYNOMIAL_SCORES, marginal.name, power), median, unit)


def _of_quantiles(marginal: Marginal, power: int) -> ScaledProfile:
    values = marginal.ascending(special.ndtr(INNER_SCORES), special.ndtr(-INNER_SCORES))
    marginal.refuse_constant(values)
    median = values[INNER_SCORES.size // 2]
    unit = values[-1] / 2 - values[0] / 2

    def curve(scores: Floats) -> Floats:
        return (marginal.extended(special.ndtr(scores), special.ndtr(-scores)) - median) / unit

    inner_total = moment_density((values - median) / unit, INNER_SCORES, power).sum()
    lower = reach_out(curve, INNER_SCORES[0], inner_total, power)
    upper = reach_out(curve, INNER_SCORES[-1], lower.total, power)
    if lower.is_heavy or upper.is_heavy:
        raise _too_heavy(marginal, power)
    spread = upper.total ** (1 / power)
    edges = np.arange(lower.score, upper.score + 1)
    profile = fit_profile(lambda scores: curve(scores) / spread, edges, marginal.name, power)
    return ScaledProfile(profile, median, unit * spread)
