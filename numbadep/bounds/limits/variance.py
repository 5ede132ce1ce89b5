"""What the covariances rule out.

- **Too little variance.** By Cantelli's inequality, a sum with a small deviation cannot lie far
  above its mean with much probability (Bernard, Rüschendorf and Vanduffel 2017).
- **Too much.** Let L be the integral of the comonotone sum's quantiles. That of any other sum lies
  above L, and an extreme figure also keeps it above a line, over a *window* of levels. Each risk's
  covariance with the sum then falls short of the comonotone one by at least the integral of the
  line's height above L, against that risk's quantiles. If ``corr`` leaves less, the figure is out.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ..._arrays import Floats
from ...correlation.attainable import Range, marginal_range, profile_range
from ...marginals.moments import TooHeavy
from ...marginals.ties import ties_of
from ..constraints import Constraints
from ..figures import Exceedance, Shortfall, ValueAtRisk
from ..findings import Findings, Limit
from ..problem import Problem
from ..quadrature import QUADRATURE_ERROR, mean_of
from ..safe_quantiles import Tail
from .inversion import crossing
from .unconstrained import at_most, own_shortfalls

KNOTS = special.expit(np.linspace(13, -13, 4096))  # of a window, as shares of its side of the level
HALVINGS = 16  # of the range of a figure
SLOPES = 96  # steps in the VaR that goes with a best ES


def _pearson_range(constraints: Constraints, attainable: Range) -> Range:
    """Return the least and the most that each pair's Pearson correlation can be."""
    risks = constraints.risks
    matrix = constraints.matrix()
    if constraints.kind == "pearson" and np.isfinite(matrix).all():
        return Range(matrix, matrix)
    slack = np.zeros(risks.d)
    if constraints.kind == "spearman":  # a correlation is a cosine, and angles add up at the most
        for k, marginal in enumerate(risks.distinct):
            profiles = [constraints.values[marginal].profile, ties_of(marginal).rank_profile()]
            with_ranks = profile_range(profiles).upper[0, 1]
            slack[np.equal(risks.index, k)] = math.acos(with_ranks - QUADRATURE_ERROR)
    angles = np.arccos(matrix)
    slack = np.add.outer(slack, slack)
    least = np.cos(np.minimum(angles + slack, np.pi))
    most = np.cos(np.maximum(angles - slack, 0))
    return Range(np.fmax(attainable.lower, least), np.fmin(attainable.upper, most))


class Covariances:
    """What the constraints imply of the covariances, in units of the largest deviation."""

    def __init__(self, constraints: Constraints) -> None:
        self.unit = float(constraints.stds.max())
        stds = constraints.stds / self.unit
        variance = (constraints.max_std / self.unit) ** 2
        self.shortfalls = np.full(stds.size, np.inf)  # of each risk's with the sum, at the most
        if constraints.has_corr:
            attainable = marginal_range(constraints.risks, "pearson")
            least, most = _pearson_range(constraints, attainable)
            comonotone = attainable.upper
            self.shortfalls = stds * ((comonotone - least + QUADRATURE_ERROR) @ stds)
            implied = max(float(stds @ most @ stds), 0) + QUADRATURE_ERROR * float(stds @ stds)
            variance = min(variance, implied)
        self.largest_std = self.unit * math.sqrt(variance) * (1 + QUADRATURE_ERROR)


def covariances_of(constraints: Constraints) -> Covariances | None:
    try:
        return Covariances(constraints)
    except TooHeavy:  # a rank correlation needs no variance
        return None


class Window:
    """The levels in the top ``mass`` of ``side`` times the risks, from the innermost outward."""

    def __init__(self, problem: Problem, side: int, mass: float, unit: float) -> None:
        beyond = mass * np.append(1, KNOTS)
        tails = (Tail(marginal, side) for marginal in problem.risks.distinct)
        values = np.array([tail.values(beyond[1:]) for tail in tails])
        self._law_of = problem.law_of
        self._unit = unit
        self._widths = -np.diff(beyond)
        self._rises = np.diff(values) / unit
        self.comonotone = np.bincount(problem.law_of) @ values  # at each cell's outer end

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


def _window_var(problem: Problem, known: Covariances, mass: float, ceiling: float) -> float:
    """Return a value that cannot be reached with this much probability, or infinity."""
    if np.isinf(known.shortfalls).all():
        return np.inf
    window = Window(problem, problem.figure.side, mass, known.unit)

    def is_ruled_out(var: float) -> bool:
        return bool((window.losses(0.0, np.array([var])) > known.shortfalls).any())

    highest = min(ceiling, window.comonotone[-1])
    return _first_ruled_out(is_ruled_out, window.comonotone[0], highest)


def _window_best_es(problem: Problem, known: Covariances, level: float, ceiling: float) -> float:
    """Return a score out of reach. The line starts above L, and its slope is the VaR."""
    above = Window(problem, 1, 1 - level, known.unit)
    below = Window(problem, -1, level, known.unit)
    worst = -at_most(-own_shortfalls(problem.risks, 1, 1 - level))
    median = -below.comonotone[KNOTS.size // 2]

    def is_ruled_out(score: float) -> bool:
        shortfall = -score
        height = (1 - level) * (worst - shortfall)
        slopes = np.linspace(min(median, shortfall), shortfall, SLOPES)  # a VaR is below its ES
        # Between two slopes, the line is above the lower on its right and the higher on its left.
        losses = below.losses(height, -slopes)
        losses[1:] += above.losses(height, slopes[:-1])
        return bool((losses > known.shortfalls).any(axis=1).all())

    return _first_ruled_out(is_ruled_out, -worst, ceiling)


def limits(problem: Problem, known: Covariances, ceiling: float) -> Findings:
    """``ceiling`` is a limit that is known already."""
    figure = problem.figure
    mean = at_most(
        problem.risks.columns(lambda marginal: np.array(figure.side * mean_of(marginal)))
    )

    def by_cantelli(mass: float) -> float:
        return mean + known.largest_std * math.sqrt((1 - mass) / mass)

    def of_var(mass: float, ceiling: float) -> float:
        ceiling = min(ceiling, by_cantelli(mass))
        return min(ceiling, _window_var(problem, known, mass, ceiling))

    if isinstance(figure, ValueAtRisk):
        yield Limit(of_var(figure.needed, ceiling))
    elif isinstance(figure, Shortfall) and figure.side > 0:
        yield Limit(by_cantelli(figure.mass))
    elif isinstance(figure, Shortfall) and np.isfinite(known.shortfalls).any():
        yield Limit(_window_best_es(problem, known, figure.level, ceiling))
    elif isinstance(figure, Exceedance):
        start = float(special.logit(figure.probability_of(ceiling)))
        found = crossing(
            figure, lambda logit: of_var(special.expit(logit), np.inf), start, precision=problem.aim
        )
        yield Limit(figure.score_of(float(special.expit(found.fails))))
