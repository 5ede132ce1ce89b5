"""How fast a risk grows with its normal score. That is the normal density over the risk's own."""

import math
import weakref

import numpy as np

from .._arrays import Floats
from .base import Marginal
from .tails.far_quantiles import values_at

OFFSETS = np.array([-2.0, -1.0, 1.0, 2.0])  # of a difference with an error of the fourth order
WEIGHTS = np.array([1.0, -8.0, 8.0, -1.0]) / 12
STEP = 1e-3
PROBES = np.array([-1.7, -0.4, 0.9])  # the scores at which a law's own density is checked
AGREEMENT = 1e-3

_IS_SOUND: "weakref.WeakKeyDictionary[Marginal, bool]" = weakref.WeakKeyDictionary()


def log_normal_density(scores: Floats) -> Floats:
    return -(np.square(scores) + math.log(2 * math.pi)) / 2


def _by_differences(marginal: Marginal, scores: Floats) -> Floats:
    nearby = scores + STEP * OFFSETS[:, np.newaxis]
    values = values_at(marginal, nearby.ravel()).reshape(nearby.shape)
    with np.errstate(divide="ignore"):
        return np.log((WEIGHTS @ (values - values[0]) / STEP).clip(0))


def _has_a_sound_density(marginal: Marginal) -> bool:
    """The quantiles define a law, so its density is used only if it agrees with them."""
    if marginal not in _IS_SOUND:
        own = marginal.log_density(marginal.at_scores(PROBES))
        implied = log_normal_density(PROBES) - _by_differences(marginal, PROBES)
        _IS_SOUND[marginal] = own is not None and bool(np.median(np.abs(own - implied)) < AGREEMENT)
    return _IS_SOUND[marginal]


def log_slopes(marginal: Marginal, scores: Floats, values: Floats) -> Floats:
    """Return the logarithm of the slope of the values in their scores, for a law without atoms."""
    own = marginal.log_density(values) if _has_a_sound_density(marginal) else None
    if own is None:
        return _by_differences(marginal, scores)
    logs = log_normal_density(scores) - own
    is_lost = ~np.isfinite(logs)  # as where a value has been rounded onto the end of its range
    if is_lost.any():
        logs[is_lost] = _by_differences(marginal, scores[is_lost])
    return logs
