"""The logarithm of a tail's probability, where the law's ``cdf`` or ``sf`` has lost its digits."""

import numpy as np
from scipy import special

from ..._arrays import Flags, Floats
from ..continuous import Continuous
from .precision import HARMLESS, SMALLEST_SEEN, TAIL_ACCURACY, UNDERFLOW

# A density is integrated by the trapezoid rule in the logarithm of the distance. That is exact to
# rounding for an exponential tail of any scale, and reaches far enough for a power.
LOG_STEP = 0.25
DISTANCES = np.exp(np.arange(-40, 40, LOG_STEP))
CHECKED_SCORE = 4.0  # where that integral must give the probability that the quantiles do
NEWTON_STEPS = 12
SOLVED = 1e-9  # the relative error of a probability, at which those stop


def log_tails(marginal: Continuous, values: Floats, own: Floats, side: int) -> Floats:
    """Return the log probabilities beyond far values, which the law itself gives as ``own``."""
    with np.errstate(divide="ignore"):
        logs = np.log(own.clip(0))
    is_inside = np.isfinite(values) & ~(side * values >= side * marginal.end(side))
    if not is_inside.any():
        return logs
    least = UNDERFLOW if marginal.inverses[side].keeps_its_digits else HARMLESS
    lost = np.flatnonzero(is_inside & (own < least))
    lost = lost[~_are_coarse(marginal, values[lost])]
    if lost.size:
        logs[lost] = _integrated(marginal, values[lost], side, logs[lost])
    return logs


def _are_coarse(marginal: Continuous, values: Floats) -> Flags:
    """Tell where a value's last digit holds more probability than rounding beside 1 can lose.

    That is so near a pole of the density, which float64 has too few values to integrate.
    """
    densities = marginal.log_density(values)
    if densities is None:
        return np.zeros(values.size, dtype=bool)
    return densities + np.log(np.spacing(np.abs(values))) > np.log(SMALLEST_SEEN)


def refined_quantiles(marginal: Continuous, guesses: Floats, beyond: Floats, side: int) -> Floats:
    """Find far quantiles by Newton's method on ``log_tails``. Where that fails they are NaN.

    The bracket of ``inversion.py`` starts from a quartile, and loses the digits beside a bound.
    """
    found = np.full(guesses.size, np.nan)
    values = guesses.copy()
    left = np.flatnonzero(np.isfinite(values))
    with np.errstate(all="ignore"):
        for _ in range(NEWTON_STEPS):
            tried = values[left]
            densities = marginal.log_density(tried)
            if densities is None or not left.size:
                break
            logs = log_tails(marginal, tried, marginal.inverses[side].probability(tried), side)
            misses = logs - np.log(beyond[left])
            is_found = np.abs(misses) <= SOLVED
            found[left[is_found]] = tried[is_found]
            values[left] += side * misses * np.exp(logs - densities)
            left = left[~is_found & np.isfinite(values[left]) & (values[left] != tried)]
    return found


def _integrated(marginal: Continuous, values: Floats, side: int, otherwise: Floats) -> Floats:
    """Return the log of the density's integral beyond each value, if the density bears that."""
    median, checked = marginal.at_scores(np.array([0, side * CHECKED_SCORE]))
    starts = np.append(checked, values)[:, np.newaxis]
    with np.errstate(all="ignore"):
        room = np.abs(marginal.end(side) - starts)
        # The scale is the distance to the median or to the end, which may be as little as 1e-300.
        unbounded = np.fmin(np.abs(starts - median), room) * DISTANCES
        share_left = 1 / (1 + unbounded / room)  # of the way to the end of the support
        distances = unbounded * share_left
        densities = marginal.log_density(starts + side * distances)
        if densities is None:
            return otherwise
        terms = densities + np.log(LOG_STEP * distances * share_left)
        logs = special.logsumexp(np.where(np.isfinite(terms), terms, -np.inf), axis=1)
    is_sound = abs(logs[0] - special.log_ndtr(-CHECKED_SCORE)) < TAIL_ACCURACY
    return logs[1:] if is_sound else otherwise
