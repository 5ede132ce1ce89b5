"""The probability of an orthant when each row of correlated normals is rescaled.

Given the scale, it is a Gaussian orthant with other limits. Far out, a few scales carry all of it,
so the scale is drawn in proportion to its Gaussian probability, and each has its own shifts.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...._arrays import Floats, Integers
from ....marginals.interpolant import Map
from ....marginals.profile import probabilities
from ..mixture import MixtureLaw
from .normal import (
    OUT_OF_REACH,
    OrthantEstimate,
    distance_of,
    means_of,
    separated,
    tilt,
    tilted_draws,
    upper_bound,
)

SHARED_RANGE = 37.0  # of the normal that sets the scale
FIRST_KNOTS = 9
HALVINGS = 14  # of the gaps between knots, at most
NEGLIGIBLE = 10.0  # a gap whose log probability is this far below the best is left whole
SMOOTH = 1.5  # and so is one over which that changes by less, if it is no wider than this
CELLS = 64  # in a gap, on each of which the shared normal is drawn evenly
CAUTION = 0.8  # a power, which flattens the law that it is drawn from

# From the origin, of the Gaussian orthants that lend their directions to an elliptical one.
DISTANCES = np.array([0.1, 1, 2, 3.5, 6, 10, 16, 25])
DIRECTION_COST = 4


def rescaled_estimates(
    law: MixtureLaw, risks: Integers, signs: Floats, limits: Floats
) -> Iterator[OrthantEstimate]:
    """Yield ever better chances that these risks' scores, times signs, are within the limits."""
    factor = signs[:, np.newaxis] * law.normal.lower[risks]
    values = signs * law.values_at(risks, signs * limits)
    at_most = float(special.ndtr(limits.min()))
    if law.radii is not None:
        return _by_direction(factor, values, *law.radii, at_most)
    drift = np.zeros(law.d) if law.rescaling.drift is None else law.rescaling.drift

    def limits_at(shared: Floats) -> Floats:
        scales = law.rescaling.scale(shared, np.ones((1, shared.size)))
        scales = np.broadcast_to(scales, (law.d, shared.size))[risks]
        moved = values[:, np.newaxis] / scales - (signs * drift[risks])[:, np.newaxis] * scales
        return moved.clip(-OUT_OF_REACH, OUT_OF_REACH)

    return _by_scale(factor, limits_at, at_most)


def _by_scale(factor: Floats, limits_at: Map, at_most: float) -> Iterator[OrthantEstimate]:
    knots = np.linspace(-SHARED_RANGE, SHARED_RANGE, FIRST_KNOTS)
    grid = _subdivided(knots)
    likeliest = (special.log_ndtr(limits_at(grid).min(axis=0)) - grid**2 / 2).argmax()
    event = separated(factor, limits_at(grid)[:, likeliest])

    def tilts_at(shared: Floats) -> Floats:
        """Return rows of the shared normal, its log probability, and the shifts."""
        tilts = [tilt(event._replace(limits=each)) for each in limits_at(shared)[event.order].T]
        shifts, logs = zip(*tilts, strict=True)
        return np.column_stack([shared, np.minimum(logs, 0) - shared**2 / 2, shifts])

    table = tilts_at(knots)
    for _ in range(HALVINGS):
        knots, logs = table[:, :2].T
        matters = np.maximum(logs[1:], logs[:-1]) > logs.max() - NEGLIGIBLE
        is_rough = matters & (np.maximum(np.abs(np.diff(logs)), np.diff(knots)) > SMOOTH)
        if not is_rough.any():
            break
        table = np.vstack([table, tilts_at((knots[1:] + knots[:-1])[is_rough] / 2)])
        table = table[table[:, 0].argsort()]
    knots, logs, *shifts = table.T
    if upper_bound(event._replace(limits=limits_at(knots)[event.order, logs.argmax()])) == 0:
        return iter([OrthantEstimate(0.0, 0.0)])
    edges = _subdivided(knots)
    widths = np.diff(edges)
    heights = np.exp(CAUTION * (np.interp(edges[1:] - widths / 2, knots, logs) - logs.max()))
    heights /= heights @ widths
    below = np.append(0, np.cumsum(heights * widths))

    def log_weights(uniforms: Floats) -> Floats:
        shared = np.interp(uniforms[0], below, edges)
        drawn = np.sqrt(2 * np.pi) * heights[below.searchsorted(uniforms[0]) - 1]
        own_shifts = np.array([np.interp(shared, knots, each) for each in shifts])
        own_event = event._replace(limits=limits_at(shared)[event.order])
        return tilted_draws(own_event, own_shifts, uniforms[1:])[0] - shared**2 / 2 - np.log(drawn)

    return means_of(log_weights, 1 + len(shifts), at_most)


def _subdivided(knots: Floats) -> Floats:
    return np.append(np.linspace(knots[:-1], knots[1:], CELLS, endpoint=False).T, knots[-1])


def _by_direction(
    factor: Floats, values: Floats, radii: Floats, radius_scores: Floats, at_most: float
) -> Iterator[OrthantEstimate]:
    """Integrate an elliptical law: along each direction, the radius must lie in an interval.

    The same directions meet the orthant at any scale. So draw them from Gaussian orthants, near and
    far, and weigh each by the radius's chance of its interval, over the Gaussian length's.
    """
    d = factor.shape[1]
    unit = max(-values.min(), np.interp(0, radius_scores, radii) / np.sqrt(d))
    event = separated(factor, values / unit)
    distance = distance_of(event)
    if distance == np.inf or unit * distance > radii[-1]:
        return iter([OrthantEstimate(0.0, 0.0)])
    stretches = DISTANCES / max(distance, 1)
    tilts = [tilt(event._replace(limits=each * event.limits)) for each in stretches]
    shifts, log_chances = (np.array(each) for each in zip(*tilts, strict=True))
    rank = shifts.shape[1]

    def log_weights(uniforms: Floats) -> Floats:
        which = (uniforms[0] * stretches.size).astype(int)
        own_event = event._replace(limits=np.outer(event.limits, stretches[which]))
        logs, normals = tilted_draws(own_event, shifts[which].T, uniforms[1 : 1 + rank])
        lengths = np.linalg.norm(np.vstack([normals, special.ndtri(uniforms[1 + rank :])]), axis=0)
        slopes = event.factor @ (normals / lengths)
        ends = event.limits[:, np.newaxis] / slopes
        near = ends.max(axis=0, where=slopes < 0, initial=0)
        interval = np.array([near, ends.min(axis=0, where=slopes > 0, initial=np.inf)])
        wanted = probabilities(*np.interp(unit * interval, radii, radius_scores, -np.inf, np.inf))
        halves = np.square(np.multiply.outer(stretches, interval)) / 2
        is_far = (halves[:, :1] > d / 2).repeat(2, axis=1)  # then work in the upper tail
        sides = np.empty_like(halves)
        sides[is_far] = -special.gammaincc(d / 2, halves[is_far])
        sides[~is_far] = special.gammainc(d / 2, halves[~is_far])
        drawn = np.exp(-log_chances) @ (sides[:, 1] - sides[:, 0]) / stretches.size
        is_met = (wanted > 0) & (drawn > 0)
        ratios = np.divide(wanted, drawn, out=np.ones_like(drawn), where=is_met)
        return np.where(is_met, logs - log_chances[which] + np.log(ratios), -np.inf)

    return means_of(log_weights, 1 + d, at_most, cost=DIRECTION_COST)
