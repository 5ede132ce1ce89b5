"""Means of a tail over ranges of probability, to about twelve digits and out to infinity."""

import weakref
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from ..._arrays import Floats
from ..base import Marginal
from ..discrete import Counts, Discrete
from ..profile import GAUSS_NODES, GAUSS_WEIGHTS, Profile, Quadrature, density, fit_profile
from .integrals import reach_out, rest_as_a_power
from .precision import SCORE_LIMIT
from .safe_quantiles import Tail

# The profiles are fitted to 1e-13, and SciPy's quantiles are often good only to 1e-11. A proof that
# uses one of these means allows this share of its size.
QUADRATURE_ERROR = 1e-9
NARROW_PANEL = 2e-3  # in normal scores: two nodes then err by its fourth power, over 4,000
TWO_POINTS = legendre.leggauss(2)
ALL_POINTS = GAUSS_NODES, GAUSS_WEIGHTS


def tail_means(tail: Tail, beyond: Floats) -> Floats:
    """Return the mean between each of these descending probabilities and the next, or 0.

    The last is infinite if the tail has no mean.
    """
    if isinstance(tail.marginal, Discrete):
        return _integrals_of_atoms(tail.marginal, tail.side, beyond) / -np.diff(beyond, append=0)
    return _smooth_means(tail, beyond)


def cell_means(tail: Tail, edges: Floats) -> Floats:
    """Return the mean between each two probabilities, which descend from 1 to 0."""
    if isinstance(tail.marginal, Discrete):
        return tail_means(tail, edges[:-1])
    # Each half is integrated from its own end. The middle cell may have a part in both.
    is_upper = edges < 0.5
    is_lower = edges > 0.5
    upper = np.append(0.5, edges[is_upper][:-1])
    lower = np.append(0.5, 1 - edges[is_lower][:0:-1])
    of_upper = tail_means(tail, upper)
    of_lower = -tail_means(tail.opposite(), lower)[::-1]
    if (is_upper | is_lower).all():
        upper_part = 0.5 - edges[is_upper][0]
        lower_part = edges[is_lower][-1] - 0.5
        with np.errstate(invalid="ignore"):
            middle = np.average([of_lower[-1], of_upper[0]], weights=[lower_part, upper_part])
        return np.concatenate([of_lower[:-1], [middle], of_upper[1:]])
    return np.append(of_lower, of_upper)


def tail_mean(marginal: Marginal, side: int, mass: float) -> float:
    """Return the mean of ``side * X`` over its top ``mass``."""
    (mean,) = tail_means(Tail(marginal, side), np.array([mass]))
    return float(mean)


def mean_of(marginal: Marginal) -> float:
    return tail_mean(marginal, 1, 0.5) / 2 - tail_mean(marginal, -1, 0.5) / 2


def _integrals_of_atoms(marginal: Discrete, side: int, beyond: Floats) -> Floats:
    """Interpolate the running integral from the far end, which is linear within each atom."""
    values = side * marginal.atoms.values[::-side]  # from the far end inward
    reached = marginal.edges.above[::-1] if side > 0 else marginal.edges.below
    running = np.append(0, np.cumsum(values * np.diff(reached)))
    if isinstance(marginal, Counts) and reached[0] > 0:  # the law knows what its unlisted atoms add
        with np.errstate(all="ignore"):
            unlisted = side * marginal.moments.mean() - running[-1]
        if not np.isfinite(unlisted):
            return np.append(-np.diff(np.interp(beyond, reached, running)), np.inf)
        running = np.append(0, running + unlisted)
        reached = np.append(0, reached)
    return -np.diff(np.interp(beyond, reached, running), append=0)


class _Fit(NamedTuple):
    """A tail is ``centre + unit * profile`` up to the score ``end``, and adds ``rest`` beyond."""

    profile: Profile
    centre: float
    unit: float
    end: float
    rest: float


_FITS: "weakref.WeakKeyDictionary[Marginal, dict[Any, _Fit]]" = weakref.WeakKeyDictionary()


def _fit_of(tail: Tail, first: float, last: float) -> _Fit:
    """Return a fit that covers these scores. Each grid of a search asks for the same one."""
    fits = _FITS.setdefault(tail.marginal, {})
    key = tail.side, first, last
    if key not in fits:
        fits[key] = _fitted(tail, np.append(first, np.arange(np.floor(first) + 1, last + 1)))
    return fits[key]


def _fitted(tail: Tail, edges: Floats) -> _Fit:
    """Fit a tail over normal scores, from these edges on, as far out as still matters."""
    marginal = tail.marginal
    side = tail.side
    inner = edges[edges <= SCORE_LIMIT]
    values = tail.values(special.ndtr(-inner)) if edges[0] < SCORE_LIMIT else np.zeros(1)
    centre = values[0]
    unit = np.ptp(values) or 1.0

    def curve(scores: Floats) -> Floats:
        below = special.ndtr(side * scores)
        above = special.ndtr(-side * scores)
        return (side * marginal.extended(below, above) - centre) / unit

    size = float((curve(edges) * density(edges)).sum()) or 1.0
    reach = reach_out(curve, edges[-1], size, power=1)
    rest = rest_as_a_power(curve, reach.score, marginal) if reach.is_heavy else 0.0
    if rest < np.inf:
        edges = np.append(edges, np.arange(edges[-1] + 1, reach.score + 1))
    profile = fit_profile(lambda scores: curve(scores) / size, edges, marginal.name, power=1)
    return _Fit(profile, centre, unit * size, edges[-1], unit * rest)


def _smooth_means(tail: Tail, beyond: Floats) -> Floats:
    starts = -special.ndtri(beyond)
    fit = _fit_of(tail, starts[0], max(SCORE_LIMIT, np.ceil(starts[0]) + 1))
    panels = np.union1d(fit.profile.edges, starts.clip(None, fit.end))
    nodes, weights = _rule_on(panels)
    cell_of_node = starts.searchsorted(nodes).clip(1) - 1
    integrals = fit.unit * np.bincount(cell_of_node, weights * fit.profile(nodes), beyond.size)
    integrals[-1] += fit.rest
    masses = np.bincount(cell_of_node, weights, beyond.size)  # the rule's own, so errors cancel
    masses[-1] = beyond[-1]
    return fit.centre + integrals / masses


def _rule_on(panels: Floats) -> Quadrature:
    """Return a rule for normal expectations. A fine grid's narrow panels need only two nodes.

    With all the nodes on each, ``best_es`` takes 1.4 times as long.
    """
    widths = np.diff(panels)
    is_narrow = widths < NARROW_PANEL
    nodes = []
    weights = []
    for chosen, (points, shares) in ((is_narrow, TWO_POINTS), (~is_narrow, ALL_POINTS)):
        halves = widths[chosen, np.newaxis] / 2
        nodes.append((panels[:-1][chosen, np.newaxis] + halves * (1 + points)).ravel())
        weights.append((halves * shares).ravel())
    scores = np.concatenate(nodes)
    return Quadrature(scores, np.concatenate(weights) * density(scores))
