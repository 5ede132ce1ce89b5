"""A risk as the few points that a linear programme can hold.

For a discrete law those are its atoms. Any other is cut into cells, in one of two ways:

- **Inner.** Each cell is a point with its mean and its safe end. Their couplings are real ones.
- **Outer.** Each cell is spread to its two ends, which keeps its mean and so every covariance, and
  is counted at its best. Every real coupling gives one of those, with a merit that is no lower.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats, Integers
from ...marginals.profile import normal_rule
from ...marginals.tails.precision import FAR
from .cells import AtomCells, Cells
from .features import Feature, Values
from .problem import Problem


class SupportPoints(NamedTuple):
    cells: Integers  # that each belongs to
    masses: Floats
    values: Floats  # for the figure
    features: Floats  # standardised, for the correlations
    deviations: Floats  # from the mean, for the variance
    unseen: float = 0.0  # the standard deviation of what the features leave out, in the end cells
    unseen_excess: float = 0.0  # the mean by which the risk exceeds the values, in the top cell


def _deviations(cells: Cells, problem: Problem) -> Floats:
    constraints = problem.constraints
    if constraints is None or constraints.max_std == math.inf:
        return np.zeros(cells.count)
    values = constraints.values[cells.tail.marginal]
    return values.means(cells) * values.std


def _with_a_floor(values: Floats, cells: Cells) -> Floats:
    """Replace minus infinity by what is merely low, so that sums can be undone in a search."""
    return values if np.isfinite(values[0]) else np.append(cells.centres[0], values[1:])


def inner_points(cells: Cells, problem: Problem) -> SupportPoints:
    values = problem.figure.inner_values(cells)
    features = np.zeros(cells.count)
    if problem.constraints is not None:
        features = problem.constraints.features[cells.tail.marginal].means(cells)
    numbers = np.arange(cells.count)
    deviations = _deviations(cells, problem)
    return SupportPoints(numbers, cells.masses, _with_a_floor(values, cells), features, deviations)


def outer_points(cells: Cells, problem: Problem) -> SupportPoints:
    if isinstance(cells, AtomCells):
        return inner_points(cells, problem)
    assert problem.constraints is not None
    feature = problem.constraints.features[cells.tail.marginal]
    means = feature.means(cells)
    low, high = feature.ends(cells)
    is_spread = np.isfinite(high - low) & (low < high)  # a cell without an end stays at its mean
    at_high = np.zeros(cells.count)
    at_high[is_spread] = ((means - low)[is_spread] / (high - low)[is_spread]).clip(0, 1)
    spread = np.flatnonzero(is_spread)
    numbers = np.append(np.arange(cells.count), spread)
    order = np.argsort(numbers, kind="stable")
    masses = np.append(cells.masses * (1 - at_high), (cells.masses * at_high)[spread])
    features = np.append(np.where(is_spread, low, means), high[spread])[order]
    values, unseen_excess = problem.figure.outer_values(cells)
    return SupportPoints(
        cells=numbers[order],
        masses=masses[order],
        values=values[numbers[order]],
        features=features,
        deviations=features * feature.std,  # they are used only if the features are the values
        unseen=_unseen(cells, feature, means),
        unseen_excess=unseen_excess,
    )


def _unseen(cells: Cells, feature: Feature, means: Floats) -> float:
    if not isinstance(feature, Values):  # ranks have ends
        return 0.0
    side = cells.tail.side
    variance = 0.0
    ends = ((1, cells.masses[-1], means[-1]), (-1, cells.masses[0], means[0]))
    for direction, mass, mean in ends:
        outward = side * direction  # in the risk's own normal scores
        start = -special.ndtri(mass)
        edges = np.union1d((outward * feature.profile.edges).clip(start, FAR), start)
        if edges.size > 1:
            scores, weights = normal_rule(edges, feature.profile.is_flat)
            gaps = side * feature.profile(outward * scores) - mean
            variance += np.square(gaps * np.sqrt(weights)).sum()
    return math.sqrt(variance)
