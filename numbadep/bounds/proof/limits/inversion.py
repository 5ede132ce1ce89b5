"""Inverting a bound on the VaR in its level, which gives one on the chance of an exceedance."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..figures import ExceedanceChance

LARGEST_LOGIT = 27.0  # masses are searched as logits, between about 2e-12 and one less that
STEP_GROWTH = 4  # until the threshold is passed
ROUGH_STEP = 2.0  # in the logit, from no guess at all
ROUGH_PRECISION = 0.01
SHARE_OF_AIM = 1 / 8  # the precision of each end of an interval


class Crossing(NamedTuple):
    """The nearest logits at which a figure was found to pass the threshold, and not to."""

    passes: float
    fails: float


def in_range(logit: float) -> float:
    return float(np.clip(logit, -LARGEST_LOGIT, LARGEST_LOGIT))


def _margin(figure: ExceedanceChance, total: float) -> float:
    """Return how far a total passes the threshold. An equal one passes only in a best case."""
    gap = np.arcsinh(np.nan_to_num(total - figure.cap))  # tames a heavy tail's range
    return float(gap) or -figure.side * float(np.finfo(float).tiny)


def crossing(
    figure: ExceedanceChance,
    total_at: Callable[[float], float],
    start: float = 0.0,
    step: float = ROUGH_STEP,
    precision: float = ROUGH_PRECISION,
) -> Crossing:
    """Find where a total, which falls with the logit of its mass, stops passing the threshold."""
    from scipy.optimize import brentq

    margins: dict[float, float] = {}

    def remembered(logit: float) -> float:
        if logit not in margins:
            margins[logit] = _margin(figure, total_at(logit))
        return margins[logit]

    inner = in_range(start)
    outer = inner
    direction = np.sign(remembered(inner))
    while np.sign(remembered(outer)) == direction and outer * direction < LARGEST_LOGIT:
        inner = outer
        outer = in_range(outer + direction * step)
        step *= STEP_GROWTH
    if np.sign(margins[outer]) != direction:
        brentq(remembered, inner, outer, xtol=precision)
    passes = max((logit for logit, value in margins.items() if value > 0), default=-np.inf)
    fails = min((logit for logit, value in margins.items() if value < 0), default=np.inf)
    return Crossing(passes, fails)


def least_ruled_out(
    figure: ExceedanceChance,
    total_at: Callable[[float], float],
    near: float,
    precision: float,
    step: float = ROUGH_STEP,
) -> float:
    """Return a limit on the merit, from one on the total that is reached with each mass.

    No tail whose total cannot pass the threshold is possible. ``near`` is a guess at its mass.
    """

    def at_logit(logit: float) -> float:
        total = total_at(float(special.expit(logit)))
        return np.inf if np.isnan(total) else total

    found = crossing(figure, at_logit, float(special.logit(near)), step, precision)
    return figure.merit_of(float(special.expit(found.fails)))
