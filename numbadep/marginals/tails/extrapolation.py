"""The upper tail of a quantile function, beyond where its argument rounds to 1.

A function of p alone cannot be asked beyond ``1 - 2**-53``, but a heavy tail's moments depend on
what lies there. On logarithmic scales a power tail is a straight line. So the last quantiles that
can be trusted are fitted on those scales, and continued straight.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..._arrays import Floats

LADDER = 2.0 ** -np.arange(20, 54)  # probabilities that can be taken from 1 without rounding
# Many formulas, such as 1 - p**2, lose their digits well before p rounds to 1. That shows in the
# differences of a high order between the rungs of the ladder.
ORDER = 6
ROUGH = 1e-5  # such a difference is far smaller in a true tail
FEWEST_RUNGS = 4  # for a cubic
STILL_NEAR = 0.5  # in the logarithm: lost digits stay this near the fit, and a true bend does not


@dataclass(frozen=True)
class PowerTail:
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
            is_rough = ~(np.abs(np.diff(heights, ORDER)) < ROUGH)
        trusted = is_rough.argmax() if is_rough.any() else LADDER.size
        if trusted >= FEWEST_RUNGS and heights[trusted - 1] > heights[0]:
            tail = cls(median, CubicSpline(depths[:trusted], heights[:trusted]))
            miss = tail._height(depths[-ORDER]) - heights[-ORDER]
            if np.abs(miss) < STILL_NEAR:
                return tail
        if np.isfinite(heights).all() and (np.diff(heights) > 0).all():
            return cls(median, CubicSpline(depths, heights))
        return None

    def __call__(self, above: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.median + np.exp(self._height(-np.log(above)))

    def _height(self, depth: Any) -> Any:
        deepest = self.spline.x[-1]
        last_slope = self.spline(deepest, nu=1)
        seen = np.minimum(depth, deepest)
        return self.spline(seen) + last_slope * (depth - seen)
