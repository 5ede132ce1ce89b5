"""The peak of a function of one variable, by Newton's method within brackets."""

import math
import sys
from collections.abc import Callable

import numpy as np

from ..._arrays import Floats

STEP = 5e-4  # between the three points of a parabola; a shorter move is the last
LONGEST_MOVE = 1.0
NEAR = (1e-6, 0.5)  # the gaps between points that one polynomial may pass through
SURE = 1e-6  # the product of those gaps, to which the error in its slope is in proportion
MAX_MOVES = 50  # which halving a bracket does not use up


class _PeakSearch:
    """The search for one peak, in plain floats, which are far quicker than tiny arrays."""

    def __init__(self, start: float, low: float, high: float) -> None:
        self.best = start
        self.height = math.nan  # there, once it has settled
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
        move = self.best - self._centre
        if abs(move) <= 2 * STEP:
            self.height = middle + move * (slope - bend * move / 2)
            return True
        if not self._left < self.best < self._right:
            self.best = (self._left + self._right) / 2
        return False


def _slope_and_bend(gaps: list[float], rises: list[float]) -> tuple[float, float]:
    """Return those at 0 of the polynomial through 0 and these points, by Lagrange's formula."""
    slope = bend = 0.0
    for gap, rise in zip(gaps, rises, strict=True):
        term, reciprocals = rise / gap, 0.0
        for other in gaps:
            if other != gap:
                term *= other / (other - gap)
                reciprocals += 1 / other
        slope += term
        bend += 2 * term * reciprocals
    return slope, bend


def peak(
    height: Callable[[float], float], start: float, low: float, high: float
) -> tuple[float, float]:
    """Return a function's highest point between two limits, and its height. It must have one peak.

    Near it, each move needs only one new height, which saves a third of them. The last move is so
    short that a parabola gives its height.
    """
    search = _PeakSearch(start, low, high)
    for _ in range(MAX_MOVES):
        points = list(search.points())
        heights = list(map(height, points))
        if search.settles(*heights):
            return search.best, search.height
        x = search.best
        while low < x < high:
            gaps = [point - x for point in points]
            sizes = sorted(map(abs, gaps))
            if sizes[0] <= NEAR[0] or sizes[-1] >= NEAR[1]:
                break
            here = height(x)
            slope, bend = _slope_and_bend(gaps, [each - here for each in heights])
            if not abs(slope) < bend * sizes[0] / 2:  # the moves must shrink
                break
            points.append(x)
            heights.append(here)
            move = slope / bend
            x += move
            if abs(move) <= STEP and math.prod(sizes) < SURE and low < x < high:
                return x, here + slope * move / 2
    return search.best, height(search.best)


def climb(heights: Callable[[Floats], Floats], start: Floats, low: float, high: float) -> Floats:
    """Do as ``peak``, for many functions that are evaluated together."""
    searches = [_PeakSearch(each, low, high) for each in start.tolist()]
    for _ in range(MAX_MOVES):
        points = np.array([search.points() for search in searches])
        found = [heights(side).tolist() for side in points.T]
        are_settled = list(map(_PeakSearch.settles, searches, *found))
        if all(are_settled):
            break
    return np.array([search.best for search in searches])
