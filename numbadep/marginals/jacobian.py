"""How fast a risk grows with its normal score. That is the normal density over the risk's own."""

import math
import weakref

import numpy as np

from .._arrays import Flags, Floats
from .base import Marginal
from .tails.far_quantiles import values_at
from .tails.precision import HARMLESS_SCORE

# Differences with an error of the fourth order, from five points behind, around or ahead.
STEP = 1e-3
OFFSETS = np.arange(-4.0, 5.0)
WEIGHTS = np.array([[3, -16, 36, -48, 25], [1, -8, 0, 8, -1], [-25, 48, -36, 16, -3]]) / 12
PREFERENCE = np.array([[100], [1], [100]])  # one side is used only if it is this much smoother
PROBES = np.array([-1.7, -0.4, 0.9])  # the scores at which a law's own density is checked
AGREEMENT = 1e-3
NEAR_AN_END = np.array([4.5, 5.5])  # scores whose densities show where they are heading
AROUND_A_JUMP = np.array([-1e-6, -1e-7, 1e-7, 1e-6])  # in scores: wider than the rounding of 1 - p
VALUE_ROUNDING = 1e-12

_IS_SOUND: "weakref.WeakKeyDictionary[Marginal, bool]" = weakref.WeakKeyDictionary()


def log_normal_density(scores: Floats) -> Floats:
    return -(np.square(scores) + math.log(2 * math.pi)) / 2


def _values_near(marginal: Marginal, scores: Floats, offsets: Floats) -> Floats:
    nearby = scores + offsets[:, np.newaxis]
    return values_at(marginal, nearby.ravel()).reshape(nearby.shape)


def _by_differences(marginal: Marginal, scores: Floats) -> Floats:
    """Return the log slopes, from points that have no jump or kink between them."""
    values = _values_near(marginal, scores, STEP * OFFSETS)
    rises = values - values[OFFSETS == 0]
    windows = np.array([rises[:5], rises[2:7], rises[4:]])
    slopes = np.einsum("wp,wpn->wn", WEIGHTS, windows) / STEP
    roughness = np.abs(np.diff(windows, 4, axis=1))[:, 0]
    smoothest = (PREFERENCE * roughness).argmin(axis=0)
    smoothest[np.abs(scores) > HARMLESS_SCORE] = 1  # where roughness is only rounding
    with np.errstate(divide="ignore"):
        return np.log(np.choose(smoothest, slopes).clip(0))


def _own_log_density(marginal: Marginal, values: Floats) -> Floats:
    """The quantiles define a law, so its density is used only if it agrees. Otherwise it is NaN."""
    if marginal not in _IS_SOUND:
        own = marginal.log_density(marginal.at_scores(PROBES))
        implied = log_normal_density(PROBES) - _by_differences(marginal, PROBES)
        _IS_SOUND[marginal] = own is not None and bool(np.median(np.abs(own - implied)) < AGREEMENT)
    logs = marginal.log_density(values) if _IS_SOUND[marginal] else None
    return np.full(values.size, np.nan) if logs is None else logs


def log_slopes(marginal: Marginal, scores: Floats, values: Floats) -> Floats:
    """Return the logarithm of the slope of the values in their scores, for a law without atoms."""
    logs = log_normal_density(scores) - _own_log_density(marginal, values)
    is_lost = ~np.isfinite(logs)  # as where a value has been rounded onto the end of its range
    if is_lost.any():
        logs[is_lost] = _by_differences(marginal, scores[is_lost])
    return logs


def are_in_gaps(marginal: Marginal, scores: Floats, values: Floats) -> Flags:
    """Tell which values the quantiles jump over, so that the law never comes near them."""
    seen = scores.clip(-HARMLESS_SCORE, HARMLESS_SCORE)
    before, low, high, after = _values_near(marginal, seen, AROUND_A_JUMP)
    rounding = VALUE_ROUNDING * np.abs(values)
    is_clear_of_low = values - low > low - before + rounding
    is_clear_of_high = high - values > after - high + rounding
    return is_clear_of_low & is_clear_of_high


def log_densities(marginal: Marginal, scores: Floats, values: Floats) -> Floats:
    """Return the log density of a law without atoms, or NaN at a value too far out to see."""
    logs = _own_log_density(marginal, values)
    is_inside = np.isnan(logs) & np.isfinite(scores)
    if is_inside.any():
        inner = scores[is_inside]
        implied = log_normal_density(inner) - _by_differences(marginal, inner)
        logs[is_inside] = np.where(
            are_in_gaps(marginal, inner, values[is_inside]), -np.inf, implied
        )
    for side in (1, -1):
        is_outer = np.isnan(logs) & (side * scores > 0)
        if is_outer.any():
            end = marginal.end(side)
            logs[is_outer & (side * values > side * end)] = -np.inf
            logs[is_outer & (values == end)] = _limit_at_end(marginal, side)
    return logs


def _limit_at_end(marginal: Marginal, side: int) -> float:
    scores = side * NEAR_AN_END
    inner, outer = log_normal_density(scores) - _by_differences(marginal, scores)
    if abs(outer - inner) < AGREEMENT:
        return float(outer)
    return np.inf if outer > inner else -np.inf
