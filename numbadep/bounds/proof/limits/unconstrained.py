"""What no coupling at all can pass, by the risks' own figures."""

import numpy as np

from ...._arrays import Floats
from ....marginals.risks import Marginals
from ....marginals.tails.means import QUADRATURE_ERROR, mean_of, tail_mean
from ..evidence import Evidence, Known
from ..figures import Quantile, Shortfall
from ..problem import QUANTILE_ROUNDING


def own_shortfalls(risks: Marginals, side: int, mass: float) -> Floats:
    """Return the mean of ``side`` times each risk over its top ``mass``."""
    return risks.columns(lambda marginal: np.array(tail_mean(marginal, side, mass)))


def own_means(risks: Marginals, side: int) -> Floats:
    return side * risks.columns(lambda marginal: np.array(mean_of(marginal)))


def at_most(integrals: Floats) -> float:
    """Return the most that some results of quadrature may really add up to."""
    return float((integrals * (1 + QUADRATURE_ERROR * np.sign(integrals))).sum())


class OwnFigures(Evidence):
    def of_var(self, known: Known, figure: Quantile) -> float:
        """A single risk has only its own VaR."""
        risks = known.problem.risks
        if risks.d > 1:
            return np.inf
        level = np.array([figure.level])
        (var,) = figure.side * risks[0].ascending(level, 1 - level)
        return float(var + QUANTILE_ROUNDING * abs(var))

    def of_shortfall(self, known: Known, figure: Shortfall) -> float:
        """The ES is at most the sum of the risks' own, and at least the mean."""
        risks = known.problem.risks
        if figure.side > 0:
            return at_most(own_shortfalls(risks, 1, 1 - figure.level))
        return at_most(own_means(risks, -1))
