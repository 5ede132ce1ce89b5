"""The convolution bound of Blanchet, Lam, Liu and Wang (2020, arXiv:2007.09320).

Split a tail's probability into a *width* and one *offset* for each risk. Take each risk's mean
quantile over that width, starting that offset from its top. No coupling has a VaR above the sum
of those means. With the whole law for the tail, and a width of at least the level, the same sum
limits the best ES from below.

``convolution_splits.py`` finds a good split. The sums here are sure: each errs on the safe side.
"""

import numpy as np

from ..._arrays import Floats
from ...marginals.risks import Marginals
from ..quadrature import tail_mean
from ..safe_quantiles import Tail
from .convolution_splits import SHORT_OF_ALL, SMALLEST_OFFSET, Split, SplitSearch

SMALLEST_WIDTH = 1e-8  # as a share of the tail
CELLS_TIMES_RTOL = 4  # a one-sided sum then errs by under a fifth of rtol
MIN_CELLS = 4096
MAX_CELLS_IN_ALL = 2**22  # for one law; each of k laws gets this over the root of k
FINER_FOR_ES = 8  # a whole law rises much more than a tail, so it needs more cells
# A sum of up to 2**22 products, added pairwise, errs by under 30 * 2**-53 of its terms' sizes.
# This share also covers the last digits of the quantiles.
SUM_ROUNDING = 1e-12
OUTERMOST = 1e-14  # of a tail without an end, which only quadrature can bound


def _count_cells(rtol: float, split: Split) -> int:
    wanted = max(CELLS_TIMES_RTOL / rtol, MIN_CELLS)
    return int(min(wanted, MAX_CELLS_IN_ALL / np.sqrt(split.kinds.size)))


class Ceiling:
    """A sure upper bound, ``value``, on the smallest sum in the top ``mass`` of ``side * S``."""

    def __init__(self, risks: Marginals, side: int, mass: float, rtol: float) -> None:
        self._tails = [Tail(marginal, side) for marginal in risks.distinct]
        self._d = risks.d
        self._mass = mass
        self._rtol = rtol
        self._untried: list[Floats] = []
        self._split = None
        if self._has_room(mass):
            self._search = SplitSearch(self._tails, np.bincount(risks.index), mass, SMALLEST_WIDTH)
            first, *self._untried = self._search.starts()
            self._split = self._search.best_from([first])  # which is enough for most worst cases
        self.value = self.at(mass)

    def _has_room(self, mass: float) -> bool:
        return 2 * self._d * SMALLEST_OFFSET <= mass

    def at(self, mass: float) -> float:
        """Return the bound that the same split gives to a tail of another mass."""
        if self._split is None or not self._has_room(mass):
            return np.inf
        kinds, counts, offsets, width, _ = self._split
        cells = _count_cells(self._rtol, self._split)
        # Offsets too small for this mass are raised, at the cost of the width.
        fars = np.maximum(mass * offsets, SMALLEST_OFFSET)
        width = mass * width - float(counts @ (fars - mass * offsets))
        if width <= 0:
            return np.inf
        means = np.empty(kinds.size)
        for group, far in enumerate(fars):
            tail = self._tails[kinds[group]]
            means[group] = tail.mean_at_most(far + width, far, cells)
        return float(counts @ means + SUM_ROUNDING * (counts @ np.abs(means)))

    def tighten(self) -> float:
        """Search from the other starts too, and return the new ``value``."""
        if self._untried and self._split is not None:
            split = self._search.best_from(self._untried)
            self._untried = []
            if split.rough_bound < self._split.rough_bound:
                self._split = split
                self.value = min(self.value, self.at(self._mass))
        return self.value


def shortfall_floor(risks: Marginals, level: float, rtol: float) -> float:
    """Return a sure lower bound on the best ES.

    The bound is ``(E S - level * sum of the means over the width) / (1 - level)``. That difference
    would magnify any error, so it is regrouped into three integrals with positive weights.
    """
    if 2 * risks.d * SMALLEST_OFFSET > 1 - level:
        return -np.inf
    tails = [Tail(marginal, 1) for marginal in risks.distinct]
    search = SplitSearch(tails, np.bincount(risks.index), mass=1.0, least_width=level)
    split = search.best_from(search.starts())
    cells = _count_cells(rtol / FINER_FOR_ES, split)
    terms = []
    for kind, count, offset in zip(split.kinds, split.counts, split.offsets, strict=True):
        inner_end = min(offset + split.width, SHORT_OF_ALL)
        tail = tails[kind]
        top = tail.integral_at_least(offset, 0, cells)
        middle = tail.integral_at_least(inner_end, offset, cells)
        bottom = -_integral_at_most(tail.opposite(), 1 - inner_end, cells)
        terms += [count * top, count * bottom, count * (1 - level / split.width) * middle]
    return float(np.sum(terms) - SUM_ROUNDING * np.abs(terms).sum()) / (1 - level)


def _integral_at_most(tail: Tail, mass: float, cells: int) -> float:
    """Bound the integral over the top ``mass``. The outermost part counts twice, for safety."""
    outermost = tail_mean(tail.marginal, tail.side, OUTERMOST)
    inner = tail.mean_at_most(mass, OUTERMOST, cells)
    return (mass - OUTERMOST) * inner + OUTERMOST * (outermost + abs(outermost))
