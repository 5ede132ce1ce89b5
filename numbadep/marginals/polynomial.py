"""A marginal that is a polynomial in a standard normal variable (Xiao 2015, section 2).

Such a law has its moments, and its correlations under a Gaussian copula, in closed form. Its
quantile at p is the polynomial at the normal score of p, but only where the polynomial increases,
which a fitted one need not do far out. ``polynomial_fits.py`` finds the coefficients.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.polynomial import hermite_e, polynomial
from numpy.typing import ArrayLike
from scipy import special

from .._arrays import Floats
from .._errors import warn
from .._input.arrays import as_floats
from .._input.options import as_count
from .._input.types import Law, Numbers, Seed
from .._runtime.memory import check_size
from .._storage import public
from . import polynomial_fits as fits
from .base import Marginal, OwnLaw
from .continuous import Functions, Polynomial
from .profile import density, normal_rule
from .reading import as_marginal
from .scores import bisect
from .tails.precision import FAR

MATERIAL_SHARE = 1e-3  # of the probability or the variance, where the polynomial does not increase
NEGLIGIBLE_TERM = 1e-200  # dividing by a smaller leading coefficient could overflow
ZERO_SLOPE = 1e-14  # rounding, as a share of the largest coefficient
ALL_THAT_MATTER = np.array([-20.0, 20.0])  # normal scores, even for the highest degree
FIRST_GUESSES = 1025  # scores, between which a line comes within about 1e-3 of a root
NEWTON_STEPS = 3  # each of which doubles the digits
SETTLED = 1e-11  # after so short a step, only rounding is left


def _end_of_rise(slope: Floats, side: float) -> float:
    """Return the first score on one side of 0 beyond which the polynomial ``slope`` is negative."""
    roots = polynomial.polyroots(polynomial.polytrim(slope, NEGLIGIBLE_TERM))
    distances = (side * roots.real).clip(0, FAR)
    stops = np.unique(np.concatenate([[0, FAR], distances]))  # it keeps its sign between these
    middles = side * (stops[:-1] + stops[1:]) / 2
    is_falling = polynomial.polyval(middles, slope) < -ZERO_SLOPE
    return float(side * stops[is_falling.argmax()]) if is_falling.any() else side * np.inf


@public
@dataclass(frozen=True, eq=False, repr=False, init=False)
class PolynomialNormal(OwnLaw):
    """The law of ``a[0] + a[1] Z + a[2] Z**2 + ...``, with Z standard normal.

    ``rvs``, ``mean``, ``std`` and correlations are those of the polynomial itself. ``ppf``,
    ``cdf`` and ``pdf`` hold it constant outside ``monotone_range``, and refuse if more than 0.1% of
    the probability lies there.

    Parameters
    ----------
    coefficients : array_like
        The constant term first, up to degree 40.

    Attributes
    ----------
    error : float or None
        For a fit, the largest relative error of its quantiles over ``fitted_range``. For a fit to
        data, only what their sampling error cannot explain counts, so it is often 0.
    fitted_range : (float, float) or None
        For a fit, the lowest and highest probability at which it was checked.

    See Also
    --------
    Norta, plot.polynomial_fit

    References
    ----------
    Q. Xiao (2015), arXiv:1508.06433, section 2.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> fit = nd.PolynomialNormal.from_percentiles(stats.gamma(2))
    >>> print(f"{fit.mean():.5f} {fit.ppf(0.995):.5f} {fit.error < 1e-5}")
    2.00000 7.43013 True
    """

    coefficients: Floats
    error: float | None = field(default=None, init=False)
    fitted_range: tuple[float, float] | None = field(default=None, init=False)

    def __init__(self, coefficients: ArrayLike) -> None:
        values = as_floats(coefficients, "coefficients")
        if values.ndim != 1 or values.size > fits.MAX_DEGREE + 1 or not values[1:].any():
            raise ValueError(
                f"coefficients must be a vector of 2 to {fits.MAX_DEGREE + 1} numbers, not all "
                f"zero after the first; got {values.tolist()}."
            )
        values.flags.writeable = False
        object.__setattr__(self, "coefficients", values)

    def __repr__(self) -> str:
        error = "" if self.error is None else f", error={self.error:.2g}"
        return f"PolynomialNormal(degree={self.coefficients.size - 1}{error})"

    @classmethod
    def from_pwm(cls, marginal: Law, degree: int) -> Self:
        """Match the first ``degree + 1`` probability weighted moments.

        Parameters
        ----------
        marginal : marginal
            It needs a finite mean. For data, the moments' unbiased estimates are matched.
        degree : int
            At most 15, and less than the number of data.

        Examples
        --------
        >>> import numbadep as nd
        >>> from scipy import stats
        >>> nd.PolynomialNormal.from_pwm(stats.norm(10, 2), 1).coefficients.round(9)
        array([10.,  2.])
        """
        law = as_marginal(marginal, "marginal")
        return cls._judged(fits.match_moments(law, as_count(degree, "degree")))

    @classmethod
    def from_percentiles(
        cls,
        marginal: Law,
        degree: int = 19,
        *,
        alpha: float = 1e-4,
        probabilities: ArrayLike | None = None,
    ) -> Self:
        """Fit quantiles by least squares.

        Parameters
        ----------
        marginal : marginal
            Data must be plentiful for their outer quantiles to mean much; else use ``from_pwm``.
        degree : int
            Less than the number of probabilities.
        alpha : float
            By default 14, 16 and 15 probabilities are spread evenly over ``[alpha, 0.01)``,
            ``[0.01, 0.99)`` and ``[0.99, 1 - alpha]``.
        probabilities : array_like, optional
            Your own, strictly between 0 and 1.

        Examples
        --------
        >>> import numbadep as nd
        >>> from scipy import stats
        >>> nd.PolynomialNormal.from_percentiles(stats.lognorm(1)).coefficients[:4].round(6)
        array([1.      , 1.      , 0.5     , 0.166667])
        """
        law = as_marginal(marginal, "marginal")
        below = fits.percentiles(alpha, probabilities)
        return cls._judged(fits.match_percentiles(law, as_count(degree, "degree"), below))

    @classmethod
    def _judged(cls, fit: fits.Fit) -> Self:
        """Return the fitted law with its error, and warn of what is wrong with it."""
        result = cls(fit.coefficients)
        error = fit.error()
        object.__setattr__(result, "error", error)
        object.__setattr__(result, "fitted_range", fit.span)
        low, high = result.monotone_range
        faults = []
        if error > fits.POOR:
            faults.append(f"is poor: its quantiles are off by up to {100 * error:.3g}%")
        if special.ndtr(low) > fit.span[0] or special.ndtr(high) < fit.span[1]:
            faults.append("is not increasing")
        if faults:
            warn(
                f"The polynomial fit {' and it '.join(faults)} between the probabilities "
                f"{fit.span[0]:g} and {fit.span[1]:g}. Try another degree, or from_percentiles on "
                "a narrower range, or use the marginal itself.",
                UserWarning,
            )
        return result

    @functools.cached_property
    def monotone_range(self) -> tuple[float, float]:
        """The values of Z, on either side of 0, between which the polynomial increases."""
        slope = polynomial.polyder(self.coefficients / np.abs(self.coefficients[1:]).max())
        return _end_of_rise(slope, side=-1.0), _end_of_rise(slope, side=1.0)

    def ppf(self, q: ArrayLike) -> Numbers:
        """Return the quantiles at the probabilities ``q``.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.
        """
        scores = special.ndtri(q)
        return self._of_scores(scores.clip(*self._increasing_part()))

    def isf(self, q: ArrayLike) -> Numbers:
        """Return the values that are exceeded with the probabilities ``q``.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.
        """
        scores = -special.ndtri(q)
        return self._of_scores(scores.clip(*self._increasing_part()))

    def cdf(self, x: ArrayLike) -> Numbers:
        """Return the probabilities of at most ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        return special.ndtr(self._scores(x))

    def sf(self, x: ArrayLike) -> Numbers:
        """Return the probabilities of more than ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        return special.ndtr(-self._scores(x))

    def pdf(self, x: ArrayLike) -> Numbers:
        """Return the density at ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        scores = self._scores(x)
        with np.errstate(all="ignore"):
            slopes = polynomial.polyval(scores, polynomial.polyder(self.coefficients))
            return np.where(np.isinf(scores), 0, density(scores) / slopes)[()]

    def rvs(self, size: int | tuple[int, ...] | None = None, *, rng: Seed = None) -> Numbers:
        """Draw values.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default it is one value.
        rng : int or numpy.random.Generator, optional
            The seed.
        """
        count = math.prod(np.atleast_1d(size or 1).tolist())
        check_size(1, count, copies=4)
        scores = np.random.default_rng(rng).standard_normal(size)
        return self._of_scores(scores)

    def mean(self) -> float:
        """Return the polynomial's exact mean."""
        series = self._hermite()
        return float(series[0])

    def std(self) -> float:
        """Return the polynomial's exact standard deviation."""
        series = self._hermite()
        return float(np.hypot.reduce(series[1:]))

    def _as_marginal(self, name: str) -> Marginal:
        functions = Functions(self.ppf, self.isf, self.cdf, self.sf)
        return Polynomial(name, functions, self._of_scores, self._hermite)

    def _of_scores(self, scores: Any) -> Any:
        return polynomial.polyval(scores, self.coefficients)

    def _hermite(self) -> Floats:
        """Return the coefficients in the orthonormal Hermite basis, which give all the moments."""
        plain = hermite_e.poly2herme(self.coefficients)
        series = plain * np.sqrt(special.factorial(np.arange(plain.size)))
        std = np.hypot.reduce(series[1:])
        scores, weights = normal_rule(ALL_THAT_MATTER, flat=False)
        held_constant = self._of_scores(scores.clip(*self.monotone_range))
        folded = (self._of_scores(scores) - held_constant) / std
        share = (weights * folded**2).sum()
        if share > MATERIAL_SHARE:
            warn(
                "The polynomial's moments and correlations depend on where it is not increasing: "
                f"that part is worth {100 * share:.3g}% of its variance. Try a lower degree, or "
                "use the marginal itself.",
                UserWarning,
            )
        return series

    def _increasing_part(self) -> tuple[float, float]:
        low, high = self.monotone_range
        outside = special.ndtr(low) + special.ndtr(-high)
        if outside > MATERIAL_SHARE:
            raise ValueError(
                f"The polynomial increases only for Z in [{low:.3g}, {high:.3g}], which leaves out "
                f"{100 * outside:.3g}% of the probability, so its values are not its quantiles. "
                "Fit a lower degree, or use a large sample from its .rvs(n) as the marginal."
            )
        return max(low, -FAR), min(high, FAR)

    def _scores(self, x: Any) -> Floats:
        """Invert the polynomial on its increasing part. Values beyond that get infinite scores."""
        x = np.asarray(x, dtype=float)
        lowest, highest = self._increasing_part()
        grid = np.linspace(lowest, highest, FIRST_GUESSES)
        heights = self._of_scores(grid)
        is_inside = (heights[0] <= x) & (x < heights[-1])
        scores = np.select([x < heights[0], x >= heights[-1]], [-np.inf, np.inf], np.nan)
        scores[is_inside] = self._roots(x[is_inside], grid, heights)
        return scores

    def _roots(self, x: Floats, grid: Floats, heights: Floats) -> Floats:
        """Take Newton's steps from a grid. Where the slope is too slight for them, bisect."""
        slope = polynomial.polyder(self.coefficients)
        roots = np.interp(x, heights, grid)
        with np.errstate(all="ignore"):
            for _ in range(NEWTON_STEPS):
                steps = (self._of_scores(roots) - x) / polynomial.polyval(roots, slope)
                roots -= steps
        is_open = ~((np.abs(steps) < SETTLED) & (grid[0] <= roots) & (roots <= grid[-1]))
        if is_open.any():
            left = x[is_open]
            low, high = np.full(left.size, grid[0]), np.full(left.size, grid[-1])
            roots[is_open] = bisect(lambda z: self._of_scores(z) > left, low, high).high
        return roots
