"""The hazards of the Gumbel and Frank copulas. ``copulas/laws/archimedean.py`` says what they are.

In a suitable variable g, the hazard of either is ``root * expm1(g) + rate * g``, plus how far the
logarithm of a polynomial falls when its argument x is divided by exp(g).
"""

import math
from typing import NamedTuple

from ..._arrays import Floats
from ..compiling.decorators import inner_kernel, kernel

LEAST_SUM = 1e-280  # of terms of at most 1; below it, some that matter may have underflowed
NEWTON_STEPS = 100  # far more than it takes
SETTLED = 1e-7  # a relative step, after which the error is its square


class Hazard(NamedTuple):
    """That function, at each of n points."""

    roots: Floats  # (n,)
    rate: float
    log_x: Floats  # (n,)
    log_coefficients: Floats  # (k,), lowest first
    terms: Floats  # (2, k): scratch, for the polynomial at x and at x / exp(g)


@inner_kernel
def _fill_terms(log_coefficients: Floats, log_x: float, terms: Floats) -> float:
    """Divide the polynomial's terms by the largest, and return the logarithm of that."""
    largest = log_coefficients[0]
    for j in range(1, terms.size):
        largest = max(largest, log_coefficients[j] + j * log_x)
    for j in range(terms.size):
        terms[j] = math.exp(log_coefficients[j] + j * log_x - largest)
    return largest


@inner_kernel
def _fall_and_slope(hazard: Hazard, i: int, g: float, log_unit: float) -> tuple[float, float]:
    """The first row of ``terms`` must be those of point i, in this unit."""
    terms, moved = hazard.terms[0], hazard.terms[1]
    ratio = math.exp(-g)
    whole = lost = left = moment = 0.0
    for j in range(terms.size - 1, -1, -1):  # by Horner's rule
        lost = lost * ratio + whole
        whole += terms[j]
        left = left * ratio + terms[j]
        moment = moment * ratio + j * terms[j]
    if left > LEAST_SUM:  # nothing is subtracted, which keeps the digits of a small fall
        return math.log1p(-math.expm1(-g) * lost / left), moment / left
    log_moved_unit = _fill_terms(hazard.log_coefficients, hazard.log_x[i] - g, moved)
    left = moment = 0.0
    for j in range(moved.size):
        left += moved[j]
        moment += j * moved[j]
    return log_unit - log_moved_unit + math.log(whole / left), moment / left


@inner_kernel(inline=True)
def _begin(hazard: Hazard, i: int) -> float:
    """Fill in the terms of point i, and return the logarithm of their unit."""
    if hazard.log_coefficients.size == 1:
        return 0.0
    return _fill_terms(hazard.log_coefficients, hazard.log_x[i], hazard.terms[0])


@inner_kernel(inline=True)
def _value_and_slope(hazard: Hazard, i: int, g: float, log_unit: float) -> tuple[float, float]:
    root = hazard.roots[i]
    rise = root * math.expm1(g) if root > 0 else 0.0
    fall = falling = 0.0
    if hazard.log_coefficients.size > 1:
        fall, falling = _fall_and_slope(hazard, i, g, log_unit)
    return rise + hazard.rate * g + fall, rise + root + hazard.rate + falling


@kernel
def to_hazards(hazard: Hazard, points: Floats) -> None:
    """Replace each point's g by its hazard."""
    for i in range(points.size):
        points[i], _ = _value_and_slope(hazard, i, points[i], _begin(hazard, i))


@kernel
def move_to_hazards(hazard: Hazard, goals: Floats, points: Floats) -> None:
    """Move each point's g to where its hazard is its goal, by Newton's method."""
    for i in range(points.size):
        log_unit = _begin(hazard, i)
        for _ in range(NEWTON_STEPS):
            value, slope = _value_and_slope(hazard, i, points[i], log_unit)
            step = min((value - goals[i]) / slope, 0.9 * points[i])
            points[i] -= step
            if not abs(step) > SETTLED * points[i]:
                break
