"""What no coupling at all can pass, for each figure."""

import numpy as np
from scipy import special

from ..._arrays import Floats
from ...marginals.risks import Marginals
from ..figures import Exceedance, Shortfall, ValueAtRisk
from ..findings import Limit
from ..problem import QUANTILE_ROUNDING, Problem
from ..quadrature import QUADRATURE_ERROR, mean_of, tail_mean
from .convolution import Ceiling, shortfall_floor
from .inversion import SHARE_OF_AIM, crossing, in_range


def own_shortfalls(risks: Marginals, side: int, mass: float) -> Floats:
    """Return the mean of ``side`` times each risk over its top ``mass``."""
    return risks.columns(lambda marginal: np.array(tail_mean(marginal, side, mass)))


def at_most(integrals: Floats) -> float:
    """Return the most that some results of quadrature may really add up to."""
    return float((integrals * (1 + QUADRATURE_ERROR * np.sign(integrals))).sum())


def of_shortfall(problem: Problem, figure: Shortfall) -> Limit:
    """The ES is at most the sum of the risks' own, and at least the mean."""
    risks = problem.risks
    if figure.side > 0:
        return Limit(at_most(own_shortfalls(risks, 1, 1 - figure.level)))
    means = risks.columns(lambda marginal: np.array(mean_of(marginal)))
    return Limit(min(at_most(-means), -shortfall_floor(risks, figure.level, problem.aim)))


class OfVar:
    def __init__(self, problem: Problem, figure: ValueAtRisk) -> None:
        risks = problem.risks
        self._ceiling = Ceiling(risks, figure.side, figure.mass, problem.aim)
        if risks.d == 1:  # a single risk has only its own VaR
            level = np.array([figure.level])
            (var,) = figure.side * risks[0].ascending(level, 1 - level)
            self._ceiling.value = var + QUANTILE_ROUNDING * abs(var)

    def first(self) -> Limit:
        return Limit(self._ceiling.value)

    def tightened(self) -> Limit:
        return Limit(self._ceiling.tighten())


def of_exceedance(
    problem: Problem, figure: Exceedance, near: float | None = None, is_tight: bool = True
) -> Limit:
    """No tail whose ceiling does not pass the threshold can. ``near`` guesses its mass's logit."""

    def ceiling_for(logit: float) -> Ceiling:
        return Ceiling(problem.risks, figure.side, float(special.expit(logit)), problem.aim / 2)

    if near is None:
        near = crossing(figure, lambda logit: ceiling_for(logit).tighten()).passes
    ceiling = ceiling_for(in_range(near))
    if is_tight:
        ceiling.tighten()
    precision = SHARE_OF_AIM * problem.aim

    def total_at(logit: float) -> float:
        return ceiling.at(float(special.expit(logit)))

    ruled_out = crossing(figure, total_at, near, 2 * precision, precision).fails
    return Limit(figure.score_of(float(special.expit(ruled_out))))


def limit(problem: Problem) -> Limit:
    figure = problem.figure
    if isinstance(figure, ValueAtRisk):
        return OfVar(problem, figure).tightened()
    if isinstance(figure, Shortfall):
        return of_shortfall(problem, figure)
    assert isinstance(figure, Exceedance)
    return of_exceedance(problem, figure)
