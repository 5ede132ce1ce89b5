"""The risk-neutral law that call prices imply."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import warn
from .._input.arrays import as_floats
from .._input.options import as_number
from .._kernels.compiler import Floats
from .._runtime.memory import check_size

ROUNDING, SLIGHT = 1e-9, 0.02  # corrections, as shares of the largest price


@dataclass(frozen=True, eq=False)
class ImpliedMarginal:
    """A law whose survival function is linear between knots, with a tail on either side.

    Attributes
    ----------
    tail_probabilities : (float, float)
        The probability below the lowest strike and above the highest, where the shape is assumed.

    Examples
    --------
    >>> nd.implied_marginal([0, 1, 2], [1, 0.25, 0])
    ImpliedMarginal(tail_probabilities=(0.0, 0.0))
    """

    tail_probabilities: tuple[float, float]
    _knots: Floats = field(repr=False)
    _survival: Floats = field(repr=False)
    _lengths: tuple[float, float] = field(repr=False)  # each tail's probability over its density
    _is_positive: bool = field(repr=False)
    _lowest_call: float = field(repr=False)

    def ppf(self, q: Any) -> Any:
        """Return the quantiles at the probabilities ``q``."""
        return self._quantile(np.asarray(q, dtype=float), 1 - np.asarray(q, dtype=float))

    def isf(self, q: Any) -> Any:
        """Return the values that are exceeded with the probabilities ``q``."""
        return self._quantile(1 - np.asarray(q, dtype=float), np.asarray(q, dtype=float))

    def cdf(self, x: Any) -> Any:
        """Return the probabilities of at most ``x``."""
        return 1 - self.sf(x)

    def sf(self, x: Any) -> Any:
        """Return the probabilities of more than ``x``."""
        x, (first, last) = np.asarray(x, dtype=float), self._knots[[0, -1]]
        with np.errstate(all="ignore"):
            depth = first * np.log(x.clip(0) / first) if self._is_positive else x - first
            low = 1 - self.tail_probabilities[0] * np.nan_to_num(np.exp(depth / self._lengths[0]))
            high = self.tail_probabilities[1] * np.nan_to_num(np.exp((last - x) / self._lengths[1]))
        inner = np.interp(x, self._knots, self._survival)
        return np.select([x < first, x > last], [low, high], inner)[()]

    def mean(self) -> float:
        """Return the forward price."""
        first, length = self._knots[0], self._lengths[0]
        shortfall = length * first / (first + length) if self._is_positive and length else length
        return float(first + self._lowest_call - self.tail_probabilities[0] * shortfall)

    def _quantile(self, below: Floats, above: Floats) -> Any:
        (low_mass, high_mass), (first, last) = self.tail_probabilities, self._knots[[0, -1]]
        with np.errstate(all="ignore"):
            depth = self._lengths[0] * np.log(below / low_mass)
            low = first * np.exp(depth / first) if self._is_positive else first + depth
            high = last - self._lengths[1] * np.log(above / high_mass)
        inner = np.interp(above, self._survival[::-1], self._knots[::-1])
        return np.select([below < low_mass, above < high_mass], [low, high], inner)[()]


def _without_arbitrage(strikes: Floats, prices: Floats) -> tuple[Floats, float]:
    """Return the mean survival probability between strikes, and the highest strike's price."""

    def tidied(curve: Floats) -> tuple[Floats, float, float]:
        means = np.minimum.accumulate((-np.diff(curve) / np.diff(strikes)).clip(0, 1))
        last = max(curve[-1], 0) if means[-1] > 1e-12 else 0.0  # a flat price can never fall to 0
        rebuilt = last + np.append((means * np.diff(strikes))[::-1].cumsum()[::-1], 0)
        return means, float(last), float(np.abs(rebuilt - prices).max())

    means, last, change = tidied(prices)
    if change <= ROUNDING * np.abs(prices).max():
        return means, last
    means, last, change = tidied(_least_squares_prices(strikes, prices))
    if change > SLIGHT * np.abs(prices).max():
        raise ValueError(
            f"calls are far from free of arbitrage: a price would have to move by {change:.3g}. "
            "Call prices fall with the strike, convexly, and by at most discount for each unit."
        )
    warn(
        f"calls allow arbitrage, and were projected: prices moved by up to {change:.3g}.",
        UserWarning,
    )
    return means, last


def _least_squares_prices(strikes: Floats, prices: Floats) -> Floats:
    """Fit the prices with probabilities at the strikes, and a constant for the tail beyond."""
    from scipy.optimize import nnls

    check_size(strikes.size, strikes.size, 4)
    unit = strikes[-1] - strikes[0]
    payoffs = np.column_stack(
        [(strikes - strikes[:, np.newaxis]).clip(0) / unit, np.ones(strikes.size)]
    )
    total = np.append(np.full(strikes.size, 1e3), 0)  # a stiff row makes them sum to 1
    masses, _ = nnls(
        np.vstack([payoffs, total]), np.append(prices / unit, 1e3), maxiter=50 * total.size
    )
    return unit * payoffs @ masses


def _survival_at(strikes: Floats, means: Floats) -> Floats:
    """Return the survival probability at the inner strikes: minus the slope of the prices."""
    from scipy.interpolate import CubicSpline

    fall = CubicSpline(strikes, np.append(0, (means * np.diff(strikes)).cumsum()))
    return fall(strikes[1:-1], 1).clip(means[1:], means[:-1])


def _decayed(outer: float, inner: float, widths: Floats) -> float:
    """Continue two intervals' mean tail probabilities geometrically, to the outer strike."""
    return outer and outer * (outer / inner) ** (widths[0] / widths.sum())


def implied_marginal(strikes: Any, calls: Any, *, discount: float = 1.0) -> ImpliedMarginal:
    """Return the risk-neutral law of an underlying, from call prices of one maturity.

    The law reprices every quote. Above the highest strike its tail is exponential. Below the lowest
    it is exponential if any strike is negative, and otherwise a power that ends at zero.

    Parameters
    ----------
    strikes, calls : 1-D array_like
        At least three distinct strikes, in any order. Prices that allow slight arbitrage are
        projected by least squares, with a warning; a change beyond 2% of the largest is refused.
    discount : float
        Today's price of one unit paid at maturity.

    Returns
    -------
    ImpliedMarginal
        A marginal with ``ppf``, ``isf``, ``cdf``, ``sf`` and ``mean``.

    Examples
    --------
    >>> strikes = np.linspace(-4, 4, 81)
    >>> calls = stats.norm.pdf(strikes) - strikes * stats.norm.sf(strikes)
    >>> law = nd.implied_marginal(strikes, calls)
    >>> round(float(law.ppf(0.975)), 2)
    1.96
    """
    strikes, calls = as_floats(strikes, "strikes"), as_floats(calls, "calls")
    if strikes.ndim != 1 or strikes.shape != calls.shape or strikes.size < 3:
        raise ValueError(
            "strikes and calls must be vectors of one length, at least 3; got shapes "
            f"{strikes.shape} and {calls.shape}."
        )
    order = np.argsort(strikes)
    strikes, prices = strikes[order], calls[order] / as_number(discount, "discount", strict=True)
    widths = np.diff(strikes)
    if not widths.all():
        raise ValueError(
            f"The strike {strikes[widths.argmin()]:g} is repeated. Give one price for each."
        )
    means, last = _without_arbitrage(strikes, prices)
    low_mass = _decayed(1 - means[0], 1 - means[1], widths[:2]) if strikes[0] else 0.0
    high_mass = _decayed(means[-1], means[-2], widths[:-3:-1]) if last else 0.0
    between = _survival_at(strikes, means)
    at_strikes = np.concatenate([[1 - low_mass], between, [high_mass]])
    # One more knot in each interval, placed so that the survival function has its mean there.
    falls = -np.diff(at_strikes)
    shares = np.divide(means - at_strikes[1:], falls, out=np.full(falls.size, 0.5), where=falls > 0)
    knots = np.append(
        np.column_stack([strikes[:-1], strikes[:-1] + shares.clip(0, 1) * widths]), strikes[-1]
    )
    survival = np.append(np.column_stack([at_strikes[:-1], means]), high_mass)
    rise = np.log((1 - at_strikes[1]) / low_mass) if low_mass else np.inf
    lengths = widths[0] / max(rise, widths[0] / widths.sum()), high_mass and last / high_mass
    return ImpliedMarginal(
        (float(low_mass), float(high_mass)),
        np.maximum.accumulate(knots),
        np.minimum.accumulate(survival),
        lengths,
        bool(strikes[0] >= 0),
        last + float((means * widths).sum()),
    )
