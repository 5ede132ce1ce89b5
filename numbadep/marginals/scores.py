"""From values back to normal scores."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import Flags, Floats
from .base import Marginal
from .interpolant import Map
from .tails.precision import SCORE_LIMIT

HALVINGS = 58  # narrow a bracket of 16 scores to less than a rounding error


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


def _middle_scores(left: Floats, right: Floats) -> Floats:
    """Return the scores that halve the probability between two scores."""
    side = np.where(left > -right, -1, 1)  # work in the tail whose probabilities are small
    return side * special.ndtri((special.ndtr(side * left) + special.ndtr(side * right)) / 2)


def score_range(marginal: Marginal, values: Floats, at_scores: Map) -> Bracket:
    """Return the normal scores of the probabilities below each value, and of at most that value."""
    steps = marginal.steps
    if steps is not None:
        order = np.argsort(values)  # searches in ascending order stay in the cache
        atoms_below = np.empty_like(order)
        atoms_below[order] = steps.values.searchsorted(values[order])
        atoms_up_to = atoms_below + (steps.values.take(atoms_below, mode="clip") == values)
        return Bracket(steps.edges[atoms_below], steps.edges[atoms_up_to])
    below = marginal.tail_probability(values, side=-1)
    above = marginal.tail_probability(values, side=1)
    if below is not None and above is not None:
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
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
    of_one_score = left if marginal.steps is None else np.nan  # a discrete law has no such value
    return np.where(left == right, of_one_score, _middle_scores(left, right))
