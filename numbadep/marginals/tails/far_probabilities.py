"""The logarithm of a tail's probability, where the law's ``cdf`` or ``sf`` has lost its digits."""

import numpy as np
from scipy import special

from ..._arrays import Floats
from ..continuous import Continuous
from .precision import HARMLESS, TAIL_ACCURACY, UNDERFLOW

# A density is integrated by the trapezoid rule in the logarithm of the distance. That is exact to
# rounding for an exponential tail of any scale, and reaches far enough for a power.
LOG_STEP = 0.25
DISTANCES = np.exp(np.arange(-40, 40, LOG_STEP))
CHECKED_SCORE = 4.0  # where that integral must give the probability that the quantiles do


def log_tails(marginal: Continuous, values: Floats, own: Floats, side: int) -> Floats:
    """Return the log probabilities beyond far values, which the law itself gives as ``own``."""
    with np.errstate(divide="ignore"):
        logs = np.log(own.clip(0))
    is_inside = np.isfinite(values) & ~(side * values >= side * marginal.end(side))
    if not is_inside.any():
        return logs
    least = UNDERFLOW if marginal.inverses[side].keeps_its_digits else HARMLESS
    lost = np.flatnonzero(is_inside & (own < least))
    own_logs = marginal.log_tail_probability(values[lost], side)
    if own_logs is not None:
        # SciPy's default is only the logarithm of the probability, and then is no better.
        is_better = np.isfinite(own_logs) & (own[lost] < UNDERFLOW)
        logs[lost[is_better]] = own_logs[is_better]
        lost = lost[~is_better]
    if lost.size:
        logs[lost] = _integrated(marginal, values[lost], side, logs[lost])
    return logs


def _integrated(marginal: Continuous, values: Floats, side: int, otherwise: Floats) -> Floats:
    """Return the log of the density's integral beyond each value, if the density bears that."""
    median, checked = marginal.at_scores(np.array([0, side * CHECKED_SCORE]))
    starts = np.append(checked, values)[:, np.newaxis]
    with np.errstate(all="ignore"):
        room = np.abs(marginal.end(side) - starts)
        unbounded = np.abs(starts - median) * DISTANCES
        share_left = 1 / (1 + unbounded / room)  # of the way to the end of the support
        distances = unbounded * share_left
        densities = marginal.log_density(starts + side * distances)
        if densities is None:
            return otherwise
        terms = densities + np.log(LOG_STEP * distances * share_left)
        logs = special.logsumexp(np.where(np.isfinite(terms), terms, -np.inf), axis=1)
    is_sound = abs(logs[0] - special.log_ndtr(-CHECKED_SCORE)) < TAIL_ACCURACY
    return logs[1:] if is_sound else otherwise
