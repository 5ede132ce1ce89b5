"""The peaks of many functions of one variable at once, by Newton's method within brackets."""

from collections.abc import Callable

import numpy as np

from ..._arrays import Floats

STEP = 5e-4  # between the three points of a parabola; a shorter move is the last
LONGEST_MOVE = 1.0
MAX_MOVES = 50  # which halving a bracket does not use up


def climb(heights: Callable[[Floats], Floats], start: Floats, low: float, high: float) -> Floats:
    """Return each function's highest point between two limits. Each must have one peak."""
    left = np.full(start.shape, -np.inf)  # each peak is known to lie between these
    right = np.full(start.shape, np.inf)
    best = start
    for _ in range(MAX_MOVES):
        centre = best.clip(low + STEP, high - STEP)
        before, middle, after = (heights(centre + side * STEP) for side in (-1, 0, 1))
        slope = (after - before) / (2 * STEP)
        bend = (2 * middle - before - after) / STEP**2
        left = np.where(slope > 0, centre, left)
        right = np.where(slope < 0, centre, right)
        least_bend = np.abs(slope) / LONGEST_MOVE + np.finfo(float).tiny
        best = (centre + slope / np.maximum(bend, least_bend)).clip(low, high)
        is_settled = np.abs(best - centre) <= 2 * STEP
        if is_settled.all():
            break
        overshoots = ~is_settled & ((best <= left) | (best >= right))
        best[overshoots] = (left[overshoots] + right[overshoots]) / 2
    return best


def peak(height: Callable[[float], float], start: float, low: float, high: float) -> float:
    """Do as ``climb``, for one function."""
    (best,) = climb(lambda x: np.array([height(x.item())]), np.array([start]), low, high)
    return float(best)
