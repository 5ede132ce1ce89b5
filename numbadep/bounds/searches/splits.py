"""The search for a good split of a tail, for the bound of ``limits/convolution.py``.

Every split is valid, so this search may be rough. It works on a cheap *sketch* of each tail.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ...marginals.tails.safe_quantiles import Tail
from ..proof.limits.convolution import SHORT_OF_ALL, SMALLEST_OFFSET, Split, can_be_split
from ..proof.problem import Problem

SMALLEST_WIDTH = 1e-13  # as a share of the tail. A best exceedance's limit is short by as much
KNOTS = 1000  # of a sketch, evenly spread in the logit
LAST_KNOT = 18.0  # as a logit
TOP = 0.01  # of the tail: where the risks are compared for how much they have to gain
OPTIONS = {"ftol": 1e-11, "gtol": 1e-9, "maxiter": 200}  # tight, as the minimum can be very flat
# In these starts of the search, the odd risk takes nearly all that the width leaves:
ODD_STARTS = (-1.0, -9.0)  # the logit of the width's share
LEFT_OUT = -9  # the logit of the other risks' share in those


class _Sketch:
    """Each tail's quantiles above their lowest, linear between shared knots in (0, 1]."""

    def __init__(self, tails: list[Tail], mass: float) -> None:
        self.floor = SMALLEST_OFFSET / mass
        logits = np.linspace(np.log(self.floor), LAST_KNOT, KNOTS)
        self._knots = np.append(special.expit(logits), 1)  # shares of the tail, from its far end
        beyond = np.minimum(mass * self._knots[::-1], SHORT_OF_ALL)
        values = np.array([tail.values(beyond)[::-1] for tail in tails])
        self._heights = values - values[:, -1:]
        self._heights /= self._heights.max() or 1
        self._slopes = np.diff(self._heights) / -np.diff(self._knots)
        strips = np.diff(self._knots) * (self._heights[:, 1:] + self._heights[:, :-1]) / 2
        self._areas = np.zeros_like(values)
        self._areas[:, :-1] = strips[:, ::-1].cumsum(axis=1)[:, ::-1]

    def past_the_steepest(self, kind: int) -> float:
        """Return the point just past a tail's largest fall, as at the edge of a rare loss."""
        return float(self._knots[np.diff(self._heights[kind]).argmin() + 1])

    def at(self, kinds: Integers, points: Floats) -> tuple[Floats, Floats]:
        """Return the heights at these points, and the areas from there to 1."""
        left = self._knots[1:-1].searchsorted(points)
        gap = self._knots[left + 1] - points
        next_heights = self._heights[kinds, left + 1]
        heights = next_heights + self._slopes[kinds, left] * gap
        areas = self._areas[kinds, left + 1] + gap * (heights + next_heights) / 2
        return heights, areas


class _Minimiser:
    """Minimises the sum of the means over the splits.

    The width and each offset have a least size. The *remainder* is shared out by a softmax
    of logits: the width's first, and then each group's.
    """

    def __init__(
        self, tails: list[Tail], counts: Integers, mass: float, least_width: float
    ) -> None:
        self._sketch = _Sketch(tails, mass)
        self._mass = mass
        self._least_width = least_width
        self._remainder = 1 - least_width - counts.sum() * self._sketch.floor
        # The risk with most to gain is a group of its own: the best split need not be symmetric.
        kinds = np.arange(len(tails))
        tops, _ = self._sketch.at(kinds, np.full(len(tails), TOP))
        odd = tops.argmax()
        counts = np.append(counts - (kinds == odd), 1)
        self._kinds = np.append(kinds, odd)[counts > 0]
        self._counts = counts[counts > 0]

    def splits(self, has_atoms: bool = False) -> Iterator[Split]:
        """Yield ever better ones. The width and the risks first share the remainder evenly."""
        from scipy.optimize import minimize

        even = np.log(self._counts / self._counts.sum())
        mostly_odd = np.append(even[:-1] + LEFT_OUT, 0)
        starts = [np.append(0, even), *(np.append(logit, mostly_odd) for logit in ODD_STARTS)]
        if has_atoms:  # on an atom the bound is flat, and no slope leads to its edge
            edge = special.logit(min(self._sketch.past_the_steepest(self._kinds[-1]), SHORT_OF_ALL))
            starts.append(np.concatenate([[0], even[:-1], [edge + np.log(2)]]))
        least = np.inf
        for start in starts:
            found = minimize(
                self._log_bound_and_slopes, start, jac=True, method="L-BFGS-B", options=OPTIONS
            )
            if found.fun < least:
                least = found.fun
                width, offsets = self._width_and_offsets(self._shares(found.x))
                yield Split(self._kinds, self._counts, offsets, width, self._mass)

    def _shares(self, logits: Floats) -> Floats:
        weights = np.exp(logits - logits.max())
        return weights / weights.sum()

    def _width_and_offsets(self, shares: Floats) -> tuple[float, Floats]:
        width = self._least_width + self._remainder * shares[0]
        return width, self._sketch.floor + self._remainder * shares[1:] / self._counts

    def _log_bound_and_slopes(self, logits: Floats) -> tuple[float, Floats]:
        shares = self._shares(logits)
        width, offsets = self._width_and_offsets(shares)
        heights, areas = self._sketch.at(self._kinds, np.array([offsets, offsets + width]))
        top, bottom = heights
        means = (areas[0] - areas[1]) / width
        means = np.minimum(np.maximum(means, bottom), top)  # a tiny width magnifies rounding
        bound = self._counts @ means + np.finfo(float).tiny
        by_shares = np.concatenate([[self._counts @ (bottom - means)], bottom - top]) / width
        by_logits = self._remainder * shares * (by_shares - shares @ by_shares)
        return np.log(bound), by_logits / bound


def splits_of_a_tail(problem: Problem, mass: float) -> Iterator[Split]:
    """Yield ever better splits of the top ``mass``. The first is enough for most worst cases."""
    if can_be_split(problem.risks.d, mass):
        counts = np.bincount(problem.law_of)
        yield from _Minimiser(problem.tails, counts, mass, SMALLEST_WIDTH).splits(problem.has_atoms)


def splits_for_best_es(problem: Problem, level: float) -> list[Split]:
    """Return only the best, if there is any, since the sure sum of each is dear."""
    if not can_be_split(problem.risks.d, 1 - level):
        return []
    tails = [tail.opposite() for tail in problem.tails]
    minimiser = _Minimiser(tails, np.bincount(problem.law_of), mass=1.0, least_width=level)
    return list(minimiser.splits())[-1:]
