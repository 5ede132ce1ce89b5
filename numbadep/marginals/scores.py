"""From values back to normal scores, and the atoms that make that ambiguous."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._kernels.compiler import Flags, Floats
from .base import Marginal, cell_middles
from .continuous import Polynomial
from .interpolant import SCORE_LIMIT, Map
from .profile import FAR, Profile, fit_panels, panel_nodes

ATOM_GRID = 4096  # atoms that fall between its points move a rank correlation by less than 1e-6


def bisect(is_past: Callable[[Floats], Flags], low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Narrow each bracket of scores to where ``is_past`` turns true."""
    for _ in range(58):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return low, high


def middle_scores(left: Floats, right: Floats) -> Floats:
    """Return the scores that halve the probability between two scores."""
    side = np.where(left > -right, -1, 1)
    return side * special.ndtri((special.ndtr(side * left) + special.ndtr(side * right)) / 2)


def atoms_of(marginal: Marginal) -> tuple[Floats, Floats]:
    """Return the scores at which each atom begins, and those at which it ends."""
    steps = marginal.steps
    if steps is not None:
        return steps.edges[:-1].clip(-FAR), steps.edges[1:].clip(None, FAR)
    if isinstance(marginal, Polynomial):
        return np.empty(0), np.empty(0)
    values = marginal.midpoints(ATOM_GRID)
    inner = special.ndtri(cell_middles(ATOM_GRID))
    grid = np.concatenate([[-SCORE_LIMIT], inner, [SCORE_LIMIT]])
    turns = np.flatnonzero(np.diff(np.concatenate([[False], values[1:] == values[:-1], [False]])))
    first, last = turns[::2], turns[1::2]
    if first.size == 0:
        return np.empty(0), np.empty(0)
    atoms = values[first]
    left = bisect(lambda z: marginal.at_scores(z) >= atoms, grid[first], grid[first + 1])[1]
    right = bisect(lambda z: marginal.at_scores(z) > atoms, grid[last + 1], grid[last + 2])[0]
    return left, right


def rank_profile(left: Floats, right: Floats) -> Profile:
    """Return the standardised profile of the mid-rank, for a marginal with these atoms."""
    middles = (special.ndtr(left) + special.ndtr(right)) / 2
    if left.size and (left[1:] == right[:-1]).all() and -left[0] > 5 < right[-1]:
        return Profile(np.append(left, right[-1]), middles[:, np.newaxis]).standardized()[0]
    edges = np.unique(np.concatenate([np.arange(-10.0, 11), left.clip(-10), right.clip(None, 10)]))
    values = special.ndtr(panel_nodes(edges[:-1], edges[1:]))
    atom = left.searchsorted(edges[:-1], "right") - 1
    inside = edges[1:] <= np.append(right, -np.inf)[atom]
    values[inside] = middles[atom[inside], np.newaxis]
    return Profile(edges, fit_panels(values)).standardized()[0]


def score_range(marginal: Marginal, values: Floats, at_scores: Map) -> tuple[Floats, Floats]:
    """Return the normal scores of the probabilities below each value, and of at most that value."""
    steps = marginal.steps
    if steps is not None:
        return steps.edges[steps.values.searchsorted(values)], steps.edges[
            steps.values.searchsorted(values, "right")
        ]
    below = marginal.tail_probability(values, side=-1)
    above = marginal.tail_probability(values, side=1)
    if below is not None and above is not None:
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        return scores, scores
    low, high = np.full(values.shape, -SCORE_LIMIT), np.full(values.shape, SCORE_LIMIT)
    left = bisect(lambda z: at_scores(z) >= values, low, high)[1]
    right = bisect(lambda z: at_scores(z) > values, low, high)[0]
    lowest, highest = at_scores(np.array([-SCORE_LIMIT, SCORE_LIMIT]))
    outside = np.select([values < lowest, values > highest], [-np.inf, np.inf])
    return left + outside, right + outside


def scores_of(marginal: Marginal, values: Floats) -> Floats:
    """Return the values' normal scores, the middle one for an atom; not finite off the support."""
    left, right = score_range(marginal, values, marginal.at_scores)
    is_between_atoms = (left == right) & (marginal.steps is not None)
    return np.where(
        is_between_atoms, np.nan, np.where(left == right, left, middle_scores(left, right))
    )
