"""What the covariances rule out.

- **Too little variance.** By Cantelli's inequality, a sum with a small deviation cannot lie far
  above its mean with much probability (Bernard, Rüschendorf and Vanduffel 2017).
- **Too much.** Let L be the integral of the comonotone sum's quantiles. That of any other sum lies
  above L, and an extreme figure also keeps it above a line, over a *window* of levels. Each risk's
  covariance with the sum then falls short of the comonotone one by at least the integral of the
  line's height above L, against that risk's quantiles. If ``corr`` leaves less, the figure is out.
  Beside rare losses, whose covariances hide that, it is also said of the other risks' own sum.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from ...._arrays import Flags, Floats
from ....latent.attainable import marginal_range
from ....marginals.tails.means import QUADRATURE_ERROR
from ....marginals.tails.safe_quantiles import Tail
from ..covariances import Covariances
from ..evidence import Evidence, Known
from ..figures import ExceedanceChance, Quantile, Shortfall
from ..problem import Problem
from .inversion import least_ruled_out
from .unconstrained import at_most, own_means, own_shortfalls

KNOTS = special.expit(np.linspace(13, -13, 4096))  # of a window, as shares of its side of the level
MEDIAN = np.array([0.5])  # a rare loss has it at its far end
HALVINGS = 16  # of the range of a figure
SLOPES = 96  # steps in the VaR that goes with a best ES


class Window:
    """The levels in the top ``mass`` of ``side`` times the risks, from the innermost outward."""

    def __init__(self, problem: Problem, side: int, mass: float, unit: float, kept: Flags) -> None:
        beyond = mass * np.append(1, KNOTS)
        tails = (Tail(marginal, side) for marginal in problem.risks.distinct)
        values = np.array([tail.values(beyond[1:]) for tail in tails])
        self._law_of = problem.law_of[kept]
        self._unit = unit
        self._widths = -np.diff(beyond)
        self._rises = np.diff(values) / unit
        self.comonotone = np.bincount(problem.law_of, kept) @ values  # at each cell's outer end

    def losses(self, height: float, slopes: Floats) -> Floats:
        """Return the least that each risk's covariance loses, for lines that start at a height.

        The gap under a line is concave, so within a cell it is least at one of the ends.
        """
        gaps = height + np.cumsum(np.subtract.outer(slopes, self.comonotone) * self._widths, axis=1)
        least_gaps = np.minimum(gaps[:, :-1], gaps[:, 1:]).clip(0) / self._unit
        return np.einsum("sk,lk->sl", least_gaps, self._rises)[:, self._law_of]


def _first_ruled_out(is_ruled_out: Callable[[float], bool], low: float, high: float) -> float:
    if not (np.isfinite(high) and is_ruled_out(high)):
        return np.inf
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_ruled_out(middle) else (middle, high)
    return high


def _window_var(
    problem: Problem, known: Covariances, mass: float, ceiling: float, kept: Flags
) -> float:
    """Return a value that cannot be reached with this much probability, or infinity.

    The risks that are not kept are put at their far ends, which can only raise the sum.
    """
    if known.shortfalls is None:
        return np.inf
    shortfalls = known.shortfalls[np.ix_(kept, kept)].sum(axis=1)
    window = Window(problem, problem.figure.side, mass, known.unit, kept)
    rest = sum(problem.tails[law].far_end() for law in problem.law_of[~kept])

    def is_ruled_out(var: float) -> bool:
        return bool((window.losses(0.0, np.array([var])) > shortfalls).any())

    highest = min(ceiling - rest, window.comonotone[-1])
    return rest + _first_ruled_out(is_ruled_out, window.comonotone[0], highest)


def _window_best_es(problem: Problem, known: Covariances, level: float, ceiling: float) -> float:
    """Return a merit out of reach. The line starts above L, and its slope is the VaR."""
    if known.shortfalls is None:
        return np.inf
    shortfalls = known.shortfalls.sum(axis=1)
    all_risks = np.ones(problem.risks.d, dtype=bool)
    above = Window(problem, 1, 1 - level, known.unit, all_risks)
    below = Window(problem, -1, level, known.unit, all_risks)
    worst = -at_most(-own_shortfalls(problem.risks, 1, 1 - level))
    median = -below.comonotone[KNOTS.size // 2]

    def is_ruled_out(merit: float) -> bool:
        shortfall = -merit
        height = (1 - level) * (worst - shortfall)
        slopes = np.linspace(min(median, shortfall), shortfall, SLOPES)  # a VaR is below its ES
        # Between two slopes, the line is above the lower on its right and the higher on its left.
        losses = below.losses(height, -slopes)
        losses[1:] += above.losses(height, slopes[:-1])
        return bool((losses > shortfalls).any(axis=1).all())

    return _first_ruled_out(is_ruled_out, -worst, ceiling)


def _reached_at_most(problem: Problem, known: Covariances, mass: float, ceiling: float) -> float:
    """Return the most that the sum reaches with this much probability."""
    ceiling = min(ceiling, _by_cantelli(problem, known, mass))
    all_risks = np.ones(problem.risks.d, dtype=bool)
    ceiling = min(ceiling, _window_var(problem, known, mass, ceiling, all_risks))
    is_rare = np.array([tail.values(MEDIAN)[0] == tail.far_end() for tail in problem.tails])
    if is_rare.any() and not is_rare.all():
        ceiling = min(ceiling, _window_var(problem, known, mass, ceiling, ~is_rare[problem.law_of]))
    return ceiling


def _by_cantelli(problem: Problem, known: Covariances, mass: float) -> float:
    mean = at_most(own_means(problem.risks, problem.figure.side))
    return mean + known.largest_std * math.sqrt((1 - mass) / mass)


class LeastVariance(Evidence):
    """The total's deviation is at least any risk's covariance with it, over that risk's own."""

    def limit(self, known: Known) -> float:
        constraints = known.problem.constraints
        if constraints is None or constraints.max_std == math.inf:
            return np.inf
        least = marginal_range(constraints.risks, "pearson").lower - QUADRATURE_ERROR
        return -np.inf if (least @ constraints.stds).max() > constraints.max_std else np.inf


class Variance(Evidence):
    def of_var(self, known: Known, figure: Quantile) -> float:
        problem = known.problem
        if problem.covariances is None:
            return np.inf
        return _reached_at_most(problem, problem.covariances, figure.needed, known.ceiling)

    def of_shortfall(self, known: Known, figure: Shortfall) -> float:
        covariances = known.problem.covariances
        if covariances is None:
            return np.inf
        if figure.side > 0:
            return _by_cantelli(known.problem, covariances, figure.mass)
        return _window_best_es(known.problem, covariances, figure.level, known.ceiling)

    def of_exceedance(self, known: Known, figure: ExceedanceChance) -> float:
        problem = known.problem
        if problem.covariances is None:
            return np.inf
        total_at = partial(_reached_at_most, problem, problem.covariances, ceiling=np.inf)
        return least_ruled_out(figure, total_at, known.mass, problem.aim)


@dataclass(frozen=True)
class Multipliers(Evidence):
    """The limit from all the covariances, beside each risk's own tail.

    Let each risk's *lift* be its mean over the total's tail, less its own mean. No lift is above
    that of the risk's own tail, u. By Cauchy and Schwarz, no weighted sum of the lifts is above
    ``sqrt((1 - mass) / mass)`` deviations of that weighted sum of the risks. So for any multipliers
    m from 0 up, the total's mean over its tail is at most

        its mean + m @ u + sqrt((1 - mass) / mass) * deviation of ((1 - m) @ risks).

    With m = 1 that is the free bound on the ES. With m = 0 it is Cantelli's.
    """

    multipliers: Floats  # (d,)

    def _tail_mean_at_most(self, problem: Problem, mass: float) -> float:
        covariances = problem.covariances
        if covariances is None or not (self.multipliers >= 0).all():
            return np.inf
        side = problem.figure.side
        rest = 1 - self.multipliers
        of_tails = self.multipliers * own_shortfalls(problem.risks, side, mass)
        of_means = rest * own_means(problem.risks, side)
        lift = math.sqrt((1 - mass) / mass) * covariances.largest_std_of(rest)
        return at_most(np.append(of_tails, of_means)) + lift

    def of_var(self, known: Known, figure: Quantile) -> float:
        return self._tail_mean_at_most(known.problem, figure.needed)

    def of_shortfall(self, known: Known, figure: Shortfall) -> float:
        return self._tail_mean_at_most(known.problem, figure.mass) if figure.side > 0 else np.inf

    def of_exceedance(self, known: Known, figure: ExceedanceChance) -> float:
        total_at = partial(self._tail_mean_at_most, known.problem)
        return least_ruled_out(figure, total_at, known.mass, known.problem.aim)
