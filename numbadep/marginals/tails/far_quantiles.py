"""Values at any normal score, however far out, or a refusal where the tail is out of sight.

Many quantile functions lose their digits in a far tail, since they work with ``1 - p``. Each far
value is therefore confirmed, by the law's tail probabilities if it has any.
"""

import numpy as np
from scipy import special

from ..._arrays import Flags, Floats
from ..base import Marginal
from ..continuous import Continuous, Curve, Functions, Polynomial
from ..discrete import Discrete
from .far_probabilities import refined_quantiles
from .precision import FAILURES, HARMLESS_SCORE, SMALLEST_SEEN, TAIL_ACCURACY

AT_THE_END = 1e-9  # this share of the spread from the end of the support is as good as on it


def values_at(marginal: Marginal, scores: Floats) -> Floats:
    """Return the values that have these normal scores."""
    if isinstance(marginal, Conditional):
        return marginal.at_scores(scores)
    values, is_sure = _values_at(marginal, scores)
    if not is_sure.all():
        raise _out_of_sight(marginal, scores[~is_sure])
    return values


def sure_values_at(marginal: Marginal, scores: Floats) -> Floats:
    """Do as ``values_at``, but give NaN in place of a refusal."""
    values, is_sure = _values_at(marginal, scores)
    return np.where(is_sure, values, np.nan)


def _values_at(marginal: Marginal, scores: Floats) -> tuple[Floats, Flags]:
    if isinstance(marginal, Conditional):
        return _values_at(marginal.before, marginal.to_before(scores))
    is_sure = np.ones(scores.size, dtype=bool)
    if isinstance(marginal, Polynomial):
        return marginal.at_scores(scores), is_sure
    values = marginal.at_scores(scores.clip(-HARMLESS_SCORE, HARMLESS_SCORE))
    for side in (1, -1):
        is_far = side * scores > HARMLESS_SCORE
        if is_far.any():
            values[is_far], is_sure[is_far] = _far_values(marginal, scores[is_far], side)
    return values, is_sure


class Conditional(Continuous):
    """The law whose normal scores, under the law ``before``, are ``to_before`` of its own."""

    def __init__(self, name: str, functions: Functions, before: Marginal, to_before: Curve) -> None:
        super().__init__(name, functions, is_atomless=functions.cdf is not None)
        self.before = before
        self.to_before = to_before

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self._own_quantile(below, above)  # the law before has mended them already

    def at_scores(self, scores: Floats) -> Floats:
        return values_at(self.before, self.to_before(scores))


def _far_values(marginal: Marginal, scores: Floats, side: int) -> tuple[Floats, Flags]:
    beyond = special.ndtr(-side * scores)
    values = _quantiles(marginal, beyond, side)
    is_sure = _is_at_the_end(marginal, values, side)
    if isinstance(marginal, Discrete):
        is_sure |= marginal.lists(special.ndtr(scores), special.ndtr(-scores))
    elif marginal.tail_probability(values[:0], side) is None:
        is_sure |= _is_resolved(marginal, values, beyond, side)
    else:
        is_confirmed = _has_probability(marginal, values, beyond, side)
        if isinstance(marginal, Continuous) and marginal.inverses and not is_confirmed.all():
            refined = refined_quantiles(
                marginal, np.where(is_confirmed, np.nan, values), beyond, side
            )
            values = np.where(np.isnan(refined), values, refined)
            is_confirmed |= ~np.isnan(refined)
        is_sure |= is_confirmed
    is_sure |= np.isfinite(values) & (beyond >= SMALLEST_SEEN)
    return values, is_sure


def _quantiles(marginal: Marginal, beyond: Floats, side: int) -> Floats:
    below, above = (1 - beyond, beyond) if side > 0 else (beyond, 1 - beyond)
    try:
        return marginal.extended(below, above)
    except (*FAILURES, ValueError):
        return np.full(beyond.size, np.nan)


def _is_at_the_end(marginal: Marginal, values: Floats, side: int) -> Flags:
    """Tell where a bounded law has come so near its bound that the rest cannot matter."""
    end = marginal.end(side)
    lowest, highest = marginal.at_scores(np.array([-HARMLESS_SCORE, HARMLESS_SCORE]))
    with np.errstate(invalid="ignore"):
        return np.abs(end - values) <= AT_THE_END * (highest - lowest)


def _is_resolved(marginal: Marginal, values: Floats, beyond: Floats, side: int) -> Flags:
    """Tell where a slight change in the probability still moves the quantile."""
    if not marginal.resolves_tail(side):
        return np.zeros(values.size, dtype=bool)
    inner = _quantiles(marginal, beyond * (1 + TAIL_ACCURACY), side)
    outer = _quantiles(marginal, beyond * (1 - TAIL_ACCURACY), side)
    return (side * inner < side * values) & (side * values < side * outer)


def _has_probability(marginal: Marginal, values: Floats, beyond: Floats, side: int) -> Flags:
    actual = marginal.tail_probability(values, side)
    assert actual is not None
    return np.abs(actual - beyond) < TAIL_ACCURACY * beyond


def _out_of_sight(marginal: Marginal, scores: Floats) -> ValueError:
    score = scores[np.abs(scores).argmax()]
    return ValueError(
        f"The tail of {marginal.name} is out of sight at the normal score {score:g}, a "
        f"probability of {special.ndtr(-abs(score)):.1e}. Keep the point within a distance of 7.9 "
        "from the origin, or give a law whose isf or sf reaches that far."
    )
