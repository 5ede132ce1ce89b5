"""How the correlation of two marginals follows from the latent one, under a Gaussian copula.

It is the power series ``sum(a[k] * b[k] * latent**k)`` in their Hermite coefficients. For
polynomials of a normal score the series is finite, and is the equation of Xiao (2015, section 3).
Where both marginals have jumps or kinks, it is slow near -1 and 1, and a direct integral takes
over.

That integral writes a latent value as ``side * (1 - width**2)``, with a *side* of -1 or 1. Its cost
grows as the *width* shrinks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._arrays import Floats, Integers
from .._kernels.dependence import hermite
from .._runtime.threads import Team
from ..marginals.base import Marginal
from ..marginals.continuous import Polynomial
from ..marginals.moments import profile_of
from ..marginals.profile import Profile, density
from .attainable import BOUNDARY, profile_range, unattainable

TERMS = 192
ACCURACY = 1e-10  # of a latent value that the series may give
NEAR_AN_END = 1e-9  # so near -1 or 1, the series cannot tell whether a target is in range
ON_AN_END = 1e-14  # a target this near an end of its range gets the latent value -1 or 1

# The integral:
NARROWEST = 1e-4  # below this width, it is interpolated toward the end of the range
FIRST_WIDTH = 0.25  # in the search for a bracket, which divides it by WIDTH_RATIO at each step
WIDTH_RATIO = 4
WIDTH_PRECISION = 1e-11
PANEL_WIDTHS = 4  # a panel of the slope's quadrature may span so many widths
LEAST_REACH = 9  # normal scores on each side
STEP_IN_WIDTHS = 0.6  # the trapezoid rule is then exact to rounding
LONGEST_STEP = 0.25
SECANT_SHARE = 1e-3  # of the way to the nearer end, for a slope


@dataclass(frozen=True)
class Expansion:
    """A standardised marginal. ``remainder`` is the norm of the terms beyond ``series``."""

    profile: Profile
    series: Floats
    remainder: float

    @classmethod
    def of_profile(cls, profile: Profile) -> Self:
        scores, jumps = profile.jumps(width=1.0)
        series = np.zeros(TERMS)
        work = np.empty((2, hermite.BLOCK))
        hermite.hermite_series(scores, jumps * density(scores), work, series)
        unexplained = 1 - np.square(series).sum()
        return cls(profile, series, remainder=math.sqrt(max(unexplained, 0)))

    @classmethod
    def of_marginal(cls, marginal: Marginal) -> Self:
        if not isinstance(marginal, Polynomial):
            return cls.of_profile(profile_of(marginal))
        series = marginal.hermite()[1:]
        series = series / np.hypot.reduce(series)
        series = np.pad(series, (0, TERMS - series.size))
        return cls(profile_of(marginal), series, remainder=0.0)

    @property
    def reach(self) -> float:
        """The normal score beyond which it adds nothing to an integral."""
        return max(LEAST_REACH, np.abs(self.profile.edges[1:-1]).max() + 1)

    def smoothed(self, width: float, points: Floats) -> Floats:
        """Return its mean, up to a constant, over normal noise round each ascending point."""
        scores, jumps = self.profile.jumps(min(PANEL_WIDTHS * width, 1))
        middle = scores.searchsorted(0)  # the levels are summed outward, as far jumps can be huge
        downward = jumps[:middle][::-1].cumsum()
        upward = jumps[middle:].cumsum()
        levels = np.concatenate([-downward[::-1], [0], upward])
        out = np.empty(points.size)
        hermite.smooth_jumps(scores, jumps, levels, width, points, out)
        return out


def _integral(a: Expansion, b: Expansion, side: float, width: float) -> float:
    """Return the correlation at the latent value ``side * (1 - width**2)``.

    The scores share one normal factor and have their own noise of that width. Averaged over the
    noise both marginals are smooth, so the trapezoid rule over the factor is exact to rounding.
    """
    step = min(STEP_IN_WIDTHS * width, LONGEST_STEP)
    steps = np.ceil(max(a.reach, b.reach) / step)
    factor = step * np.arange(-steps, steps + 1)
    weights = step * density(factor)
    points = np.sqrt(1 - width**2) * factor
    x = a.smoothed(width, points)
    y = b.smoothed(width, points)
    if side < 0:
        y = y[::-1]
    return float((weights * x * y).sum() - (weights * x).sum() * (weights * y).sum())


class _BySeries(NamedTuple):
    """For each pair."""

    values: Floats
    slopes: Floats
    doubts: Floats  # a bound on what the series leaves out of the value


class Link:
    """The correlation of many pairs as a function of their latent values, and its inverse.

    Pair p joins ``expansions[pairs[0, p]]`` and ``expansions[pairs[1, p]]``.
    """

    def __init__(self, expansions: list[Expansion], pairs: Integers) -> None:
        self._expansions = expansions
        self._pairs = np.ascontiguousarray(pairs, dtype=np.int64)
        self._series = np.array([each.series for each in expansions])
        remainders = np.array([each.remainder for each in expansions])
        self._remainders = remainders[pairs].prod(axis=0)
        parts = math.ceil(pairs.shape[1] / hermite.BLOCK)
        self._team = Team(parts, 2 * hermite.BLOCK * TERMS)

    def _end(self, p: int, side: float) -> float:
        """Return one end of the attainable range of pair ``p``."""
        lower, upper = profile_range([self._expansions[k].profile for k in self._pairs[:, p]])
        return upper[0, 1] if side > 0 else lower[0, 1]

    def correlation(self, latent: Floats) -> Floats:
        values, _, doubts = self._by_series(latent)
        for p in np.flatnonzero(doubts > ACCURACY).tolist():
            values[p] = self._exact(p, latent[p])
        return values

    def slope(self, latent: Floats) -> Floats:
        _, slopes, doubts = self._by_series(latent)
        for p in np.flatnonzero(doubts > ACCURACY).tolist():
            step = SECANT_SHARE * max(1 - abs(latent[p]), SECANT_SHARE)
            low = max(latent[p] - step, -1)
            high = min(latent[p] + step, 1)
            slopes[p] = (self._exact(p, high) - self._exact(p, low)) / (high - low)
        return slopes

    def latent_or_refuse(self, targets: Floats, name_of: Callable[[int], str]) -> Floats:
        """Return the latent values, or refuse the first target that is out of range."""
        latent = self.latent(targets)
        if np.isnan(latent).any():
            p = int(np.isnan(latent).argmax())
            raise unattainable(name_of(p), targets[p], self._end(p, -1), self._end(p, 1))
        return latent

    def latent(self, targets: Floats) -> Floats:
        """Return the latent values, as far as a NaN for the first target that is out of range."""
        latent = np.empty(targets.size)
        self._team.run(hermite.solve_pairs, self._series, self._pairs, targets, latent)
        _, slopes, doubts = self._by_series(latent)
        is_at_an_end = np.abs(latent) > 1 - NEAR_AN_END
        is_doubtful = doubts > ACCURACY * slopes
        needs_integral = (targets != 0) & (is_at_an_end | is_doubtful)
        solved: dict[tuple[int, int, float], float] = {}  # like pairs are solved only once
        for p in np.flatnonzero(needs_integral).tolist():
            key = (*sorted(self._pairs[:, p]), targets[p])
            if key not in solved:
                solved[key] = self._solve_exactly(p, targets[p])
            latent[p] = solved[key]
            if np.isnan(latent[p]):
                break
        return latent

    def _by_series(self, latent: Floats) -> _BySeries:
        values = np.empty(latent.size)
        slopes = np.empty(latent.size)
        self._team.run(hermite.evaluate_pairs, self._series, self._pairs, latent, values, slopes)
        return _BySeries(values, slopes, self._remainders * np.abs(latent) ** (TERMS + 1))

    def _exact(self, p: int, latent: float) -> float:
        """Return one pair's correlation by the integral."""
        a = self._expansions[self._pairs[0, p]]
        b = self._expansions[self._pairs[1, p]]
        side = np.sign(latent)
        width = np.sqrt(1 - abs(latent))
        if width >= NARROWEST:
            return _integral(a, b, side, width)
        end = self._end(p, side)
        if width == 0:
            return end
        return end + (_integral(a, b, side, NARROWEST) - end) * width / NARROWEST

    def _solve_exactly(self, p: int, target: float) -> float:
        """Return one pair's latent value by the integral, or NaN if the target is out of range."""
        from scipy.optimize import brentq

        side = np.sign(target)
        to_the_end = side * (self._end(p, side) - target)
        if to_the_end <= -BOUNDARY:
            return np.nan
        if to_the_end < ON_AN_END:
            return side

        def excess(width: float) -> float:
            correlation = self._exact(p, side * (1 - width**2)) if width < 1 else 0.0
            return side * (correlation - target)

        wide = 1.0
        narrow = FIRST_WIDTH  # narrow integrals are dear, so approach the end by steps
        while narrow > 0 and excess(narrow) < 0:
            wide = narrow
            narrow = narrow / WIDTH_RATIO if narrow > NARROWEST else 0.0
        width = brentq(excess, narrow, wide, xtol=WIDTH_PRECISION)
        return side * (1 - width**2)
