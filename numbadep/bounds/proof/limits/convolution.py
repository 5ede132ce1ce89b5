"""The convolution bound of Blanchet, Lam, Liu and Wang (2020, arXiv:2007.09320).

Split a tail's probability into a *width* and one *offset* for each risk. Take each risk's mean
quantile over that width, starting that offset from its top. No coupling has a VaR above the sum
of those means. With the whole law for the tail, and a width of at least the level, the same sum
limits the best ES from below.

``searches/splits.py`` finds a good split. The sums here are sure: each errs on the safe side.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...._arrays import Floats, Integers
from ....marginals.tails.means import tail_mean
from ....marginals.tails.precision import NUDGE
from ....marginals.tails.safe_quantiles import Tail
from ..evidence import Evidence, Known
from ..figures import PROBABILITY_ROUNDING, ExceedanceChance, Quantile, Shortfall
from ..problem import NEAR_ZERO, Problem
from .inversion import SHARE_OF_AIM, least_ruled_out

SMALLEST_OFFSET = 4 * NUDGE  # so that a nudged probability stays positive
SHORT_OF_ALL = 1 - 1e-12  # a whole law may have no lowest value
CELLS_TIMES_RTOL = 4  # a one-sided sum then errs by under a fifth of rtol
MIN_CELLS = 4096
# That error grows with the risks' spread, so a sum under this share of it needs more cells:
CANCELLED = 0.25
MAX_CELLS_IN_ALL = 2**22  # for one law; each of k laws gets this over the root of k
FINER_FOR_ES = 8  # a whole law rises much more than a tail, so it needs more cells
# A sum of up to 2**22 products, added pairwise, errs by under 30 * 2**-53 of its terms' sizes.
# This share also covers the last digits of the quantiles.
MEANS_ROUNDING = 1e-12
OUTERMOST = 1e-14  # of a tail without an end, which only quadrature can bound


def can_be_split(d: int, mass: float) -> bool:
    """Tell whether a tail is large enough to be split among so many risks."""
    return 2 * d * SMALLEST_OFFSET <= mass


@dataclass(frozen=True)
class Split(Evidence):
    """Shares of a tail. Group g has ``counts[g]`` risks of the law ``kinds[g]``."""

    kinds: Integers
    counts: Integers
    offsets: Floats
    width: float
    mass: float  # of the tail that it was chosen for

    def _sure_width(self, problem: Problem) -> float:
        """Return what the offsets leave of the width, or 0 if the groups are not the risks."""
        has_each_risk = np.array_equal(
            np.sort(np.repeat(self.kinds, self.counts)), np.sort(problem.law_of)
        )
        if not (has_each_risk and (self.offsets > 0).all() and self.width > 0):
            return 0.0
        return min(self.width, 1 - float(self.counts @ self.offsets))

    def _count_cells(self, rtol: float) -> int:
        wanted = max(CELLS_TIMES_RTOL / rtol, MIN_CELLS)
        return int(min(wanted, MAX_CELLS_IN_ALL / np.sqrt(self.kinds.size)))

    def reached_at_most(self, problem: Problem, rtol: float, mass: float) -> float:
        """Return a sure upper bound on the smallest sum in a top ``mass`` of ``side * S``."""
        # Offsets too small for this mass are raised, at the cost of the width.
        fars = np.maximum(mass * self.offsets, SMALLEST_OFFSET)
        width = mass * self._sure_width(problem) - self.counts @ (fars - mass * self.offsets)
        if not (width > 0 and can_be_split(problem.risks.d, mass)):
            return np.inf
        cells = self._count_cells(rtol)
        means = np.empty(self.kinds.size)
        for group, far in enumerate(fars):
            means[group] = problem.tails[self.kinds[group]].mean_at_most(far + width, far, cells)
        return float(self.counts @ means + MEANS_ROUNDING * (self.counts @ np.abs(means)))

    def of_var(self, known: Known, figure: Quantile) -> float:
        problem = known.problem
        limit = self.reached_at_most(problem, problem.aim, figure.mass)
        if abs(limit) >= CANCELLED * problem.spread:
            return limit
        share = max(abs(limit) / problem.spread, NEAR_ZERO)
        return self.reached_at_most(problem, share * problem.aim, figure.mass)

    def of_exceedance(self, known: Known, figure: ExceedanceChance) -> float:
        problem = known.problem
        total_at = partial(self.reached_at_most, problem, problem.aim / 2)
        precision = SHARE_OF_AIM * problem.aim
        return least_ruled_out(figure, total_at, self.mass, precision, step=2 * precision)

    def of_shortfall(self, known: Known, figure: Shortfall) -> float:
        """A best ES is at least ``(E S - level * sum of the means over the width) / (1 - level)``.

        That difference would magnify any error, so it is regrouped into three integrals with
        positive weights.
        """
        problem = known.problem
        width = self._sure_width(problem)
        if figure.side > 0 or width < figure.level - PROBABILITY_ROUNDING:
            return np.inf
        width = max(width, figure.level)
        cells = self._count_cells(problem.aim / FINER_FOR_ES)
        terms = []
        for kind, count, offset in zip(self.kinds, self.counts, self.offsets, strict=True):
            inner_end = min(offset + width, SHORT_OF_ALL)
            tail = problem.tails[kind].opposite()
            top = tail.integral_at_least(offset, 0, cells)
            middle = tail.integral_at_least(inner_end, offset, cells)
            bottom = -_integral_at_most(tail.opposite(), 1 - inner_end, cells)
            terms += [count * top, count * bottom, count * (1 - figure.level / width) * middle]
        return float(MEANS_ROUNDING * np.abs(terms).sum() - np.sum(terms)) / (1 - figure.level)


def _integral_at_most(tail: Tail, mass: float, cells: int) -> float:
    """Bound the integral over the top ``mass``. The outermost part counts twice, for safety."""
    outermost = tail_mean(tail.marginal, tail.side, OUTERMOST)
    inner = tail.mean_at_most(mass, OUTERMOST, cells)
    return (mass - OUTERMOST) * inner + OUTERMOST * (outermost + abs(outermost))
