"""The upper tail of a quantile function, beyond where its argument rounds to 1."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._kernels.compiler import Floats

LADDER = 2.0 ** -np.arange(20, 54)  # probabilities that can be taken from 1 without rounding
BEGINS = 2.0**-30


@dataclass(frozen=True)
class FarTail:
    """The logarithm of the excess over the median, as a spline that goes on as a straight line."""

    median: float
    spline: Any

    @classmethod
    def through(cls, median: float, values: Floats) -> Self | None:
        """Fit the quantiles on ``LADDER``, or return None for a tail that is flat or has steps."""
        from scipy.interpolate import CubicSpline

        depths = -np.log(LADDER)
        with np.errstate(all="ignore"):
            heights = np.log(values - median)
            is_rough = ~(np.abs(np.diff(heights, 6)) < 1e-5)
        # Many formulas, such as 1 - p**2, lose their digits well before p rounds to 1. Stop
        # six rungs short of the first sign of that.
        trusted = is_rough.argmax() if is_rough.any() else LADDER.size
        if trusted >= 4 and heights[trusted - 1] > heights[0]:
            tail = cls(median, CubicSpline(depths[:trusted], heights[:trusted]))
            if np.abs(tail._height(depths[-6]) - heights[-6]) < 0.5:  # it was only rounding
                return tail
        if np.isfinite(heights).all() and (np.diff(heights) > 0).all():
            return cls(median, CubicSpline(depths, heights))
        return None

    def __call__(self, above: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.median + np.exp(self._height(-np.log(above)))

    def _height(self, depth: Any) -> Any:
        seen = np.minimum(depth, self.spline.x[-1])
        return self.spline(seen) + self.spline(self.spline.x[-1], 1) * (depth - seen)
