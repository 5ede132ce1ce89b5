"""The peak of a function of one variable, by Newton's method within brackets."""

import math
import sys
from collections.abc import Callable

import numpy as np

from ..._arrays import Floats

STEP = 5e-4  # between the three points of a parabola; a shorter move is the last
LONGEST_MOVE = 1.0
MAX_MOVES = 50  # which halving a bracket does not use up


class _Search:
    """The search for one peak, in plain floats, which are far quicker than tiny arrays."""

    def __init__(self, start: float, low: float, high: float) -> None:
        self.best = start
        self._low, self._high = low, high
        self._left, self._right = -math.inf, math.inf  # the peak is known to lie between these

    def points(self) -> tuple[float, float, float]:
        self._centre = centre = min(max(self.best, self._low + STEP), self._high - STEP)
        return centre - STEP, centre, centre + STEP

    def settles(self, before: float, middle: float, after: float) -> bool:
        """Move, given the heights at ``points``, and tell whether that move may be the last."""
        slope = (after - before) / (2 * STEP)
        bend = (2 * middle - before - after) / STEP**2
        if slope > 0:
            self._left = self._centre
        elif slope < 0:
            self._right = self._centre
        least_bend = abs(slope) / LONGEST_MOVE + sys.float_info.min
        self.best = min(max(self._centre + slope / max(bend, least_bend), self._low), self._high)
        if abs(self.best - self._centre) <= 2 * STEP:
            return True
        if not self._left < self.best < self._right:
            self.best = (self._left + self._right) / 2
        return False


def peak(height: Callable[[float], float], start: float, low: float, high: float) -> float:
    """Return a function's highest point between two limits. It must have one peak."""
    search = _Search(start, low, high)
    for _ in range(MAX_MOVES):
        if search.settles(*map(height, search.points())):
            break
    return search.best


def climb(heights: Callable[[Floats], Floats], start: Floats, low: float, high: float) -> Floats:
    """Do as ``peak``, for many functions that are evaluated together."""
    searches = [_Search(each, low, high) for each in start.tolist()]
    for _ in range(MAX_MOVES):
        points = np.array([search.points() for search in searches])
        found = [heights(side).tolist() for side in points.T]
        are_settled = list(map(_Search.settles, searches, *found))
        if all(are_settled):
            break
    return np.array([search.best for search in searches])
