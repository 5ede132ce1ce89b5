"""The profile of a marginal, reaching as far into its tails as one of its moments needs."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._kernels.compiler import Floats
from .._storage import PrivateError
from .base import FAILURES, Marginal, Steps
from .continuous import Curve, Polynomial
from .discrete import Counts
from .profile import FAR, Profile, density, fit_profile

INNER_SCORES = np.arange(-8.0, 9.0)  # every law can be asked for its quantiles here
POLYNOMIAL_SCORES = np.arange(-16.0, 17.0)  # far enough for the highest degree
SAME_STD = 1e-6  # where the listed atoms give the law's deviation this nearly, they are enough

# What one unit of normal score adds to a moment, as shares of the whole:
NOTHING = 1e-20
NEGLIGIBLE_SHARE = 1e-10
MATERIAL_SHARE = 1e-8
MAX_STEP_RATIO = 1e6  # no true tail changes by more from one unit to the next
SCORES_AT_ONCE = 4  # since calls of a quantile function are dear


class ScaledProfile(NamedTuple):
    """The marginal is ``centre + unit * profile``."""

    profile: Profile
    centre: float
    unit: float


class Reach(NamedTuple):
    """How far a walk into a tail went."""

    score: float
    total: float  # of the moment, with what the walk added
    is_heavy: bool  # the tail was lost from sight while it still mattered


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

    inner_total = _moment_density((values - median) / unit, INNER_SCORES, power).sum()
    lower = reach_out(curve, INNER_SCORES[0], inner_total, power)
    upper = reach_out(curve, INNER_SCORES[-1], lower.total, power)
    if lower.is_heavy or upper.is_heavy:
        raise _too_heavy(marginal, power)
    spread = upper.total ** (1 / power)
    edges = np.arange(lower.score, upper.score + 1)
    profile = fit_profile(lambda scores: curve(scores) / spread, edges, marginal.name, power)
    return ScaledProfile(profile, median, unit * spread)


def _moment_density(values: Any, scores: Any, power: int) -> Any:
    return np.abs(values * density(scores) ** (1 / power)) ** power  # the power cannot overflow


def reach_out(curve: Curve, score: float, total: float, power: int) -> Reach:
    """Step outward from a score until the tail adds nothing to the ``total`` of a moment.

    SciPy's far quantiles can leap, or stick at a limit. The walk stops short of any such step.
    """
    step = np.sign(score)
    with np.errstate(all="ignore"):
        values = _outward(curve, score, step)
        value = next(values, np.nan)
        last = _moment_density(value, score, power)
        while last > NOTHING * total:
            before = value
            value = next(values, np.nan)
            gain = _moment_density(value, score + step, power)
            is_material = bool(last > MATERIAL_SHARE * total)
            collapses = is_material and gain < last / MAX_STEP_RATIO
            revives = last <= NEGLIGIBLE_SHARE * total and gain >= last
            leaps = gain >= last * MAX_STEP_RATIO
            turns_back = step * (value - before) < 0
            if math.isnan(gain) or collapses or revives or leaps or turns_back:
                return Reach(score, total, is_heavy=is_material)
            score += step
            total += gain
            last = gain
    return Reach(score, total, is_heavy=False)


def _outward(curve: Curve, score: float, step: float) -> Iterator[float]:
    """Yield the curve at unit steps from a score, for as long as it can be had."""
    scores = step * np.arange(abs(score), max(FAR, abs(score)) + 0.5)
    count = SCORES_AT_ONCE
    while scores.size:
        try:
            yield from curve(scores[:count])
            scores = scores[count:]
        except (*FAILURES, ValueError):
            if count == 1:
                return
            count = 1
