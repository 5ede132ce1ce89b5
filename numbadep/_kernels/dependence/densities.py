"""The inner loops of a copula's fit, where NumPy's calls would cost more than their work.

Row i of the data is the point ``levels[places[:, i]]``, as in ``copulas/likelihood.py``. A density
fills ``logs`` with its logarithm in each row, and has ``work`` of the size of the levels.
"""

import math

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..columns.ties import fill_mid_ranks, has_ties
from ..compiling.decorators import kernel

SMALL_THETA = 0.2  # below this, Frank's closed form for tau cancels, and its series is exact
LAST_POWER = 40.0  # a term below exp(-40) is lost in rounding
NEWTON_STEPS = 3  # which take a theta that is within 2% to its last digits


@kernel
def rank_in_rows(columns: Floats, orders: Rows, work: Floats, mid_ranks: Floats) -> bool:
    """Give each value its mid-rank, and tell whether any tie. ``work`` is ``(2, n)``."""
    any_tie = False
    for j in range(len(columns)):
        for k in range(work.shape[1]):
            work[0, k] = columns[j, orders[j, k]]
        any_tie |= has_ties(work[0])
        fill_mid_ranks(work[0], work[1])
        for k in range(work.shape[1]):
            mid_ranks[j, orders[j, k]] = work[1, k]
    return any_tie


@kernel
def clayton_logs(
    hazards: Floats, places: Integers, theta: float, work: Floats, logs: Floats
) -> None:
    """It takes minus the logarithms of the levels. Theta times those must not overflow exp."""
    d, n = places.shape
    for k in range(hazards.size):
        work[k] = math.expm1(theta * hazards[k])
    constant = 0.0
    for j in range(d):
        constant += math.log1p(j * theta)
    for i in range(n):
        terms = total = 0.0
        for j in range(d):
            place = np.uint64(places[j, i])
            terms += work[place]
            total += hazards[place]
        logs[i] = constant + (1 + theta) * total - (1 / theta + d) * math.log1p(terms)


@kernel
def frank_logs(levels: Floats, places: Integers, theta: float, work: Floats, logs: Floats) -> None:
    """Leave out a polynomial in z, which is 1 for a pair. ``exp(-theta)`` must not underflow.

    Each column takes a share of z. Adding those to 1 - z keeps its digits, where z is near 1.
    """
    d, n = places.shape
    least = math.exp(-theta)
    unit = -1 / math.expm1(-theta)
    for k in range(levels.size):
        work[k] = (math.exp(-theta * levels[k]) - least) * unit
    constant = (d - 1) * math.log(theta * unit)
    for i in range(n):
        rest = least  # 1 - z, before any column
        total = 0.0
        for j in range(d):
            place = np.uint64(places[j, i])
            rest += (1 - rest) * work[place]
            total += levels[place]
        logs[i] = constant - theta * total - d * math.log(rest)


@kernel
def frank_tau(theta: float) -> float:
    """Return Kendall's tau. It holds Debye's integral of ``t / (exp(t) - 1)``, up to theta."""
    if theta < SMALL_THETA:
        return theta / 9 - theta**3 / 900 + theta**5 / 52920 - theta**7 / 2721600
    beyond = 0.0
    for k in range(int(LAST_POWER / theta), 0, -1):
        beyond += math.exp(-k * theta) * (theta + 1 / k) / k
    return 1 - 4 / theta * (1 - (math.pi**2 / 6 - beyond) / theta)


@kernel
def frank_theta(tau: float) -> float:
    """Invert ``frank_tau``, by Newton's method."""
    theta = tau * (9 - tau**2) / (1 - tau**2)  # which is right at either end
    for _ in range(NEWTON_STEPS):
        found = frank_tau(theta)
        if theta < SMALL_THETA:
            slope = 1 / 9 - theta**2 / 300
        else:
            slope = (2 * (1 - found) - 4 / theta - 4 - 4 / math.expm1(-theta)) / theta
        theta += (tau - found) / slope
    return theta
