"""Hermite series of marginals, and the correlation of two of them under a Gaussian copula.

``latent/hermite_series.py`` explains the method. In these kernels, ``series`` is ``(marginals,
terms)`` and begins at degree 1. ``pairs`` is ``(2, count)``, and names two of its rows for each
pair. The pairs are shared out in *parts* of ``BLOCK``.
"""

import math

from ..._arrays import Floats, Integers
from ..compiling.decorators import inner_kernel, kernel

BLOCK = 512
WINDOW = 8.0  # standard deviations, beyond which a smoothed jump is complete
# Newton's method ends at the first of these:
MAX_STEPS = 60  # enough to halve the bracket down to rounding
ON_TARGET = 4e-16  # the correlation is this near the target, as a share of it
NARROWEST_BRACKET = 1e-15
SMALLEST_STEP = 1e-12  # the next would be lost in rounding
OUT_OF_BRACKET = 2.0  # a step so long that the bracket is halved instead


@kernel(reassociate=True)
def hermite_series(scores: Floats, weights: Floats, work: Floats, series: Floats) -> None:
    """Add to one marginal's ``series`` the coefficients of a function that jumps at ``scores``.

    ``weights`` are the jumps times the normal density. ``work`` is ``(2, BLOCK)``. The basis is
    orthonormal, so ``sqrt(k + 1) H[k + 1] = z H[k] - sqrt(k) H[k - 1]``.
    """
    now = work[0]  # each weight times H[k]
    before = work[1]  # each weight times H[k - 1]
    for start in range(0, scores.size, BLOCK):
        z = scores[start : start + BLOCK]
        for i in range(z.size):
            now[i] = weights[start + i]
            before[i] = 0.0
        for k in range(series.size):
            root = math.sqrt(k)
            scale = 1 / math.sqrt(k + 1)
            total = 0.0
            for i in range(z.size):
                term = now[i]
                total += term
                now[i] = (z[i] * term - root * before[i]) * scale
                before[i] = term
            series[k] += total * scale


@inner_kernel
def _value_and_slope(a: Floats, b: Floats, latent: float) -> tuple[float, float]:
    """Return ``sum(a[k] * b[k] * latent**(k + 1))`` and its derivative, by Horner's rule."""
    value = slope = 0.0
    for k in range(a.size - 1, -1, -1):
        slope = slope * latent + value
        value = value * latent + a[k] * b[k]
    return value * latent, slope * latent + value


@kernel
def evaluate_pairs(
    part: int,
    worker: int,
    series: Floats,
    pairs: Integers,
    latent: Floats,
    values: Floats,
    slopes: Floats,
) -> None:
    """Fill in each pair's correlation at its ``latent`` value, and the slope there."""
    for p in range(part * BLOCK, min((part + 1) * BLOCK, latent.size)):
        first = series[pairs[0, p]]
        second = series[pairs[1, p]]
        values[p], slopes[p] = _value_and_slope(first, second, latent[p])


@inner_kernel
def _solve(a: Floats, b: Floats, target: float) -> float:
    """Find one latent value by Newton's method, kept inside a shrinking bracket."""
    low = 0.0 if target > 0 else -1.0
    high = low + 1
    guess = target
    for _ in range(MAX_STEPS):
        value, slope = _value_and_slope(a, b, guess)
        if abs(value - target) <= ON_TARGET * abs(target) or high - low < NARROWEST_BRACKET:
            break
        if value < target:
            low = guess
        else:
            high = guess
        step = (target - value) / slope if slope > 0 else OUT_OF_BRACKET
        guess = guess + step if low <= guess + step <= high else (low + high) / 2
        if abs(step) < SMALLEST_STEP:
            break
    return guess


@kernel
def solve_pairs(
    part: int, worker: int, series: Floats, pairs: Integers, targets: Floats, latent: Floats
) -> None:
    """Fill ``latent`` with the values that give the pairs their ``targets``."""
    for p in range(part * BLOCK, min((part + 1) * BLOCK, latent.size)):
        latent[p] = _solve(series[pairs[0, p]], series[pairs[1, p]], targets[p])


@kernel
def smooth_jumps(
    scores: Floats, jumps: Floats, levels: Floats, width: float, points: Floats, out: Floats
) -> None:
    """Average a step function over normal noise of this width, at ascending ``points``.

    ``levels[k]`` is the function just before its jump at ``scores[k]``.
    """
    first = 0  # the jumps before this one are complete
    for i in range(points.size):
        while first < scores.size and scores[first] < points[i] - WINDOW * width:
            first += 1
        value = levels[first]
        k = first
        while k < scores.size and scores[k] < points[i] + WINDOW * width:
            distance = (scores[k] - points[i]) / (width * math.sqrt(2))
            value += jumps[k] * math.erfc(distance) / 2
            k += 1
        out[i] = value
