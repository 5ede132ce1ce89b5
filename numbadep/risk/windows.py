"""Windows of totals round a VaR, and the data's choice among them.

A VaR's contributions and slopes are means over rows whose totals lie near it. A wide window has
less noise, but beside a rare loss it may reach over a cliff. So each figure is worked out in nested
windows, whose disagreement measures its bias, and the window with the least error is taken. That is
Lepski's rule.

A window is an interval of values, and not of ranks, so that a gap in the totals ends it.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats
from .outcomes import Outcomes

WIDEST = math.log(2.5)  # logits of the level: no window that may be taken reaches farther
RATIO = 1.5  # of each window's reach to the next one's
FEWEST_DRAWS = 16  # in a narrower window, whose own noise could not be told from fewer
CHANCE = 2.5  # standard errors by which two windows may differ without a bias
NOISE = 2.0  # variances of a difference between neighbours, which are not counted as their bias
EDGE = 1e-3  # a row with less of the kernel's height lies on its edge, but for rounding
TILT_STEPS = 4  # of Newton's method, which leave little for the last, exact step
STEEPEST_TILT = 30.0


class Interval(NamedTuple):
    low: float
    high: float


def levels_round(level: float, logits: float) -> Interval:
    """Return the levels so far to each side in logits, in which a tail bends far less."""
    middle = special.logit(level)
    return Interval(special.expit(middle - logits), special.expit(middle + logits))


def values_round(totals: Outcomes, level: float, logits: float) -> Interval:
    return Interval(*map(totals.var, levels_round(level, logits)))


def level_noise(totals: Outcomes, level: float) -> float:
    """Return the standard deviation, in logits, of the true level of the sample's VaR."""
    return 1 / math.sqrt(totals.effective_size(level) * level * (1 - level))


def window_reaches(totals: Outcomes, level: float, logits: float, count: int) -> Floats:
    """Return how far each window reaches to each side of the VaR, from the widest down.

    The first is a *probe*, which only measures the bias of the second. That one ends so many
    ``logits`` from the level, on the side where the totals are denser.
    """
    var = totals.var(level)
    low, high = values_round(totals, level, min(logits, WIDEST))
    return min(var - low, high - var) * RATIO ** (1 - np.arange(count))


def window_weights(places: Floats, masses: Floats) -> Floats:
    """Return weights of mean 1, under which the totals average to the VaR.

    ``places`` are totals less the VaR, over the window's reach, and ``masses`` their probabilities.
    The last axis is that of one window. If one of its sides is empty, its weights are NaN.
    """
    places = places.clip(-1, 1)
    heights = 1 - np.square(places)
    heights[heights < EDGE] = 0
    ups = places.clip(min=0)
    downs = ups - places

    def sum_of(figures: Floats) -> Floats:
        return (masses * figures).sum(axis=-1, keepdims=True)

    # Lean the kernel against the slope of the density. That takes away most of the bias.
    tilt = np.zeros_like(sum_of(heights))
    weights = heights
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(TILT_STEPS):
            pull_up = sum_of(weights * ups)
            pull_down = sum_of(weights * downs)
            rate = sum_of(weights * ups**2) / pull_up + sum_of(weights * downs**2) / pull_down
            tilt += np.log(pull_down / pull_up) / rate
            tilt = tilt.clip(-STEEPEST_TILT, STEEPEST_TILT)
            weights = heights * np.exp(tilt * places)
        balance = sum_of(weights * downs) / sum_of(weights * ups)
        weights = np.where(places > 0, balance * weights, weights)
        return weights / sum_of(weights)


class Errors(NamedTuple):
    """Of some figures. Row k is that of window k."""

    variances: Floats
    squared_biases: Floats

    @property
    def squares(self) -> Floats:
        """The window to take is that with the least."""
        return self.variances + self.squared_biases


def window_errors(estimates: Floats, variances: Floats) -> Errors:
    """Measure each window's bias by the others. The probe's is unknown, unless it is alone."""
    biases = np.zeros(estimates.shape)
    for k in range(1, len(estimates)):
        # A smooth bias grows with the square of the reach. Part of a difference is only noise.
        by_chance = NOISE * (variances[k] - variances[k - 1]).clip(min=0)
        beyond_chance = (np.square(estimates[k - 1] - estimates[k]) - by_chance).clip(min=0)
        by_wider = np.sqrt(beyond_chance) / (RATIO**2 - 1)
        allowed = CHANCE * np.sqrt(variances[k + 1 :] + variances[k])
        by_narrower = np.abs(estimates[k + 1 :] - estimates[k]) - allowed
        biases[k] = np.maximum(by_wider, by_narrower.max(axis=0, initial=0))
    biases[0] = np.inf if len(estimates) > 1 else 0
    return Errors(variances, np.square(biases))
