"""Far quantiles from a law's tail probabilities, which are often right where its own are not.

A quantile function may work with ``1 - p``, or give up its root search, long before ``sf`` fails.
"""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np

from ..._arrays import Flags, Floats
from .precision import FAILURES, LOST_BESIDE_ONE, TAIL_ACCURACY

WIDER = 4  # a bracket grows by this factor
WIDENINGS = 500  # after which it spans all of float64
# A quantile stands if it is right for a probability this near, or if a value this near is right.
SAME_PROBABILITY = 1e-9
SAME_VALUE = 1e-12
SOLVED = 1e-13  # the relative error of a probability, at which a search stops
IGNORE_SCIPYS = ("ignore", re.compile("Error in function boost::math::"), RuntimeWarning, None, 0)


@contextlib.contextmanager
def unheard_failures() -> Iterator[None]:
    """Hide SciPy's warnings of quantiles that it could not find, from a caller that checks them.

    All threads share one list of filters. So this takes out just the entry that it put in:
    restoring a copy of the list would lose what other threads have added meanwhile.
    """
    filters = cast("list[object]", warnings.filters)
    filters.insert(0, IGNORE_SCIPYS)
    try:
        yield
    finally:
        with contextlib.suppress(ValueError):  # another thread may have reset the filters
            filters.remove(IGNORE_SCIPYS)


@dataclass
class TailInverse:
    """The inverse of one tail's probabilities."""

    side: int
    probability: Callable[[Floats], Floats]  # beyond each value
    ppf: Callable[[Floats], Floats]  # asked only in the body

    def mended(self, values: Floats, beyond: Floats) -> Floats:
        """Replace, in place, the quantiles that do not have these probabilities beyond them."""
        with contextlib.suppress(*FAILURES, ValueError):
            is_wrong = ~self._are_right(values, beyond)
            if is_wrong.any() and self.keeps_its_digits:
                values[is_wrong] = self._solved(beyond[is_wrong])
        return values

    @functools.cached_property
    def keeps_its_digits(self) -> bool:
        """Tell true tail probabilities from those that are taken from 1, or end sooner."""
        beyond = np.array(LOST_BESIDE_ONE)
        try:
            actual = self.probability(self._solved(beyond))
        except (*FAILURES, ValueError):
            return False
        return bool((np.abs(actual / beyond - 1) < TAIL_ACCURACY).all())

    def _are_right(self, values: Floats, beyond: Floats) -> Flags:
        with np.errstate(all="ignore"):
            step = self.side * (SAME_VALUE * np.abs(values) + np.finfo(float).tiny)
            inner, outer = self.probability(np.array([values - step, values + step]))
        slack = SAME_PROBABILITY * beyond
        return (outer - slack <= beyond) & (beyond <= inner + slack)

    def _solved(self, beyond: Floats) -> Floats:
        """Find the values as distances outward from the quartile."""
        from scipy.optimize.elementwise import find_root

        median, start = self.ppf(np.array([0.5, 0.5 + self.side / 4]))

        def excess(distances: Floats, wanted: Floats) -> Floats:
            actual = self.probability(start + self.side * distances)
            return np.log(np.fmax(actual, np.finfo(float).smallest_subnormal) / wanted)

        near = np.zeros(beyond.size)
        far = np.full(beyond.size, abs(start - median))
        is_short = np.ones(beyond.size, dtype=bool)
        with np.errstate(all="ignore"):
            for _ in range(WIDENINGS):
                is_short[is_short] = excess(far[is_short], beyond[is_short]) > 0
                if not is_short.any():
                    break
                near[is_short] = far[is_short]
                far[is_short] *= WIDER
            found = find_root(excess, (near, far), args=(beyond,), tolerances={"fatol": SOLVED})
        return start + self.side * np.where(found.success, found.x, np.inf)
