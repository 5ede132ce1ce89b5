"""Hermite series of marginals, and the correlation of two of them under a Gaussian copula."""

import math

from .compiler import Floats, Integers, inner_kernel, kernel

BLOCK = 512
WINDOW = 8.0  # standard deviations, beyond which a smoothed jump is complete


@kernel(reassociate=True)
def hermite_series(scores: Floats, weights: Floats, work: Floats, series: Floats) -> None:
    """Add the coefficients 1, 2... of a function that jumps at ``scores`` to ``series``.

    ``weights`` are the jumps times the normal density. The basis is orthonormal.
    """
    for start in range(0, scores.size, BLOCK):
        z, now, before = scores[start : start + BLOCK], work[0], work[1]
        for i in range(z.size):
            now[i], before[i] = weights[start + i], 0.0
        for k in range(series.size):
            total, root, scale = 0.0, math.sqrt(k), 1 / math.sqrt(k + 1)
            for i in range(z.size):
                total += now[i]
                now[i], before[i] = (z[i] * now[i] - root * before[i]) * scale, now[i]
            series[k] += total * scale


@inner_kernel
def _value_and_slope(a: Floats, b: Floats, latent: float) -> tuple[float, float]:
    value = slope = 0.0
    for k in range(a.size - 1, -1, -1):
        slope = slope * latent + value
        value = value * latent + a[k] * b[k]
    return value * latent, slope * latent + value


@kernel
def evaluate_pairs(
    part: int, worker: int, series: Floats, pairs: Integers, latent: Floats, out: Floats
) -> None:
    """Fill ``out[0]`` with each pair's correlation and ``out[1]`` with its slope."""
    for p in range(part * BLOCK, min((part + 1) * BLOCK, latent.size)):
        out[0, p], out[1, p] = _value_and_slope(series[pairs[0, p]], series[pairs[1, p]], latent[p])


@kernel
def solve_pairs(
    part: int, worker: int, series: Floats, pairs: Integers, targets: Floats, latent: Floats
) -> None:
    """Find each pair's latent value by Newton's method, kept inside a shrinking bracket."""
    for p in range(part * BLOCK, min((part + 1) * BLOCK, latent.size)):
        a, b, guess = series[pairs[0, p]], series[pairs[1, p]], targets[p]
        low, high = (0.0, 1.0) if guess > 0 else (-1.0, 0.0)
        for _ in range(60):
            value, slope = _value_and_slope(a, b, guess)
            if abs(value - targets[p]) <= 4e-16 * abs(targets[p]) or high - low < 1e-15:
                break
            low, high = (guess, high) if value < targets[p] else (low, guess)
            step = (targets[p] - value) / slope if slope > 0 else 2.0
            guess = guess + step if low <= guess + step <= high else (low + high) / 2
            if abs(step) < 1e-12:
                break
        latent[p] = guess


@kernel
def smooth_jumps(
    scores: Floats, jumps: Floats, levels: Floats, width: float, points: Floats, out: Floats
) -> None:
    """Average a step function over normal noise of this width, at ascending ``points``.

    ``levels[k]`` is the function just before its jump at ``scores[k]``.
    """
    first = 0
    for i in range(points.size):
        while first < scores.size and scores[first] < points[i] - WINDOW * width:
            first += 1
        value, k = levels[first], first
        while k < scores.size and scores[k] < points[i] + WINDOW * width:
            value += jumps[k] * math.erfc((scores[k] - points[i]) / (width * math.sqrt(2))) / 2
            k += 1
        out[i] = value
