"""Good multipliers for the limit from the whole matrix, which is convex in them."""

import math

import numpy as np

from ..._arrays import Floats
from ..proof.evidence import Findings, Known
from ..proof.figures import NO_CHANCE
from ..proof.limits.unconstrained import own_means, own_shortfalls
from ..proof.limits.variance import Multipliers

START = 0.5  # between Cantelli's bound and the free one, at which the limit has a kink


def best_multipliers(known: Known) -> Findings:
    from scipy.optimize import minimize

    problem = known.problem
    covariances = problem.covariances
    if covariances is None or known.mass <= NO_CHANCE:  # then there is nothing left to gain
        return
    side = problem.figure.side
    lifts = own_shortfalls(problem.risks, side, known.mass) - own_means(problem.risks, side)
    lifts /= covariances.unit * math.sqrt((1 - known.mass) / known.mass)

    def limit_and_slopes(multipliers: Floats) -> tuple[float, Floats]:
        rest = 1 - multipliers
        pulls = np.einsum("jk,k->j", covariances.largest_for(rest), rest)
        std = math.sqrt(max(rest @ pulls, np.finfo(float).tiny))
        return float(multipliers @ lifts) + std, lifts - pulls / std

    start = np.full(lifts.size, START)
    ends = [(0, None)] * lifts.size
    yield Multipliers(minimize(limit_and_slopes, start, jac=True, bounds=ends).x)
