"""From values back to normal scores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Flags, Floats
from .base import Marginal
from .continuous import Continuous
from .discrete import Counts
from .interpolant import Map
from .profile import normals_between
from .tails.far_probabilities import log_tails
from .tails.precision import HARMLESS, SCORE_LIMIT, SMALLEST_SEEN

HALVINGS = 58  # narrow a bracket of 16 scores to less than a rounding error
WELL_LISTED = 1e-6  # what a count's list leaves out is negligible if it is this share of a tail


class Bracket(NamedTuple):
    low: Floats
    high: Floats


def bisect(is_past: Callable[[Floats], Flags], low: Floats, high: Floats) -> Bracket:
    """Narrow each bracket to where ``is_past`` turns true."""
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        past = is_past(middle)
        low = np.where(past, low, middle)
        high = np.where(past, middle, high)
    return Bracket(low, high)


class Limits(NamedTuple):
    """The scores up to which a risk is at most some values, and the range that they may have."""

    scores: Floats
    low: Floats
    high: Floats


def _from_probabilities(marginal: Continuous, values: Floats) -> Floats:
    below = marginal.inverses[-1].probability(values)
    above = marginal.inverses[1].probability(values)
    scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
    for side, beyond in ((1, above), (-1, below)):
        is_far = beyond < HARMLESS
        if is_far.any():
            logs = log_tails(marginal, values[is_far], beyond[is_far], side)
            scores[is_far] = -side * special.ndtri_exp(logs)
    return scores


def score_range(marginal: Marginal, values: Floats, at_scores: Map) -> Bracket:
    """Return the normal scores of the probabilities below each value, and of at most that value."""
    steps = marginal.steps
    if steps is not None:
        order = np.argsort(values)  # searches in ascending order stay in the cache
        atoms_below = np.empty_like(order)
        atoms_below[order] = steps.values.searchsorted(values[order])
        atoms_up_to = atoms_below + (steps.values.take(atoms_below, mode="clip") == values)
        return Bracket(steps.edges[atoms_below], steps.edges[atoms_up_to])
    if isinstance(marginal, Continuous) and marginal.inverses:
        scores = _from_probabilities(marginal, values)
        return Bracket(scores, scores)
    limit = np.full(values.shape, SCORE_LIMIT)
    left = bisect(lambda z: at_scores(z) >= values, -limit, limit).high
    right = bisect(lambda z: at_scores(z) > values, -limit, limit).low
    lowest, highest = at_scores(np.array([-SCORE_LIMIT, SCORE_LIMIT]))
    outside = np.select([values < lowest, values > highest], [-np.inf, np.inf])
    return Bracket(left + outside, right + outside)


def scores_of(marginal: Marginal, values: Floats) -> Floats:
    """Return the values' normal scores, the middle one for an atom; not finite off the support."""
    left, right = score_range(marginal, values, marginal.at_scores)
    scores = np.where(marginal.steps is None, right, np.nan)  # a discrete law has only atoms
    is_atom = left < right
    _, scores[is_atom] = normals_between(left[is_atom], right[is_atom], 0.5)
    return scores


def scores_up_to(marginal: Marginal, values: Floats) -> Limits:
    """Return the normal scores of the probabilities of at most these values."""
    scores = values.copy()  # an infinite value is its own score
    is_finite = np.isfinite(values)
    scores[is_finite] = score_range(marginal, values[is_finite], marginal.at_scores).high
    if isinstance(marginal, Counts):
        below, above = (WELL_LISTED * special.ndtr(side * scores) for side in (1, -1))
        is_unlisted = is_finite & ~marginal.lists(below, above)
        for side in (1, -1):
            is_far = is_unlisted & (side * scores > 0)
            beyond = marginal.tail_probability(values[is_far], side)
            if beyond is not None:
                scores[is_far] = -side * special.ndtri(beyond.clip(0))
    if isinstance(marginal, Continuous) and not marginal.inverses:
        return _from_quantiles(marginal, values, scores)
    return Limits(scores, scores, scores)


def _from_quantiles(marginal: Marginal, values: Floats, scores: Floats) -> Limits:
    """Allow for what a search among quantiles cannot see: the far tails, and 1 - p's rounding."""
    is_past_the_top = values >= marginal.end(1)
    scores[is_past_the_top] = np.inf
    is_inside = np.isfinite(values) & ~(values <= marginal.end(-1)) & ~is_past_the_top
    is_rounded = (scores > 0) & (not marginal.resolves_tail(1))
    is_unsure = is_inside & (is_rounded | (np.abs(scores) >= SCORE_LIMIT))
    beyond = special.ndtr(-np.abs(scores))
    moved = np.array([beyond + SMALLEST_SEEN, beyond - SMALLEST_SEEN]).clip(0)
    low, high = np.sort(np.where(scores > 0, -1, 1) * special.ndtri(moved), axis=0)
    return Limits(scores, np.where(is_unsure, low, scores), np.where(is_unsure, high, scores))
