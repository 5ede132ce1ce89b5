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


def _slope_and_bend(gaps: list[float], rises: list[float]) -> tuple[float, float]:
    """Return those at 0 of the polynomial through 0 and these points, by Neville's scheme."""
    chords = [rise / gap for gap, rise in zip(gaps, rises, strict=True)]
    turns = [0.0] * len(gaps)
    for span in range(1, len(gaps)):
        for i in range(len(gaps) - span):
            a, b = gaps[i], gaps[i + span]
            turns[i] = (b * turns[i] - a * turns[i + 1] + chords[i + 1] - chords[i]) / (b - a)
            chords[i] = (b * chords[i] - a * chords[i + 1]) / (b - a)
    return chords[0], -2 * turns[0]


def peak(height: Callable[[float], float], start: float, low: float, high: float) -> float:
    """Return a function's highest point between two limits. It must have one peak.

    Near it, each move needs only one new height, which saves a third of them.
    """
    search = _PeakSearch(start, low, high)
    for _ in range(MAX_MOVES):
        points = search.points()
        heights = [height(point) for point in points]
        if search.settles(*heights):
            break
        known = dict(zip(points, heights, strict=True))
        x = search.best
        while low < x < high and all(NEAR[0] < abs(point - x) < NEAR[1] for point in known):
            here = height(x)
            gaps = [point - x for point in known]
            slope, bend = _slope_and_bend(gaps, [each - here for each in known.values()])
            if not abs(slope) < bend * min(map(abs, gaps)) / 2:  # the moves must shrink
                break
            known[x] = here
            x += slope / bend
            if abs(slope / bend) <= STEP and abs(math.prod(gaps)) < SURE and low < x < high:
                return x
    return search.best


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
