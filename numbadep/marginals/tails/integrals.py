"""How far into a tail an integral must go, and whether it is finite."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..base import Marginal
from ..continuous import Curve
from ..profile import density
from .precision import FAILURES, FAR

# What one unit of normal score adds to a moment, as shares of the whole:
NOTHING = 1e-20
MATERIAL_SHARE = 1e-8
MAX_STEP_RATIO = 1e6  # no true tail changes by more from one unit to the next
SCORES_AT_ONCE = 4  # since calls of a quantile function are dear

# A power tail whose index is this near 1 is taken to have no mean:
NEARLY_ONE = 1e-6
NEARLY_ONE_IF_BLIND = 1e-4  # where the far tail is itself extrapolated


class Reach(NamedTuple):
    """How far a walk into a tail went."""

    score: float
    total: float  # of the moment, with what the walk added
    is_heavy: bool  # the tail was lost from sight while it still mattered


def moment_density(values: Any, scores: Any, power: int) -> Any:
    return np.abs(values * density(scores) ** (1 / power)) ** power  # the power cannot overflow


def reach_out(curve: Curve, score: float, total: float, power: int) -> Reach:
    """Step outward from a score until the tail adds nothing to the ``total`` of a moment.

    SciPy's far quantiles can leap, or stick at a limit. The walk stops short of any such step.
    """
    step = np.sign(score)
    with np.errstate(all="ignore"):
        values = _outward(curve, score, step)
        value = next(values, np.nan)
        last = moment_density(value, score, power)
        while last > NOTHING * total:
            value = next(values, np.nan)
            gain = moment_density(value, score + step, power)
            is_material = bool(last > MATERIAL_SHARE * total)
            collapses = is_material and gain < last / MAX_STEP_RATIO
            leaps = gain >= last * MAX_STEP_RATIO
            if math.isnan(gain) or collapses or leaps:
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


def rest_as_a_power(curve: Curve, end: float, marginal: Marginal) -> float:
    """Return the integral beyond the score ``end``, where float64 sees no more."""
    scores = end - np.array([2.0, 1, 0])  # the last may be part of the way into nonsense
    heights = curve(scores)
    masses = special.ndtr(-scores)
    index = np.log(heights[1] / heights[0]) / np.log(masses[0] / masses[1])
    has_mean = index < 1 - (NEARLY_ONE if marginal.resolves_tail(1) else NEARLY_ONE_IF_BLIND)
    return float(heights[2] * masses[2] / (1 - index)) if has_mean else np.inf
