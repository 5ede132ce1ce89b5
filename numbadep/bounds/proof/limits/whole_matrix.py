"""The limit from all the covariances, beside each risk's own tail.

Let each risk's *lift* be its mean over the total's tail, less its own mean. No lift is above that
of the risk's own tail, u. By Cauchy and Schwarz, no weighted sum of the lifts is above
``sqrt((1 - mass) / mass)`` deviations of that weighted sum of the risks. So for any multipliers
m from 0 up, the total's mean over its tail is at most

    its mean + m @ u + sqrt((1 - mass) / mass) * deviation of ((1 - m) @ risks).

With m = 1 that is the free bound on the ES. With m = 0 it is Cantelli's.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...._arrays import Floats
from ..evidence import Evidence, KnownEnds
from ..figures import ExceedanceChance, Quantile, Shortfall
from ..problem import Problem
from .inversion import least_ruled_out
from .unconstrained import at_most, own_means, own_shortfalls


@dataclass(frozen=True)
class Multipliers(Evidence):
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

    def of_var(self, known: KnownEnds, figure: Quantile) -> float:
        return self._tail_mean_at_most(known.problem, figure.needed)

    def of_shortfall(self, known: KnownEnds, figure: Shortfall) -> float:
        return self._tail_mean_at_most(known.problem, figure.mass) if figure.side > 0 else np.inf

    def of_exceedance(self, known: KnownEnds, figure: ExceedanceChance) -> float:
        def total_at(mass: float) -> float:
            return self._tail_mean_at_most(known.problem, mass)

        return least_ruled_out(figure, total_at, known.mass, known.problem.aim)
