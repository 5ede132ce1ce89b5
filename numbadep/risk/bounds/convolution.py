"""The convolution bound (Blanchet, Lam, Liu and Wang, arXiv:2007.09320), which no coupling passes.

Split a tail's probability into a *width* and one *offset* for each risk. Take each risk's mean
quantile over that width, starting that offset from its top. The worst VaR is at most the sum of
those means. With the whole law for the tail, and a width of at least the level, the same sum limits
the best ES from below.

Every split is valid, so the search for a good one may be rough. Only the final sums have to be
sure.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from ..._kernels.compiler import Floats, Integers
from ...marginals.risks import Marginals
from .quadrature import tail_mean
from .tails import NUDGE, Tail

SMALLEST_OFFSET = 4 * NUDGE  # so that a nudged probability stays positive
SMALLEST_WIDTH = 1e-8  # as a share of the tail
KNOTS = 1000
LAST_KNOT = 18.0  # as a logit
SHORT_OF_ALL = 1 - 1e-12  # a whole law may have no lowest value
TOP = 0.01  # of the tail: where the risks are compared for how much they have to gain
CELLS_TIMES_RTOL = 4  # a one-sided sum then errs by under a fifth of rtol
MIN_CELLS, MAX_CELLS_IN_ALL = 4096, 2**22
# A sum of up to 2**22 products, added pairwise, errs by under 30 * 2**-53 of its terms' sizes.
# This share also covers the last digits of the quantiles.
SUM_ROUNDING = 1e-12
OUTERMOST = 1e-14  # of a tail without an end, which only quadrature can bound


class Split(NamedTuple):
    """Shares of the tail. Group g has ``counts[g]`` risks of the law ``kinds[g]``."""

    kinds: Integers
    counts: Integers
    offsets: Floats
    width: float
    rough_bound: float  # on the search's own scale


class _Sketch:
    """Each tail's quantiles above their lowest, linear between shared knots in (0, 1]."""

    def __init__(self, tails: list[Tail], mass: float) -> None:
        self.floor = SMALLEST_OFFSET / mass
        self._knots = np.append(special.expit(np.linspace(np.log(self.floor), LAST_KNOT, KNOTS)), 1)
        beyond = np.minimum(mass * self._knots[::-1], SHORT_OF_ALL)
        values = np.array([tail.values(beyond)[::-1] for tail in tails])
        self._heights = values - values[:, -1:]
        self._heights /= self._heights.max() or 1
        self._slopes = np.diff(self._heights) / -np.diff(self._knots)
        strips = np.diff(self._knots) * (self._heights[:, 1:] + self._heights[:, :-1]) / 2
        self._areas = np.zeros_like(values)
        self._areas[:, :-1] = strips[:, ::-1].cumsum(axis=1)[:, ::-1]

    def at(self, kinds: Integers, points: Floats) -> tuple[Floats, Floats]:
        """Return the heights at these points, and the areas from there to 1."""
        left = self._knots[1:-1].searchsorted(points)
        gap = self._knots[left + 1] - points
        next_heights = self._heights[kinds, left + 1]
        heights = next_heights + self._slopes[kinds, left] * gap
        return heights, self._areas[kinds, left + 1] + gap * (heights + next_heights) / 2


class _Search:
    """Minimises the sum of the means over the splits, which it writes as a softmax of logits."""

    def __init__(
        self, tails: list[Tail], counts: Integers, mass: float, least_width: float
    ) -> None:
        self._sketch = _Sketch(tails, mass)
        self._least_width = least_width
        self._room = 1 - least_width - counts.sum() * self._sketch.floor
        # The risk with most to gain is a group of its own: the best split need not be symmetric.
        kinds = np.arange(len(tails))
        tops, _ = self._sketch.at(kinds, np.full(len(tails), TOP))
        odd = tops.argmax()
        counts = np.append(counts - (kinds == odd), 1)
        self._kinds = np.append(kinds, odd)[counts > 0]
        self._counts = counts[counts > 0]

    def starts(self) -> list[Floats]:
        """Most of the room goes to the width, or to all the risks, or to the odd one."""
        even = np.log(self._counts / self._counts.sum())
        spread = [np.append(logit, even) for logit in (0.0, 25, 6, -6)]
        return spread + [np.concatenate([[logit], even[:-1] - 9, [0]]) for logit in (-1.0, -9)]

    def _shares(self, logits: Floats) -> Floats:
        weights = np.exp(logits - logits.max())
        return weights / weights.sum()

    def _width_and_offsets(self, shares: Floats) -> tuple[float, Floats]:
        width = self._least_width + self._room * shares[0]
        return width, self._sketch.floor + self._room * shares[1:] / self._counts

    def _log_bound_and_slopes(self, logits: Floats) -> tuple[float, Floats]:
        shares = self._shares(logits)
        width, offsets = self._width_and_offsets(shares)
        (top, bottom), (outer, inner) = self._sketch.at(
            self._kinds, np.array([offsets, offsets + width])
        )
        means = np.minimum(np.maximum((outer - inner) / width, bottom), top)
        bound = self._counts @ means + np.finfo(float).tiny
        slopes = np.concatenate([[self._counts @ (bottom - means)], bottom - top]) / width
        return np.log(bound), self._room * shares * (slopes - shares @ slopes) / bound

    def best_from(self, starts: list[Floats]) -> Split:
        from scipy.optimize import minimize

        options = {"ftol": 1e-11, "gtol": 1e-9, "maxiter": 200}
        results = [
            minimize(
                self._log_bound_and_slopes, start, jac=True, method="L-BFGS-B", options=options
            )
            for start in starts
        ]
        best = min(results, key=lambda result: result.fun)
        width, offsets = self._width_and_offsets(self._shares(best.x))
        return Split(self._kinds, self._counts, offsets, width, best.fun)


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
            self._search = _Search(self._tails, np.bincount(risks.index), mass, SMALLEST_WIDTH)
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
        means = np.array(
            [
                self._tails[kind].mean_at_most(far + width, far, cells)
                for kind, far in zip(kinds, fars, strict=True)
            ]
        )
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
    search = _Search(tails, np.bincount(risks.index), 1.0, least_width=level)
    split = search.best_from(search.starts())
    cells = _count_cells(rtol / 8, split)  # a whole law rises much more than a tail
    terms = []
    for kind, count, offset in zip(split.kinds, split.counts, split.offsets, strict=True):
        inner_end = min(offset + split.width, SHORT_OF_ALL)
        top = tails[kind].integral_at_least(offset, 0, cells)
        middle = tails[kind].integral_at_least(inner_end, offset, cells)
        bottom = -_integral_at_most(Tail(tails[kind].marginal, -1), 1 - inner_end, cells)
        terms += [count * top, count * bottom, count * (1 - level / split.width) * middle]
    return float(np.sum(terms) - SUM_ROUNDING * np.abs(terms).sum()) / (1 - level)


def _integral_at_most(tail: Tail, mass: float, cells: int) -> float:
    """Bound the integral over the top ``mass``. The outermost part counts twice, for safety."""
    outermost = tail_mean(tail.marginal, tail.side, OUTERMOST)
    inner = tail.mean_at_most(mass, OUTERMOST, cells)
    return (mass - OUTERMOST) * inner + OUTERMOST * (outermost + abs(outermost))
