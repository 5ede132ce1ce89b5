"""How the correlation of two marginals follows from the latent one, under a Gaussian copula.

It is the power series ``sum(a[k] * b[k] * latent**k)`` in their Hermite coefficients. Where both
have jumps or kinks, the series is slow near -1 and 1, and a direct integral takes over.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from .._kernels import hermite
from .._kernels.compiler import Floats, Integers
from .._runtime.threads import Team
from ..marginals.base import Marginal
from ..marginals.continuous import Polynomial
from ..marginals.moments import profile_of
from ..marginals.profile import Profile, density
from .attainable import BOUNDARY, profile_range, unattainable

TERMS = 192
ACCURACY = 1e-10  # of a latent value that the series may give
NARROWEST = 1e-4  # the integral is interpolated within the square of this from -1 and 1


@dataclass(frozen=True)
class Expansion:
    """A standardised marginal. ``remainder`` is the norm of the terms beyond ``series``."""

    profile: Profile
    series: Floats
    remainder: float

    @classmethod
    def of_profile(cls, profile: Profile) -> Self:
        scores, jumps = profile.jumps(1.0)
        series, work = np.zeros(TERMS), np.empty((2, hermite.BLOCK))
        hermite.hermite_series(scores, jumps * density(scores), work, series)
        unexplained = 1 - np.square(series).sum()
        # Rounding hides a remainder below 1e-6, but the last terms then show its size.
        hidden = 10 * np.linalg.norm(series[-TERMS // 4 :])
        return cls(profile, series, float(np.sqrt(unexplained) if unexplained > 1e-12 else hidden))

    @classmethod
    def of_marginal(cls, marginal: Marginal) -> Self:
        if not isinstance(marginal, Polynomial):
            return cls.of_profile(profile_of(marginal))
        series = marginal.hermite()[1:]  # finite: this is Xiao's polynomial equation
        series = np.pad(series / np.hypot.reduce(series), (0, TERMS - series.size))
        return cls(profile_of(marginal), series, 0.0)

    def smoothed(self, width: float, points: Floats) -> Floats:
        """Return its mean, up to a constant, over normal noise round each ascending point."""
        scores, jumps = self.profile.jumps(min(4 * width, 1))
        middle = scores.searchsorted(0)  # summed outward, as the outer jumps can be huge
        levels = np.concatenate(
            [-jumps[:middle][::-1].cumsum()[::-1], [0], jumps[middle:].cumsum()]
        )
        out = np.empty(points.size)
        hermite.smooth_jumps(scores, jumps, levels, width, points, out)
        return out


def _integral(a: Expansion, b: Expansion, side: float, width: float) -> float:
    """Return the correlation at the latent value ``side * (1 - width**2)``.

    The scores share one normal factor and have their own noise of that width. Averaged over the
    noise both marginals are smooth, so the trapezoid rule over the factor is exact to rounding.
    """
    reach = max(9, *(np.abs(each.profile.edges[1:-1]).max() + 1 for each in (a, b)))
    step = min(0.6 * width, 0.25)
    factor = step * np.arange(-np.ceil(reach / step), np.ceil(reach / step) + 1)
    x, y = (each.smoothed(width, np.sqrt(1 - width**2) * factor) for each in (a, b))
    y, weights = y[:: int(side)], step * density(factor)
    return float((weights * x * y).sum() - (weights * x).sum() * (weights * y).sum())


class Link:
    """The correlation of many pairs as a function of their latent values, and its inverse."""

    def __init__(self, expansions: list[Expansion], pairs: Integers) -> None:
        self._expansions, self._pairs = expansions, np.ascontiguousarray(pairs, dtype=np.int64)
        self._series = np.array([each.series for each in expansions])
        self._remainders = np.array([each.remainder for each in expansions])[pairs].prod(axis=0)
        self._team = Team(-(-pairs.shape[1] // hermite.BLOCK), 2 * hermite.BLOCK * TERMS)

    def ends(self, p: int) -> tuple[float, float]:
        """Return the attainable range of pair ``p``."""
        lower, upper = profile_range([self._expansions[k].profile for k in self._pairs[:, p]])
        return lower[0, 1], upper[0, 1]

    def correlation(self, latent: Floats) -> Floats:
        values, _, doubt = self._by_series(latent)
        for p in np.flatnonzero(doubt > ACCURACY).tolist():
            values[p] = self._exact(p, latent[p])
        return values

    def slope(self, latent: Floats) -> Floats:
        _, slopes, doubt = self._by_series(latent)
        for p in np.flatnonzero(doubt > ACCURACY).tolist():
            step = 1e-3 * max(1 - abs(latent[p]), 1e-3)
            low, high = max(latent[p] - step, -1), min(latent[p] + step, 1)
            slopes[p] = (self._exact(p, high) - self._exact(p, low)) / (high - low)
        return slopes

    def latent_or_refuse(self, targets: Floats, name_of: Callable[[int], str]) -> Floats:
        """Return the latent values, or refuse the first target that is out of range."""
        latent = self.latent(targets)
        if np.isnan(latent).any():
            p = int(np.isnan(latent).argmax())
            raise unattainable(name_of(p), targets[p], *self.ends(p))
        return latent

    def latent(self, targets: Floats) -> Floats:
        """Return the latent values, as far as a NaN for the first target that is out of range."""
        latent = np.empty(targets.size)
        self._team.run(hermite.solve_pairs, self._series, self._pairs, targets, latent)
        _, slopes, doubt = self._by_series(latent)
        at_an_end = (np.abs(latent) > 1 - 1e-9) | (slopes < 1e-6)
        solved: dict[tuple[int, int, float], float] = {}
        for p in np.flatnonzero(
            (targets != 0) & (at_an_end | (doubt > ACCURACY * slopes))
        ).tolist():
            key = (*sorted(self._pairs[:, p]), targets[p])
            if key not in solved:
                solved[key] = self._solve_exactly(p, targets[p], latent[p])
            latent[p] = solved[key]
            if np.isnan(latent[p]):
                break
        return latent

    def _by_series(self, latent: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the correlations, their slopes, and a bound on what the series leaves out."""
        out = np.empty((2, latent.size))
        self._team.run(hermite.evaluate_pairs, self._series, self._pairs, latent, out)
        return out[0], out[1], self._remainders * np.abs(latent) ** (TERMS + 1)

    def _exact(self, p: int, latent: float) -> float:
        a, b = (self._expansions[k] for k in self._pairs[:, p])
        side, width = np.sign(latent), np.sqrt(1 - abs(latent))
        if width >= NARROWEST:
            return _integral(a, b, side, width)
        end = self.ends(p)[int(side > 0)]
        return end + (width and (_integral(a, b, side, NARROWEST) - end) * width / NARROWEST)

    def _solve_exactly(self, p: int, target: float, by_series: float) -> float:
        from scipy.optimize import brentq

        side = np.sign(target)
        room = side * (self.ends(p)[int(side > 0)] - target)
        if room < 1e-14:
            return side if room > -BOUNDARY else np.nan
        if self._remainders[p] < 1e-12:
            return by_series

        def excess(width: float) -> float:
            return (
                side * (self._exact(p, side * (1 - width**2)) - target)
                if width < 1
                else -abs(target)
            )

        wide, narrow = 1.0, 0.25  # narrow integrals are dear, so approach the end by steps
        while narrow and excess(narrow) < 0:
            wide, narrow = narrow, narrow / 4 if narrow > NARROWEST else 0.0
        return side * (1 - brentq(excess, narrow, wide, xtol=1e-11) ** 2)
