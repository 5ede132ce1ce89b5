"""The risk-neutral law that call prices imply.

An undiscounted call price is the integral of the survival function above its strike. So the fall in
price between two strikes, over their distance, is the survival function's mean there. Bernard and
McLeish (2016, section 3.4) take marginals from prices in this way, after Breeden and Litzenberger.

We build a survival function that is linear between *knots* and has each of those means, so that it
reprices every quote. The knots are the strikes, and one more between each two.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Floats
from .._errors import warn
from .._input.arrays import as_floats
from .._input.options import as_number
from .._input.types import Numbers
from .._runtime.memory import check_size
from .._storage import public

# Corrections of the prices, as shares of the largest:
SILENT_CORRECTION = 1e-9  # is made silently
SLIGHT = 0.02  # is made with a warning, and a larger one is refused
FLAT = 1e-12  # a mean survival probability that is as good as zero
STIFFNESS = 1e3  # the weight of the row that makes fitted probabilities sum to 1
ITERATIONS_FOR_EACH_STRIKE = 50  # of that fit


@public
@dataclass(frozen=True, eq=False)
class ImpliedMarginal:
    """A law whose survival function is linear between knots, with a tail on either side.

    Attributes
    ----------
    tail_probabilities : (float, float)
        The probability below the lowest strike and above the highest, where the shape is assumed.

    See Also
    --------
    implied_marginal

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.implied_marginal([0, 1, 2], [1, 0.25, 0])
    ImpliedMarginal(tail_probabilities=(0.0, 0.0))
    """

    tail_probabilities: tuple[float, float]
    _knots: Floats = field(repr=False)
    _survival: Floats = field(repr=False)  # at the knots
    _lengths: tuple[float, float] = field(repr=False)  # each tail's probability over its density
    _is_positive: bool = field(repr=False)  # then the lower tail is a power that ends at zero
    _lowest_call: float = field(repr=False)  # the undiscounted price at the lowest strike

    def ppf(self, q: ArrayLike) -> Numbers:
        """Return the quantiles at the probabilities ``q``.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.
        """
        below = np.asarray(q, dtype=float)
        return self._quantile(below, 1 - below)

    def isf(self, q: ArrayLike) -> Numbers:
        """Return the values that are exceeded with the probabilities ``q``.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.
        """
        above = np.asarray(q, dtype=float)
        return self._quantile(1 - above, above)

    def cdf(self, x: ArrayLike) -> Numbers:
        """Return the probabilities of at most ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        return 1 - self.sf(x)

    def sf(self, x: ArrayLike) -> Numbers:
        """Return the probabilities of more than ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        values = np.asarray(x, dtype=float)
        first, last = self._knots[[0, -1]]
        low_mass, high_mass = self.tail_probabilities
        low_length, high_length = self._lengths
        with np.errstate(all="ignore"):  # each formula is kept only where it holds
            depth = first * np.log(values.clip(0) / first) if self._is_positive else values - first
            low = 1 - low_mass * np.nan_to_num(np.exp(depth / low_length))
            high = high_mass * np.nan_to_num(np.exp((last - values) / high_length))
        inner = np.interp(values, self._knots, self._survival)
        return np.select([values < first, values > last], [low, high], inner)[()]

    def mean(self) -> float:
        """Return the forward price."""
        first = self._knots[0]
        low_mass, _ = self.tail_probabilities
        length, _ = self._lengths
        mean_depth = length  # of the lower tail, below the lowest strike
        if self._is_positive and length:
            mean_depth = length * first / (first + length)
        return float(first + self._lowest_call - low_mass * mean_depth)

    def _quantile(self, below: Floats, above: Floats) -> Any:
        first, last = self._knots[[0, -1]]
        low_mass, high_mass = self.tail_probabilities
        low_length, high_length = self._lengths
        with np.errstate(all="ignore"):  # each formula is kept only where it holds
            depth = low_length * np.log(below / low_mass)
            low = first * np.exp(depth / first) if self._is_positive else first + depth
            high = last - high_length * np.log(above / high_mass)
        inner = np.interp(above, self._survival[::-1], self._knots[::-1])
        return np.select([below < low_mass, above < high_mass], [low, high], inner)[()]


class _Calls(NamedTuple):
    """Undiscounted call prices that are free of arbitrage."""

    strikes: Floats  # ascending
    means: Floats  # of the survival function, between each strike and the next
    last_price: float

    @classmethod
    def tidied(cls, strikes: Floats, prices: Floats) -> _Calls:
        """Force the means to be probabilities that never rise."""
        means = -np.diff(prices) / np.diff(strikes)
        means = np.minimum.accumulate(means.clip(0, 1))
        can_fall_to_zero = means[-1] > FLAT
        return cls(strikes, means, float(max(prices[-1], 0)) if can_fall_to_zero else 0.0)

    @property
    def falls(self) -> Floats:
        """The fall in price from each strike to the next."""
        return self.means * np.diff(self.strikes)

    def largest_change(self, prices: Floats) -> float:
        above_last = np.append(self.falls[::-1].cumsum()[::-1], 0)
        return float(np.abs(self.last_price + above_last - prices).max())


def _without_arbitrage(strikes: Floats, prices: Floats) -> _Calls:
    size = np.abs(prices).max()
    calls = _Calls.tidied(strikes, prices)
    if calls.largest_change(prices) <= SILENT_CORRECTION * size:
        return calls
    calls = _Calls.tidied(strikes, _least_squares_prices(strikes, prices))
    change = calls.largest_change(prices)
    if change > SLIGHT * size:
        raise ValueError(
            f"calls are far from free of arbitrage: a price would have to move by {change:.3g}. "
            "Call prices fall with the strike, convexly, and by at most discount for each unit."
        )
    warn(
        f"calls allow arbitrage, and were projected: prices moved by up to {change:.3g}.",
        UserWarning,
    )
    return calls


def _least_squares_prices(strikes: Floats, prices: Floats) -> Floats:
    """Fit the prices with probabilities at the strikes, and a constant for the tail beyond."""
    from scipy.optimize import nnls

    check_size(strikes.size, strikes.size, copies=4)
    unit = strikes[-1] - strikes[0]
    at_strikes = (strikes - strikes[:, np.newaxis]).clip(0) / unit
    payoffs = np.column_stack([at_strikes, np.ones(strikes.size)])
    total = np.append(np.full(strikes.size, STIFFNESS), 0)
    masses, _ = nnls(
        np.vstack([payoffs, total]),
        np.append(prices / unit, STIFFNESS),
        maxiter=ITERATIONS_FOR_EACH_STRIKE * total.size,
    )
    return unit * payoffs @ masses


def _survival_at_inner_strikes(calls: _Calls) -> Floats:
    """Return minus the slope of a spline through the prices, within the means on either side."""
    from scipy.interpolate import CubicSpline

    total_fall = CubicSpline(calls.strikes, np.append(0, calls.falls.cumsum()))
    slopes = total_fall(calls.strikes[1:-1], nu=1)
    return slopes.clip(calls.means[1:], calls.means[:-1])


def _decayed(outer: float, inner: float, outer_width: float, inner_width: float) -> float:
    """Continue two intervals' mean tail probabilities geometrically, to the outer strike."""
    if outer == 0:
        return 0.0
    return float(outer * (outer / inner) ** (outer_width / (outer_width + inner_width)))


def _interleaved(at_strikes: Floats, between: Floats) -> Floats:
    return np.append(np.column_stack([at_strikes[:-1], between]), at_strikes[-1])


def _law_of(calls: _Calls) -> ImpliedMarginal:
    strikes, means, last_price = calls
    widths = np.diff(strikes)
    low_mass = 0.0
    if strikes[0] != 0:
        low_mass = _decayed(1 - means[0], 1 - means[1], widths[0], widths[1])
    high_mass = 0.0
    if last_price > 0:
        high_mass = _decayed(means[-1], means[-2], widths[-1], widths[-2])
    at_strikes = np.concatenate([[1 - low_mass], _survival_at_inner_strikes(calls), [high_mass]])

    # The knot between two strikes has the mean for its height, and is placed so as to keep it.
    drops = -np.diff(at_strikes)
    shares = np.full(drops.size, 0.5)
    np.divide(means - at_strikes[1:], drops, out=shares, where=drops > 0)
    knots = _interleaved(strikes, strikes[:-1] + shares.clip(0, 1) * widths)
    survival = _interleaved(at_strikes, means)

    # The lower tail decays as the first interval does, but is no longer than all the intervals.
    log_rise = np.log((1 - at_strikes[1]) / low_mass) if low_mass else np.inf
    low_length = widths[0] / max(log_rise, widths[0] / widths.sum())
    high_length = last_price / high_mass if high_mass else 0.0  # this reprices the last call
    return ImpliedMarginal(
        tail_probabilities=(low_mass, high_mass),
        _knots=np.maximum.accumulate(knots),
        _survival=np.minimum.accumulate(survival),
        _lengths=(low_length, high_length),
        _is_positive=bool(strikes[0] >= 0),
        _lowest_call=last_price + float(calls.falls.sum()),
    )


def implied_marginal(
    strikes: ArrayLike, calls: ArrayLike, *, discount: float = 1.0
) -> ImpliedMarginal:
    """Return the risk-neutral law of an underlying, from call prices of one maturity.

    The law reprices every quote. Above the highest strike its tail is exponential. Below the lowest
    it is exponential if any strike is negative, and otherwise a power that ends at zero.

    Parameters
    ----------
    strikes : 1-D array_like
        At least three distinct ones, in any order.
    calls : 1-D array_like
        The price at each strike. Prices that allow slight arbitrage are projected by least squares,
        with a warning; a change beyond 2% of the largest is refused.
    discount : float
        Today's price of one unit paid at maturity.

    Returns
    -------
    ImpliedMarginal
        A marginal with ``ppf``, ``isf``, ``cdf``, ``sf`` and ``mean``.

    See Also
    --------
    fit_sum

    References
    ----------
    C. Bernard and D. McLeish (2016), arXiv:1502.02130, section 3.4.

    Examples
    --------
    >>> import numpy as np, numbadep as nd
    >>> from scipy import stats
    >>> strikes = np.linspace(-4, 4, 81)
    >>> calls = stats.norm.pdf(strikes) - strikes * stats.norm.sf(strikes)
    >>> law = nd.implied_marginal(strikes, calls)
    >>> round(float(law.ppf(0.975)), 2)
    1.96
    """
    strikes = as_floats(strikes, "strikes")
    calls = as_floats(calls, "calls")
    if strikes.ndim != 1 or strikes.shape != calls.shape or strikes.size < 3:
        raise ValueError(
            "strikes and calls must be vectors of one length, at least 3; got shapes "
            f"{strikes.shape} and {calls.shape}."
        )
    order = np.argsort(strikes)
    strikes = strikes[order]
    prices = calls[order] / as_number(discount, "discount", strict=True)
    widths = np.diff(strikes)
    if not widths.all():
        raise ValueError(
            f"The strike {strikes[widths.argmin()]:g} is repeated. Give one price for each."
        )
    return _law_of(_without_arbitrage(strikes, prices))
